"""Helpers that the checks and the benchmarks share."""

from validation.tools.locations import ROOT, field_data_folder
from validation.tools.markdown import markdown_table
from validation.tools.measure import (
    Measurement,
    cache_without_pieces,
    machine,
    measure,
    whalesim_command,
)
from validation.tools.outcomes import record, untested, verdict
from validation.tools.pictures import save_picture

__all__ = [
    "ROOT",
    "Measurement",
    "cache_without_pieces",
    "field_data_folder",
    "machine",
    "markdown_table",
    "measure",
    "record",
    "save_picture",
    "untested",
    "verdict",
    "whalesim_command",
]
