"""Today's code against that of the first release, on the same work and in turns."""

import io
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Sequence
from pathlib import Path

from validation.energetic.recovery import PAPER_FOLDER
from validation.tools import ROOT, Measurement, markdown_table, measure, verdict, whalesim_command

ORDER = 5

RELEASE = "b5ea801"
_ROUNDS = 9
_PAPER_MINUTES, _PAPER_GB = 15, 2
_SETTLE = """
from energetics import WhaleModel, load_prey
model = WhaleModel(capacity=5000, whales=5000, prey=load_prey(cv=0))
model.run(100)
model.snapshot().save({path!r})
"""
_TIME_RUN = """
import time
from energetics import Snapshot, WhaleModel
start = Snapshot.load({path!r}).resampled({whales})
WhaleModel(start=start).run(1)
model, started = WhaleModel(start=start, seed=2), time.process_time()
whale_years = model.run({years})["abundance"].sum()
print((time.process_time() - started) / whale_years * 1e9)
"""


def _unpack_release(folder: Path) -> None:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    # The one library of the release that today's code does without.
    install = ["pip", "install", "--quiet", "--target", str(folder), "python-calamine"]
    subprocess.run([sys.executable, "-m", *install], capture_output=True, check=True)


def _run(command: Sequence[str], code: Path, cache: Path | None = None) -> Measurement:
    env = {"PYTHONPATH": str(code), "PYTHONDONTWRITEBYTECODE": ""}
    return measure(command, cwd=code, env=env | ({"WHALESIM_CACHE": str(cache)} if cache else {}))


def _row(work: str, pairs: Sequence[Sequence[float]], unit: str, least: float) -> list[str]:
    ratio = statistics.median(before / now for before, now in pairs)
    medians = (f"{statistics.median(each):,.4g} {unit}" for each in zip(*pairs, strict=True))
    return [work, *medians, f"{ratio:.2f}", f"at least {least:g}", verdict(ratio >= least)]


def _engine_rows(codes: Sequence[Path], scratch: Path) -> list[list[str]]:
    path = str(scratch / "settled.npz")
    _run([sys.executable, "-c", _SETTLE.format(path=path)], codes[0])
    rows = []
    for whales, years, least in ((20_000, 100, 1.5), (200, 1000, 2)):
        command = [sys.executable, "-c", _TIME_RUN.format(path=path, whales=whales, years=years)]
        pairs = [[float(_run(command, code).stdout) for code in codes] for _ in range(_ROUNDS)]
        rows.append(_row(f"`WhaleModel.run`, {whales:,} whales", pairs, "ns", least))
    return rows


def _simulate_row(codes: Sequence[Path], scratch: Path) -> list[str]:
    command = whalesim_command("simulate", "--years", 60)
    seconds = [
        [_run(command, code, scratch / "cache").wall_seconds for code in codes]
        for _ in range(1 + _ROUNDS)
    ]
    return _row("`simulate --years 60`, the second time", seconds[1:], "s", 1.5)


def _study(codes: Sequence[Path], folders: Sequence[Path], *options: str) -> list[Measurement]:
    costs = []
    for code, folder in zip(codes, folders, strict=True):
        shutil.rmtree(folder, ignore_errors=True)
        costs.append(
            _run(whalesim_command("study", *options, "--workers", 2, "--out", folder), code)
        )
    return costs


def section() -> str:
    """Time both. The paper-size study is left in place for the validation to reuse."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        codes, folders = (scratch / "release", ROOT), (scratch / "before", scratch / "now")
        _unpack_release(codes[0])
        rows = [*_engine_rows(codes, scratch), _simulate_row(codes, scratch)]
        _study(codes, folders, "--only", "9", "--replicates", "2", "--burn-in", "60")  # Compiles.
        quick = [cost.wall_seconds for cost in _study(codes, folders)]
        rows.append(_row("`study`, no saved pieces", [quick], "s", 2))
        paper = _study(codes, (folders[0], PAPER_FOLDER), "--preset", "paper", "--yield-curves")
    minutes, gigabytes = [cost.wall_seconds / 60 for cost in paper], paper[1].peak_mb / 1000
    rows.append(_row("`study --preset paper --yield-curves`", [minutes], "min", 2))
    passed = minutes[1] <= _PAPER_MINUTES and gigabytes <= _PAPER_GB
    return "\n\n".join(
        [
            "## Against the first release",
            f"Commit {RELEASE} and today's code, in turns and with kernels compiled. The first two "
            "rows are processor time for a whale's year, with daily steps and the paper's "
            f"constants. They and `simulate` are medians of {_ROUNDS} pairs. The studies run once, "
            "on two workers.",
            markdown_table(rows, ["Work", RELEASE, "Today", "Times as fast", "Wanted", ""]),
            f"The last took at most {gigabytes:.2f} GB. Within {_PAPER_MINUTES} minutes and "
            f"{_PAPER_GB} GB: {verdict(passed)}.",
        ]
    )
