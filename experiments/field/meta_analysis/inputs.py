"""A user's table of observed rates of increase."""

from dataclasses import replace

import numpy as np
import pandas as pd

from experiments import published
from experiments.field import checks, precision
from experiments.inputs import Column, InputTable, Source, read_table
from experiments.inputs.columns import normalise, says_percent
from experiments.inputs.layout import is_total
from experiments.inputs.matching.search import PERIOD
from experiments.inputs.rows.selection import listed
from experiments.inputs.species_names import SPECIES, species_of
from experiments.options.shared import LARGEST_CV
from experiments.options.studies.meta_analysis import LARGEST_RATE, SMALLEST_RMAX

MOST_STOCKS = 1000
# Beyond this, an SE whose header does not say per cent is very likely in per cent all the same.
_LARGEST_PLAIN_SE = 0.1
_MULTIPLIER_NAMES = ("lambda", "\u03bb", "finiterate", "finiterateofincrease", "multiplier")
_MULTIPLIERS = (0.8, 1.25)

# A stock's own calving, under our names or those that `calving-variability` writes.
_CALVING = (
    replace(checks.optional("sigma_f", "cv_marginal"), maximum=LARGEST_CV),
    replace(checks.optional("sigma_f_se", "cv_marginal_se"), maximum=LARGEST_CV),
    Column("rho_f", aliases=("rho",), required=False, blanks=True, above=-1, below=1),
    replace(checks.optional("rho_f_se", "rho_se"), maximum=1),
    replace(checks.optional("survival", "survival_rate", minimum=0.5), maximum=1),
    replace(checks.optional("maturity", "age_at_maturity", minimum=1), maximum=100),
)
_COLUMNS = (
    Column("stock", aliases=("population", "name", "stock_name"), kind="text"),
    *PERIOD,
    Column(
        "rate",
        aliases=("rate_of_increase", "roi", "r", "growth_rate", "growth", "increase"),
        fallbacks=_MULTIPLIER_NAMES,
    ),
    checks.SE,
    *precision.limit_columns(-checks.LARGEST_VALUE),
    checks.optional("rmax", minimum=SMALLEST_RMAX),
    SPECIES,
    *_CALVING,
)


def read_rates(source: Source, rmax: float | None) -> tuple[pd.DataFrame, list[str]]:
    """Read each stock's rate, its SE and its rmax, and say what had to be assumed.

    Args:
        source: The table.
        rmax: For rows with neither an rmax nor a species that has a published one.
    """
    order = ("stock", "first_year", "rate")
    table = read_table(source, _COLUMNS, what="rates", sort_by=order, settle=_from_multipliers)
    frame = table.frame
    if len(frame) > MOST_STOCKS:
        raise table.error(f"{len(frame):,} rows is beyond the limit of {MOST_STOCKS:,}.")
    problem = "the stock is in the table twice, and would count double. Keep one of its rows."
    species = frame.get("species", pd.Series("", index=frame.index)).fillna("")
    known = species.map(species_of)
    twice = (
        frame.assign(species=known.fillna(species)).sort_index().duplicated(["stock", "species"])
    )
    checks.refuse_rows(table, twice, "stock", problem)
    shared = frame["stock"].duplicated(keep=False)
    frame["stock"] = frame["stock"].mask(shared, frame["stock"] + ", " + species)
    spans = frame["last_year"] - frame["first_year"]
    problem = f"it must be 1 to {checks.LONGEST_SPAN_YEARS:,} years after the first. Correct it."
    checks.refuse_rows(table, ~spans.between(1, checks.LONGEST_SPAN_YEARS), "last_year", problem)
    for name in ("rate", "rmax"):
        problem = (
            f"no whales change by over {LARGEST_RATE:.0%} a year. Write 3.4% as 0.034 or as 3.4%, "
            f"or call the column {name}_pct. Write a multiplier such as 1.034 as 0.034."
        )
        checks.refuse_rows(table, checks.numbers(table, name).abs() > LARGEST_RATE, name, problem)

    stocks = frame[["stock", "first_year", "last_year", "rate"]].assign(se=_errors(table))
    by_species = published.load("de_la_mare_stocks").groupby("species")["rmax"].first()
    usual = known.map(by_species).astype(float)
    own = checks.numbers(table, "rmax")
    stocks["rmax"] = own.fillna(usual).fillna(published.RMAX if rmax is None else rmax)
    fallback = "default" if rmax is None else "--rmax"
    stocks["rmax_from"] = np.select([own.notna(), usual.notna()], ["table", "species"], fallback)

    warnings = []
    if len(unlisted := species[(species != "") & (stocks["rmax_from"] == fallback)]):
        warnings.append(
            f"No rmax is known for the species {listed(list(unlisted))}, so it was given "
            f"{stocks['rmax'][unlisted.index[0]]:g}. Check the name, or add a column rmax."
        )
    if len(totals := frame["stock"][frame["stock"].map(is_total)]):
        warnings.append(
            f"{listed(list(totals))} was taken for a stock. If it pools other rows, delete it, "
            "since they would count twice."
        )
    if assumed := int((stocks["rmax_from"] == "default").sum()):
        warnings.append(
            f"{assumed} of {len(stocks)} rows have no rmax, and no species with a published one "
            f"({', '.join(by_species.index)}). They were given {published.RMAX}, that of de la "
            "Mare's (2013) model, which makes slow breeders look badly fed. Add a column rmax or "
            "species, or give --rmax."
        )
    return stocks.join(_calving(table)).reset_index(drop=True), warnings


