"""The error that the studies raise for bad input, and the warnings that they give."""

from collections.abc import Sequence
from typing import Self


class InputError(ValueError):
    """A file, option or setting cannot be used. The message names the cause and the remedy."""


class StudyWarning(UserWarning):
    """Something to know before using a study's numbers. Its `Result` holds it too."""


class Caution(str):
    """A warning in a `Result`: its sentence, with labels by which code can tell it from the rest.

    A study may give a warning as a plain string, and its result then holds it without labels.

    Attributes:
        kind: What it warns of, such as ``"drift"``.
        part: The part of a larger study that gave it, such as ``"growth curve"``.
    """

    kind: str
    part: str

    def __new__(cls, text: str, *, kind: str = "", part: str = "") -> Self:
        caution = super().__new__(cls, text)
        caution.kind = kind or getattr(text, "kind", "")
        caution.part = part or getattr(text, "part", "")
        return caution

    def within(self, part: str) -> "Caution":
        """The same warning as a larger study gives it, opening with the name of its part."""
        return Caution(f"{part[0].upper()}{part[1:]}: {self}", kind=self.kind, part=part)


def listed(items: Sequence[str]) -> str:
    """The form "a, b and c", for a message."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
