"""`meta-analysis`: what observed rates of increase say about a stock that has none."""

from typing import Any

import numpy as np
import pandas as pd

from aggregate_models.curves.cooke2009 import Cooke2009
from aggregate_models.curves.growth_model import Floats
from aggregate_models.meta_analysis import (
    CONCENTRATION_RANGE,
    EDGES,
    MIDDLES,
    GrowthVariation,
    MetaAnalysis,
    analyse_rates,
    quantiles,
)
from experiments import published
from experiments.errors import InputError
from experiments.field import checks
from experiments.field.meta_analysis.inputs import LARGEST_RATE, SMALLEST_RMAX, read_rates
from experiments.inputs import Source
from experiments.result import Result, study_function

ENVIRONMENTS = ("cooke", "energetic")
LEVELS = {"p5": 0.05, "p10": 0.1, "median": 0.5, "p90": 0.9, "p95": 0.95}
# Sigma and rho of the base case, and of the most variable case, in Cooke's (2009) trials.
COOKE_BASE = (0.5, 0.5)
COOKE_HIGH = (1.0, 0.9)
_FEW_STOCKS = 5


@study_function
def meta_analysis(
    source: Source,
    *,
    rmax: float | None = None,
    environment: str | None = None,
    sigma: float | None = None,
    rho: float | None = None,
    results: Source | Result | None = None,
    unknown_rmax: float | None = None,
) -> Result:
    """The Bayesian distribution of r0 and r0/rmax for a stock without data.

    The IWC (2010) gives the outline of Punt's method; the priors and other details are ours.

    Args:
        source: A table of stock, first_year, last_year, rate, its SE or 95% limits, and
            optionally rmax or species.
        rmax: For rows without one. By default de la Mare's 0.118, with a warning.
        environment: Where the yearly variation in growth comes from: "cooke" (2009) or
            "energetic". By default "cooke", unless ``results`` is given.
        sigma: The environment's variability in Cooke's model. By default 0.5.
        rho: The environment's autocorrelation. By default 0.5, or the energetic results' own.
        results: The result or folder of `recovery` or `study`, or a table of scenario means.
            Without it the energetic variation is that of de la Mare's Table 1.
        unknown_rmax: The unknown stock's rmax. By default that of any stock in the table, each
            being equally likely.

    Returns:
        ``unknown_stock``; ``stocks``, each with its own posterior r0; ``density``, of r0/rmax
        before and after the data; and ``sensitivity``, to the environment assumed.
    """
    for option, value in (("--rmax", rmax), ("--unknown-rmax", unknown_rmax)):
        if value is not None:
            checks.check_range(option, value, SMALLEST_RMAX, LARGEST_RATE)
    variation, described, warnings = _variation(environment, sigma, rho, results)
    stocks, assumed = read_rates(source, rmax)
    warnings += assumed
    spans = (stocks["last_year"] - stocks["first_year"]).to_numpy()
    rates, errors, ceilings = (stocks[name].to_numpy() for name in ("rate", "se", "rmax"))
    target = ceilings if unknown_rmax is None else unknown_rmax

    def analyse(assumption: GrowthVariation) -> MetaAnalysis:
        return analyse_rates(rates, errors, spans, ceilings, assumption)

    posterior = analyse(variation)
    own = np.array([quantiles(cells, [0.05, 0.5, 0.95]) for cells in posterior.stocks])
    stocks[["r0_p5", "r0_median", "r0_p95"]] = own * ceilings[:, None]
    trend_sds = np.array([variation.trend_sd(span) for span in spans])
    stocks["environment_sd"] = trend_sds * (ceilings - stocks["r0_median"])

    cases = {"as set": posterior.unknown}
    for pair in ((0.0, 0.0), COOKE_BASE, COOKE_HIGH):
        name = "Cooke, sigma {:g}, rho {:g}".format(*pair) if pair[0] else "constant"
        cases[name] = analyse(_cooke(*pair)).unknown
    cases["the prior, without data"] = posterior.prior
    sensitivity = [{"environment": name, **_levels(cells, target)} for name, cells in cases.items()]
    widths = np.diff(EDGES)
    density = {"r0_over_rmax": MIDDLES, "width": widths, "prior": posterior.prior / widths}
    density["posterior"] = posterior.unknown / widths
    main = [
        {"quantity": "r0", **_levels(posterior.unknown, target)},
        {"quantity": "r0_over_rmax", **_levels(posterior.unknown, 1.0)},
    ]
    tables = {
        "unknown_stock": pd.DataFrame(main),
        "stocks": stocks,
        "density": pd.DataFrame(density),
        "sensitivity": pd.DataFrame(sensitivity),
    }
    settings = described | {"rmax": rmax, "unknown_rmax": unknown_rmax}
    settings["prior"] = (
        "r0/rmax is beta(alpha, beta), with its mean uniform on 0 to 1 and alpha + beta "
        "log-uniform on {:g} to {:g}".format(*CONCENTRATION_RANGE)
    )
    return Result(tables, settings, (*warnings, *_warnings(stocks, trend_sds)))


