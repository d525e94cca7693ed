"""What every command does around its study. The body of a command is::

    with session(context) as run:
        result = some_study(..., runner=run.runner)
        run.finish(result, report, answer)

Import the study and its report inside the block, so that ``--help`` stays quick.
"""

import contextlib
import functools
import logging
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from aggregate_models.errors import DomainError
from energetics.errors import SettingsError
from experiments.cli.request import check_finite, describe_request
from experiments.cli.terminal import Notices, ProgressDisplay, format_answer, printable, say
from experiments.errors import InputError, StudyWarning

if TYPE_CHECKING:
    from experiments.reports import Answer, Report
    from experiments.result import Result
    from experiments.runner import Runner

logger = logging.getLogger("whalesim")

_REFUSALS = (DomainError, InputError, SettingsError)


class Session:
    """One command's runner and outputs.

    Attributes:
        out: The path given with ``--out``, or None.
        folder: The claim on that path, or None.
    """

    def __init__(self, context: typer.Context, cleanup: contextlib.ExitStack) -> None:
        from experiments.runner.pruning import prune_cache_if_due
        from experiments.storage.folder import OutputFolder

        check_finite(context)
        cleanup.callback(prune_cache_if_due)
        # `rerun` passes its own output options, and a check to make on the result.
        self._options: dict[str, Any] = {**context.params, **(context.obj or {})}
        self._cleanup = cleanup
        self.folder: OutputFolder | None = None
        self.out = None if self._options.get("out") is None else Path(self._options["out"])
        if self.out is not None:
            self._request, self._copies = describe_request(context)
            self.folder = OutputFolder(self.out, self._request)
            cleanup.callback(self.folder.release)
            self.folder.claim()

    @functools.cached_property
    def runner(self) -> "Runner":
        """The runner that ``--workers``, ``--scheduler`` and ``--out`` describe."""
        from experiments.runner import Runner

        progress = self._cleanup.enter_context(contextlib.closing(ProgressDisplay()))
        runner = Runner(
            self._options.get("workers"),
            self._options.get("scheduler"),
            pieces=self.folder.pieces if self.folder else None,
            use_cache=self._options.get("use_cache", True),
            progress=progress,
        )
        return self._cleanup.enter_context(runner)

    def finish(
        self,
        result: "Result",
        report: "Callable[[Result], Report]",
        answer: "Callable[[Result], Answer]",
        *,
        files: Mapping[str, str | bytes] | None = None,
    ) -> None:
        """Write the ``--out`` folder, and print the answer and the warnings.

        Args:
            result: What the study returned.
            report: The function that makes the report.
            answer: The function that makes what the terminal shows.
            files: More files for the folder, by name.
        """
        from experiments.inputs.options import refuse_unused_selections
        from experiments.storage.tables import to_csv

        refuse_unused_selections()
        self._write(result, report, files or {})
        as_csv = self._options.get("csv")
        if as_csv:
            sys.stdout.buffer.write(to_csv(result.main).encode(errors="replace"))
        else:
            print(format_answer(answer(result)))
        sys.stdout.flush()
        for warning in result.warnings:
            logger.warning("%s", warning)
        if self.out is None:
            rest = "--csv prints every row and column; --out DIR adds a report with plots."
        else:
            rest = f"Wrote {self.out / 'report.html'}, with the whole tables beside it."
        if not as_csv:
            print(printable(rest), flush=True)
        elif self.out is not None:
            logger.info("%s", rest)
        if check := self._options.get("check_result"):
            check(result)

    def _write(
        self,
        result: "Result",
        report: "Callable[[Result], Report]",
        extra: Mapping[str, str | bytes],
    ) -> None:
        if self.folder is None:
            return
        from experiments.reports.page import render
        from experiments.storage.record import make_record
        from experiments.storage.tables import to_csv
        from experiments.storage.workbook import WORKBOOK_NAME, to_workbook

        record = make_record(self._request, result)
        tables = {f"{name}.csv": to_csv(table) for name, table in result.items()}
        warned = [*_reader_warnings(result), *result.warnings]
        workbook = {WORKBOOK_NAME: to_workbook(result, warned)}
        workers = 1
        if "runner" in vars(self):
            # With its threads gone, the workers that draw can be forked, which is far quicker.
            self.runner.close()
            workers = self.runner.workers
        page = render(report(result), {**record, "warnings": warned}, workers)
        files = {**tables, **workbook, **page, **extra, **self._copies}
        self.folder.write({name: _as_bytes(content) for name, content in files.items()}, record)


def _reader_warnings(result: "Result") -> Iterator[str]:
    """Without the files' folders, which are no part of a result that may be shared."""
    for read in result.inputs:
        path = read["file"] or ""
        yield from (warning.replace(path, Path(path).name) for warning in read["warnings"])


def _as_bytes(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content


@contextlib.contextmanager
def session(context: typer.Context) -> Iterator[Session]:
    """Claim the ``--out`` folder, show notices, and turn expected failures into one message."""
    with plain_errors(), contextlib.ExitStack() as cleanup:
        notices = Notices()
        cleanup.callback(logger.setLevel, logger.level)
        cleanup.callback(logger.removeHandler, notices)
        logger.addHandler(notices)
        logger.setLevel(logging.INFO)
        # `finish` prints them, after the table.
        cleanup.enter_context(warnings.catch_warnings(action="ignore", category=StudyWarning))
        run = Session(context, cleanup)
        try:
            yield run
        except _REFUSALS:
            if run.folder is not None:
                run.folder.discard()
            raise


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """Exit with one message: status 2 for bad input, 1 for a failed run and 130 for Ctrl-C."""
    resume = "With --out, the same command goes on from the pieces that were saved."
    try:
        yield
    except KeyboardInterrupt:
        say(f"Stopped. {resume}")
        raise typer.Exit(130) from None
    except (typer.Exit, BrokenPipeError):
        raise  # The parser deals with these, the second when a reader such as `head` has gone.
    except _REFUSALS as error:
        say(f"Error: {error}")
        raise typer.Exit(2) from None
    except Exception as error:
        from experiments.runner import RunError

        if isinstance(error, MemoryError):
            say("Error: Out of memory. Ask for a smaller run, or fewer --workers.")
        # The parser would take an EOFError for Ctrl-C, and say nothing.
        elif isinstance(error, RunError | OSError | EOFError):
            say(f"Error: {str(error).rstrip('.')}. {resume}")
        else:
            raise
        raise typer.Exit(1) from None
