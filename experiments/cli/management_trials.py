"""The ``management-trials`` command."""

from enum import StrEnum
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.session import session


class RuleName(StrEnum):
    """The rule that sets the limit."""

    cla = "cla"
    pbr = "pbr"


Rule = Annotated[
    RuleName,
    typer.Option(help="The IWC's Catch Limit Algorithm, or the US Potential Biological Removal."),
]
RecoveryFactor = Annotated[
    float | None, options.number("PBR's Fr, from 0.1 (endangered) to 1.", "0.5")
]


class Truth(StrEnum):
    """The stock that the rule manages."""

    age_structured = "age-structured"
    cooke2009 = "cooke2009"
    energetic = "energetic"
    logistic = "logistic"


class Component(StrEnum):
    """The animals to which MSYR refers."""

    mature = "mature"
    one_plus = "1+"


def _of(truth: Truth, metavar: str, text: str, default: str) -> typer.models.OptionInfo:
    return typer.Option(
        metavar=metavar, help=text, show_default=default, rich_help_panel=f"With --truth {truth}"
    )


def management_trials(
    context: typer.Context,
    rule: Rule = RuleName.cla,
    truth: Annotated[
        Truth | None,
        typer.Option(
            help="The true stock. PBR was tuned on 'logistic'.", show_default="age-structured"
        ),
    ] = None,
    only: options.Only = None,
    component: Annotated[
        Component, typer.Option(help="The animals to which MSYR refers.")
    ] = Component.mature,
    replicates: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="Of each trial.", show_default="400; 100 if energetic"
        ),
    ] = None,
    recovery_factor: RecoveryFactor = None,
    sigma: Annotated[
        float | None, _of(Truth.cooke2009, "X", "The environment's variability.", "0.5")
    ] = None,
    rho: Annotated[float | None, _of(Truth.cooke2009, "X", "Its autocorrelation.", "0.5")] = None,
    species: Annotated[
        str | None, _of(Truth.energetic, "NAME|FILE.toml", "The whale.", "humpback")
    ] = None,
    biology: options.Biology = None,
    prey_cv: Annotated[
        float | None, _of(Truth.energetic, "X", "The prey's CV between years.", "0.3")
    ] = None,
    prey_rho: Annotated[
        float | None, _of(Truth.energetic, "X", "Its autocorrelation.", "0.5")
    ] = None,
    sample_whales: Annotated[
        int | None, _of(Truth.energetic, "N", "The sample that stands in for a stock.", "2000")
    ] = None,
    seed: options.Seed = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Let a catch rule manage a simulated stock for 100 years, and see what is left."""
    with session(context) as run:
        from experiments.aggregate.management_trials import management_trials
        from experiments.reports.management_trials import answer, report

        result = management_trials(
            rule=rule.value,
            truth=truth and truth.value,
            only=options.split_list(only),
            component=component.value,
            replicates=replicates,
            recovery_factor=recovery_factor,
            sigma=sigma,
            rho=rho,
            species=species,
            biology=biology and biology.value,
            prey_cv=prey_cv,
            prey_rho=prey_rho,
            sample_whales=sample_whales,
            seed=seed,
            runner=run.runner,
        )
        run.finish(result, report, answer)
