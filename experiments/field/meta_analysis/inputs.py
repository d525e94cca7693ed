"""A user's table of observed rates of increase."""

from dataclasses import replace

import numpy as np
import pandas as pd

from experiments import published
from experiments.field import checks
from experiments.inputs import Column, InputTable, Source, read_table
from experiments.inputs.columns import normalise, says_percent

MOST_STOCKS = 1000
LARGEST_RATE = 0.5
SMALLEST_RMAX = 0.001
# Beyond this, an SE whose header does not say per cent is very likely in per cent all the same.
_LARGEST_PLAIN_SE = 0.1

# A stock's own calving, under our names or those that `calving-variability` writes.
_CALVING = (
    replace(checks.optional("sigma_f", "cv_marginal"), maximum=checks.LARGEST_CV),
    replace(checks.optional("sigma_f_se", "cv_marginal_se"), maximum=checks.LARGEST_CV),
    Column("rho_f", aliases=("rho",), required=False, blanks=True, above=-1, below=1),
    replace(checks.optional("rho_f_se", "rho_se"), maximum=1),
    replace(checks.optional("survival", "survival_rate", minimum=0.5), maximum=1),
    replace(checks.optional("maturity", "age_at_maturity", minimum=1), maximum=100),
)
_COLUMNS = (
    Column("stock", aliases=("population", "name", "stock_name"), kind="text"),
    Column("first_year", aliases=("first", "start", "start_year", "from"), kind="year"),
    Column("last_year", aliases=("last", "end", "end_year", "to"), kind="year"),
    Column("rate", aliases=("rate_of_increase", "roi", "r", "growth_rate", "growth", "increase")),
    checks.SE,
    *checks.limit_columns(-checks.LARGEST_VALUE),
    checks.optional("rmax", minimum=SMALLEST_RMAX),
    Column("species", kind="text", required=False, blanks=True),
    *_CALVING,
)


def read_rates(source: Source, rmax: float | None) -> tuple[pd.DataFrame, list[str]]:
    """Read each stock's rate, its SE and its rmax, and say what had to be assumed.

    Args:
        source: The table.
        rmax: For rows with neither an rmax nor a species that has a published one.
    """
    table = read_table(source, _COLUMNS, what="rates", sort_by=("stock", "first_year", "rate"))
    frame = table.frame
    if len(frame) > MOST_STOCKS:
        raise table.error(f"{len(frame):,} rows is beyond the limit of {MOST_STOCKS:,}.")
    problem = "the stock is in the table twice, and would count double. Keep one of its rows."
    checks.refuse_rows(table, frame.sort_index()["stock"].duplicated(), "stock", problem)
    spans = frame["last_year"] - frame["first_year"]
    problem = f"it must be 1 to {checks.LONGEST_SPAN_YEARS:,} years after the first. Correct it."
    checks.refuse_rows(table, ~spans.between(1, checks.LONGEST_SPAN_YEARS), "last_year", problem)
    for name in ("rate", "rmax"):
        problem = (
            f"no whales change by over {LARGEST_RATE:.0%} a year. Write 3.4% as 0.034 or as 3.4%, "
            f"or call the column {name}_pct."
        )
        checks.refuse_rows(table, checks.numbers(table, name).abs() > LARGEST_RATE, name, problem)

    stocks = frame[["stock", "first_year", "last_year", "rate"]].assign(se=_errors(table))
    by_species = published.load("de_la_mare_stocks").groupby("species")["rmax"].first()
    known = {normalise(name): value for name, value in by_species.items()}
    species = frame.get("species", pd.Series("", index=frame.index)).fillna("")
    listed = species.map(lambda name: known.get(normalise(name).removesuffix("whale"), np.nan))
    own = checks.numbers(table, "rmax")
    stocks["rmax"] = own.fillna(listed).fillna(published.RMAX if rmax is None else rmax)
    fallback = "default" if rmax is None else "--rmax"
    stocks["rmax_from"] = np.select([own.notna(), listed.notna()], ["table", "species"], fallback)

    warnings = []
    if assumed := int((stocks["rmax_from"] == "default").sum()):
        warnings.append(
            f"{assumed} of {len(stocks)} rows have no rmax, and no species with a published one "
            f"({', '.join(by_species.index)}). They were given {published.RMAX}, that of de la "
            "Mare's (2013) model, which makes slow breeders look badly fed. Add a column rmax or "
            "species, or give --rmax."
        )
    return stocks.join(_calving(table)).reset_index(drop=True), warnings


def _calving(table: InputTable) -> pd.DataFrame:
    """The columns of each stock's own calving, or none if no row has a sigma_f."""
    given = pd.DataFrame({column.name: checks.numbers(table, column.name) for column in _CALVING})
    has = given.notna()
    if not has["sigma_f"].any():
        return given[[]]
    for first, second in (("sigma_f", "rho_f"), ("survival", "maturity")):
        for present, absent in ((first, second), (second, first)):
            problem = f"{present} needs {absent} beside it. Give both, or leave both blank."
            checks.refuse_rows(table, has[present] & ~has[absent], present, problem)
    return given


def _errors(table: InputTable) -> pd.Series:
    """Each row's SE: as given, or else from the width of its 95% interval."""
    rate, given = table.frame["rate"], checks.numbers(table, "se")
    lower, upper = (checks.numbers(table, end).where(given.isna()) for end in ("lower", "upper"))
    remedy = "If the column is in per cent, end its header with _pct."
    if not says_percent(table.headers.get("se", "")):
        problem = f"an SE of {_LARGEST_PLAIN_SE:.0%} a year or more is doubtful. {remedy}"
        checks.refuse_rows(table, given >= _LARGEST_PLAIN_SE, "se", problem)
    problem = f"the 95% limits must enclose the rate, and lie within 100% a year. {remedy}"
    checks.refuse_rows(table, (lower > rate) | (lower < -1), "lower", problem)
    checks.refuse_rows(table, (upper < rate) | (upper > 1), "upper", problem)
    errors = given.fillna((upper - lower) / (2 * checks.NORMAL_975))
    problem = "the rate needs an SE, or both its 95% limits. Add them (columns se, lower, upper)."
    checks.refuse_rows(table, errors.isna(), "se" if "se" in table.frame else "rate", problem)
    return errors
