"""From a figure to a PNG file."""

import io
import warnings

from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import LogFormatter

from experiments.reports.style import house_style


def to_png(figure: Figure) -> bytes:
    """Draw a figure. The same figure gives the same bytes."""
    buffer = io.BytesIO()
    with house_style(), warnings.catch_warnings():
        # A name in a script that the font lacks is still right in every table.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        for axes in figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                if isinstance(axis.get_major_formatter(), LogFormatter):
                    axis.set_major_formatter(_PlainLogFormatter())
                if isinstance(axis.get_minor_formatter(), LogFormatter):
                    axis.set_minor_formatter(_PlainLogFormatter())
        for text in figure.findobj(Text):
            text.set_parse_math(False)
        figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return buffer.getvalue()


class _PlainLogFormatter(LogFormatter):
    """Labels the ticks that matplotlib would, as plain numbers: its own labels are mathtext."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        return f"{x:,.0f}" if 1000 <= abs(x) < 1e9 else f"{x:g}"
