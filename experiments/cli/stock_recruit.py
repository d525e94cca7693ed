"""The ``stock-recruit`` command."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options.files import file_options
from experiments.cli.session import session
from experiments.errors import InputError


@file_options
def stock_recruit(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="Year, recruits (aged 1) and adult_females.")],
    mortality: Annotated[
        float, typer.Option(metavar="M", help="Natural mortality, per year.")
    ] = 0.068,
    change_years: Annotated[
        str,
        typer.Option(
            metavar="Y1,Y2,Y3", help="K is K1 up to the first, K2 in the second, K3 from the third."
        ),
    ] = "1930,1966,2000",
    project: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Project under these future catches (year, catch)."),
    ] = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Fit Butterworth and Mori's stock-recruitment model, in which K changes."""
    with session(context) as run:
        from experiments.field.stock_recruit import stock_recruit
        from experiments.reports.stock_recruit import answer, report

        try:
            years = [int(year) for year in change_years.split(",")]
        except ValueError:
            raise InputError(
                f"--change-years is {change_years!r}. Give three years, as in 1930,1966,2000."
            ) from None
        result = stock_recruit(file, mortality=mortality, change_years=years, project=project)
        run.finish(result, report, answer)
