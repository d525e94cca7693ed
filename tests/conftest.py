"""Fixtures for the whole suite."""

import contextlib
import io
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from experiments.cli.main import run
from tests import first_screen, toy_study
from tests.small_emulator import SMALL_EMULATOR
from validation.tools import ROOT, cache_without_pieces, field_data_folder

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


class Outcome(NamedTuple):
    exit_code: int
    stdout: str
    stderr: str


def call_cli(*arguments):
    stdout = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", newline="")
    stderr = io.StringIO()
    with contextlib.redirect_stdout(stdout), contextlib.redirect_stderr(stderr):
        exit_code = run([str(argument) for argument in arguments])
    stdout.seek(0)
    outcome = Outcome(exit_code, stdout.read(), stderr.getvalue())
    if exit_code == 0 and not {"--csv", "--help"} & set(arguments):
        first_screen.check_answer(outcome.stdout)
    if wrote := re.search(r"^Wrote (.*)report\.html,", outcome.stdout + outcome.stderr, re.M):
        first_screen.check_report(Path(wrote[1]))
    return outcome


@pytest.fixture(scope="session")
def cli():
    """Run a command in this process: cli("recovery", "--csv"). A crash is raised as it is."""
    return call_cli


@pytest.fixture(scope="session")
def field_data():
    """The folder of real field series, which are not ours to ship."""
    folder = field_data_folder()
    if folder is None:
        pytest.skip("no field data: set WHALESIM_FIELD_DATA")
    return folder


@pytest.fixture(scope="session", autouse=True)
def private_cache():
    """Keep the tests from the user's saved pieces. Kernels are shared, and never pruned here."""
    with cache_without_pieces() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("WHALESIM_CACHE", folder)
        for name, value in SMALL_EMULATOR.items():
            patch.setattr(f"experiments.energetic.emulator.emulator.{name}", value)
        yield


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """Work in an empty folder, beside a copy of the examples."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def control(tmp_path, monkeypatch):
    """Add the `toy` command, and give the folder through which its tasks are watched and held."""
    folder = tmp_path / "control"
    folder.mkdir()
    monkeypatch.setenv("TOY_CONTROL", str(folder))
    monkeypatch.setattr("experiments.cli.main.build_app", toy_study.build_app)
    return folder


@pytest.fixture
def start_process():
    """Start `python ARGUMENTS` in its own process group, and end it when the test does."""
    processes = []

    def start(*arguments, root=ROOT, **options):
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            env={**os.environ, "PYTHONPATH": os.pathsep.join([str(root), str(ROOT)])},
            start_new_session=True,
            text=True,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options},
        )
        processes.append(process)
        return process

    # A shell makes a background job ignore Ctrl-C, and its children would inherit that.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield start
    signal.signal(signal.SIGINT, handler)
    for process in processes:
        with process:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(scope="session")
def contents():
    """A function that gives the bytes of every file under a folder, by name."""
    return lambda folder: {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }
