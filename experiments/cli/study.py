"""The ``study`` command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options import energetic as shared
from experiments.cli.options.files import file_options
from experiments.cli.session import session


class Design(StrEnum):
    """Which scenarios are run, and how they are observed."""

    published = "published"
    wide = "wide"


@file_options
def study(
    context: typer.Context,
    scenarios: shared.Scenarios = None,
    stocks: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A table with sigma_f and rho_f, and optionally stock, species and rmax.",
            show_default="the 13 published stocks",
        ),
    ] = None,
    design: Annotated[
        Design,
        typer.Option(
            help="'published' is de la Mare's protocol. 'wide' covers all prey levels, CVs and "
            "autocorrelations, with 10,000 whales in each and windows of 25 years."
        ),
    ] = Design.published,
    design_points: Annotated[
        int | None, options.value("N", "Scenarios of the wide design.", "128, or 256 with 'paper'")
    ] = None,
    yield_curves: Annotated[
        bool, typer.Option("--yield-curves", help="Add each scenario's yield curves.")
    ] = False,
    condition: Annotated[
        bool, typer.Option("--condition", help="Add direct conditioning on each stock.")
    ] = False,
    only: options.Only = None,
    species: options.Species = "humpback",
    biology: options.Biology = None,
    preset: options.Preset = options.PresetName.quick,
    replicates: options.Replicates = None,
    burn_in: shared.BurnIn = None,
    window_whales: shared.WindowWhales = None,
    step_days: shared.StepDays = 3,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = Path("whalesim-results"),
) -> None:
    """The whole chain, from prey scenarios to each stock's r0/rmax, with one report."""
    with session(context) as run:
        from experiments.energetic.study import study
        from experiments.reports.study import answer, report

        result = study(
            scenarios,
            stocks=stocks,
            design=design.value,
            design_points=design_points,
            only=options.split_list(only),
            species=species,
            biology=biology and biology.value,
            preset=preset.value,
            replicates=replicates,
            burn_in=burn_in,
            window_whales=window_whales,
            yield_curves=yield_curves,
            condition=condition,
            step_days=step_days,
            seed=seed,
            runner=run.runner,
        )
        run.finish(result, report, answer)
