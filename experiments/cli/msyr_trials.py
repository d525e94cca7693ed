"""The ``msyr-trials`` command."""

from enum import StrEnum
from typing import Annotated, Any

import typer

from experiments.cli import options
from experiments.cli.options.files import file_options
from experiments.cli.session import session
from experiments.errors import InputError


class DesignYear(StrEnum):
    """The paper whose trial is run."""

    cooke2009 = "2009"
    cooke2007 = "2007"


class Truth(StrEnum):
    """The model that makes the data."""

    cooke = "cooke"
    energetic = "energetic"


class FreeFrom(StrEnum):
    """Where the free fit's abundance is free."""

    recovery = "recovery"
    catches = "catches"


def _energetic(metavar: str, text: str, default: str) -> typer.models.OptionInfo:
    return typer.Option(
        metavar=metavar, help=text, show_default=default, rich_help_panel="With --truth energetic"
    )


@file_options
def msyr_trials(
    context: typer.Context,
    trials: options.Trials = None,
    design: Annotated[DesignYear, typer.Option(help="Whose trial.")] = DesignYear.cooke2009,
    truth: Annotated[
        Truth, typer.Option(help="With 'energetic', TRIALS is a table of prey scenarios.")
    ] = Truth.cooke,
    only: options.Only = None,
    replicates: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="Data sets of each.", show_default="400; 1000 for 2007"
        ),
    ] = None,
    max_msyr: Annotated[
        float, options.number("Upper bound of the Pella-Tomlinson estimates.")
    ] = 0.114,
    free_from: Annotated[
        FreeFrom, typer.Option(help="Where the free fit starts. 'catches' is as in 'fit'.")
    ] = FreeFrom.recovery,
    species: Annotated[str | None, _energetic("NAME|FILE.toml", "The whale.", "humpback")] = None,
    preset: Annotated[
        options.PresetName | None, _energetic("quick|paper", "50 or 400 data sets.", "quick")
    ] = None,
    burn_in: Annotated[
        int | None, _energetic("YEARS", "Years unharvested.", "the preset's")
    ] = None,
    depletion: Annotated[
        float | None, _energetic("X", "N / K when the catches end.", "0.25")
    ] = None,
    data_years: Annotated[
        int | None, _energetic("N", "Years of five-yearly surveys.", "30")
    ] = None,
    survey_cv: Annotated[
        float | None, _energetic("X", "SD of a survey's log error.", "0.2")
    ] = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Cooke's trials of how well MSYR is estimated when the environment varies."""
    with session(context) as run:
        chosen: dict[str, Any] = {
            "only": options.split_list(only),
            "replicates": replicates,
            "max_msyr": max_msyr,
            "free_from": free_from.value,
            "seed": seed,
        }
        energetic = {"species": species, "preset": preset and preset.value, "burn_in": burn_in}
        design_options = {"depletion": depletion, "data_years": data_years, "survey_cv": survey_cv}
        given: dict[str, Any] = {
            name: x for name, x in (energetic | design_options).items() if x is not None
        }
        if truth == Truth.energetic:
            if design != DesignYear.cooke2009:
                raise InputError("--truth energetic runs the 2009 design only. Drop --design.")
            from experiments.aggregate.msyr_trials.energetic import energetic_msyr_trials
            from experiments.reports.msyr_trials import energetic as shown

            result = energetic_msyr_trials(trials, **chosen | given, runner=run.runner)
            run.finish(result, shown.report, shown.answer)
            return
        if given:
            option = next(iter(given)).replace("_", "-")
            raise InputError(
                f"--{option} needs --truth energetic. Cooke's own trials take their settings from "
                "the TRIALS table."
            )
        from experiments.aggregate.msyr_trials import msyr_trials
        from experiments.reports.msyr_trials import answer, design2007, report

        result = msyr_trials(trials, design=int(design), **chosen, runner=run.runner)
        if design == DesignYear.cooke2009:
            run.finish(result, report, answer)
        else:
            run.finish(result, design2007.report, design2007.answer)
