"""A column's name in words, with its symbol and unit."""

import functools
import tomllib
from pathlib import Path

# What a name may begin or end with, and what that makes of its words.
_BEGINNINGS = {
    "published_": "{}, published",
    "true_": "{}, true",
    "nominal_": "{}, nominal",
    "assumed_": "{}, assumed",
    "achieved_": "{}, achieved",
    "equal_": "{}, at equal numbers",
}
_ENDINGS = {
    "_published": "{}, published",
    "_se": "{}, standard error",
    "_lower": "{}, lower limit",
    "_upper": "{}, upper limit",
    "_median": "{}, median",
    "_p05": "{}, 5th percentile",
    "_at_K": "{}, near K",
    "_at_k": "{}, at K",
    "_env": "{}, from the environment",
}


@functools.cache
def glossary() -> dict[str, str]:
    """Each name's "words | symbol and unit"."""
    return tomllib.loads(Path(__file__).with_name("glossary.toml").read_text(encoding="utf-8"))


def heading(name: str, own: dict[str, str] | None = None) -> tuple[str, str]:
    """The words, and the symbol and unit if there are any. ``own`` overrides the glossary."""
    entry = (own or {}).get(name) or glossary().get(name)
    if entry is not None:
        words, _, symbol = entry.partition(" | ")
        return words, symbol
    stems = [(name.removesuffix(part), form) for part, form in _ENDINGS.items()]
    stems += [(name.removeprefix(part), form) for part, form in _BEGINNINGS.items()]
    for stem, form in stems:
        if stem != name:
            words, symbol = heading(stem, own)
            return form.format(words), symbol
    return name[:1].upper() + name[1:].replace("_", " "), ""
