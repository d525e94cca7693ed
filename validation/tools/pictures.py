"""Pictures for the generated pages."""

from typing import Any

from validation.tools.locations import ROOT


def save_picture(figure: Any, name: str, description: str) -> str:
    """Write a figure among the manual's images, and give the Markdown that shows it."""
    from experiments.reports.page.images import draw

    (ROOT / "docs" / "images" / f"{name}.png").write_bytes(draw(figure)["png"])
    return f"![{description}](images/{name}.png)"
