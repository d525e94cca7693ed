"""The ``calving-projection`` command."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options.files import file_options
from experiments.cli.session import session


@file_options
def calving_projection(
    context: typer.Context,
    survival: Annotated[float | None, options.number("Yearly survival.", "0.96")] = None,
    maturity: Annotated[float | None, options.number("Age of first calving.", "5")] = None,
    growth: Annotated[
        float | None, options.number("Growth rate when nothing varies.", "0.05")
    ] = None,
    sigma_f: Annotated[
        float | None,
        options.number("SD of the log chance of calving; with --tune, the observed CV.", "0.44"),
    ] = None,
    rho_f: Annotated[
        float | None, options.number("Its autocorrelation; with --tune, the observed one.", "0.7")
    ] = None,
    sigma_m: Annotated[float | None, options.number("SD of natural mortality.", "0")] = None,
    rho_m: Annotated[float | None, options.number("Its autocorrelation.", "0")] = None,
    die_off_chance: Annotated[
        float | None, options.number("Yearly chance of a die-off.", "0")
    ] = None,
    die_off_loss: Annotated[
        float | None, options.number("Share of the stock that one kills.", "0")
    ] = None,
    tune: Annotated[
        bool,
        typer.Option(
            "--tune",
            help="Find the inputs that give an observed calving CV and autocorrelation. "
            "Alone, it does so for the IWC workshop's nine stocks.",
        ),
    ] = False,
    stocks: Annotated[Path | None, typer.Option(metavar="FILE", help="A table of stocks.")] = None,
    replicates: options.Count = 100,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """How variable calving and survival make growth vary, in an age-structured stock."""
    with session(context) as run:
        from experiments.aggregate.calving_projection import calving_projection
        from experiments.reports.calving_projection import answer, report

        result = calving_projection(
            survival=survival,
            maturity=maturity,
            growth=growth,
            sigma_f=sigma_f,
            rho_f=rho_f,
            sigma_m=sigma_m,
            rho_m=rho_m,
            die_off_chance=die_off_chance,
            die_off_loss=die_off_loss,
            tune=tune,
            stocks=stocks,
            replicates=replicates,
            seed=seed,
            runner=run.runner,
        )
        run.finish(result, report, answer)
