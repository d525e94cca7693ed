"""The ``regress`` command."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options.files import file_options
from experiments.cli.session import session


@file_options
def regress(
    context: typer.Context,
    results: Annotated[
        Path | None,
        typer.Argument(
            help="A folder that 'recovery' or 'study' wrote, or a table of scenario means.",
            show_default="de la Mare's Table 1",
        ),
    ] = None,
    stocks: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table with sigma_f and rho_f, and optionally stock, species and rmax.",
            show_default="the 13 published stocks",
        ),
    ] = None,
    rmax: Annotated[
        float | None,
        typer.Option(
            metavar="RATE",
            help="The simulated whales' yearly growth rate with unlimited food.",
            show_default="the results' own, or else 0.118",
        ),
    ] = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Predict stocks' r0/rmax and CV(r0) from the variability of their birth rates."""
    with session(context) as run:
        from experiments.energetic.regress import regress
        from experiments.reports.regress import answer, report

        result = regress(results, stocks=stocks, rmax=rmax)
        run.finish(result, report, answer)
