from experiments import published
from experiments.aggregate.realised_msyr import realised_msyr
from experiments.reports.cooke_tables import differences


def test_table_3():
    result = realised_msyr(only=["A3", "N2"], replicates=20)
    assert list(result.main)[:9] == list(published.load("cooke2009_table3"))
    for name, limit in (("msyr_median", 0.001), ("msyl_median", 0.003)):
        assert differences(result.main, result["published"], name).abs().max() < limit
