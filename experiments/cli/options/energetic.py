"""Options that the commands of the energetic model share."""

from pathlib import Path
from typing import Annotated

import typer

Scenarios = Annotated[
    Path | None,
    typer.Argument(
        help="A table with prey_abundance and prey_cv, and optionally scenario, prey_rho, "
        "patchiness, and ground_area or capacity.",
        show_default="the 29 published scenarios",
    ),
]
BurnIn = Annotated[
    int | None,
    typer.Option("--burn-in", metavar="YEARS", help="Years run unharvested before anything else."),
]
WindowWhales = Annotated[
    int | None,
    typer.Option(
        "--window-whales",
        metavar="N",
        help="Recover from N whales, on a ground scaled so that they are 1% of K.",
    ),
]
StepsPerDay = Annotated[
    int, typer.Option("--steps-per-day", metavar="N", help="Foraging steps in a day.")
]
StepDays = Annotated[
    int,
    typer.Option(
        "--step-days",
        metavar="N",
        help="Days in a foraging step of the long runs, from 1 to 3.",
    ),
]
DesignPoints = Annotated[
    int | None,
    typer.Option(
        "--design-points",
        metavar="N",
        help="Simulated stocks of each species.",
        show_default="256, or 1024 with 'paper'",
    ),
]
