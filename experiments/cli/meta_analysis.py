"""The ``meta-analysis`` command."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options.files import file_options
from experiments.cli.session import session


@file_options
def meta_analysis(
    context: typer.Context,
    file: Annotated[
        Path,
        typer.Argument(
            help="Stock, first_year, last_year, rate, its SE or 95% limits, and rmax or species. "
            "Optionally its own sigma_f and rho_f, with their SEs."
        ),
    ],
    rmax: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="For rows without one.", show_default="0.118"),
    ] = None,
    environment: Annotated[
        str | None,
        typer.Option(
            metavar="cooke|energetic",
            help="The model of yearly variation in growth.",
            show_default="cooke, or energetic with --results",
        ),
    ] = None,
    sigma: Annotated[
        float | None,
        typer.Option(help="The environment's variability in Cooke's model.", show_default="0.5"),
    ] = None,
    rho: Annotated[
        float | None,
        typer.Option(
            help="The environment's autocorrelation.", show_default="0.5, or the results' own"
        ),
    ] = None,
    results: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR|FILE",
            help="What 'recovery' or 'study' wrote, for the energetic variation and regression.",
            show_default="de la Mare's Table 1",
        ),
    ] = None,
    unknown_rmax: Annotated[
        float | None,
        typer.Option(
            metavar="RATE", help="The unknown stock's rmax.", show_default="any in the table"
        ),
    ] = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Infer r0 for an unknown stock from other stocks' rates of increase."""
    with session(context) as run:
        from experiments.field.meta_analysis import meta_analysis
        from experiments.reports.meta_analysis import answer, report

        result = meta_analysis(
            file,
            rmax=rmax,
            environment=environment,
            sigma=sigma,
            rho=rho,
            results=results,
            unknown_rmax=unknown_rmax,
        )
        run.finish(result, report, answer)
