"""Times of a catch limit and of the management trials."""

import tempfile

from validation.tools import ROOT, markdown_table, measure, verdict, whalesim_command

ORDER = 55
_MOST_MB = 2000
_LIMIT = "catch-limit simulated_abundance.csv --catches simulated_catches.csv"
_TRIALS = {
    "management-trials --only T1-D1 --replicates 400": 60,
    "management-trials --only T1-R1 --truth energetic --replicates 100": 180,
}
"""Each command, and its limit in seconds."""


def section() -> str:
    """Time each command, and give the results as Markdown."""
    rows = []
    for command, limit in {_LIMIT: 3, **_TRIALS}.items():
        workers = ["--workers", "2"] if command in _TRIALS else []
        words = whalesim_command(*command.split(), *workers, "--csv")
        with tempfile.TemporaryDirectory() as empty:
            environment = {"WHALESIM_CACHE": empty, "PYTHONPATH": str(ROOT)}
            cost = measure(words, cwd=ROOT / "examples" / "data", env=environment)
        passed = cost.wall_seconds <= limit and cost.peak_mb < _MOST_MB
        figures = round(cost.wall_seconds, 1), round(cost.cpu_seconds, 1), round(cost.peak_mb)
        rows.append((f"`{command}`", *figures, f"{limit} s and 2 GB: {verdict(passed)}"))
    header = ["command", "seconds", "CPU seconds", "peak MB", "limit"]
    return (
        "## Management\n\nFirst runs, with start-up and any compilation; the trials on two "
        "workers. The energetic one includes its search for the prey "
        f"level.\n\n{markdown_table(rows, header)}"
    )
