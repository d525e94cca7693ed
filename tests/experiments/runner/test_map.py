"""Runner.map: order, workers, saved pieces and their keys."""

import dataclasses
import multiprocessing
import os
import shutil
import signal

import numpy as np
import pydantic
import pytest
import threadpoolctl

from experiments.errors import InputError
from experiments.runner import RunError, Runner, keys
from experiments.runner.pieces import PieceStore
from tests.toy_study import Draw, draw, started

DRAWS = [Draw(1, number) for number in range(5)]


def where(task):
    threads = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
    return {"process": os.getpid(), "threads": max(threads, default=1)}


def die(task):
    os.kill(os.getpid(), signal.SIGKILL)


def refuse(task):
    raise InputError("no such whale")


def as_objects(task):
    return {"things": np.array([{}])}


def test_results_are_in_task_order_and_the_costliest_starts_first():
    seen, shares = [], []

    def note(task):
        seen.append(task)
        return {"square": task**2}

    runner = Runner(1, progress=lambda label, done, total, share: shares.append(share))
    results = runner.map(note, [1, 2, 3], label="x", costs=[1, 6, 3])
    assert [result["square"] for result in results] == [1, 4, 9]
    assert seen == [2, 3, 1]
    assert shares == [0, 0.6, 0.9, 1]


def test_one_pool_starts_late_serves_every_call_and_passes_on_errors():
    before = set(multiprocessing.active_children())
    with Runner(2) as runner:
        assert runner.map(where, [], label="x") == []
        assert runner.map(where, [0], label="x")[0]["process"] == os.getpid()
        assert set(multiprocessing.active_children()) == before
        places = [place for _ in range(3) for place in runner.map(where, range(6), label="x")]
        processes = {int(place["process"]) for place in places}
        assert len(processes) <= 2 and os.getpid() not in processes
        assert all(place["threads"] == 1 for place in places)
        for task, result in zip(DRAWS, runner.map(draw, DRAWS, label="x"), strict=True):
            assert np.array_equal(result["values"], draw(task)["values"])
        with pytest.raises(InputError, match="no such whale"):
            runner.map(refuse, [1, 2], label="x")
    assert set(multiprocessing.active_children()) == before


def test_workers_that_keep_dying_end_the_run():
    with Runner(2) as runner, pytest.raises(RunError, match="fewer --workers"):
        runner.map(die, [1, 2], label="x")


def test_a_script_needs_no_main_guard(start_process, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from experiments.runner import Runner\n"
        "runner = Runner(2)\n"
        "runner.map(dict, [{}, {}], label='x')\n"
        "def double(task): return {'x': 2 * task}\n"
        "print([int(piece['x']) for piece in runner.map(double, [1, 2, 3], label='x')])\n"
    )
    assert start_process(script).communicate(timeout=120) == ("[2, 4, 6]\n", "")


def test_arrays_of_objects_are_refused_even_when_nothing_is_saved():
    with pytest.raises(TypeError, match="things"):
        Runner(1).map(as_objects, [1], label="x")


def test_any_damage_to_a_piece_is_noticed(tmp_path):
    store = PieceStore(tmp_path)
    piece = {"a": np.arange(3, dtype=np.float32), "file": np.array("é"), "none": np.empty((0, 2))}
    store.save("key", piece)
    for name, array in store.load("key").items():
        np.testing.assert_array_equal(array, piece[name], strict=True)
    whole = (tmp_path / "key.npz").read_bytes()
    for place in range(0, len(whole), 7):
        flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
        for damaged in (flipped, whole[:place]):
            (tmp_path / "key.npz").write_bytes(damaged)
            assert store.load("key") is None
    (tmp_path / "other.npz").write_bytes(whole)
    assert store.load("other") is None


def test_the_cache_serves_only_the_same_task_function_and_code(control, tmp_path, monkeypatch):
    monkeypatch.setenv("WHALESIM_CACHE", str(tmp_path / "cache"))

    def count_starts(tasks, function=draw, **options):
        before = len(started(control))
        Runner(1, **options).map(function, tasks, label="x", cache=True)
        return len(started(control)) - before

    assert count_starts(DRAWS) == 5
    assert count_starts([*DRAWS, Draw(2, 0)]) == 1
    assert count_starts(DRAWS, use_cache=False) == 5
    assert count_starts(DRAWS, lambda task: draw(task)) == 5
    monkeypatch.setattr(keys, "source_fingerprint", lambda **_: "edited")
    assert count_starts(DRAWS) == 5


def test_an_unwritable_cache_costs_only_a_warning(tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setenv("WHALESIM_CACHE", str(tmp_path / "file"))
    assert len(Runner(1).map(draw, DRAWS, label="x", cache=True)) == 5
    assert caplog.text.count("without the cache") == 1


def test_the_fingerprint_follows_the_model_and_not_its_presentation(tmp_path):
    def after_writing(name, text="x = 1\n"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        return keys.source_fingerprint(tmp_path)

    names = ["energetics/rule.py", "energetics/species/a.toml", "experiments/published/a.csv"]
    seen = [after_writing(name) for name in [*names, "aggregate_models/a.py"]]
    seen.append(after_writing(names[0], "x = 2\n"))
    assert len(set(seen)) == 5
    assert after_writing("experiments/reports/a.py") == seen[-1]
    assert keys.source_fingerprint(shutil.copytree(tmp_path, tmp_path / "moved")) == seen[-1]


def test_different_tasks_have_different_keys():
    @dataclasses.dataclass(frozen=True)
    class Plain:
        value: object

    class Checked(pydantic.BaseModel):
        value: float

    def variety():
        zeros = np.zeros(4)
        values = [1, 1.0, "1", True, None, 0.1, 0.1 + 2e-17, np.float32(0.1), [1], {"a": 1}]
        values += [zeros, zeros.reshape(2, 2), zeros.astype(np.int64), np.eye(100), Draw(1, 2)]
        values += [np.eye(100)[::-1], (1, 2), Checked(value=1), Checked(value=float("inf"))]
        return [keys.task_key("f", Plain(value)) for value in values]

    assert variety() == variety()
    assert len(set(variety())) == len(variety())
    with pytest.raises(TypeError, match="cannot hold"):
        keys.task_key("f", Plain(object()))
