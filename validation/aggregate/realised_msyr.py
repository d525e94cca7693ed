"""Realised MSYR against Cooke's (2009) Table 3."""

from experiments.aggregate.realised_msyr import realised_msyr
from experiments.reports.cooke_tables import beside_published, differences
from experiments.runner import Runner
from validation.tools import markdown_table, verdict

ORDER = 42


def section() -> str:
    """Run the checks, and give them as Markdown."""
    with Runner() as runner:
        return _table3(runner)


def _table3(runner: Runner) -> str:
    result = realised_msyr(runner=runner)
    ours, printed = result["realised"], result["published"]
    lines = []
    for name, limit in (("msyr", 0.002), ("msyl", 0.012)):
        gaps = differences(ours, printed, f"{name}_median").abs()
        lines.append(
            f"- Median {name.upper()} is within {gaps.max():.4f} of his in all {len(gaps)} rows "
            f"(limit {limit}): {verdict(gaps.max() <= limit)}."
        )
    table = markdown_table(beside_published(ours, printed, ["msyr_median", "msyl_median"]))
    start = "## Realised MSYR\n\nOur 400 replicates, beside Cooke (2009, Table 3)."
    return "\n\n".join([start, "\n".join(lines), table])
