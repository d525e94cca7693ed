"""The ``realised-msyr`` command."""

from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options.files import file_options
from experiments.cli.session import session


@file_options
def realised_msyr(
    context: typer.Context,
    trials: options.Trials = None,
    only: options.Only = None,
    replicates: options.Count = 400,
    years: Annotated[int, typer.Option(metavar="N", help="Years to average yield over.")] = 10_000,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """The constant harvest rate with the highest long-run yield in a varying environment."""
    with session(context) as run:
        from experiments.aggregate.realised_msyr import realised_msyr
        from experiments.reports.realised_msyr import answer, report

        names = options.split_list(only)
        result = realised_msyr(
            trials, only=names, replicates=replicates, years=years, seed=seed, runner=run.runner
        )
        run.finish(result, report, answer)
