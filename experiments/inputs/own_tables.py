"""Tables that whalesim wrote, given back to it as something that they did not measure."""

from experiments.errors import InputError
from experiments.inputs.cells import as_text
from experiments.inputs.matching.match import Match
from experiments.inputs.options import ask

INTERVAL = "calving interval"
"""What the column ``measured`` of `calving-variability` says of a series of intervals."""

# By headers that only such a table has together.
_NOT_OBSERVATIONS = {
    "a fitted model's history": {"calves_lower", "prey_lower", "fitted"},
    "smoothed estimates from sightings": {"abundance_lower", "smoothed"},
    "a projection": {"ratio_lower", "p_decline"},
    "a catch limit": {"rule", "limit_before_phase_out"},
    "calving intervals": {"intervals", "divisor", "index"},
}
_FITTED_CURVE = ["year", "abundance", "abundance_lower", "abundance_upper", "catch"]


def refuse_other_results(match: Match, what: str) -> None:
    """Refuse a result as a survey or a calf count, and any CV but that of births as sigma_f."""
    layout = match.layout
    name = match.layout.grid.name
    held = [kind for kind, headers in _NOT_OBSERVATIONS.items() if headers <= {*layout.headers}]
    held += ["a fitted curve"] if layout.headers == _FITTED_CURVE else []
    if held and what in ("abundance", "calves"):
        problem = f"{name} is whalesim's table of {held[0]}, and holds no observed {what}."
        ask(InputError(f"{problem} Give the file of field data."))
    if not ({"sigma_f", "cv"} & {*match.positions} and "cv_marginal" in layout.headers):
        return
    for header, unfit, problem in (
        (
            "measured",
            INTERVAL,
            "this is the CV of calving intervals, and not that of the birth rate",
        ),
        ("steady", "false", "the series has a trend or a step, so its CV is not sigma_f"),
    ):
        for row in layout.rows if header in layout.headers else ():
            if as_text(row.at(layout.headers.index(header))).casefold() == unfit:
                remedy = (
                    "Run `whalesim calving-variability` on a steady series of calves per female."
                )
                ask(InputError(f"{name}, row {row.number}, column {header!r}: {problem}. {remedy}"))
    if "steady" in layout.headers and "measured" not in layout.headers:
        match.warnings.append(
            f"{name} does not say what it measured. If that was calving intervals, its CV is not "
            "that of the birth rate, and this result is wrong."
        )
