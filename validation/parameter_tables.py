"""``python -m validation.parameter_tables`` rewrites docs/parameters.md from the data files."""

from energetics import Prey, Species, load_prey, load_species
from energetics.settings import SourcedSettings
from energetics.species import species_names
from validation.tools import ROOT, markdown_table

PAGE = ROOT / "docs" / "parameters.md"

_INTRODUCTION = """# Parameters

Every constant of the [energetic model](model.md). `python -m validation.parameter_tables` writes
this page from the files in `energetics/data/`; edit those, not this.

A source is a [reference](species.md#references), **calibrated** (to
[field evidence](species.md#the-field-biology), or to [Table 1](species.md#the-paper-biology) for
the paper biology), or **assumed**. "Derived" marks
our arithmetic on a source's figures, and "via" a figure that we saw at second hand."""


def _table(settings: SourcedSettings) -> str:
    return markdown_table(
        {
            "Name": f"`{name}`",
            "Value": f"{getattr(settings, name):g}",
            "Unit": unit,
            "Source": settings.sources[name],
        }
        for name, unit in settings.given_units().items()
    )


def _meanings(kind: type[SourcedSettings]) -> str:
    return markdown_table(
        {"Name": f"`{name}`", "Unit": unit, "Meaning": kind.model_fields[name].description}
        for name, unit in kind.units().items()
    )


def page_text() -> str:
    """The page as the data files now give it."""
    names = sorted(species_names(), key=lambda name: name != "humpback")
    parts = [_INTRODUCTION, "## Prey", _meanings(Prey), "The defaults:", _table(load_prey())]
    parts += ["## Species", _meanings(Species)]
    for name in names:
        parts += [f"### {name}", _table(load_species(name, biology="field"))]
    parts += ["### humpback, paper biology", _table(load_species(biology="paper"))]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page_text(), encoding="utf-8")
    print(f"Rewrote {PAGE}")
