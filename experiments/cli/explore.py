"""The ``explore`` command."""

from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.session import session


def explore(
    context: typer.Context,
    port: Annotated[
        int, typer.Option(metavar="N", help="The port on 127.0.0.1; 0 takes any free one.")
    ] = 8765,
    species: options.Species = "humpback",
    biology: options.Biology = None,
    seed: options.Seed = 1,
) -> None:
    """Watch a stock feed, grow and be harvested, in your browser."""
    with session(context):
        from experiments.dashboard.server import explore

        explore(
            port=port,
            species=species,
            biology=biology and biology.value,
            seed=seed,
            on_ready=lambda address: print(f"Open {address} (Ctrl-C stops it).", flush=True),
        )
