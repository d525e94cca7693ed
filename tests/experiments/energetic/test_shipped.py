"""The emulators that come with the package, and when they are stale."""

import shutil

import numpy as np
import pytest

from energetics import load_species
from energetics.species import load_real_species, species_names
from experiments.energetic.emulator import shipped
from tests.experiments.field.made_up_stock import untrained
from validation.tools import ROOT


def test_the_key_heeds_code_and_constants_but_not_words(tmp_path):
    species = load_species("gray")
    for folder in ("energetics", "experiments/energetic/emulator"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.pyc"))
    key = shipped.key(species)
    assert shipped.key(species.replace(adult_hazard_per_year=0.0123)) != key
    rule = tmp_path / "energetics" / "rules" / "mortality.py"
    text = rule.read_text(encoding="utf-8")
    reworded = "# A remark.\n" + text.replace('"""', '"""Reworded. ', 1).replace(": float", ": Any")
    rule.write_text(reworded, encoding="utf-8")
    assert shipped.key(species, tmp_path) == key
    rule.write_text(text.replace(" * ", " / ", 1), encoding="utf-8")
    assert shipped.key(species, tmp_path) != key


def test_under_another_key_it_is_used_only_if_the_whales_do_as_they_did(tmp_path, monkeypatch):
    monkeypatch.setattr(shipped, "FOLDER", tmp_path)
    monkeypatch.setattr(shipped, "_PROBED_RUNS", range(2))
    emulator = untrained()
    shipped.save(emulator)
    monkeypatch.setattr(shipped, "key", lambda _: "after a refactoring")
    assert np.array_equal(shipped.load(emulator.species)["weights"], emulator.weights)
    hazard = emulator.species.calf_hazard_per_year
    assert shipped.load(emulator.species.replace(calf_hazard_per_year=1.01 * hazard)) is None
    assert shipped.load(load_species("fin")) is None


@pytest.mark.parametrize("name", species_names())
def test_every_built_in_species_has_an_emulator_that_is_not_stale(name):
    assert shipped.load(load_real_species(name, None)), "run python -m validation.ship_emulators"
