"""The ``reference-points`` command."""

from enum import StrEnum
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.session import session


class CurveName(StrEnum):
    """The three growth curves."""

    cooke2007 = "cooke2007"
    cooke2009 = "cooke2009"
    pella_tomlinson = "pella-tomlinson"


def reference_points(
    context: typer.Context,
    model: Annotated[CurveName, typer.Option(help="The growth curve.")] = CurveName.cooke2007,
    rmax: Annotated[float, options.number("Growth rate with unlimited food.")] = 0.1,
    q: Annotated[
        float | None, options.number("Habitat quality, in (0, 1).", "the paper's three")
    ] = None,
    z: Annotated[
        float | None, options.number("The exponent.", "1 for cooke2007, else 2.39")
    ] = None,
    r0: Annotated[
        float | None, options.number("Growth rate of a small stock, in place of --q.")
    ] = None,
    msyl: Annotated[
        float | None, options.number("For pella-tomlinson, the MSYL that sets z.")
    ] = None,
    sigma: Annotated[float, options.number("Variability of the environment.")] = 0.0,
    rho: Annotated[float, options.number("Its correlation between successive years.")] = 0.0,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """r0, MSYR and MSYL of a growth curve. With --out, its family of curves."""
    with session(context) as run:
        from experiments.aggregate.reference_points import reference_points
        from experiments.reports.reference_points import answer, report

        result = reference_points(
            model=model.value, rmax=rmax, q=q, z=z, r0=r0, msyl=msyl, sigma=sigma, rho=rho
        )
        run.finish(result, report, answer)
