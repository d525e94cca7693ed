"""What a program can rely on: public names, arguments, flags and main-table columns.

After a release, ``python -m tests.promises.interface`` adds what it offers to ``released.json``.
"""

import contextlib
import importlib
import inspect
import io
import json
import shlex
import tempfile
from pathlib import Path

import typer.main

from experiments.cli.main import COMMANDS, build_app, run

RECORD = Path(__file__).with_name("released.json")
PACKAGES = ("experiments", "energetics", "aggregate_models", "whalesim")
DATA = Path(__file__).parents[2] / "examples" / "data"

# What examples and docs have imported from below the top level.
DEEP_NAMES = {
    "aggregate_models.environment": "autocorrelate",
    "aggregate_models.stock_recruitment": "ADULT AGES StockRecruitment",
    "energetics.chance": "uniform normal",
    "energetics.state": "WHALE",
    "experiments.energetic.condition": "condition",
    "experiments.energetic.regression": "draw_predictions regress",
    "experiments.energetic.sensitivity": "sensitivity",
    "experiments.energetic.yields": "yield_curves",
    "experiments.field.abundance": "fit_abundance",
    "experiments.field.calving": "calving_variability",
    "experiments.field.rates": "meta_analysis",
    "experiments.field.recruitment": "stock_recruit",
    "experiments.inputs": "reading",
}

# The smallest run that prints each main table.
_FEW = "--replicates 3 --workers 1"
SMALL_RUNS = {
    "study": f"study --only 9,11,13,22,23 --burn-in 60 {_FEW} --out study",
    "simulate": "simulate --ground-area 2000 --whales 50 --years 2",
    "recovery": f"recovery --only 9 --burn-in 60 {_FEW}",
    "regress": "regress",
    "yield-curves": "yield-curves --only 9 --burn-in 60 --years 100 --replicates 1 --workers 1",
    "compare": "compare --only 9 --burn-in 60 --no-yield-curves --workers 1",
    "condition": "condition --sigma-f 0.1 --rho-f 0 --design-points 32 --workers 1",
    "calibrate": "calibrate --only 9 --constant half_saturation=500:5000 --rounds 1 --workers 1",
    "sensitivity": "sensitivity --constants intake_ceiling --only 12,24 --trajectories 2 "
    "--windows 2 --workers 1",
    "reference-points": "reference-points",
    "msyr-trials": f"msyr-trials --only A1 {_FEW}",
    "msyr-trials 2007": f"msyr-trials --design 2007 --only 1 {_FEW}",
    "msyr-trials energetic": f"msyr-trials --truth energetic --only 9 --burn-in 60 {_FEW}",
    "realised-msyr": f"realised-msyr --only B1 --years 200 {_FEW}",
    "calving-projection": f"calving-projection {_FEW}",
    "series-length": f"series-length --only B1 {_FEW}",
    "stock": "stock {data}/simulated_sightings.csv --intervals --workers 1",
    "calving-variability": "calving-variability {data}/simulated_calves.csv",
    "sightings": "sightings {data}/simulated_sightings.csv --workers 1",
    "fit": "fit {data}/simulated_abundance.csv",
    "stock-recruit": "stock-recruit {data}/simulated_recruits.csv",
    "meta-analysis": "meta-analysis {data}/simulated_rates.csv",
    "project": f"project --lost-days 5 --years 2 --no-bearable {_FEW}",
    "catch-limit": "catch-limit {data}/simulated_abundance.csv",
    "management-trials": f"management-trials --only T1-D1 {_FEW}",
}


def _arguments(name, function):
    """Each argument, its place if it can be given by place, and whether it may be left out."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({each.name})"
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{name}({each.name} at {place})"
        if each.default is not each.empty:
            yield f"{name}({each.name} optional)"


def _describe(name, member):
    yield name
    if inspect.isfunction(member):
        yield from _arguments(name, member)
    if not inspect.isclass(member):
        return
    ours = [kind for kind in member.__mro__ if kind.__module__.partition(".")[0] in PACKAGES]
    for field in getattr(member, "model_fields", ()):
        yield f"{name}.{field}"
    for attribute in {each for kind in ours for each in vars(kind)}:
        if attribute == "__init__" or not attribute.startswith(("_", "model_")):
            value = getattr(member, attribute, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield f"{name}.{attribute}"
            yield from _arguments(f"{name}.{attribute}", value) if is_method else ()


def python_names():
    """Every public name, with its members and arguments."""
    modules = {name: importlib.import_module(name).__all__ for name in PACKAGES}
    modules |= {module: names.split() for module, names in DEEP_NAMES.items()}
    return {
        line
        for module, names in modules.items()
        for name in names
        for line in _describe(f"{module}.{name}", getattr(importlib.import_module(module), name))
    }


def flags():
    """Every command, with its flags, their choices, and the places of its arguments."""
    found = set()
    for study in COMMANDS:
        options = study.study().options
        for name, declared in options.declarations().items():
            found |= {f"{study.name} {options.flag(name)}={each}" for each in declared.choices}
    for name, command in typer.main.get_command(build_app()).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        found |= {name, *(f"{name} {each.name} at {n}" for n, each in enumerate(arguments))}
        for each in command.params:
            flags = () if each in arguments else (*each.opts, *each.secondary_opts)
            found |= {f"{name} {flag}" for flag in flags}
    return found


def columns(command):
    """The columns that a command prints. It may write in the current folder."""
    words = [word.format(data=DATA) for word in shlex.split(SMALL_RUNS[command])]
    printed = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    with contextlib.redirect_stdout(printed):
        assert run([*words, "--csv"]) == 0, command
    printed.seek(0)
    return set(printed.readline().strip().split(","))


def record():
    """Add today's interface to the record. Nothing is ever taken out."""
    known = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        now = {"python": python_names(), "flags": flags()}
        now |= {f"columns of {command}": columns(command) for command in SMALL_RUNS}
    merged = known | {kind: sorted({*known.get(kind, ()), *items}) for kind, items in now.items()}
    RECORD.write_text(json.dumps(merged, indent=0) + "\n")


if __name__ == "__main__":
    record()
