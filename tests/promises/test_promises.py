"""Nothing that a release offered has gone."""

import json

import pytest

from tests.promises import interface

RELEASED = json.loads(interface.RECORD.read_text())


def test_every_released_name_and_argument_remains():
    assert set(RELEASED["python"]) - interface.python_names() == set()


def test_every_released_command_and_flag_remains():
    assert set(RELEASED["flags"]) - interface.flags() == set()


@pytest.mark.parametrize("kind", [kind for kind in RELEASED if kind.startswith("columns of ")])
@pytest.mark.slow
def test_every_released_column_remains(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert set(RELEASED[kind]) - interface.columns(kind.removeprefix("columns of ")) == set()
