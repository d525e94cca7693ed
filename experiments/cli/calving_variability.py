"""The ``calving-variability`` command."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options import field
from experiments.cli.options.files import file_options
from experiments.cli.session import session


@file_options
def calving_variability(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(help="Year and a value; optionally its SE, and mature females.")
    ],
    column: field.Column = None,
    first_year: field.FirstYear = None,
    last_year: field.LastYear = None,
    detrend: field.Detrend = False,
    observation_error: field.ObservationError = "none",
    intervals: field.Intervals = False,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Estimate the variability and autocorrelation of a calving series."""
    with session(context) as run:
        from experiments.field.calving_variability import calving_variability
        from experiments.reports.calving_variability import answer, report

        result = calving_variability(
            file,
            column=column,
            first_year=first_year,
            last_year=last_year,
            detrend=detrend,
            observation_error=observation_error,
            intervals=intervals,
        )
        run.finish(result, report, answer)
