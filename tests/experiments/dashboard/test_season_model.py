"""The model behind the dashboard, and the command's refusals. None of this needs a browser."""

import socket
import sys

import numpy as np
import pandas as pd
import pytest

from energetics import Harvest, Stressors, WhaleModel, load_prey
from experiments.dashboard.model import SeasonModel, Steering
from experiments.dashboard.pictures import ground_picture, series_picture


@pytest.fixture(autouse=True)
def short_sizing(monkeypatch):
    monkeypatch.setattr("energetics.population.start.SIZING_YEARS", 90)


def test_days_move_the_whales_and_eat_the_prey_until_the_next_year_begins():
    model = SeasonModel()
    first = model.view
    days = [first.day]
    while len(model.view.series) == 1:
        last = model.view
        model.step()
        days.append(model.view.day)
    assert days == [*range(0, 120, 5), 119, 0]
    assert last.whales["whale_id"].tolist() == first.whales["whale_id"].tolist()
    assert np.any(last.whales["column"].to_numpy() != first.whales["column"].to_numpy())
    assert last.whales["condition"].mean() > first.whales["condition"].mean()
    assert last.prey_maps[last.day].sum() < first.prey_maps[first.day].sum()


def test_watching_at_any_pace_gives_the_series_of_the_plain_model():
    steering = Steering()
    model = SeasonModel(prey_cv=0.7, capacity=1000, run_seed=3, steering=steering)
    for steering.pace in ("5 days", "10 years", "5 days", "1 year"):
        model.step()
    steering.pace, steering.harvest_percent, steering.lost_days = "10 years", 5, 20
    model.step()

    plain = WhaleModel(prey=load_prey(cv=0.7), capacity=1000, seed=3)
    plain.run(13)
    plain.harvest = Harvest(rate=0.05)
    plain.stressors = Stressors(lost_days=20)
    pd.testing.assert_frame_equal(model.view.series, plain.run(10))
    assert model.view.series["catch"].sum() > 0


@pytest.mark.parametrize("pace", ["5 days", "10 years"])
def test_a_stock_that_dies_out_is_shown(pace):
    model = SeasonModel(prey_abundance=0, steering=Steering(pace))
    for _ in range(200):
        model.step()
    view = model.view
    assert not model.running
    assert view.whales.empty
    assert f"died out in year {view.series.query('abundance > 0')['year'].max()}" in view.headline
    for picture in (ground_picture(view, model.stock.species, 0), series_picture(view.series)):
        assert picture.startswith(b"\x89PNG")


def test_without_the_extra_it_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "solara", None)
    outcome = cli("explore")
    assert outcome.exit_code == 2
    assert "pip install '.[app]'" in outcome.stderr


def test_bad_options_are_refused_before_serving(cli):
    pytest.importorskip("solara_assets", reason="the extra `app` is not installed")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for options, message in [
            (["--port", port], f"Port {port} of 127.0.0.1 is in use"),
            (["--port", 70000], "--port is 70000"),
            (["--port", port, "--species", "orca"], "unknown species 'orca'"),
        ]:
            outcome = cli("explore", *options)
            assert (outcome.exit_code, outcome.stdout) == (2, "")
            assert message in outcome.stderr
