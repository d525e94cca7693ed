"""The ``simulate`` command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options import energetic as shared
from experiments.cli.options.files import file_options
from experiments.cli.session import session


class Engine(StrEnum):
    """How the whales are held."""

    array = "array"
    agents = "agents"


class Exposed(StrEnum):
    """Who can be caught."""

    mature = "mature"
    one_plus = "1+"


@file_options
def simulate(
    context: typer.Context,
    species: options.Species = "humpback",
    biology: options.Biology = None,
    prey_abundance: Annotated[
        float | None, options.value("KG/KM2", "Mean prey density.", "3000")
    ] = None,
    prey_cv: Annotated[float | None, options.value("CV", "CV of its yearly level.", "0.5")] = None,
    prey_rho: Annotated[float | None, options.value("RHO", "Its autocorrelation.", "0")] = None,
    prey_series: Annotated[
        Path | None,
        options.value("FILE", "Prey by year, in any unit. Its mean is scaled to --prey-abundance."),
    ] = None,
    prey_column: Annotated[str | None, options.value("HEADER", "The column of that file.")] = None,
    prey: Annotated[Path | None, options.value("FILE.toml", "A file of prey settings.")] = None,
    capacity: Annotated[
        float | None, options.value("N", "Size the ground so that K is about this.", "5000")
    ] = None,
    ground_area: Annotated[float | None, options.value("KM2", "The ground's size instead.")] = None,
    whales: Annotated[
        int | None, options.value("N", "Whales at the start.", "a tenth of K")
    ] = None,
    years: Annotated[
        int | None, options.value("N", "Years to run.", "150, or the files' span")
    ] = None,
    first_year: Annotated[
        int | None, options.value("YEAR", "Calendar year of the start.", "0, or the files' first")
    ] = None,
    engine: Annotated[
        Engine, typer.Option(help="'agents' is plain Mesa, and slow.")
    ] = Engine.array,
    harvest_rate: Annotated[float, options.value("RATE", "Share caught each year.")] = 0.0,
    catches: Annotated[Path | None, options.value("FILE", "Catches by year.")] = None,
    harvest_on: Annotated[Exposed, typer.Option(help="Who can be caught.")] = Exposed.mature,
    steps_per_day: shared.StepsPerDay = 1,
    seed: options.Seed = 1,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Run one population, and print its yearly series."""
    with session(context) as run:
        from experiments.energetic.simulate import simulate
        from experiments.reports.simulate import answer, report

        result = simulate(
            species=species,
            biology=biology and biology.value,
            prey=prey,
            prey_abundance=prey_abundance,
            prey_cv=prey_cv,
            prey_rho=prey_rho,
            prey_series=prey_series,
            prey_column=prey_column,
            capacity=capacity,
            ground_area=ground_area,
            whales=whales,
            years=years,
            first_year=first_year,
            engine=engine.value,
            harvest_rate=harvest_rate,
            catches=catches,
            harvest_on=harvest_on.value,
            steps_per_day=steps_per_day,
            seed=seed,
            details=run.out is not None,
            runner=run.runner,
        )
        run.finish(result, report, answer)
