"""Coverage of the meta-analysis's intervals when the truth is drawn from its priors."""

import numpy as np

from aggregate_models import Cooke2009
from aggregate_models.environment import autocorrelate
from aggregate_models.meta_analysis import (
    CONCENTRATION_RANGE,
    GrowthVariation,
    analyse_rates,
    quantiles,
)
from validation.tools import markdown_table, verdict

REPLICATES = 1000
_LONGEST_YEARS = 40


def coverage(
    *, stocks: int, sigma: float, rho: float, replicates: int, largest_se: float = 0.03
) -> dict[str, float]:
    """How often the 90% interval holds a new stock and an observed one, and the 5% point fails.

    The rates come from yearly lognormal growth and a fitted trend, not from the
    approximation that the analysis makes.
    """
    generator = np.random.default_rng([1, stocks])
    variation = GrowthVariation.from_cooke(Cooke2009(q=0.5, sigma=sigma, rho=rho))
    outcomes = []
    for _ in range(replicates):
        mean = generator.uniform()
        concentration = np.exp(generator.uniform(*np.log(CONCENTRATION_RANGE)))
        unknown, *ratios = generator.beta(
            mean * concentration, (1 - mean) * concentration, stocks + 1
        )
        rmax = generator.uniform(0.04, 0.12, stocks)
        spans = generator.integers(8, _LONGEST_YEARS + 1, stocks)
        weather = autocorrelate(generator.standard_normal((stocks, _LONGEST_YEARS)), rho)
        shortfall = (1 - np.array(ratios))[:, None] * np.exp(-sigma * weather - sigma**2 / 2)
        logs = np.pad((rmax[:, None] * (1 - shortfall)).cumsum(axis=1), ((0, 0), (1, 0)))
        trends = [
            np.polyfit(np.arange(span + 1), log[: span + 1], 1)[0]
            for span, log in zip(spans, logs, strict=True)
        ]
        errors = generator.uniform(largest_se / 10, largest_se, stocks)
        found = analyse_rates(generator.normal(trends, errors), errors, spans, rmax, variation)
        low, high = quantiles(found.unknown, [0.05, 0.95])
        own_low, own_high = quantiles(found.stocks[0], [0.05, 0.95])
        outcomes.append((low <= unknown <= high, own_low <= ratios[0] <= own_high, unknown < low))
    return dict(zip(("unknown", "observed", "below"), np.mean(outcomes, axis=0), strict=True))


def section() -> str:
    """Data-poor and data-rich cases, in mild and in harsh environments."""
    rows = []
    for stocks, largest_se in ((4, 0.04), (8, 0.03), (25, 0.01)):
        for sigma, rho in ((0.0, 0.0), (0.5, 0.5), (1.0, 0.9)):
            found = coverage(
                stocks=stocks, sigma=sigma, rho=rho, replicates=REPLICATES, largest_se=largest_se
            )
            passed = verdict(0.85 <= found["unknown"] <= 0.95)
            rows.append((stocks, largest_se, sigma, rho, *found.values(), passed))
    header = ["stocks", "largest SE", "sigma", "rho", "unknown stock", "an observed stock"]
    return f"""## Coverage of the meta-analysis

How often the 90% interval of r0/rmax holds the truth, in {REPLICATES} simulated tables a row. The
truth is drawn from the priors. Each stock then grows by Cooke's (2009) model for 8 to
{_LONGEST_YEARS} years, a trend is fitted to its log abundance, and survey error is added.
The analysis is given the true sigma and rho. A row passes if the unknown stock is covered 85% to
95% of the time.

{markdown_table(rows, [*header, "unknown below p5", "verdict"])}
"""
