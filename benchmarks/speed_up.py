"""The engine, `simulate` and the quick study against the first release."""

import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.release import HEADINGS, RELEASE, both_codes, row, run, study
from validation.tools import markdown_table, whalesim_command

ORDER = 5

_ROUNDS, _STUDY_ROUNDS = 9, 3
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


def _engine_rows(codes: Sequence[Path], scratch: Path) -> list[list[str]]:
    path = str(scratch / "settled.npz")
    run([sys.executable, "-c", _SETTLE.format(path=path)], codes[0])
    rows = []
    for whales, years, least in ((20_000, 100, 1.5), (200, 1000, 2)):
        command = [sys.executable, "-c", _TIME_RUN.format(path=path, whales=whales, years=years)]
        pairs = [[float(run(command, code).stdout) for code in codes] for _ in range(_ROUNDS)]
        rows.append(row(f"`WhaleModel.run`, {whales:,} whales", pairs, "ns", least))
    return rows


def _simulate_row(codes: Sequence[Path], scratch: Path) -> list[str]:
    command = whalesim_command("simulate", "--years", 60)
    seconds = [
        [run(command, code, scratch / "cache").wall_seconds for code in codes]
        for _ in range(1 + _ROUNDS)
    ]
    return row("`simulate --years 60`, the second time", seconds[1:], "s", 1.5)


def section() -> str:
    """Time both."""
    with both_codes() as (codes, scratch):
        rows = [*_engine_rows(codes, scratch), _simulate_row(codes, scratch)]
        folders = scratch / "before", scratch / "now"
        pairs = [
            [cost.wall_seconds for cost in study(codes, folders)] for _ in range(_STUDY_ROUNDS)
        ]
    rows.append(row("`study`, no saved pieces", pairs, "s", 2))
    return "\n\n".join(
        [
            "## Against the first release",
            f"Commit {RELEASE} and today's code, in turns and with kernels compiled. The first two "
            "rows are processor time for a whale's year, with daily steps and the paper's "
            f"constants. They and `simulate` are medians of {_ROUNDS} pairs, and the study, on two "
            f"workers, of {_STUDY_ROUNDS}. The machine's speed drifts, so the ratio is taken in "
            "each pair, and is not that of the medians. Its range is in brackets.",
            markdown_table(rows, HEADINGS),
        ]
    )