def _from_multipliers(table: InputTable) -> None:
    """Turn yearly multipliers, such as 1.07, into instantaneous rates, with their errors."""
    frame = table.frame
    headers = table.headers
    is_named = normalise(headers["rate"]).removesuffix("pct") in _MULTIPLIER_NAMES
    # One stock may grow by about 1% a year, but a whole table does not.
    is_mislabelled = says_percent(headers["rate"]) and (is_named or len(frame) > 1)
    typed = frame.filter(["rate", "se", "lower", "upper"])
    typed = typed * [100 if says_percent(headers[name]) else 1 for name in typed]
    errors = typed.reindex(columns=["se", "lower", "upper"])
    spreads = errors["se"].fillna((errors["upper"] - errors["lower"]) / 4)
    if (
        is_mislabelled
        and (typed["rate"].between(*_MULTIPLIERS) & (spreads < _LARGEST_PLAIN_SE)).all()
    ):
        frame[list(typed)] = typed
    if not (near := frame["rate"].between(*_MULTIPLIERS)).all():
        problem = "a multiplier must be near 1. Correct it, or call a column of rates 'rate'."
        checks.refuse_rows(table, ~near & is_named, "rate", problem)
        return
    if "se" in frame:
        frame["se"] /= frame["rate"]
    for name in {"rate", "lower", "upper"} & {*headers}:
        frame[name] = np.log(frame[name].clip(lower=checks.SMALLEST_VALUE))
    table.warn(
        "these values are near 1, so they were read as yearly multipliers, and their logarithms "
        "as the rates. If they are rates of about 1%, write 0.01 under the header 'rate'.",
        column="rate",
    )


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
    """Each row's SE: as given, or else from the width of its interval."""
    rate = table.frame["rate"]
    given = checks.numbers(table, "se")
    lower, upper = (checks.numbers(table, end).where(given.isna()) for end in ("lower", "upper"))
    remedy = "If the column is in per cent, end its header with _pct."
    if not says_percent(table.headers.get("se", "")):
        problem = f"an SE of {_LARGEST_PLAIN_SE:.0%} a year or more is doubtful. {remedy}"
        checks.refuse_rows(table, given >= _LARGEST_PLAIN_SE, "se", problem)
    problem = f"the limits must enclose the rate, and lie within 100% a year. {remedy}"
    checks.refuse_rows(table, (lower > rate) | (lower < -1), "lower", problem)
    checks.refuse_rows(table, (upper < rate) | (upper > 1), "upper", problem)
    errors = given.fillna((upper - lower) / (2 * precision.limit_reach(table)))
    problem = "the rate needs an SE, or both its 95% limits. Add them (columns se, lower, upper)."
    checks.refuse_rows(table, errors.isna(), "se" if "se" in table.frame else "rate", problem)
    return errors