def _levels(cells: Floats, rmax: Floats | float) -> dict[str, float]:
    return dict(zip(LEVELS, quantiles(cells, list(LEVELS.values()), rmax=rmax), strict=True))


def _cooke(sigma: float, rho: float) -> GrowthVariation:
    return GrowthVariation.from_cooke(Cooke2009(q=0.5, sigma=sigma, rho=rho))


def _variation(
    environment: str | None, sigma: float | None, rho: float | None, results: Source | Result | None
) -> tuple[GrowthVariation, dict[str, Any], list[str]]:
    """The yearly variation in growth, the settings that describe it, and its warnings."""
    environment = environment or ("cooke" if results is None else "energetic")
    checks.check_choice("--environment", environment, ENVIRONMENTS)
    if rho is not None:
        checks.check_range("--rho", rho, -0.99, 0.99)
    warnings: list[str] = []
    if environment == "cooke":
        if results is not None:
            raise InputError("--results belongs to --environment energetic. Leave one of them out.")
        sigma = COOKE_BASE[0] if sigma is None else sigma
        checks.check_range("--sigma", sigma, 0, 2)
        variation = _cooke(sigma, COOKE_BASE[1] if rho is None else rho)
        origin = f"Cooke's (2009) model with sigma {sigma:g}"
    elif sigma is not None:
        raise InputError("--sigma belongs to --environment cooke. Leave one of them out.")
    else:
        variation, origin, warnings = _energetic(results, rho)
    settings = {"environment": environment, "variation_from": origin, "sigma": sigma}
    settings |= {"rho": variation.rho, "sd_r_over_shortfall": variation.sd_per_shortfall}
    return variation, settings, warnings


def _energetic(
    results: Source | Result | None, rho: float | None
) -> tuple[GrowthVariation, str, list[str]]:
    # These bring in statsmodels, which Cooke's variation has no need of.
    from experiments.energetic.regress.fits import CV_LINE, fit_response
    from experiments.energetic.regress.line import MIN_SCENARIOS
    from experiments.energetic.regress.points import PUBLISHED_ORIGIN, load_points

    points = load_points(results, None)
    fit = fit_response(points.frame, CV_LINE, "cv_r0")
    rho = float(fit.used["rho_N"].mean()) if rho is None else rho
    if fit.line is None or points.rmax is None or not (fit.line.estimates[0] > 0 and abs(rho) < 1):
        raise InputError(
            f"--results: the line of CV(r0) against 1 - r0/rmax needs at least {MIN_SCENARIOS} "
            "usable scenarios with one rmax, an r0 below it and a rho_N. Run more scenarios."
        )
    warnings = list(points.warnings)
    if left_out := sum(fit.left_out.values()):
        warnings.append(f"{left_out} scenarios of --results died out or lack a statistic.")
    if points.origin == PUBLISHED_ORIGIN:
        warnings.append(
            "The energetic variation is from de la Mare's (2013) Table 1: his simulations, with "
            f"rmax {published.RMAX}, not whalesim's. Give --results for our own."
        )
    variation = GrowthVariation(
        sd_per_shortfall=float(fit.line.estimates[0]) / points.rmax, rho=rho
    )
    return variation, f"the energetic model ({points.origin})", warnings


def _warnings(stocks: pd.DataFrame, trend_sds: Floats) -> list[str]:
    warnings = []
    if len(stocks) < _FEW_STOCKS:
        warnings.append(f"With only {len(stocks)} stocks, the result rests largely on the priors.")
    margin = checks.NORMAL_975 * stocks["se"]
    faults = {
        "is clearly above its rmax, which the model cannot explain. Check the rmax, or whether "
        "whales have moved in": stocks["rate"] - margin > stocks["rmax"],
        "is clearly below 0, which the model cannot explain: it takes r0 to be positive": (
            stocks["rate"] + np.hypot(margin, checks.NORMAL_975 * trend_sds * stocks["rmax"]) < 0
        ),
    }
    for problem, flags in faults.items():
        if names := stocks.loc[flags, "stock"].tolist():
            listed = ", ".join(map(repr, names[:5])) + (", ..." if len(names) > 5 else "")
            warnings.append(f"The rate of {listed} {problem}.")
    return warnings
