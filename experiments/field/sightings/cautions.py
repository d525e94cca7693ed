"""What a reader must know before using the numbers of `sightings`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from aggregate_models.sightings.codes import WITH_CALF
from energetics.species import Species
from experiments.errors import Caution
from experiments.field.sightings.catalogue.records import Catalogue
from experiments.inputs.account import list_rows

# A check fails when fewer simulated catalogues than this share are as extreme as the real one.
_MISFIT_P_VALUE = 0.05
_SHORT_STUDY_YEARS = 15
_FEW_INTERVALS = 20
_MISFITS = {
    ("newcomers_lost", True): (
        "transients",
        "Whales vanish after their first sighting more often than after later ones, by "
        "{observed:.1%} of sightings where the model expects {expected:.1%}. Some may be "
        "transients, or be misidentified, or die young, and survival is then too low for the "
        "rest. --transients counts each whale from its second year seen.",
    ),
    ("seen_next_year", True): (
        "runs",
        "{observed:.1%} of resightings came in the very next year, where the model expects "
        "{expected:.1%}. Whales may stay away for years at a time, and those away at the end "
        "look dead, so the last years' survival and abundance may be too low.",
    ),
}
_OTHER_MISFIT = (
    "misfit",
    "The model does not reproduce the statistic {statistic} in checks.csv. It is {observed:.3g}, "
    "and the model expects {expected:.3g}. The limits may be too narrow.",
)


def of_calves(catalogue: Catalogue, species: Species | None) -> Iterator[Caution]:
    """Doubts about the recorded calves."""
    calves = catalogue.records == WITH_CALF
    successive = calves[:, 1:] & calves[:, :-1]
    if successive.any() and not (species and species.conception_while_nursing > 0):
        rows = list_rows(set(catalogue.rows[:, 1:][successive].tolist()))
        doubt = "Right whales, for one, cannot do that; give --species to have it judged."
        if species:
            doubt = f"The {species.name} whale cannot do that."
        yield Caution(
            f"{catalogue.name}, {rows}: a female has calves in successive years. {doubt} They "
            "were fitted as recorded, so look for a yearling taken for a calf, or for a season "
            "that spans the New Year (--season-start).",
            kind="successive calves",
        )
    intervals = catalogue.whales @ np.maximum(calves.sum(axis=1) - 1, 0)
    if calves.any() and intervals < _FEW_INTERVALS:
        yield Caution(
            f"Only {intervals} intervals between calves were seen, so the calving rate and "
            "interval rest largely on the priors.",
            kind="few calves",
        )


def of_fit(checks: pd.DataFrame, yearly: pd.DataFrame) -> Iterator[Caution]:
    """Doubts about the fitted model."""
    for row in checks[checks["p_value"] < _MISFIT_P_VALUE].to_dict("records"):
        kind, text = _MISFITS.get(
            (row["statistic"], row["observed"] > row["expected"]), _OTHER_MISFIT
        )
        yield Caution(text.format_map(row), kind=kind)
    if len(yearly) < _SHORT_STUDY_YEARS:
        yield Caution(
            f"With only {len(yearly)} years, the variabilities, autocorrelations and correlations "
            "say little about other years, and rest partly on the priors.",
            kind="short",
        )
