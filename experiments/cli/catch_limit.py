"""The ``catch-limit`` command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options import field
from experiments.cli.options.files import file_options
from experiments.cli.session import session


class RuleName(StrEnum):
    """The rule that sets the limit."""

    cla = "cla"
    pbr = "pbr"


Rule = Annotated[
    RuleName,
    typer.Option(help="The IWC's Catch Limit Algorithm, or the US Potential Biological Removal."),
]
RecoveryFactor = Annotated[
    float | None, options.number("PBR's Fr, from 0.1 (endangered) to 1.", "0.5")
]


@file_options
def catch_limit(
    context: typer.Context,
    abundance: Annotated[
        Path, typer.Argument(help="Year, estimate, and CV or SE. Indices are left out.")
    ],
    catches: field.Catches = None,
    rule: Rule = RuleName.cla,
    year: Annotated[
        int | None,
        typer.Option(
            "--year", metavar="YEAR", help="The limit's year.", show_default="that after the data"
        ),
    ] = None,
    quantile: Annotated[
        float | None, options.number("The CLA's quantile of the posterior.", "0.402")
    ] = None,
    slope: Annotated[
        float | None, options.number("The slope of the CLA's control law.", "3")
    ] = None,
    correlation: Annotated[
        float | None, options.number("For the CLA, between every pair of log estimates.", "0")
    ] = None,
    recovery_factor: RecoveryFactor = None,
    rmax: Annotated[float | None, options.number("PBR's highest growth rate.", "0.04")] = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """A catch limit from your surveys and catches. Not an official implementation."""
    with session(context) as run:
        from experiments.field.catch_limit import catch_limit
        from experiments.reports.catch_limit import answer, report

        result = catch_limit(
            abundance,
            catches=catches,
            rule=rule.value,
            year=year,
            quantile=quantile,
            slope=slope,
            correlation=correlation,
            recovery_factor=recovery_factor,
            rmax=rmax,
        )
        run.finish(result, report, answer)
