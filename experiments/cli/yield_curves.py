"""The ``yield-curves`` command."""

from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options import energetic as shared
from experiments.cli.options.files import file_options
from experiments.cli.session import session


@file_options
def yield_curves(
    context: typer.Context,
    scenarios: shared.Scenarios = None,
    only: options.Only = None,
    species: options.Species = "humpback",
    biology: options.Biology = None,
    preset: options.Preset = options.PresetName.quick,
    replicates: options.Replicates = None,
    burn_in: shared.BurnIn = None,
    years: Annotated[
        int, typer.Option(metavar="N", help="Years at each rate; the second half is averaged.")
    ] = 400,
    sample_whales: Annotated[
        int, typer.Option(metavar="N", help="Size of the sample that stands in for each stock.")
    ] = 1000,
    step_days: shared.StepDays = 3,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """MSYR and MSYL of each prey scenario, for a harvest of mature animals and of all aged 1+."""
    with session(context) as run:
        from experiments.energetic.yield_curves import yield_curves
        from experiments.reports.yield_curves import answer, report

        result = yield_curves(
            scenarios,
            years=years,
            sample_whales=sample_whales,
            only=options.split_list(only),
            species=species,
            biology=biology and biology.value,
            preset=preset.value,
            replicates=replicates,
            burn_in=burn_in,
            step_days=step_days,
            seed=seed,
            runner=run.runner,
        )
        run.finish(result, report, answer)
