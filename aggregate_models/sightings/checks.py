"""Statistics that show where the model does not fit a catalogue."""

import numpy as np

from aggregate_models.basics import Floats
from aggregate_models.sightings.codes import WITH_CALF
from aggregate_models.sightings.histories import Records, is_sighting

STATISTICS = ("newcomers_lost", "seen_next_year", "seen_interval_years")
_LAST_EARLY_SIGHTING = 4


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else np.nan


def statistics(records: Records) -> Floats:
    """Those of `STATISTICS`, from a row for each whale. One that does not exist is NaN.

    The first is the share of first sightings that no other followed, less that share of second to
    fourth sightings. Transients raise only the former, where shy whales or deaths raise both. The
    others are the share of resightings that came in the very next year, and the mean time between
    a female's seen calves.
    """
    seen = is_sighting(records)
    calves = records == WITH_CALF
    count = seen.cumsum(axis=1)
    is_last = (count == count[:, -1:])[:, :-1]
    order = (count * seen)[:, :-1]
    first, early = (
        _ratio((these & is_last).sum(), these.sum())
        for these in (order == 1, (order > 1) & (order <= _LAST_EARLY_SIGHTING))
    )
    next_year = _ratio((seen[:, 1:] & seen[:, :-1]).sum(), (count[:, -1] - 1).sum())
    mothers = calves[calves.any(axis=1)]
    spans = records.shape[1] - 1 - mothers[:, ::-1].argmax(axis=1) - mothers.argmax(axis=1)
    return np.array([first - early, next_year, _ratio(spans.sum(), mothers.sum() - len(mothers))])
