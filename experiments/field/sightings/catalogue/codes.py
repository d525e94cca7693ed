"""What the codes of a history mean."""

import shlex
from collections.abc import Collection, Iterable, Sequence

from aggregate_models.sightings.codes import ALONE, MISSED, SEEN, UNWATCHED, WITH_CALF
from experiments.errors import InputError
from experiments.field.sightings.catalogue.records import Choices
from experiments.inputs.cells import Cell, any_number, as_text, is_blank, is_broken, quote
from experiments.inputs.rows.selection import listed

ANY = "any"
"""As a ``--seen-code``, it stands for every code that has no other meaning."""
_MOST_CODES_ADVISED = 4
_SPELLINGS = {
    **dict.fromkeys(("true", "yes", "y", "present", "wahr", "vrai", "verdadero"), "1"),
    **dict.fromkeys(("false", "no", "n", "absent", "falsch", "faux", "falso"), "0"),
    # A dash could as well mean "not seen", so it has no meaning here.
    **dict.fromkeys(("na", "n/a", "#n/a", "nan"), "."),
}


def code_of(cell: Cell, known: Collection[str]) -> str:
    """A cell's code, however a spreadsheet or R has spelled it."""
    text = as_text(cell)
    if text in known or text.lower() in known:
        return text if text in known else text.lower()
    number = any_number(cell)
    return _SPELLINGS.get(text.casefold(), text) if number is None else as_text(number)


def meanings(choices: Choices, found: Iterable[str] = ()) -> dict[str, int]:
    """The record that each code stands for. A letter may be of either case.

    ``found`` are the file's codes, for the sake of `ANY`.
    """
    seen = SEEN if choices.calf_code is None else ALONE
    given = dict.fromkeys(choices.seen_code, seen)
    if choices.calf_code is not None:
        given[choices.calf_code] = WITH_CALF
    others = {case(code): given[code] for code in given for case in (str.lower, str.upper)}
    rest = {code: seen for code in found if ANY in choices.seen_code and _is_code(code)}
    return rest | others | {"0": MISSED, "1": seen, ".": UNWATCHED} | given


def _is_code(text: str) -> bool:
    """A dash, a question mark or a spreadsheet's error never means seen."""
    return not (is_blank(text) or is_broken(text))


def advice_on_codes(codes: Sequence[str]) -> str:
    """How to say that these codes mean seen."""
    codes = [code for code in codes if _is_code(code)]
    if len(codes) > _MOST_CODES_ADVISED:
        return f" If they all mean seen, add --seen-code {ANY}."
    options = " ".join(f"--seen-code {shlex.quote(code)}" for code in codes)
    if len(codes) > 1:
        return f" Add those of these options whose code means seen: {options}."
    return f" If {quote(codes[0])} means seen, add {options}." if codes else ""


def unknown_codes(place: str, codes: Sequence[str], choices: Choices) -> InputError:
    """The error for codes that `meanings` lacks, of which the first is at ``place``."""
    others = f", and so {'are' if codes[2:] else 'is'} {listed(codes[1:])}" if codes[1:] else ""
    advice = advice_on_codes(codes)
    if advice and choices.calf_code is None:
        advice += " Give a code that means seen with a calf as --calf-code instead."
    return InputError(
        f"{place}: the code {quote(codes[0])} is unknown{others}. Write 1 for seen, 0 for not seen "
        f"and a dot for not looked for.{advice}"
    )
