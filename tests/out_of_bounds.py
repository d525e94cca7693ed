"""Proof that `make test-bounds` catches a wrong index. These fail in any other run, as they should.

Each array is the start of a longer one, so an unchecked kernel reads valid memory and gives a wrong
answer without a crash.
"""

import numpy as np
import pytest

from aggregate_models.sightings import likelihood, priors
from aggregate_models.sightings.codes import SEEN
from aggregate_models.sightings.histories import pool
from energetics.engines.array.access import tiles_to_rows
from energetics.engines.array.tiles import LANES, aligned_zeros, tile_type
from energetics.state import WHALE


def test_the_array_engine_refuses_a_row_beyond_its_tiles():
    tiles = aligned_zeros(2, tile_type(WHALE))[:1]
    rows = np.zeros(1, WHALE)
    tiles_to_rows(tiles, np.array([LANES - 1]), rows)
    with pytest.raises(IndexError):
        tiles_to_rows(tiles, np.array([LANES]), rows)


def test_a_likelihood_refuses_rates_that_lack_a_year():
    steps = pool(np.full((1, 4), SEEN)).steps()
    rates = priors.yearly_rates(np.zeros(priors.size(4)), False, likelihood.DEVIATES)
    room = likelihood.make_room(steps)
    likelihood.log_likelihood(steps, rates, room)
    with pytest.raises(IndexError):
        likelihood.log_likelihood(steps, rates._replace(survival=rates.survival[:3]), room)
