"""What the ``project`` command does beyond its study."""

from pathlib import Path
from typing import Any

from experiments.cli.command import Command
from experiments.cli.session import Session


def project(command: Command, run: Session, keywords: dict[str, Any]) -> None:
    """Copy each series of removals that a scenario file names, to lie beside that file's copy."""
    result, scenarios = command.study()(**keywords), keywords.get("scenarios")
    paths = [Path(read["file"]) for read in result.inputs if read["table"] == "catches"]
    copies = {
        f"inputs/scenarios/{path.name}": path.read_bytes()
        for path in paths
        if scenarios and path.parent == scenarios.parent and path.is_file()
    }
    command.show(run, result, copies)
