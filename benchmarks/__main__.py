"""``python -m benchmarks [TOPIC ...]`` takes timings and rewrites their part of the docs."""

from functools import partial

from validation.tools import ROOT, machine
from validation.tools.sections import main, rewrite_section

HEADER = """# Performance

Measured times and memory. `make bench` rewrites the page, and `python -m benchmarks TOPIC` one
section. Run them on a machine that is otherwise idle.
"""

if __name__ == "__main__":
    write = partial(rewrite_section, ROOT / "docs" / "performance.md", HEADER)
    main("benchmarks", write, f" on {machine()}")
