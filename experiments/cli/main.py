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
from experiments.cli.calving_variability import calving_variability
from experiments.cli.catch_limit import catch_limit
from experiments.cli.compare import compare
from experiments.cli.condition import condition
from experiments.cli.explore import explore
from experiments.cli.fit import fit
from experiments.cli.management_trials import management_trials
from experiments.cli.meta_analysis import meta_analysis
from experiments.cli.msyr_trials import msyr_trials
from experiments.cli.options.field import CalvingCommand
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
from experiments.cli.stock import stock
from experiments.cli.stock_recruit import stock_recruit
from experiments.cli.study import study
from experiments.cli.terminal import say
from experiments.cli.yield_curves import yield_curves

# The panels of `whalesim --help`, in order.
_PANELS: dict[str, list[Callable[..., None]]] = {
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
    "Your own data": [stock, calving_variability, fit, stock_recruit, meta_analysis],
    "What if, and management": [project, catch_limit, management_trials],
    "Saved results": [rerun],
}
_PARSERS = {stock: CalvingCommand, calving_variability: CalvingCommand}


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


def build_app() -> typer.Typer:
    """The whole command line."""
    app = typer.Typer(
        callback=_whalesim,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for panel, commands in _PANELS.items():
        for command in commands:
            name = command.__name__.replace("_", "-")
            register = app.command(name, cls=_PARSERS.get(command), rich_help_panel=panel)
            register(with_paths_expanded(command))
    return app


def run(arguments: Sequence[str], overrides: Mapping[str, Any] | None = None) -> int:
    """Run a command line in this process, and give its exit status.

    Args:
        arguments: What follows ``whalesim``.
        overrides: Values that the command's session takes in place of the parsed options.
    """
    try:
        status = build_app()(
            list(arguments) or ["--help"], "whalesim", standalone_mode=False, obj=overrides
        )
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
