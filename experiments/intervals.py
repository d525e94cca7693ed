"""How an interval is named in a table, and worded in a sentence."""

# The endings of the columns of an estimate and its two limits.
ENDS = ("", "_lower", "_upper")


def span(lower: float, upper: float, form: str) -> str:
    """Two limits in a format such as ``.2f``."""
    return f"{lower:{form}} to {upper:{form}}"


def interval_text(lower: float, upper: float, form: str, level: float) -> str:
    """The form "95% interval 0.1 to 0.3"."""
    return f"{level:.0%} interval {span(lower, upper, form)}"


def three_figures(value: float) -> float:
    """A value to three significant figures, as a number that can be written without an exponent."""
    return float(f"{value:.3g}")
