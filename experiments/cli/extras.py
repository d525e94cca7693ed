"""What a few commands do beyond calling their study and showing its result."""

from typing import Any

from experiments.cli.command import Command
from experiments.cli.session import Session


def calibrate(command: Command, run: Session, keywords: dict[str, Any]) -> None:
    """Write the species file."""
    result = command.study()(**keywords)
    command.show(run, result, {"species.toml": result.settings["species_file"]})


def simulate(command: Command, run: Session, keywords: dict[str, Any]) -> None:
    """Leave out the details that only the report shows, unless it is written."""
    command.run_and_show(run, keywords | {"details": run.out is not None})


def msyr_trials(command: Command, run: Session, keywords: dict[str, Any]) -> None:
    """Choose among its three reports."""
    part = "design2007" if keywords["design"] == "2007" else ""
    part = "energetic" if keywords["truth"] == "energetic" else part
    command.show(run, command.study()(**keywords), part=part)


def explore(command: Command, run: Session, keywords: dict[str, Any]) -> None:
    """Say where the page is."""

    def announce(address: str) -> None:
        print(f"Open {address} (Ctrl-C stops it).", flush=True)

    command.study()(**keywords, on_ready=announce)
