"""Helpers that the checks and the benchmarks share."""

from validation.tools.locations import ROOT, field_data_folder
from validation.tools.markdown import markdown_table, verdict
from validation.tools.measure import (
    Measurement,
    cache_without_pieces,
    machine,
    measure,
    whalesim_command,
)

__all__ = [
    "ROOT",
    "Measurement",
    "cache_without_pieces",
    "field_data_folder",
    "machine",
    "markdown_table",
    "measure",
    "verdict",
    "whalesim_command",
]
