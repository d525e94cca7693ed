"""Paths with a tilde, huge inputs, and other people's files in a result folder."""

import errno
import os
import tracemalloc
from pathlib import Path

import pytest

from energetics import Snapshot, load_prey, load_species
from energetics.population.founders import founders
from experiments import Runner, load_result
from tests import toy_study
from tests.toy_study import Draw, draw


@pytest.fixture
def home(control, tmp_path, monkeypatch):
    for name in ("home", "here"):
        (tmp_path / name).mkdir()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "here")
    return tmp_path / "home"


def test_a_tilde_means_the_same_to_the_command_its_copies_and_rerun(cli, home):
    (home / "names.txt").write_text("first")
    (home / "s.toml").write_text("")
    first = cli("toy", "~/names.txt", "--species=~/s.toml", "--out=~/res", "--workers=1")
    assert first.exit_code == 0, first.stderr
    assert (home / "res/inputs/species/s.toml").exists()
    (home / "names.txt").write_text("second")
    assert "Reproduced" in cli("rerun", "~/res", "--workers=1", "--out=~/again").stderr
    assert load_result("~/again").main["name"][0] == "first"
    assert not os.listdir()


def test_a_real_command_copies_a_file_given_with_a_tilde(cli, home):
    (home / "calves.csv").write_text(
        "year,calves\n" + "".join(f"{y},{y % 7 + 9}\n" for y in range(1990, 2020))
    )
    assert cli("calving-variability", "~/calves.csv", "--out=~/res").exit_code == 0
    assert (home / "res/inputs/file/calves.csv").exists() and not os.listdir()


def test_a_tilde_from_python(home):
    (home / "s.toml").write_text(load_species("fin").to_toml())
    (home / "p.toml").write_text(load_prey(cv=0.123).to_toml())
    start = founders(
        load_species("~/s.toml"), load_prey("~/p.toml"), whales=3, ground_area_km2=1, seed=1
    )
    start.save("~/start.npz")
    again = Snapshot.load("~/start.npz")
    assert (again.species, again.prey.cv) == (load_species("fin"), 0.123)
    Runner(1, pieces="~/work").map(draw, [Draw(1, 1)], label="x")
    assert list(home.glob("work/*/*.npz")) and not os.listdir()


def test_a_huge_input_is_refused_unread(cli, home):
    with open("huge.csv", "wb") as file:
        file.truncate(400_000_000)
    tracemalloc.start()
    outcome = cli("toy", "huge.csv", "--out", "out")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert outcome.exit_code == 2 and "huge.csv is larger than the limit" in outcome.stderr
    assert peak_bytes < 200_000_000 and not Path("out").exists()


def test_a_refused_run_deletes_only_its_own_pieces(cli, home, monkeypatch, contents):
    def draw_as_a_file_is_added(task):
        Path("out/pieces/mine").mkdir(parents=True, exist_ok=True)
        Path("out/pieces/mine/notes.npz").write_text("mine")
        return draw(task)

    monkeypatch.setattr(toy_study, "draw", draw_as_a_file_is_added)
    assert cli("toy", "--scale", 13, "--workers", 1, "--out", "out").exit_code == 2
    assert contents(Path("out/pieces")) == {"mine/notes.npz": b"mine"}


def test_a_table_left_open_in_excel(cli, home, monkeypatch, contents):
    def locked(action, is_barred):
        def attempt(path, *arguments, **options):
            for each in (path, *arguments):
                if each == Path("out/means.csv") and is_barred(arguments):
                    raise PermissionError(errno.EACCES, "Permission denied", str(each))
            return action(path, *arguments, **options)

        return attempt

    def run_with_it_open():
        with monkeypatch.context() as windows:
            windows.setattr(Path, "open", locked(Path.open, lambda modes: "r+b" in modes))
            for name in ("replace", "unlink"):
                windows.setattr(Path, name, locked(getattr(Path, name), lambda _: True))
            return cli(*command)

    command = ("toy", "--workers", 1, "--out", "out")
    cli(*command)
    finished = contents(Path("out"))
    same = run_with_it_open()
    assert same.exit_code == 0 and "means.csv is open in another program" in same.stderr
    Path("out/means.csv").write_text("edited")
    stopped = run_with_it_open()
    assert stopped.exit_code == 1 and "Cannot replace out/means.csv" in stopped.stderr
    assert cli(*command).exit_code == 0
    assert finished.items() <= contents(Path("out")).items()
    assert Path("out/superseded/1/means.csv").read_text() == "edited"


def test_the_end_of_a_file_is_not_taken_for_ctrl_c(cli, home, monkeypatch):
    def fail(task):
        raise EOFError("Ran out of input")

    monkeypatch.setattr(toy_study, "draw", fail)
    outcome = cli("toy", "--workers", 1)
    assert outcome.exit_code == 1 and "Error: Ran out of input" in outcome.stderr
