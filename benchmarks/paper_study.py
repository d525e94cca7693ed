"""The paper-size study with its yield curves, against the first release."""

from benchmarks.release import HEADINGS, both_codes, row, study
from validation.energetic.recovery import PAPER_FOLDER
from validation.tools import markdown_table, verdict

ORDER = 6

_MOST_MINUTES, _MOST_GB = 15, 2


def section() -> str:
    """Time both. Today's study is left in place for the validation to reuse."""
    with both_codes() as (codes, scratch):
        folders = scratch / "before", PAPER_FOLDER
        costs = study(codes, folders, "--preset", "paper", "--yield-curves")
    minutes, gigabytes = [cost.wall_seconds / 60 for cost in costs], costs[1].peak_mb / 1000
    rows = [row("`study --preset paper --yield-curves`", [minutes], "min", 2)]
    passed = minutes[1] <= _MOST_MINUTES and gigabytes <= _MOST_GB
    return "\n\n".join(
        [
            "## The paper's study against the first release",
            "One run of each, in turn, on two workers and with kernels compiled. The machine's "
            "speed can change twofold between them, so read the ratio as rough.",
            markdown_table(rows, HEADINGS),
            f"The last took at most {gigabytes:.2f} GB. Within {_MOST_MINUTES} minutes and "
            f"{_MOST_GB} GB: {verdict(passed)}.",
        ]
    )
