"""The record of each topic's checks: how many passed and failed, by the key of their claim.

Running a topic writes ``outcomes/TOPIC.json`` in its package. ``claims.toml`` has the keys.
"""

import contextlib
import json
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextvars import ContextVar

from validation.tools.locations import ROOT

Outcomes = defaultdict[str, Counter[str]]

_running: ContextVar[Outcomes | None] = ContextVar("outcomes", default=None)


def record(passed: object, claim: str = "") -> bool:
    """Count a check towards a claim, and say whether it passed."""
    _count(claim, "pass" if passed else "fail")
    return bool(passed)


def verdict(passed: object, claim: str = "") -> str:
    """Count a check towards a claim, and give the usual word for its outcome."""
    return "pass" if record(passed, claim) else "**FAIL**"


def untested(claim: str = "") -> str:
    """Record that a claim has no check, and give the word for that."""
    _count(claim, "untested")
    return "**Untested**"


def _count(claim: str, outcome: str) -> None:
    if (outcomes := _running.get()) is not None:
        outcomes[claim][outcome] += 1


@contextlib.contextmanager
def recording() -> Iterator[Outcomes]:
    """Gather the outcomes of the checks that are made in a ``with`` block."""
    outcomes: Outcomes = defaultdict(Counter)
    token = _running.set(outcomes)
    try:
        yield outcomes
    finally:
        _running.reset(token)


def save(package: str, topic: str, outcomes: Outcomes) -> None:
    """Replace a topic's record."""
    counts = {
        claim: {name: each[name] for name in ("pass", "fail", "untested") if each[name]}
        for claim, each in sorted(outcomes.items())
    }
    path = ROOT / package / "outcomes" / f"{topic}.json"
    path.write_text(json.dumps(counts, indent=2) + "\n", encoding="utf-8")


def load(package: str, topics: str) -> Outcomes:
    """The records of the topics that match a name or ``*``, added together."""
    outcomes: Outcomes = defaultdict(Counter)
    for path in (ROOT / package / "outcomes").glob(f"{topics}.json"):
        for claim, counts in json.loads(path.read_text(encoding="utf-8")).items():
            outcomes[claim].update(counts)
    return outcomes
