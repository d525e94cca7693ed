"""The options that settle how an input file is read. A command adopts them with `file_options`."""

import contextlib
import functools
import inspect
import logging
from collections.abc import Callable
from typing import Annotated, Any

import typer

from experiments.cli.session import plain_errors

# By the keyword of `experiments.inputs.reading`: the option, its value and its help.
_OPTIONS = {
    "encoding": ("--encoding", "NAME", "Encoding of a text file, such as cp1250."),
    "decimal": ("--decimal", "point|comma", "Decimal mark, where 1,234 could be either."),
    "sheet": ("--sheet", "NAME", "Sheet of a workbook, by name or number."),
    "columns": ("--map", "NAME=HEADER", "Read NAME from the column HEADER, or ignore=HEADER."),
    "where": ("--where", "NAME=VALUE", "Keep only the rows with this value in the column NAME."),
    "sum_over": ("--sum-over", "NAME", "Add up the rows of a year that differ in the column NAME."),
}
_PANEL = "Reading files (start a value with FILE: to aim it at one file)"


def file_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for reading its files, such as ``--map`` and ``--where``."""

    @functools.wraps(command)
    def with_options(*arguments: Any, **options: Any) -> None:
        given = {name: options.pop(f"file_{name}", None) or () for name in _OPTIONS}
        is_rerun = "check_result" in (options["context"].obj or {})
        if not (any(given.values()) or is_rerun):
            return command(*arguments, **options)
        from experiments.cli.terminal import Notices
        from experiments.inputs import reading
        from experiments.inputs.options import rerunning

        logger, notices = logging.getLogger("whalesim"), Notices()
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(logger.removeHandler, notices)
            if is_rerun:
                cleanup.enter_context(rerunning())
            with plain_errors():
                cleanup.enter_context(reading(**given))
            command(*arguments, **options)
            # The command's own handler has gone when `reading` warns of an unused option.
            logger.addHandler(notices)

    added = [
        inspect.Parameter(
            f"file_{name}",
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                list[str] | None,
                typer.Option(flag, metavar=value, help=text, rich_help_panel=_PANEL),
            ],
        )
        for name, (flag, value, text) in _OPTIONS.items()
    ]
    signature = inspect.signature(command, eval_str=True)
    parameters = [*signature.parameters.values(), *added]
    # Typer reads both the signature and the annotations.
    vars(with_options)["__signature__"] = signature.replace(parameters=parameters)
    with_options.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_options
