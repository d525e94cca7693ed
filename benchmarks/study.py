"""Time and memory of the whole study, of start-up and of a very large stock."""

import tempfile
from pathlib import Path

from validation.tools import markdown_table, measure, verdict, whalesim_command

ORDER = 20


def section() -> str:
    """The study's section of the performance page."""
    with tempfile.TemporaryDirectory() as scratch:
        # A cache without compiled kernels makes this a user's very first run.
        first = measure(
            whalesim_command("study", "--workers", 2, "--out", Path(scratch, "quick")),
            env={"WHALESIM_CACHE": str(Path(scratch, "cache"))},
        )
    measure(whalesim_command("simulate", "--years", 1))
    start_up = min(measure(whalesim_command("--help")).wall_seconds for _ in range(5))
    million = ("simulate", "--whales", 10**6, "--capacity", 10**6, "--prey-cv", 0, "--years")
    short, long = (measure(whalesim_command(*million, years)) for years in (50, 100))

    def row(name: str, value: float, unit: str, limit: float) -> list[str]:
        return [name, f"{value:.3g} {unit}", f"at most {limit:g} {unit}", verdict(value <= limit)]

    rows = [
        row("`study`, a first run with its compilation", first.wall_seconds / 60, "min", 3),
        row("`whalesim --help`", start_up, "s", 0.5),
        row("Peak memory of a million whales for 50 years", short.peak_mb / 1000, "GB", 1),
        row("The same for 100 years, over that", long.peak_mb / short.peak_mb, "times", 1.05),
    ]
    return "\n\n".join(
        [
            "## The study",
            "Whole commands on the clock, with two workers. Memory is summed over all processes.",
            markdown_table(rows, ["Run", "Measured", "Wanted", ""]),
            f"The million whales' 50 years took {short.wall_seconds:.0f} s on one core.",
        ]
    )
