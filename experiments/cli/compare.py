"""The ``compare`` command."""

from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options import energetic as shared
from experiments.cli.options.files import file_options
from experiments.cli.session import session


@file_options
def compare(
    context: typer.Context,
    scenarios: shared.Scenarios = None,
    only: options.Only = None,
    species: options.Species = "humpback",
    biology: options.Biology = None,
    preset: options.Preset = options.PresetName.quick,
    yield_curves: Annotated[
        bool, typer.Option(help="Simulate the energetic model's own MSYR and MSYL.")
    ] = True,
    replicates: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Replicates of those yield curves.")
    ] = None,
    burn_in: shared.BurnIn = None,
    step_days: shared.StepDays = 3,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Fit the aggregate models to the energetic model, and see where they fail."""
    with session(context) as run:
        from experiments.energetic.compare import compare
        from experiments.reports.compare import answer, report

        result = compare(
            scenarios,
            only=options.split_list(only),
            species=species,
            biology=biology and biology.value,
            preset=preset.value,
            yield_curves=yield_curves,
            replicates=replicates,
            burn_in=burn_in,
            step_days=step_days,
            seed=seed,
            runner=run.runner,
        )
        run.finish(result, report, answer)
