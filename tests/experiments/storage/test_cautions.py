"""A warning keeps its labels through a larger study, a pickle and a result folder."""

import json
import pickle

from experiments import Result, load_result
from experiments.errors import Caution
from experiments.storage.record import make_record, to_json

DRIFT = Caution("It drifts.", kind="drift").within("calf series")


def labels(result):
    return [(str(each), each.kind, each.part) for each in result.cautions]


def stored(folder, warnings, **without):
    request = {"command": "stock", "options": {}, "inputs": {}}
    record = make_record(request, Result({}, {}, warnings)) | {"files": {}}
    kept = {name: value for name, value in record.items() if name not in without}
    (folder / "run.json").write_bytes(to_json(kept))
    return load_result(folder)


def test_labels_are_kept(tmp_path):
    expected = [("Calf series: It drifts.", "drift", "calf series"), ("Plain.", "", "")]
    assert labels(pickle.loads(pickle.dumps(Result({}, {}, (DRIFT, "Plain."))))) == expected
    assert labels(stored(tmp_path, (DRIFT, "Plain."))) == expected
    texts = json.loads((tmp_path / "run.json").read_text())["warnings"]
    assert texts == ["Calf series: It drifts.", "Plain."]


def test_a_record_without_labels_still_tells_the_cross_checks_of_stock(tmp_path):
    result = stored(tmp_path, ("Growth curve: K is vague.", "Note: plain."), warning_labels=True)
    assert [each.part for each in result.cautions] == ["growth curve", ""]
