import io

import pandas as pd
import pytest

from experiments import load_result

TINY = ("--replicates", 4, "--burn-in", 60, "--workers", 1)


def test_the_study_writes_every_table_and_one_self_contained_report(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli("study", "--only", "9,11,13,22,23", *TINY, "--csv")
    assert outcome.exit_code == 0, outcome.stderr
    folder = tmp_path / "whalesim-results"
    printed = pd.read_csv(io.StringIO(outcome.stdout))
    pd.testing.assert_frame_equal(printed, pd.read_csv(folder / "predictions.csv"))
    result = load_result(folder)
    assert len(result["scenarios"]) == 5
    assert len(result["replicates"]) == 20
    assert set(result["coefficients"]["fitted_to"]) == {"whalesim"}
    assert {"energetic", "cooke2007", "cooke2009"} <= set(result["comparison"]["model"])
    assert result.settings["biology"] == "paper"
    stocks = result["stocks"]
    assert stocks["published"][0] == 0.0451
    assert stocks["regression"].tolist() == pytest.approx(printed["r0_over_rmax"][:13].tolist())
    assert result["scenarios_equal_whales"]["start_whales"].eq(2000).all()

    again = pd.read_csv(io.StringIO(cli("regress", folder, "--csv").stdout))
    pd.testing.assert_frame_equal(again, printed)
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == page.count('src="data:image/png') >= 8
    assert page.index("<img") < page.index("With 2,000 whales") < page.index("<table")


def test_a_study_too_small_to_regress_still_reports(cli, tmp_path):
    (tmp_path / "dead.csv").write_text("prey_abundance,prey_cv\n0,0\n")
    outcome = cli(
        "study", tmp_path / "dead.csv", *TINY, "--yield-curves", "--out", tmp_path / "out"
    )
    assert outcome.exit_code == 0, outcome.stderr
    assert "died out" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert load_result(tmp_path / "out")["yield_curves"]["msyr"].tolist() == [0]


def test_a_bad_stock_file_is_refused_before_the_long_run(cli, tmp_path):
    (tmp_path / "stocks.csv").write_text("stock,sigma_f,rho_f\nmine,0.2,1.5\n")
    outcome = cli("study", "--stocks", tmp_path / "stocks.csv", "--out", tmp_path / "out")
    assert outcome.exit_code == 2
    assert "rho_f" in outcome.stderr
    assert "Burning in" not in outcome.stderr
    assert not (tmp_path / "out").exists()
