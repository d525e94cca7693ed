"""The ``sensitivity`` command."""

from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.session import session
from experiments.errors import InputError


def sensitivity(
    context: typer.Context,
    constants: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,...",
            help="Constants to vary, each NAME or NAME=LOWER:UPPER; or a whole class: sourced, "
            "calibrated, assumed.",
            show_default="all",
        ),
    ] = None,
    spread: Annotated[
        float, typer.Option(metavar="SHARE", help="Vary each by this share of its value each way.")
    ] = 0.1,
    only: Annotated[
        str | None,
        typer.Option(metavar="A,B,...", help="Published scenarios.", show_default="6,8,12,23,24"),
    ] = None,
    species: options.Species = "humpback",
    biology: options.Biology = None,
    preset: Annotated[
        options.PresetName,
        typer.Option(help="'paper' does about ten times the work. Single options override it."),
    ] = options.PresetName.quick,
    trajectories: Annotated[
        int | None, typer.Option(metavar="N", help="Times that each effect is measured.")
    ] = None,
    windows: Annotated[
        int | None, typer.Option(metavar="N", help="Ten-year windows in each scenario and run.")
    ] = None,
    whales: Annotated[
        int | None,
        typer.Option(metavar="N", help="Whales as a window starts.", show_default="as in recovery"),
    ] = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Rank the model's constants by their effect on r0, sigma_f and the regression slope."""
    with session(context) as run:
        from experiments.energetic.sensitivity import sensitivity
        from experiments.reports.sensitivity import answer, report

        result = sensitivity(
            constants=_parse_constants(constants),
            spread=spread,
            only=options.split_list(only),
            species=species,
            biology=biology and biology.value,
            preset=preset.value,
            trajectories=trajectories,
            windows=windows,
            whales=whales,
            seed=seed,
            runner=run.runner,
        )
        run.finish(result, report, answer)


def _parse_constants(text: str | None) -> dict[str, tuple[float, float] | None] | None:
    chosen: dict[str, tuple[float, float] | None] = {}
    for item in options.split_list(text, "--constants") or ():
        name, has_range, ends = (part.strip() for part in item.partition("="))
        if name in chosen:
            raise InputError(f"--constants names {name!r} twice. Name it once.")
        chosen[name] = None
        if has_range:
            lower, _, upper = ends.partition(":")
            try:
                chosen[name] = (float(lower), float(upper))
            except ValueError:
                raise InputError(
                    f"--constants has {item!r}. Write a range as NAME=LOWER:UPPER, like "
                    "patchiness=0.5:1.5."
                ) from None
    return chosen or None
