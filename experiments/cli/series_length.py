"""The ``series-length`` command."""

from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options.files import file_options
from experiments.cli.session import session
from experiments.errors import InputError


@file_options
def series_length(
    context: typer.Context,
    trials: options.Trials = None,
    only: options.Only = None,
    years: Annotated[
        str, typer.Option(metavar="N,N,...", help="The lengths of series.")
    ] = "5,10,20,30,50,100",
    replicates: options.Count = 400,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """The SD and autocorrelation of growth in Cooke's scenarios, by length of series."""
    with session(context) as run:
        from experiments.aggregate.series_length import series_length
        from experiments.reports.series_length import answer, report

        items = options.split_list(years, "--years") or []
        if not all(item.isdecimal() and len(item) < 10 for item in items):
            raise InputError(f"--years is {years!r}. Give whole numbers, such as 10,20,30.")
        result = series_length(
            trials,
            only=options.split_list(only),
            years=[int(item) for item in items],
            replicates=replicates,
            seed=seed,
            runner=run.runner,
        )
        run.finish(result, report, answer)
