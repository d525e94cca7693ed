"""Whether a column of values that the user did not choose is the one that they meant."""

import math

from experiments.errors import InputError
from experiments.inputs.cells import any_number, has_percent_sign, is_numeric
from experiments.inputs.columns import Column, normalise, says_percent
from experiments.inputs.layout import Layout, is_total
from experiments.inputs.matching.match import Match, MissingColumnError
from experiments.inputs.species_names import species_of
from experiments.inputs.topics import other_topic, topics_of, words


def question_values(match: Match, value: Column, is_known: bool, option: str) -> None:
    """Note any doubts in ``match``. ``is_known`` says that the column was found by its header."""
    _question_of_header(match, value, is_known, option)
    match.objection = _question_of_species(match, value, option) or match.objection


def _question_of_header(match: Match, value: Column, is_known: bool, option: str) -> None:
    """Doubt a column whose header does not say that it holds these values."""
    layout = match.layout
    (position,) = match.positions[value.name]
    header = layout.headers[position]
    label = layout.label(position)
    other = other_topic(header, value.topic)
    is_own = value.name != "value" and value.rank(header) in (0, 1)
    if not other and (is_own or value.topic in topics_of(header) or (is_known and not value.topic)):
        return
    match.vague = label
    wanted = value.topic or value.name
    remedy = f"If it is the one meant, give {option.replace('HEADER', layout.as_option(position))}."
    taken = f"{layout.grid.name}: column {label} was read as the {wanted}"
    if other and not is_known:
        match.objection = MissingColumnError(
            f"{layout.grid.name} has no column of {wanted}: {label} seems to hold {other}. {remedy}"
        )
    elif likelier := _likelier(match, value, header):
        match.objection = InputError(
            f"{layout.grid.name}: {label} and {likelier} could each be the {wanted}. "
            f"Choose one, by header or number, with {option}."
        )
    elif other := other or other_topic(layout.grid.sheet, value.topic):
        match.warnings.append(f"{taken}, though it seems to hold {other}. {remedy}")
    elif header and not is_known:
        match.warnings.append(f"{taken} only because there is no other. {remedy}")


def _question_of_species(match: Match, value: Column, option: str) -> InputError | None:
    """A total beside columns that are headed by species is of no one stock."""
    layout = match.layout
    (position,) = match.positions[value.name]
    header = layout.headers[position]
    if not (value.counts_whales or value.topic == "deaths") or species_of(header):
        return None

    def sum_of(place: int) -> float:
        return sum(any_number(cell) or 0 for cell in layout.cells(place))

    named = [i for i in match.spare if species_of(layout.headers[i]) and sum_of(i) > 0]
    total = sum_of(position)
    # A table of one species may give its total again, and may divide it by sex or area.
    are_several = len({species_of(layout.headers[place]) for place in named}) > 1
    adds_up = math.isclose(sum(map(sum_of, named)), total)
    if not named or (adds_up and not are_several):
        return None
    if not (adds_up or is_total(header)):
        return None
    choices = ", ".join(
        f"{option.replace('HEADER', layout.as_option(place))} for {layout.label(place)}"
        for place in named[:12]
    )
    return InputError(
        f"{layout.grid.name}: column {layout.label(position)} seems to be the total of several "
        f"species. Choose the species: give {choices}. If the total is meant, give "
        f"{option.replace('HEADER', layout.as_option(position))}."
    )


def _likelier(match: Match, value: Column, header: str) -> str | None:
    """An unread column of numbers that names the topic, where the one read does not."""
    layout = match.layout
    labels = [
        layout.label(position)
        for position in match.spare
        if value.topic in topics_of(layout.headers[position])
        and not other_topic(layout.headers[position], value.topic)
        and any(map(is_numeric, layout.cells(position)))
    ]
    if normalise(header) == "n":
        labels += [layout.label(i) for i in match.spare if _is_sampled(layout, i, value, header)]
    are_its_parts = "total" in words(header) and (len(labels) > 1 or value.adds_up)
    return labels[0] if labels and not are_its_parts else None


def _is_sampled(layout: Layout, position: int, value: Column, header: str) -> bool:
    """Whether a column could hold the values, of which the column "n" is the sample size."""
    name = layout.headers[position]
    cells = layout.cells(position)
    sizes = [any_number(cell) or 0 for cell in cells]
    if topics_of(name) or not any(sizes) or layout.holds_calendar_years(position):
        return False
    are_shares = max(map(abs, sizes)) < 1 or says_percent(name) or any(map(has_percent_sign, cells))
    # Abundance is often called n, and a table of it has many columns of other things.
    is_size = header == "n" and value.topic != "abundance"
    return is_size or are_shares or value.rank(name) is not None
