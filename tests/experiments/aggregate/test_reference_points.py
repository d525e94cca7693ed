import pytest

from tests.experiments.aggregate.helpers import table


def test_reference_points_from_r0_or_msyl(cli):
    row = table(cli("reference-points", "--model", "cooke2009", "--r0", 0.05, "--csv")).iloc[0]
    assert row["r0"] == pytest.approx(0.05)
    options = "--model pella-tomlinson --r0 0.08 --msyl 0.5 --csv"
    assert table(cli("reference-points", *options.split()))["msyr"][0] == pytest.approx(0.04)
