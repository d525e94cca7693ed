"""Time and memory of the yield curves of all 29 scenarios."""

import shutil

from validation.energetic.yield_curves import PAPER_COMMAND, PAPER_FOLDER
from validation.tools import markdown_table, measure, verdict, whalesim_command

ORDER = 25
_MOST_MB = 2000


def section() -> str:
    """Time both presets. The paper-size run is left in place for the validation to reuse."""
    shutil.rmtree(PAPER_FOLDER, ignore_errors=True)
    runs = [
        ("quick", measure(whalesim_command("yield-curves", "--workers", 2)), 5),
        ("paper", measure(whalesim_command(*PAPER_COMMAND)), 45),
    ]
    rows = [
        (
            f"`yield-curves --preset {preset}`",
            round(cost.wall_seconds / 60, 1),
            round(cost.cpu_seconds / 60, 1),
            round(cost.peak_mb),
            f"{minutes} min and 2 GB: "
            + verdict(cost.wall_seconds <= 60 * minutes and cost.peak_mb < _MOST_MB),
        )
        for preset, cost, minutes in runs
    ]
    table = markdown_table(rows, ["command", "minutes", "CPU minutes", "peak MB", "limit"])
    return f"## Yield curves\n\nAll 29 scenarios, on two workers.\n\n{table}"
