"""The ``recovery`` command."""

import typer

from experiments.cli import options
from experiments.cli.options import energetic as shared
from experiments.cli.options.files import file_options
from experiments.cli.session import session


@file_options
def recovery(
    context: typer.Context,
    scenarios: shared.Scenarios = None,
    only: options.Only = None,
    species: options.Species = "humpback",
    biology: options.Biology = None,
    preset: options.Preset = options.PresetName.quick,
    replicates: options.Replicates = None,
    burn_in: shared.BurnIn = None,
    window_whales: shared.WindowWhales = None,
    steps_per_day: shared.StepsPerDay = 1,
    step_days: shared.StepDays = 3,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Deplete a stock in each prey scenario, and measure its recovery."""
    with session(context) as run:
        from experiments.energetic.recovery import recovery
        from experiments.reports.recovery import answer, report

        result = recovery(
            scenarios,
            only=options.split_list(only),
            species=species,
            biology=biology and biology.value,
            preset=preset.value,
            replicates=replicates,
            burn_in=burn_in,
            window_whales=window_whales,
            steps_per_day=steps_per_day,
            step_days=step_days,
            seed=seed,
            runner=run.runner,
        )
        run.finish(result, report, answer)
