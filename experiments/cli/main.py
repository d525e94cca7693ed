"""The entry point, and the list of commands."""

import gc
import io
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, NoReturn

import typer

from experiments.cli.calibrate import calibrate
from experiments.cli.calving_projection import calving_projection
from experiments.cli.command import Command
from experiments.cli.compare import compare
from experiments.cli.condition import condition
from experiments.cli.explore import explore
from experiments.cli.management_trials import management_trials
from experiments.cli.msyr_trials import msyr_trials
from experiments.cli.project import project
from experiments.cli.realised_msyr import realised_msyr
from experiments.cli.recovery import recovery
from experiments.cli.reference_points import reference_points
from experiments.cli.regress import regress
from experiments.cli.request import with_paths_expanded
from experiments.cli.rerun import rerun
from experiments.cli.sensitivity import sensitivity
from experiments.cli.series_length import series_length
from experiments.cli.simulate import simulate
from experiments.cli.stock_recruit import stock_recruit
from experiments.cli.study import study
from experiments.cli.terminal import say
from experiments.cli.yield_curves import yield_curves

# The panels of `whalesim --help`, in order.
PANELS: dict[str, list[Command | Callable[..., None]]] = {
    "The energetic model": [
        study,
        simulate,
        recovery,
        regress,
        yield_curves,
        compare,
        condition,
        calibrate,
        sensitivity,
        explore,
    ],
    "Aggregate models": [
        reference_points,
        msyr_trials,
        realised_msyr,
        calving_projection,
        series_length,
    ],
    "Your own data": [
        Command("stock", "field.stock.study"),
        Command("calving-variability", "field.calving_variability.study"),
        Command("fit", "field.fit.study", "fit_abundance"),
        stock_recruit,
        Command("meta-analysis", "field.meta_analysis.study"),
    ],
    "What if, and management": [
        Command("project", "field.project.study", perform=project),
        Command("catch-limit", "field.catch_limit.study"),
        management_trials,
    ],
    "Saved results": [rerun],
}


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        print(f"whalesim {metadata.version('whalesim')}")
        raise typer.Exit


def _whalesim(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Whale population growth and sustainable yield, from individual energy budgets.

    Start with 'whalesim study', or read 'whalesim COMMAND --help'.
    """


def build_app(only: str | None = None) -> typer.Typer:
    """The whole command line. With ``only``, other commands lack their options, to save time."""
    app = typer.Typer(
        callback=_whalesim,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for panel, commands in PANELS.items():
        for command in commands:
            if isinstance(command, Command):
                # `rerun` looks up the options of whichever command it repeats.
                command.register(app, panel, with_options=only in (None, "rerun", command.name))
            else:
                name = command.__name__.replace("_", "-")
                app.command(name, rich_help_panel=panel)(with_paths_expanded(command))
    return app


def run(arguments: Sequence[str], overrides: Mapping[str, Any] | None = None) -> int:
    """Run a command line in this process, and give its exit status.

    Args:
        arguments: What follows ``whalesim``.
        overrides: Values that the command's session takes in place of the parsed options.
    """
    words = list(arguments) or ["--help"]
    command = next((word for word in words if not word.startswith("-")), "")
    try:
        status = build_app(command)(words, "whalesim", standalone_mode=False, obj=overrides)
    except typer.Abort:
        return 130
    except Exception as error:
        # Typer has moved its usage errors between modules, but they have kept this method.
        if not hasattr(error, "format_message"):
            raise
        command = getattr(getattr(error, "ctx", None), "command_path", "whalesim")
        say(f"Error: {error.format_message()} (See '{command} --help'.)")
        return 2
    return status if isinstance(status, int) else 0


def main() -> NoReturn:
    """The ``whalesim`` program."""
    # Work is spread over processes, and idle BLAS threads only slow the start.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # The libraries' million objects are never garbage, and looking through them takes a fifth of a
    # short command.
    gc.set_threshold(100_000)
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    main()
