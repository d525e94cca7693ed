"""The kinds of option. Each function makes a field of an `Options` class."""

import math
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, MISSING, dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

from aggregate_models.errors import DomainError
from experiments.errors import InputError


class _OutOfRange(InputError, DomainError):
    """Scripts catch a value that is out of range as either kind of error."""


@dataclass(frozen=True)
class Declaration:
    """All that is known about one option.

    Attributes:
        kind: What the command line reads. It is None for an option that only Python can give.
        help: What the option means, in words that suit both the command and the function.
        default: Its value when it is not given.
        metavar: What stands for its value in ``--help``.
        unset: What applies when it is left at None, as a value or in words.
        within: The least and the greatest value allowed.
        ends: Whether those are allowed themselves, as an interval's brackets: ``"(]"``.
        choices: The values allowed.
        hint: More advice for someone whose value is refused.
        flag: Its name on the command line, where that does not follow from its name in Python.
        aliases: Other headers for its column, in a table that has options as columns.
        parse: Turns the command line's text into the value that the function takes.
        bare: What the flag means when it is given without a value.
        repeats: Whether the flag may be given several times.
        is_table: Whether it names a table, so that the command has the options for reading one.
        is_argument: Whether it is given by its place. The command names it if ``flag`` has dashes.
    """

    kind: type | None
    help: str
    default: Any = None
    _: KW_ONLY
    metavar: str | None = None
    unset: str | float | None = None
    within: tuple[float, float] | None = None
    ends: str = "[]"
    choices: tuple[Any, ...] = ()
    hint: str = ""
    flag: str | None = None
    aliases: tuple[str, ...] = ()
    parse: Callable[[Any], Any] | None = None
    bare: str | None = None
    repeats: bool = False
    is_table: bool = False
    is_argument: bool = False

    @property
    def allowed(self) -> str:
        """The values that it takes, in words. It is empty if there is no limit."""
        if self.within is None:
            return f"one of: {', '.join(map(str, self.choices))}" if self.choices else ""
        least, most = (f"{end:,.12g}" for end in self.within)
        noun = "a whole number" if self.kind is int else "a number"
        lower = f"of at least {least}" if self.ends[0] == "[" else f"above {least}"
        if math.isinf(self.within[1]):
            return f"{noun} {lower}"
        if self.ends == "[]":
            return f"{noun} from {least} to {most}"
        return f"{noun} {lower} and {'at most' if self.ends[1] == ']' else 'below'} {most}"

    def checked(self, flag: str, value: Any) -> Any:
        """The value, or an error that says what is allowed."""
        if value is None and (self.default is None or self.within):
            return self.default
        if self.choices and str(value) not in map(str, self.choices):
            raise InputError(f"{flag} is {value!r}. Give {self.allowed}.")
        if self.within is None:
            return value
        if not self._holds(value):
            shown = f"{value:g}" if isinstance(value, float) and self.kind is float else value
            raise _OutOfRange(f"{flag} is {shown}. Give {self.allowed}. {self.hint}".strip())
        return int(value) if self.kind is int else value

    def _holds(self, value: Any) -> bool:
        least, most = self.within or (-math.inf, math.inf)
        is_number = isinstance(value, Integral if self.kind is int else Real)
        if not is_number:
            return False
        is_above = value >= least if self.ends[0] == "[" else value > least
        is_below = value <= most if self.ends[1] == "]" else value < most
        return is_above and is_below and value < math.inf


class _Details(TypedDict, total=False):
    """The attributes of `Declaration` that any kind of option may set."""

    default: Any
    metavar: str
    unset: str | float
    within: tuple[float, float]
    ends: str
    hint: str
    flag: str
    aliases: tuple[str, ...]
    parse: Callable[[Any], Any]
    bare: str
    repeats: bool


def _field(kind: type | None, help: str, details: _Details, **usual: Any) -> Any:
    declared = Declaration(kind, help, **{**usual, **details})
    is_named = not declared.is_argument
    return field(default=declared.default, kw_only=is_named, metadata={"option": declared})


def number(help: str, **details: Unpack[_Details]) -> Any:
    """Any number."""
    return _field(float, help, details, metavar="X")


def whole(help: str, **details: Unpack[_Details]) -> Any:
    """A whole number."""
    return _field(int, help, details, metavar="N")


def year(help: str, **details: Unpack[_Details]) -> Any:
    """A calendar year."""
    return _field(int, help, details, metavar="YEAR")


def switch(help: str, **details: Unpack[_Details]) -> Any:
    """On or off. One that is on by default gets a ``--no-`` flag."""
    return _field(bool, help, details, default=False)


def choice(help: str, choices: Iterable[Any], **details: Unpack[_Details]) -> Any:
    """One of a few words."""
    choices = tuple(choices)
    return _field(str, help, details, choices=choices, metavar="|".join(map(str, choices)))


def text(help: str, **details: Unpack[_Details]) -> Any:
    """Any text, which ``parse`` may turn into something else."""
    return _field(str, help, details)


def names(help: str, **details: Unpack[_Details]) -> Any:
    """Several names, which the command line separates by commas."""
    return _field(str, help, details, metavar="A,B,...", parse=split_list)


def file(help: str, **details: Unpack[_Details]) -> Any:
    """A table: a file, or in Python also a DataFrame. A result folder keeps a copy of it."""
    return _field(Path, help, details, metavar="FILE", is_table=True)


def argument(help: str, *, kw_only: Literal[False], **details: Unpack[_Details]) -> Any:
    """The table that is given first, without a name. It is required unless it has a default.

    Type checkers only know that it can be given by place if ``kw_only=False`` is written out.
    """
    return _field(Path, help, details, default=MISSING, is_table=True, is_argument=not kw_only)


def in_python(help: str, **details: Unpack[_Details]) -> Any:
    """A keyword of the function that has no flag."""
    return _field(None, help, details)


def split_list(listed: str) -> list[str]:
    """The items of a value such as ``7,9,22``."""
    items = [item.strip() for item in listed.split(",") if item.strip()]
    if not items:
        raise ValueError("List its values, separated by commas.")
    return items


def whole_numbers(listed: str) -> list[int]:
    """The numbers of a value such as ``10,20,30``."""
    items = split_list(listed)
    if not all(item.isdecimal() and len(item) < 10 for item in items):
        raise ValueError("Give whole numbers, such as 10,20,30.")
    return [int(item) for item in items]


def named_range(typed: str) -> tuple[str, tuple[float, float]]:
    """The parts of a value such as ``half_saturation=500:5000``."""
    name, _, limits = typed.partition("=")
    try:
        lower, upper = map(float, limits.split(":"))
    except ValueError:
        raise ValueError(
            "Write a range as NAME=LOWER:UPPER, like half_saturation=500:5000."
        ) from None
    return name.strip(), (lower, upper)
