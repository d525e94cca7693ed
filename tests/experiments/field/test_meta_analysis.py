import numpy as np
import pandas as pd
import pytest

from experiments.field.meta_analysis import meta_analysis
from tests.experiments.field.helpers import RATES, frame


def test_published_rates_are_read_as_they_stand(field_data):
    result = meta_analysis(field_data / "rates_of_increase.csv")
    bowhead = result["stocks"].set_index("stock").loc["BCB bowhead"]
    assert (bowhead["rate"], bowhead["se"]) == pytest.approx((0.034, 0.033 / 3.92), rel=1e-3)
    assert "8 of 8 rows have no rmax" in result.warnings[0]


def test_rmax_comes_from_the_row_then_the_species_then_the_option():
    table = frame(RATES + "C,1990,2010,0.03,0.01\n")
    table = table.assign(rmax=[0.09, None, None], species=["fin", "Southern right whale", "sei"])
    assert meta_analysis(table, rmax=0.05)["stocks"]["rmax"].tolist() == [0.09, 0.076, 0.05]


def test_energetic_variation_is_the_published_line_or_the_users():
    result = meta_analysis(frame(RATES), rmax=0.1, environment="energetic")
    assert result.settings["sd_r_over_shortfall"] * 0.118 == pytest.approx(0.0441, abs=1e-4)
    assert "de la Mare" in result.warnings[0]
    r0 = np.linspace(0.02, 0.09, 6)
    own = pd.DataFrame({"r0": r0, "cv_r0": 0.2 * (0.1 - r0), "rho_N": 0.3, "rmax": 0.1})
    settings = meta_analysis(frame(RATES), results=own.assign(sigma_f=0.1, rho_f=0)).settings
    assert (settings["sd_r_over_shortfall"], settings["rho"]) == pytest.approx((0.2, 0.3))
