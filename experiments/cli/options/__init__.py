"""Options that many commands share.

A command names its parameters ``csv``, ``out``, ``workers`` and ``scheduler``, and `session`
finds them by those names. Any other parameter of type ``Path`` counts as an input file.
"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from experiments.errors import InputError

_OUTPUT = "Output"
_PARALLEL = "Parallel work"


class PresetName(StrEnum):
    """How much work a long command does."""

    quick = "quick"
    paper = "paper"


class BiologyName(StrEnum):
    """Which of the humpback's constants are used."""

    field = "field"
    paper = "paper"


Csv = Annotated[
    bool,
    typer.Option(
        "--csv", help="Print the main table as CSV at full precision.", rich_help_panel=_OUTPUT
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="DIR",
        help="Write all tables, figures, report.html and run.json here. A stopped run resumes.",
        rich_help_panel=_OUTPUT,
    ),
]
Seed = Annotated[
    int,
    typer.Option("--seed", metavar="N", min=0, help="The same seed gives the same results."),
]
Workers = Annotated[
    int | None,
    typer.Option(
        "--workers",
        metavar="N",
        min=1,
        help="Local processes.",
        show_default="all cores",
        rich_help_panel=_PARALLEL,
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster at tcp://HOST:PORT.",
        rich_help_panel=_PARALLEL,
    ),
]
Preset = Annotated[
    PresetName,
    typer.Option(
        "--preset", help="'paper' is the published protocol in full. Single options override it."
    ),
]
Species = Annotated[
    str,
    typer.Option(
        "--species", metavar="NAME|FILE.toml", help="A built-in species, or a species file."
    ),
]
Biology = Annotated[
    BiologyName | None,
    typer.Option(
        "--biology",
        help="The humpback's constants: fitted to real whales, or to de la Mare's Table 1.",
        show_default="field in stock, condition, project and management-trials; else paper",
    ),
]
Only = Annotated[
    str | None,
    typer.Option("--only", metavar="A,B,...", help="Run only these, separated by commas."),
]
Replicates = Annotated[
    int | None,
    typer.Option("--replicates", metavar="N", min=1, help="Replicates of each."),
]
Trials = Annotated[
    Path | None,
    typer.Argument(metavar="[TRIALS]", help="A table of scenarios.", show_default="Cooke's own"),
]
Count = Annotated[int, typer.Option(metavar="N", min=1, help="Replicates of each.")]


def value(metavar: str, text: str, default: str | bool = False) -> typer.models.OptionInfo:
    """An option that takes a value. ``default`` is how the help describes its default."""
    return typer.Option(metavar=metavar, help=text, show_default=default)


def number(text: str, default: str | bool = True) -> typer.models.OptionInfo:
    """An option that takes a plain number."""
    return value("X", text, default)


def split_list(text: str | None, option: str = "--only") -> list[str] | None:
    """The items of an option such as ``--only 7,9,22``, or None if it was not given."""
    if text is None:
        return None
    items = [item.strip() for item in text.split(",") if item.strip()]
    if not items:
        raise InputError(f"{option} is empty. List its values, separated by commas.")
    return items
