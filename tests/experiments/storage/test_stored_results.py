"""Results of every format version still open.

Each format_N folder was written by whalesim from simulated data, less its report and figures.
Never regenerate one: a new format gets a new folder.
"""

import io
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from experiments.errors import InputError
from experiments.storage.record import FORMAT_VERSION, load_result, read_record

HERE = Path(__file__).parent


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_result_opens_and_reruns(cli, version):
    folder = HERE / f"format_{version}"
    assert read_record(folder / "run.json")["format_version"] == version
    result = load_result(folder)
    assert list(result) == ["variability", "series"]
    assert result.main["mu"][0] == 0.3748314038543661
    assert result["series"]["index"][0] == 27 / 60
    assert result.settings["first_year"] == 1985 and "only 12 years" in result.warnings[0]
    # The last digits depend on the machine, so the status may be 1.
    again = pd.read_csv(io.StringIO(cli("rerun", folder, "--csv").stdout))
    columns = ["n", "mu", "rho", "sigma"]
    pd.testing.assert_frame_equal(again[columns], result.main[columns], rtol=1e-5)


def test_a_changed_or_missing_table_is_refused(tmp_path):
    table = shutil.copytree(HERE / "format_1", tmp_path / "copy") / "series.csv"
    table.write_bytes(table.read_bytes().replace(b"\n", b"\r\n"))
    assert load_result(table.parent)["series"]["year"][0] == 1985
    table.write_bytes(table.read_bytes().replace(b"1985", b"1984"))
    with pytest.raises(InputError, match=r"series\.csv has changed"):
        load_result(table.parent)
    table.unlink()
    with pytest.raises(InputError, match=r"Cannot read .*series\.csv"):
        load_result(table.parent)
    with pytest.raises(InputError, match=r"run\.json"):
        load_result(tmp_path)


def test_an_option_newer_than_a_folder_does_not_bar_the_same_command(cli, tmp_path):
    folder = shutil.copytree(HERE / "format_1", tmp_path / "copy")
    record = json.loads((folder / "run.json").read_text())
    del record["options"]["--detrend"]
    (folder / "run.json").write_text(json.dumps(record))
    assert "Error" not in cli("rerun", HERE / "format_1", "--out", folder).stderr
    assert load_result(folder / "superseded/1").main["mu"][0] == 0.3748314038543661
