"""Refusing a population that this machine cannot hold."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from energetics.errors import SettingsError

# The array engine's rows and season columns with their spare room, a snapshot, and the old rows
# while they are copied to larger ones.
ARRAY_BYTES_PER_WHALE = 500
AGENT_BYTES_PER_WHALE = 3000
_ASSUMED_MEMORY_BYTES = 8 * 2**30


@cache
def machine_memory_bytes() -> int:
    """Physical memory, or a container's limit if that is lower."""
    try:
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf.
        return _ASSUMED_MEMORY_BYTES
    with suppress(OSError, ValueError):
        return min(memory, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return memory


def require_memory(whales: float, bytes_per_whale: int = ARRAY_BYTES_PER_WHALE) -> None:
    """Raise ``SettingsError`` unless this many whales fit in memory."""
    if whales * bytes_per_whale > machine_memory_bytes():
        raise SettingsError(
            f"{whales:,.0f} whales need about {whales * bytes_per_whale / 1e9:,.0f} GB of memory "
            f"and this machine has {machine_memory_bytes() / 1e9:.0f} GB; use fewer whales, a "
            "smaller capacity or a smaller ground"
        )
