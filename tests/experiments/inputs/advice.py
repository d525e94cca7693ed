"""Following a message's advice, as a user would."""

import io
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from aggregate_models.sightings.histories import is_sighting
from experiments import InputError
from experiments.field.sightings import study
from tests.conftest import call_cli

CASES = Path(__file__).with_name("cases")


def advised(message, start, *, every=False):
    """The words of the first option in a message that starts so, or of every such option."""
    options = re.findall(r"--[a-z-]+ (?:'[^']*'|\S*[^\s.,;])", " ".join(message.split()))
    found = [each for each in options if each.replace("'", "").startswith(start)]
    assert found, message
    return shlex.split(" ".join(found) if every else found[0])


def table_of(outcome):
    assert outcome.exit_code == 0, outcome.stderr
    return pd.read_csv(io.StringIO(outcome.stdout))


def refusal(outcome):
    assert (outcome.exit_code, outcome.stdout) == (2, ""), outcome.stderr
    return outcome.stderr.rpartition("Error: ")[2]


def catalogue_of(*words):
    """Run `sightings` as far as the fit. Gives the catalogue, and all that was said of it."""
    prepare = study.prepare
    prepared = []

    def stop_after(*arguments, **options):
        prepared.append(prepare(*arguments, **options))
        raise InputError("This is as far as the test goes.")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(study, "prepare", stop_after)
        outcome = call_cli("sightings", *words, "--workers", 1)
    if not prepared:
        raise InputError(" ".join(refusal(outcome).split()))
    return prepared[0], " ".join([*outcome.stderr.split(), *prepared[0].warnings])


def said_of(file, *options):
    """The refusal, or else the warnings."""
    try:
        return catalogue_of(file, *options)[1]
    except InputError as error:
        return str(error)


def said_by(read, file, caplog):
    """A reader's refusal of a file, or else its warnings."""
    try:
        read(file)
    except InputError as error:
        return str(error)
    return caplog.text


def years_seen(catalogue):
    """The years in which each whale was seen."""
    seen = is_sighting(catalogue.records).repeat(catalogue.whales, axis=0)
    return sorted((catalogue.first_year + row.nonzero()[0]).tolist() for row in seen)
