"""The ``stock`` command."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options import energetic as shared
from experiments.cli.options import field
from experiments.cli.options.files import file_options
from experiments.cli.session import session


@file_options
def stock(
    context: typer.Context,
    calves: Annotated[
        Path | None,
        typer.Argument(help="Year and calves; optionally their SE, and mature females."),
    ] = None,
    species: options.Species = "humpback",
    biology: options.Biology = None,
    abundance: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Surveys, as for 'fit'. The whales are then fitted to all data."
        ),
    ] = None,
    catches: field.Catches = None,
    prey_index: Annotated[
        Path | None, options.value("FILE", "Year and a prey index; optionally its CV or SE.")
    ] = None,
    fit_to: Annotated[
        int | None, options.value("YEAR", "Forecast later calves and surveys, and score that.")
    ] = None,
    start_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Leave out earlier catches.")
    ] = None,
    additional_cv: Annotated[
        float, typer.Option(metavar="CV", help="Further error in every abundance estimate.")
    ] = 0.0,
    whales: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The number of whales behind the series.",
            show_default="from the mature females or --abundance, or else 10,000",
        ),
    ] = None,
    results: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR|FILE",
            help="What 'recovery' or 'study' wrote, for the regression.",
            show_default="de la Mare's Table 1",
        ),
    ] = None,
    column: field.Column = None,
    first_year: field.FirstYear = None,
    last_year: field.LastYear = None,
    detrend: field.Detrend = False,
    observation_error: Annotated[
        str | None,
        typer.Option(
            metavar="[none|se|poisson|binomial]",
            help="Allow for it. Without a value, the model that suits the file's columns.",
            show_default="se if every year has one, else binomial or poisson for counts",
        ),
    ] = None,
    intervals: field.Intervals = False,
    preset: options.Preset = options.PresetName.quick,
    design_points: shared.DesignPoints = None,
    members: Annotated[
        int | None, options.value("N", "Simulated stocks in the fit.", "384, or 1024 with 'paper'")
    ] = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Fit the whales to your stock's surveys and calves: its history, growth and yield."""
    with session(context) as run:
        from experiments.field.stock import stock
        from experiments.reports.stock import answer, report

        result = stock(
            calves,
            species=species,
            biology=biology and biology.value,
            prey_index=prey_index,
            fit_to=fit_to,
            members=members,
            abundance=abundance,
            catches=catches,
            start_year=start_year,
            additional_cv=additional_cv,
            whales=whales,
            results=results,
            column=column,
            first_year=first_year,
            last_year=last_year,
            detrend=detrend,
            observation_error=observation_error,
            intervals=intervals,
            preset=preset.value,
            design_points=design_points,
            seed=seed,
            runner=run.runner,
        )
        run.finish(result, report, answer)
