"""The class from which every study's options descend."""

import dataclasses
from dataclasses import MISSING
from typing import Any, ClassVar, dataclass_transform

from experiments.options import option
from experiments.options.option import Declaration


@dataclass_transform(kw_only_default=True, frozen_default=True, field_specifiers=(option.argument,))
class Options:
    """Each subclass is a frozen dataclass, which checks its values as it is made.

    A subclass may name a ``heading``, under which ``--help`` then lists its options.
    """

    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]
    heading: ClassVar[str | None] = None

    def __init_subclass__(cls, heading: str | None = None) -> None:
        cls.heading = heading
        dataclasses.dataclass(cls, frozen=True, kw_only=True, eq=False)

    def __post_init__(self) -> None:
        for name, declared in self.declarations().items():
            object.__setattr__(self, name, declared.checked(self.flag(name), getattr(self, name)))

    @classmethod
    def owners(cls) -> dict[str, type["Options"]]:
        """The class that declares each option. A class's own come before those it inherits."""
        found: dict[str, type[Options]] = {}
        for group in cls.__mro__[:-2]:
            for name in group.__annotations__:
                found.setdefault(name, group)
        return found

    @classmethod
    def declarations(cls) -> dict[str, Declaration]:
        """The declaration of each option, by name."""
        return {name: cls.__dataclass_fields__[name].metadata["option"] for name in cls.owners()}

    @classmethod
    def heading_of(cls, name: str) -> str | None:
        """Where ``--help`` lists an option."""
        groups = (group for group in cls.__mro__ if issubclass(group, Options))
        return next(
            (each.heading for each in groups if each.heading and name in each.owners()), None
        )

    @classmethod
    def flag(cls, name: str) -> str:
        """An option as it is typed on the command line."""
        return cls.__dataclass_fields__[name].metadata["option"].flag or (
            f"--{name.replace('_', '-')}"
        )

    def values(self, group: type["Options"]) -> dict[str, Any]:
        """The options of a group that this class inherits, as keywords for another study."""
        return {name: getattr(self, name) for name in group.owners()}

    def given(self, group: type["Options"]) -> dict[str, Any]:
        """Those options of a group that are not at their defaults."""
        defaults = {name: each.default for name, each in self.declarations().items()}
        return {
            name: value
            for name, value in self.values(group).items()
            if value is not None and (defaults[name] in (None, MISSING) or value != defaults[name])
        }

    def filled(self, group: type["Options"]) -> dict[str, Any]:
        """The options of a group, with its ``unset`` value in place of each that is None."""
        return {name: each.unset for name, each in group.declarations().items()} | self.given(group)
