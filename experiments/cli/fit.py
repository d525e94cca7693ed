"""The ``fit`` command."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options import field
from experiments.cli.options.files import file_options
from experiments.cli.session import session


@file_options
def fit(
    context: typer.Context,
    abundance: Annotated[
        Path,
        typer.Argument(
            help="Year, estimate, and CV or SE; optionally series ('absolute', or an index's name)."
        ),
    ],
    catches: field.Catches = None,
    model: Annotated[
        str, typer.Option(metavar="NAME", help="pella-tomlinson, cooke2007 or cooke2009.")
    ] = "pella-tomlinson",
    z: Annotated[float, typer.Option("--z", help="The curve's exponent.")] = 2.39,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="at-k|free|select",
            help="Abundance in the first year. 'select' is at K unless that is rejected at 5%.",
            show_default="at-k with catches, else free",
        ),
    ] = None,
    max_r0: Annotated[float, typer.Option(metavar="RATE", help="The largest r0.")] = 0.162,
    rmax: Annotated[
        float | None,
        typer.Option(
            metavar="RATE",
            help="For Cooke's curves, the growth rate with unlimited food.",
            show_default="0.118, de la Mare's humpback",
        ),
    ] = None,
    start_year: Annotated[
        int | None,
        typer.Option(
            metavar="YEAR",
            help="Start here, without earlier catches.",
            show_default="the first year of the data",
        ),
    ] = None,
    additional_cv: Annotated[
        float, typer.Option(metavar="CV", help="Added in quadrature to every estimate's CV.")
    ] = 0.0,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Fit a growth curve to abundance estimates, indices and catches."""
    with session(context) as run:
        from experiments.field.fit import fit_abundance
        from experiments.reports.fit import answer, report

        result = fit_abundance(
            abundance,
            catches=catches,
            model=model,
            z=z,
            start=start,
            max_r0=max_r0,
            rmax=rmax,
            start_year=start_year,
            additional_cv=additional_cv,
        )
        run.finish(result, report, answer)
