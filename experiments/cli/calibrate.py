"""The ``calibrate`` command."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options.files import file_options
from experiments.cli.session import session
from experiments.errors import InputError


@file_options
def calibrate(
    context: typer.Context,
    targets: Annotated[
        Path | None,
        options.value(
            "FILE",
            "A scenario table with any of r0, cv_r0, sigma_f, rho_f, sigma_d and cv_K.",
            "the odd-numbered scenarios of de la Mare's Table 1",
        ),
    ] = None,
    only: Annotated[
        str | None, options.value("A,B,...", "Fit these, and hold out the rest.")
    ] = None,
    species: options.Species = "humpback",
    biology: options.Biology = None,
    constant: Annotated[
        list[str] | None,
        options.value("NAME=LOWER:UPPER", "A constant to fit; repeat for more.", "the humpback's"),
    ] = None,
    rmax: Annotated[
        float | None,
        options.value("RATE", "Target growth with unlimited food.", "0.118 with Table 1"),
    ] = None,
    preset: options.Preset = options.PresetName.quick,
    rounds: Annotated[int | None, options.value("N", "Steps of the search.")] = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Fit a species' constants to targets. With --out, write species.toml."""
    with session(context) as run:
        from experiments.energetic.calibrate import calibrate
        from experiments.reports.calibrate import answer, report

        result = calibrate(
            targets,
            only=options.split_list(only),
            species=species,
            biology=biology and biology.value,
            constants=dict(map(_parse_range, constant)) if constant else None,
            rmax=rmax,
            preset=preset.value,
            rounds=rounds,
            seed=seed,
            runner=run.runner,
        )
        files = {"species.toml": result.settings["species_file"]}
        run.finish(result, report, answer, files=files)


def _parse_range(text: str) -> tuple[str, tuple[float, float]]:
    name, _, limits = text.partition("=")
    try:
        lower, upper = map(float, limits.split(":"))
    except ValueError:
        raise InputError(
            f"--constant is {text!r}. Write it as NAME=LOWER:UPPER, like half_saturation=500:5000."
        ) from None
    return name.strip(), (lower, upper)
