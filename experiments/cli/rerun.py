"""``whalesim rerun``: compute a stored result again, and check that it is the same."""

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli import options
from experiments.cli.request import option_key
from experiments.cli.session import plain_errors
from experiments.cli.terminal import say
from experiments.errors import InputError

if TYPE_CHECKING:
    from experiments.result import Result


def rerun(
    context: typer.Context,
    stored: Annotated[
        Path, typer.Argument(metavar="DIR/run.json", help="A result's record, or its folder.")
    ],
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    csv: options.Csv = False,
    out: options.Out = None,
) -> None:
    """Compute a stored result again, and check that it is the same.

    Input files are read from the copies in the result's folder.
    The exit status is 1 if any table comes out differently.
    """
    from experiments.cli.main import run
    from experiments.storage.record import read_record, record_path

    with plain_errors():
        path = record_path(stored)
        record = read_record(path)
        known: Any = context.find_root().command
        arguments = _command_line(record, path, known.commands)
    overrides = {
        "workers": workers,
        "scheduler": scheduler,
        "csv": csv,
        "out": out,
        "use_cache": False,  # Cached work would agree with itself, and prove nothing.
        "check_result": functools.partial(_compare, record, path.parent),
    }
    raise typer.Exit(run(arguments, overrides))


def _command_line(record: Mapping[str, Any], path: Path, known: Mapping[str, Any]) -> list[str]:
    from experiments.storage.record import read_stored_file

    name = record["command"]
    parameters = {option_key(each): each for each in getattr(known.get(name), "params", ())}
    if name == "rerun" or "--out" not in parameters:
        raise InputError(f"{path} names {name!r}, which is not a command that stores results.")
    flags: list[str] = []
    positional: list[str] = []
    for key, value in record["options"].items():
        if key not in parameters:
            raise InputError(
                f"{path} gives {key}, which `whalesim {name}` does not have. "
                f"Use whalesim {record['versions'].get('whalesim')}, which wrote it."
            )
        if key in record["inputs"]:
            for copy, expected_checksum in record["inputs"][key].items():
                read_stored_file(path.parent, copy, expected_checksum)
            value = path.parent / value
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, bool):
                flags += [key] if item else parameters[key].secondary_opts[:1]
            elif item is not None and key.startswith("-"):
                flags.append(f"{key}={item}")
            elif item is not None:
                positional.append(str(item))
    # These two now default to the field biology. Before there was a choice, they had the other.
    was_humpback = str(record["options"].get("--species")).lower().startswith("humpback")
    if name in ("stock", "condition") and was_humpback and "--biology" not in record["options"]:
        flags.append("--biology=paper")
    return [name, *flags, "--", *positional]


def _compare(record: Mapping[str, Any], folder: Path, result: "Result") -> None:
    from experiments.runner.files import checksum
    from experiments.storage.record import provenance
    from experiments.storage.tables import to_csv

    now = {name: checksum(to_csv(table).encode(errors="replace")) for name, table in result.items()}
    differing = [
        f"{name}.csv"
        for name in record["tables"]
        if name not in now or now[name] != record["files"].get(f"{name}.csv")
    ]
    if not differing:
        say(f"Reproduced: every table is the same as in {folder}, byte for byte.")
        return
    current = provenance()
    causes = [
        f"{name} was {version} and is now {current['versions'].get(name)}"
        for name, version in record["versions"].items()
        if version != current["versions"].get(name)
    ]
    if record.get("model_code") != current["model_code"]:
        causes.insert(0, "the model code has changed")
    cause = "; ".join(causes) or "another processor can change the last digits, as can an edit"
    say(f"Not reproduced: {', '.join(differing)} in {folder} came out differently ({cause}).")
    raise typer.Exit(1)
