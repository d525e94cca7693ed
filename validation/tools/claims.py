"""The table of claims that opens the validation. Its verdicts are read from the topics' pages."""

import re
import tomllib
from pathlib import Path
from typing import NamedTuple

from validation.tools.locations import ROOT
from validation.tools.markdown import markdown_table

PAGE = ROOT / "docs" / "validation.md"

# How the pages word an outcome.
_AGAINST = re.compile(
    r"\*\*(FAIL|no\*\*|lost with)|do not (beat|improve)|not reproduced|\*\*Unverified", re.I
)
_FOR = re.compile(r"[|:;] pass\b|\| yes \||\| survives \||We beat it on|\*\*beat\*\*")
_INTRODUCTION = """\
# Validation

Each verdict is read from a page of full-size checks, which has the figures, the method and a
trivial rival. `make validate` runs them all again, and `python -m validation TOPIC` one. A claim
tested against its own calibration shows that the model can hold those values, and no more."""


class Claim(NamedTuple):
    """A row of ``claims.toml``: ``outcomes`` finds the page's sentences and rows that decide it."""

    page: str
    claim: str
    against: str
    outcomes: str


def load() -> list[Claim]:
    """The claims, in the order of the table."""
    text = (ROOT / "validation" / "claims.toml").read_text(encoding="utf-8")
    return [Claim(page, *row) for page, rows in tomllib.loads(text).items() for row in rows]


def statements(page: Path) -> list[str]:
    """A page's table rows and sentences."""
    text = re.sub(r"(?<!\n)\n(?![\n|-])\s*", " ", page.read_text(encoding="utf-8"))
    return [
        each
        for line in text.splitlines()
        for each in ([line] if line.startswith("|") else re.split(r"(?<=\.) (?=[A-Z*])", line))
    ]


def verdict_of(outcomes: str, found: list[str]) -> str:
    """Whether the statements that match hold. It is an error if none has an outcome."""
    matching = [each for each in found if re.search(outcomes, each)]
    failed = [bool(_AGAINST.search(each)) for each in matching if _is_outcome(each)]
    if not failed:
        if any("Not run" in each for each in found):
            return "not run"
        raise ValueError(f"No outcome matches {outcomes!r}. Bring claims.toml up to date.")
    if not any(failed):
        return "holds"
    if any("Unverified" in each for each in matching):
        return "**untested**"
    return "**fails**" if all(failed) else f"**fails in {sum(failed)} of {len(failed)}**"


def _is_outcome(statement: str) -> bool:
    return bool(_AGAINST.search(statement) or _FOR.search(statement))


def page_text() -> str:
    """The page as the topics' pages now give it."""
    rows = []
    for each in load():
        page = PAGE.parent / f"{each.page}.md"
        link = f"[{page.stem}]({each.page}.md)"
        rows.append((each.claim, each.against, verdict_of(each.outcomes, statements(page)), link))
    table = markdown_table(rows, ["Claim", "Tested against", "Verdict", "Page"])
    return f"{_INTRODUCTION}\n\n{table}\n"
