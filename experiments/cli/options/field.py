"""Options that the commands on field data share."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

Column = Annotated[
    str | None, typer.Option("--column", metavar="HEADER", help="The column of values.")
]
FirstYear = Annotated[
    int | None, typer.Option("--from", metavar="YEAR", help="Leave out earlier years.")
]
LastYear = Annotated[
    int | None, typer.Option("--to", metavar="YEAR", help="Leave out later years.")
]
Detrend = Annotated[
    bool, typer.Option("--detrend", help="Divide the series by its exponential trend.")
]
ObservationError = Annotated[
    str,
    typer.Option(
        "--observation-error",
        metavar="[se|poisson|binomial]",
        help="Allow for it. Without a value, the model that suits the file's columns.",
    ),
]
Intervals = Annotated[
    bool,
    typer.Option(
        "--intervals",
        help="The file holds sightings (female, year, calf): analyse their calving intervals.",
    ),
]
Catches = Annotated[
    Path | None, typer.Option("--catches", metavar="FILE", help="A table of year and catch.")
]


class CalvingCommand(TyperCommand):
    """Lets ``--observation-error`` stand without a value, which Typer has no setting for."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        filled = []
        for argument, following in zip(args, [*args[1:], "-"], strict=False):
            is_bare = argument == "--observation-error" and not following.isalpha()
            filled.append("--observation-error=auto" if is_bare else argument)
        return super().parse_args(ctx, filled)
