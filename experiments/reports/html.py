"""A report as one HTML file that needs nothing else."""

import base64
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jinja2

from experiments.reports.blocks import Figure, Report
from experiments.reports.png import to_png
from experiments.storage.cells import display_columns

_BIOLOGIES = {
    "field": "field (whales that give up breeding before they risk their lives)",
    "paper": "paper (the rules that reproduce de la Mare's Table 1, not real whales)",
}


def render(report: Report, record: Mapping[str, Any]) -> dict[str, bytes]:
    """Give ``report.html`` and each figure's PNG, by file name.

    Args:
        report: What to show.
        record: The run's ``settings``, ``warnings`` and ``versions``, as in ``run.json``.
    """
    files: dict[str, bytes] = {}
    for section in report.sections:
        for block in section.blocks:
            if isinstance(block, Figure):
                if f"{block.name}.png" in files:
                    raise ValueError(f"Two figures are named {block.name!r}.")
                files[f"{block.name}.png"] = to_png(block.figure)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").render(
        report=report,
        warnings=record["warnings"],
        settings=list(_flatten(record["settings"])),
        biology=_biology(record["settings"]),
        versions=record["versions"],
        kind=lambda block: type(block).__name__,
        display_columns=display_columns,
        image=lambda name: base64.b64encode(files[f"{name}.png"]).decode(),
    )
    return {**files, "report.html": page.encode(errors="replace")}


def _biology(settings: Mapping[str, Any]) -> str:
    used = str(settings.get("biology", ""))
    return "; ".join(meaning for name, meaning in _BIOLOGIES.items() if name in used)


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{name}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield f"{prefix}{name}", "not set" if value is None else text
