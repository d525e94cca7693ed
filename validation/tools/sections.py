"""Runs topic modules and rewrites their generated pages, or their sections of one.

A topic is a module with ``def section() -> str``, which gives Markdown that starts with a ``## ``
heading. Its optional ``ORDER``, an integer, places a section on its page.
"""

import argparse
import importlib
import re
import sys
import tempfile
import traceback
from collections.abc import Callable
from pathlib import Path

from filelock import FileLock

from experiments.runner.files import checksum, write_atomically
from validation.tools import claims, outcomes
from validation.tools.locations import ROOT

_DEFAULT_ORDER = 50
_SECTION = re.compile(r"<!-- begin (\w+), order (-?\d+) -->\n(.*?)\n<!-- end \1 -->", re.DOTALL)


def find_topics(package: str) -> dict[str, str]:
    """Each topic of a package and its module, found without importing them."""
    modules = (
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        for path in sorted((ROOT / package).rglob("*.py"))
        if re.search(r"^def section\(", path.read_text(encoding="utf-8"), re.MULTILINE)
    )
    return {module.rpartition(".")[2]: module for module in modules}


def rewrite_section(page: Path, header: str, topic: str, order: int, text: str) -> None:
    """Replace one topic's section, and keep the others even if they are being rewritten too."""
    lock_name = f"whalesim-{checksum(bytes(page.resolve()))[:16]}.lock"
    with FileLock(Path(tempfile.gettempdir()) / lock_name):
        current = page.read_text(encoding="utf-8") if page.exists() else ""
        sections = {
            name: (int(place), name, body) for name, place, body in _SECTION.findall(current)
        }
        sections[topic] = (order, topic, text.strip())
        parts = [
            f"<!-- begin {name}, order {place} -->\n{body}\n<!-- end {name} -->\n"
            for place, name, body in sorted(sections.values())
        ]
        write_atomically(page, "\n".join([header, *parts]).encode())


def rewrite_page(topic: str, _order: int, text: str) -> None:
    """Give a topic its own page, one folder below the manual to which its links lead."""
    text = re.sub(r"^#(#+ )", r"\1", text, flags=re.MULTILINE)
    text = re.sub(r"\]\((?!https?:|#)", "](../", text)
    text += " [All claims and verdicts](../validation.md).\n"
    write_atomically(ROOT / "docs" / "validation" / f"{topic}.md", text.encode())


def main(package: str, write: Callable[[str, int, str], None], where: str = "") -> None:
    """Run the topics named on the command line, or all of them, and bring the verdicts up to date.

    Args:
        package: Where the topics are.
        write: Takes a topic's name, order and text.
        where: The machine, if the results depend on it.
    """
    topics = find_topics(package)
    parser = argparse.ArgumentParser(f"python -m {package}", description="Rewrite their docs.")
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(topics))
    chosen = parser.parse_args().topics or topics
    if unknown := set(chosen) - set(topics):
        parser.error(f"no topic {', '.join(sorted(unknown))}. Choose from: {', '.join(topics)}")
    crashed = []
    for topic in chosen:
        print(f"Running {topics[topic]}", file=sys.stderr, flush=True)
        try:
            module = importlib.import_module(topics[topic])
            with outcomes.recording() as found:
                text = module.section().strip()
        except Exception:  # One broken topic should not cost the hours that the others take.
            traceback.print_exc()
            crashed.append(topic)
            continue
        text += f"\n\n*From `python -m {package} {topic}`{where}.*"
        write(topic, getattr(module, "ORDER", _DEFAULT_ORDER), text)
        outcomes.save(package, topic, found)
        print(text, flush=True)
    write_atomically(claims.PAGE, claims.page_text().encode())
    if crashed:
        sys.exit(f"These topics crashed, and their text is unchanged: {', '.join(crashed)}")
