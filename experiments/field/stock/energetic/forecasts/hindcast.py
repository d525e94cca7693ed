"""Would the fit have been right in the past? Refits at earlier origins, and their forecasts.

Only the later catches are known to a refit. Its start, its priors and the scale of each series come
from the earlier years.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from experiments import sampler
from experiments.energetic.emulator import network
from experiments.errors import InputError
from experiments.field.stock.energetic.data import StockData
from experiments.field.stock.energetic.forecasts.forecast import forecast_cases, scores
from experiments.field.stock.energetic.posterior import REPORTED_BY_HINDCASTS, Fit, Posterior
from experiments.field.stock.energetic.summaries.history import POINTS
from experiments.intervals import ENDS
from experiments.result import Result
from experiments.runner import Runner

HORIZON_YEARS = 5
_FEWEST_SURVEY_YEARS = 3
_EFFORT = sampler.Effort(warmup=300, draws=400)

# Gives the data as they were known in one year, with the observations up to another to forecast.
KnownIn = Callable[[int, int], StockData]


def origins(data: StockData, count: int) -> list[int]:
    """Up to this many years, spread over the later half of the data, with something to forecast."""
    series = [each for each in data.series if each.is_main]
    years = np.unique(np.concatenate([each.years[each.fitted] for each in series]))
    # A year without an observation sees what the last one with an observation saw.
    possible = np.maximum(years[:-1], years[1:] - HORIZON_YEARS)
    possible = possible[np.searchsorted(data.size_years, possible, "right") >= _FEWEST_SURVEY_YEARS]
    later = possible[possible >= (years[0] + years[-1]) / 2]
    whole = later[later + HORIZON_YEARS <= years[-1]]
    chosen = next((each for each in (whole, later) if len(each) >= count), possible[-count:])
    places = np.linspace(len(chosen) - 1, 0, min(count, len(chosen))).round().astype(int)
    return sorted(chosen[places].tolist())


def hindcast(fit: Fit, known_in: KnownIn, count: int, seed: int, runner: Runner) -> Result:
    """The tables ``hindcast``, ``hindcast_cases`` and ``hindcast_peels``, and Mohn's rho."""
    data = fit.model.data
    warnings = []
    years = origins(data, count)
    if len(years) < count:
        warnings.append(
            f"The data allow only {len(years)} of the {count} origins of --hindcast, since each "
            f"needs {_FEWEST_SURVEY_YEARS} years of surveys before it and an observation after it."
        )
    models = {}
    for year in years:
        try:
            known = known_in(year, min(year + HORIZON_YEARS, data.last_fitted_year))
            models[year] = replace(Posterior.of(known, fit.model.emulator), is_hindcast=True)
        except InputError as error:
            warnings.append(f"The hindcast from {year} is left out. {error}")
    label = "Fitting at earlier origins"
    sampled = sampler.sample_all(
        list(models.values()), REPORTED_BY_HINDCASTS, _EFFORT, seed=seed, runner=runner, label=label
    )
    cases = []
    peels = []
    misses = []
    for origin, model, draws in zip(models, models.values(), sampled, strict=True):
        if not draws.meets(sampler.NEEDED):
            warnings.append(f"The hindcast from {origin} did not converge, and is left out.")
        elif model.data.last_year > origin:
            peel = Fit.of(model, draws, draws.divergent.size, seed)
            cases.append(forecast_cases(peel, seed, runner).assign(origin=origin))
            shown = np.arange(model.data.first_year, model.data.last_year + 1)
            sizes = np.quantile(np.exp(peel.trajectories.at(network.WHALES, shown)), POINTS, 0)
            columns = {"whales" + end: each for end, each in zip(ENDS, sizes, strict=True)}
            peels.append(pd.DataFrame({"origin": origin, "year": shown, **columns}))
            then, now = (
                np.median(each.trajectories.at(network.WHALES, origin)) for each in (peel, fit)
            )
            misses.append(np.expm1(then - now))
    if not cases:
        return Result({}, {}, tuple(warnings))
    every = pd.concat(cases, ignore_index=True)
    tables = {
        "hindcast": scores(every),
        "hindcast_cases": every,
        "hindcast_peels": pd.concat(peels, ignore_index=True),
    }
    found = {"origins": every["origin"].unique().tolist(), "mohns_rho": float(np.mean(misses))}
    return Result(tables, {"hindcast": found}, tuple(warnings))
