"""The ``project`` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from experiments.cli import options
from experiments.cli.options.files import file_options
from experiments.cli.session import session

if TYPE_CHECKING:
    from experiments.result import Result


def _stressor(metavar: str, text: str, default: str | bool = False) -> typer.models.OptionInfo:
    return typer.Option(
        metavar=metavar, help=text, show_default=default, rich_help_panel="Stressors"
    )


def _plain(metavar: str, text: str, default: str) -> typer.models.OptionInfo:
    return typer.Option(
        metavar=metavar, help=text, show_default=default, rich_help_panel="Without a stock folder"
    )


@file_options
def project(
    context: typer.Context,
    stock_dir: Annotated[
        Path | None,
        typer.Argument(
            metavar="[STOCK_DIR]",
            help="What 'whalesim stock --abundance' wrote.",
            show_default=False,
        ),
    ] = None,
    years: Annotated[int, typer.Option(metavar="N", help="How far ahead.")] = 50,
    replicates: options.Count = 200,
    removals: Annotated[
        Path | None, _stressor("N|FILE|pbr", "Whales taken each year: a number, a series, or PBR.")
    ] = None,
    recovery_factor: Annotated[float | None, _stressor("X", "PBR's Fr.", "0.5")] = None,
    removal_rate: Annotated[
        float | None, _stressor("RATE", "Share of whales aged 1+ taken each year.")
    ] = None,
    lost_days: Annotated[
        float | None, _stressor("DAYS", "Feeding days that an exposed whale loses each season.")
    ] = None,
    exposed_share: Annotated[
        float | None, _stressor("SHARE", "Share exposed, drawn anew each season.", "1")
    ] = None,
    prey_change: Annotated[
        float | None, _stressor("X", "-0.3 is a fall of 30% in all food by the last year.")
    ] = None,
    bad_years: Annotated[str | None, _stressor("A,B,...", "Years with less food.")] = None,
    bad_year_change: Annotated[
        float | None, _stressor("X", "The change in all food in those years.", "-0.5")
    ] = None,
    entanglement_rate: Annotated[
        float | None, _stressor("RATE", "Yearly chance that a whale aged 1+ is entangled.")
    ] = None,
    entanglement_death: Annotated[
        float | None, _stressor("SHARE", "Chance that it then dies.", "0")
    ] = None,
    entanglement_cost: Annotated[
        float | None, _stressor("GJ", "Energy that it otherwise loses.", "0")
    ] = None,
    scenarios: Annotated[
        Path | None,
        _stressor("FILE", "A named row for each scenario, with these options as columns."),
    ] = None,
    species: Annotated[str | None, _plain("NAME|FILE.toml", "The whale.", "humpback")] = None,
    biology: options.Biology = None,
    capacity: Annotated[
        float | None, _plain("N", "Size the ground so that K is about this.", "5000")
    ] = None,
    whales: Annotated[int | None, _plain("N", "Whales at the start.", "a tenth of K")] = None,
    prey_abundance: Annotated[float | None, _plain("KG/KM2", "Mean prey density.", "3000")] = None,
    prey_cv: Annotated[float | None, _plain("CV", "CV of its yearly level.", "0.5")] = None,
    prey_rho: Annotated[float | None, _plain("RHO", "Its autocorrelation.", "0")] = None,
    quasi_extinction: Annotated[
        int,
        typer.Option(metavar="N", help="Quasi-extinct means having had this few mature females."),
    ] = 50,
    bearable: Annotated[
        bool, typer.Option(help="Search for the removals that the stock can bear.")
    ] = True,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """A stock's future under removals, lost feeding days, less prey and entanglement."""
    with session(context) as run:
        from experiments.field.project import project
        from experiments.reports.project import answer, report

        result = project(
            stock_dir,
            years=years,
            replicates=replicates,
            removals=removals,
            recovery_factor=recovery_factor,
            removal_rate=removal_rate,
            lost_days=lost_days,
            exposed_share=exposed_share,
            prey_change=prey_change,
            bad_years=bad_years,
            bad_year_change=bad_year_change,
            entanglement_rate=entanglement_rate,
            entanglement_death=entanglement_death,
            entanglement_cost=entanglement_cost,
            scenarios=scenarios,
            species=species,
            biology=biology and biology.value,
            capacity=capacity,
            whales=whales,
            prey_abundance=prey_abundance,
            prey_cv=prey_cv,
            prey_rho=prey_rho,
            quasi_extinction=quasi_extinction,
            bearable=bearable,
            seed=seed,
            runner=run.runner,
        )
        run.finish(result, report, answer, files=_series_beside(scenarios, result))


def _series_beside(scenarios: Path | None, result: "Result") -> dict[str, bytes]:
    """Copies of the series of removals that a scenario file names, to lie beside its own copy."""
    paths = [Path(read["file"]) for read in result.inputs if read["table"] == "catches"]
    return {
        f"inputs/scenarios/{path.name}": path.read_bytes()
        for path in paths
        if scenarios and path.parent == scenarios.parent and path.is_file()
    }
