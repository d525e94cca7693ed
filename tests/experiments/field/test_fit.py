import numpy as np
import pandas as pd
import pytest

from experiments.field.fit import fit_abundance
from tests.experiments.field.helpers import SURVEYS, first_row, frame


def test_humpback(cli, field_data):
    files = field_data / "humpback_abundance.csv", "--catches", field_data / "humpback_catches.csv"
    row = first_row(cli("fit", *files, "--csv"))
    assert (round(row["r0"], 3), round(row["K"], -1), round(row["n_min"])) == (0.101, 26930, 310)


def test_precision_may_be_a_cv_an_se_or_an_interval():
    table, nothing = frame(SURVEYS), np.nan
    factor = np.exp(1.959964 * np.sqrt(np.log(1.01)))
    table = table.assign(cv=[0.1, nothing, nothing, 0.1], se=[nothing, 130, nothing, nothing])
    result = fit_abundance(table.assign(lcl=1700 / factor, ucl=1700 * factor))
    assert result["surveys"]["cv"].to_numpy() == pytest.approx(0.1)


def test_a_start_at_k_is_rejected_for_a_growing_stock():
    catches = pd.DataFrame({"year": range(1995, 2016), "catch": 10})
    kept, chosen = (
        fit_abundance(frame(SURVEYS), catches=catches, start=start) for start in ("at-k", "select")
    )
    assert (kept.main["start"][0], chosen.main["start"][0]) == ("at-k", "free")
    assert "is rejected" in kept.warnings[0]


def test_an_estimate_on_a_bound_is_warned_of():
    result = fit_abundance(frame(SURVEYS), max_r0=0.02)
    assert result.main["r0"][0] == pytest.approx(0.02)
    assert "r0 sits on its upper bound" in result.warnings[1]
    assert "K sits on the upper bound" in result.warnings[2]
