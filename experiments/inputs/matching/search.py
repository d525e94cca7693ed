"""Finding the wanted columns of a file, by their headers or by what they hold."""

from collections import Counter
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher

from experiments.errors import InputError
from experiments.inputs.cells import (
    as_year,
    is_blank,
    is_numeric,
    quote,
)
from experiments.inputs.columns import Column, normalise
from experiments.inputs.layout import Layout
from experiments.inputs.matching.doubts import question_values
from experiments.inputs.matching.match import Match, MissingColumnError
from experiments.inputs.topics import key_words, other_topic, topics_of, words

# "prey_roh" is 0.86 like "prey_rho", and "prey_cv" 0.62.
_MISSPELLING_LIKENESS = 0.75

_FORMS = ("{}", "{}_year", "year_{}", "{}_yr")
PERIOD = tuple(
    Column(name, aliases=tuple(form.format(end) for end in ends for form in _FORMS), kind="year")
    for name, ends in (
        ("first_year", ("first", "start", "from")),
        ("last_year", ("last", "end", "to")),
    )
)

_Found = dict[str, list[int]]


def match_columns(
    layout: Layout,
    columns: Sequence[Column],
    mapped: Mapping[str, Sequence[str]],
    *,
    what: str,
    strict: bool,
    remedies: Mapping[str, str],
) -> Match:
    """Find each wanted column that the file has. ``what`` and ``strict`` are as in `read_table`.

    ``mapped`` holds the headers that the user chose, by column name or under "ignore".
    ``remedies`` holds the option that chooses a column, by name, where it is not ``--map``.
    """
    found = {
        name: list(dict.fromkeys(find_mapped(layout, name, header) for header in headers))
        for name, headers in mapped.items()
    }
    # Numbers mean other columns in a command's other files, so those are aimed at this one.
    aim, target = ("", "HEADER") if any(layout.headers) else (f"{what}:", "NUMBER")
    options = {column.name: f"--map {aim}{column.name}={target}" for column in columns}
    options |= {name: f"{option} {target}" for name, option in remedies.items()}
    # Another of the command's files may have a column of the same name.
    options |= {
        name: f"--map {what}:{name}={target}" for name in remedies if remedies[name] == "--map"
    }
    _match_by_header(layout, columns, found, options)
    if "year" not in found and any(column.periods for column in columns):
        _match_period(layout, found, options)
    if strict:
        _refuse_misspellings(layout, columns, found)
    named = set(found)
    _match_by_content(layout, columns, found)
    _refuse_missing(layout, columns, found, options)
    value = next((column for column in columns if column.is_measurement), None)
    value = value if value is not None and value.name in found else None
    if value is not None:
        _match_precision(layout, columns, value, found, options)
    positions = {column.name: found[column.name] for column in columns if column.name in found}
    match = Match(layout, positions, _spare_columns(layout, found))
    if value is not None and value.name not in mapped:
        match.is_guess = value.name not in named
        question_values(match, value, value.name in named, options[value.name])
    return match


def _match_by_header(
    layout: Layout, columns: Sequence[Column], found: _Found, options: Mapping[str, str]
) -> None:
    ranks = {
        column.name: [column.rank(header) if header else None for header in layout.headers]
        for column in columns
    }
    for rank in sorted({fit for fits in ranks.values() for fit in fits if fit is not None}):
        for column in columns:
            taken = _taken(found)
            fits = [i for i, fit in enumerate(ranks[column.name]) if fit == rank and i not in taken]
            if column.is_measurement and rank > 1 and column.topic == "abundance":
                # "Population" may head the stocks' names.
                fits = [i for i in fits if not _holds_names(layout, i)]
            if column.kind == "year" and rank > 1:
                # "Season" may head summer and winter.
                fits = [i for i in fits if not _holds_only_words(layout, i)]
            if fits and column.name not in found:
                if any(column.topic in topics_of(layout.headers[i]) for i in fits):
                    own = [i for i in fits if not other_topic(layout.headers[i], column.topic)]
                    fits = own or fits
                _refuse_rivals(layout, column, fits, options[column.name])
                found[column.name] = fits[:1]


def _holds_names(layout: Layout, position: int) -> bool:
    cells = [cell for cell in layout.cells(position) if not is_blank(cell)]
    return bool(cells) and all(isinstance(cell, str) and cell[0].isalpha() for cell in cells)


