import pytest

from experiments import published
from experiments.errors import InputError


def test_table1_differs_from_the_print_in_one_cell():
    changes = published.load("de_la_mare_table1").compare(published.table1())
    assert changes.to_dict("index") == {13: {("rho_N", "self"): 0.2371, ("rho_N", "other"): 0.0237}}


def test_every_table_is_credited():
    with open(f"{published.__path__[0]}/CREDITS.md", encoding="utf-8") as file:
        credits = file.read()
    assert len(published.names()) == 10
    for name in published.names():
        assert f"`{name}.csv`" in credits.replace("/", "_")
        assert len(published.load(name)) > 5


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(InputError, match="cooke2009_table2"):
        published.load("table2")
