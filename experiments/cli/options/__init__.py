"""The options that say where a command's work runs and where its result goes.

`session` finds them by the names ``csv``, ``out``, ``workers`` and ``scheduler``.
"""

from pathlib import Path
from typing import Annotated

import typer

_OUTPUT = "Output"
_PARALLEL = "Parallel work"


Csv = Annotated[
    bool,
    typer.Option(
        "--csv", help="Print the main table as CSV at full precision.", rich_help_panel=_OUTPUT
    ),
]
Out = Annotated[
    Path | None,
    typer.Option(
        "--out",
        metavar="DIR",
        help="Write all tables, figures, report.html and run.json here. A stopped run resumes.",
        rich_help_panel=_OUTPUT,
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        "--workers",
        metavar="N",
        min=1,
        help="Local processes.",
        show_default="all cores",
        rich_help_panel=_PARALLEL,
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on the Dask cluster at tcp://HOST:PORT.",
        rich_help_panel=_PARALLEL,
    ),
]