def _holds_only_words(layout: Layout, position: int) -> bool:
    cells = {*layout.cells(position)} - {""}
    return bool(cells) and not any(char.isdigit() for cell in cells for char in str(cell))


def _match_period(layout: Layout, found: _Found, options: Mapping[str, str]) -> None:
    """Take the first and last year of a period for a table that has no year."""
    ends = dict(found)
    _match_by_header(layout, PERIOD, ends, {end.name: options["year"] for end in PERIOD})
    if all(end.name in ends for end in PERIOD):
        found["year"] = [ends[end.name][0] for end in PERIOD]


def _match_precision(
    layout: Layout,
    columns: Sequence[Column],
    value: Column,
    found: _Found,
    options: Mapping[str, str],
) -> None:
    """Find an SE, CV or limit whose header also names the values: "CalveSE" beside "Calves"."""
    header = layout.headers[found[value.name][0]]
    stems = {word[:4] for word in key_words(header)}
    topics = set(topics_of(header) or ([] if stems else [value.topic]))

    def fits(column: Column, position: int) -> bool:
        parts = [word for word in words(layout.headers[position]) if word != "of"]
        for cut in range(1, len(parts)):
            for own, rest in ((parts[:cut], parts[cut:]), (parts[cut:], parts[:cut])):
                named = key_words(" ".join(rest))
                same = all(word[:4] in stems or topics & {*topics_of(word)} for word in named)
                # "SE total" may be a region's.
                same = same and bool(named or {*rest} <= {*words(header)})
                if same and column.rank(" ".join(own)) is not None:
                    return True
        return False

    for column in columns:
        if column.is_precision and column.name not in found:
            positions = [i for i in _spare_columns(layout, found) if fits(column, i)]
            if positions:
                _refuse_rivals(layout, column, positions, options[column.name])
                found[column.name] = positions[:1]


def _refuse_missing(
    layout: Layout, columns: Sequence[Column], found: _Found, options: Mapping[str, str]
) -> None:
    needed = [column for column in columns if column.required and column.default is None]
    missing = [column for column in needed if column.name not in found]
    if not missing:
        return
    # Records of named things, such as sightings of whales, rightly repeat their years.
    has_records = any(
        each.adds_up or each.dates or (each.required and each.kind == "text") for each in columns
    )
    if "year" in found and not has_records:
        refuse_several_rows_a_year(layout, found["year"][0])
    summing = " Repeat the option to add up several." if missing[-1].adds_up else ""
    if not any(layout.headers):
        first = ", ".join(map(quote, layout.rows[0].cells[:10]))
        raise MissingColumnError(
            f"{layout.grid.name} has no header row (row {layout.rows[0].number} is {first}). Add "
            "one, or choose columns by their numbers, from 1: "
            f"{' '.join(options[column.name] for column in missing)}.{summing}"
        )
    column = missing[0]
    usual = ", ".join(name for name in column.known_as[1:7] if not name.endswith("*"))
    raise MissingColumnError(
        f"{layout.grid.name} has no column {column.name!r}{f' (or {usual})' if usual else ''}. "
        f"{_inventory(layout)} Add it, or choose one with {options[column.name]}."
        f"{summing if column.adds_up else ''}"
    )


def _taken(found: _Found) -> set[int]:
    return {position for places in found.values() for position in places}


def _spare_columns(layout: Layout, found: _Found) -> list[int]:
    """The columns not yet matched, other than row names and columns with nothing in them."""
    taken = _taken(found)
    return [
        position
        for position, header in enumerate(layout.headers)
        if position not in taken
        and (header or any(cell != "" for cell in layout.cells(position)))
        and not layout.holds_row_names(position)
    ]


def refuse_several_rows_a_year(layout: Layout, position: int) -> None:
    """Tell raw survey records from a yearly series with a slip in it."""
    years = Counter(as_year(cell) for cell in layout.cells(position))
    years.pop(None, None)
    if len(years) > 1 and sum(count > 1 for count in years.values()) > max(2, len(years) / 2):
        year, count = years.most_common(1)[0]
        first = next(row.number for row in layout.rows if as_year(row.at(position)) == year)
        raise InputError(
            f"{layout.grid.name} is not a yearly series: column {layout.label(position)} has "
            f"{years.total()} rows for {len(years)} years ({year} has {count}, from row {first}). "
            "Reduce it to one row a year."
        )


