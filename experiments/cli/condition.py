"""The ``condition`` command."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options import energetic as shared
from experiments.cli.options.files import file_options
from experiments.cli.session import session


@file_options
def condition(
    context: typer.Context,
    sigma_f: Annotated[
        float | None,
        typer.Option(metavar="CV", help="The sample SD / mean of births per mature female."),
    ] = None,
    rho_f: Annotated[
        float | None, typer.Option(metavar="RHO", help="Their sample lag-1 autocorrelation.")
    ] = None,
    years: Annotated[
        int | None,
        typer.Option(metavar="N", help="The length of that series.", show_default="25"),
    ] = None,
    whales: Annotated[
        int | None,
        typer.Option(metavar="N", help="The number of whales behind it.", show_default="10,000"),
    ] = None,
    stocks: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table with sigma_f and rho_f, and optionally stock, species, years, whales "
            "and rmax. --species, --years and --whales fill its blanks.",
            show_default="the 13 published stocks",
        ),
    ] = None,
    species: options.Species = "humpback",
    biology: options.Biology = None,
    preset: options.Preset = options.PresetName.quick,
    design_points: shared.DesignPoints = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Find the prey conditions that give a stock's sigma_f and rho_f, and so its r0/rmax."""
    with session(context) as run:
        from experiments.energetic.condition import condition
        from experiments.reports.condition import answer, report

        result = condition(
            sigma_f=sigma_f,
            rho_f=rho_f,
            years=years,
            whales=whales,
            stocks=stocks,
            species=species,
            biology=biology and biology.value,
            preset=preset.value,
            design_points=design_points,
            seed=seed,
            runner=run.runner,
        )
        run.finish(result, report, answer)
