"""The columns that were found in a file."""

from dataclasses import dataclass, field

from experiments.errors import InputError
from experiments.inputs.layout import Layout


class MissingColumnError(InputError):
    """A required column is not in the file."""


@dataclass
class Match:
    """Where a table's wanted columns are.

    Attributes:
        layout: The table.
        positions: Those of each wanted column that it has: one, or several to be summed.
        spare: Those of the columns that were not read.
        is_guess: Whether the values were taken only because there is no other column.
        vague: The label of the column of values, if its header does not say what they count.
        warnings: Doubts about the choice.
        objection: Why that column should not be used without asking.
    """

    layout: Layout
    positions: dict[str, list[int]]
    spare: list[int]
    is_guess: bool = False
    vague: str = ""
    warnings: list[str] = field(default_factory=list)
    objection: InputError | None = None

    @property
    def used(self) -> set[int]:
        """The positions of all the columns that are read."""
        return {position for places in self.positions.values() for position in places}

    def label(self, name: str) -> str:
        """A wanted column as messages name it."""
        return " + ".join(map(self.layout.label, self.positions[name]))