def _inventory(layout: Layout) -> str:
    headers = [quote(header) for header in layout.headers if header]
    if not headers:
        return "No header row was found; a column can be chosen by its number."
    return f"Its columns are {', '.join(headers[:25])}{', ...' if len(headers) > 25 else '.'}"


def find_mapped(layout: Layout, name: str, wanted: str) -> int:
    """The column that the user chose for ``name``, by its header or its number."""
    for form in (str.strip, normalise):
        fits = [i for i, header in enumerate(layout.headers) if form(header) == form(wanted) != ""]
        if len(fits) == 1:
            return fits[0]
        if fits:
            raise InputError(
                f"{layout.grid.name} has {len(fits)} columns {quote(wanted)}. Choose by number: "
                f"--map {name}={fits[0] + 1}."
            )
    if wanted in map(str, range(1, len(layout.headers) + 1)):
        return int(wanted) - 1
    raise InputError(
        f"{layout.grid.name} has no column {quote(wanted)} to read as {name}. {_inventory(layout)} "
        f"Choose one of them, or limit the choice to another file with --map FILE:{name}=HEADER."
    )


def _refuse_rivals(layout: Layout, column: Column, positions: list[int], option: str) -> None:
    meaning = as_year if column.kind == "year" and not column.dates else str
    if len({tuple(map(meaning, layout.cells(position))) for position in positions}) > 1:
        rivals = " and ".join(f"{layout.label(i)} (column {i + 1})" for i in positions[:6])
        raise InputError(
            f"{layout.grid.name}: {rivals} could each be the {column.name}, and they differ. "
            f"Choose one, by header or number, with {option}."
        )


def _refuse_misspellings(layout: Layout, columns: Sequence[Column], found: _Found) -> None:
    for position in _spare_columns(layout, found):
        header = normalise(layout.headers[position][:200])
        likeness = [
            (SequenceMatcher(None, header, normalise(name)).ratio(), column.name)
            for column in columns
            if column.name not in found and not column.is_exact
            for name in column.known_as
        ]
        ratio, name = max(likeness, default=(0.0, ""))
        if ratio >= _MISSPELLING_LIKENESS:
            # A unit that was not understood would be lost in a mapping.
            has_unit = "(" in layout.headers[position]
            remedy = "give it in that one's unit" if has_unit else f"give --map {name}=HEADER"
            remedy = f"correct it {'and' if has_unit else 'or'} {remedy}"
            raise InputError(
                f"{layout.grid.name}: column {layout.label(position)} is unknown. If it means "
                f"{name!r}, {remedy}; if not, rename or delete it."
            )


def _match_by_content(layout: Layout, columns: Sequence[Column], found: _Found) -> None:
    """A file with only a year column and one other may call them anything."""
    required = [column for column in columns if column.required]
    years = [column.name for column in required if column.kind == "year"]
    values = [column for column in required if column.is_measurement]
    if (len(required), len(years), len(values)) != (2, 1, 1) or values[0].default is not None:
        return
    year = years[0]
    value = values[0].name
    # Columns of remarks do not count, unless they are all there is.
    spare = _spare_columns(layout, found)
    spare = [i for i in spare if any(map(is_numeric, layout.cells(i)))] or spare
    if len(spare) != (year not in found) + (value not in found):
        return
    if year not in found:
        fits = [position for position in spare if layout.holds_calendar_years(position)]
        if len(fits) > 1:
            fits = [position for position in fits if _is_run_of_years(layout, position)]
        if len(fits) != 1:
            return
        found[year] = fits
        spare.remove(fits[0])
    # Beside a column such as "female" or "SE", an unknown one need not be the value.
    is_alone = value not in found and set(found) <= {year, "ignore", "stock"}
    if is_alone and not (values[0].adds_up and _holds_names(layout, spare[0])):
        found[value] = spare


def _is_run_of_years(layout: Layout, position: int) -> bool:
    """Counts near 2,000 look like years, but scatter far more than years with a few gaps."""
    years = [year for year in map(as_year, layout.cells(position)) if year is not None]
    return len(set(years)) == len(years) and max(years) - min(years) < 3 * len(years)
