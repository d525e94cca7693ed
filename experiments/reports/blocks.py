"""The parts of a report. All their text is plain text: nothing is read as markup."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    import matplotlib.figure


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str


@dataclass(frozen=True)
class Findings:
    """What was found, as a list of plain sentences."""

    items: Sequence[str]


@dataclass(frozen=True, eq=False)
class Table:
    """A table, shown without its index. The caption says whose numbers it holds."""

    frame: pd.DataFrame
    caption: str


@dataclass(frozen=True)
class Figure:
    """A plot, which is also written as ``<name>.png``."""

    name: str
    figure: "matplotlib.figure.Figure"
    caption: str


Block = Text | Findings | Table | Figure


@dataclass(frozen=True)
class Section:
    """A heading and what stands under it."""

    heading: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    """A whole page. The result's warnings and settings are added when it is written."""

    title: str
    sections: Sequence[Section]
