"""Runs today's code and that of the first release on the same work, in turns."""

import contextlib
import io
import shutil
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from validation.tools import ROOT, Measurement, measure, verdict, whalesim_command

RELEASE = "b5ea801"
HEADINGS = ["Work", RELEASE, "Today", "Times as fast", "Wanted", ""]


@contextlib.contextmanager
def both_codes() -> Iterator[tuple[tuple[Path, Path], Path]]:
    """The release's folder and today's, with their kernels compiled, and a scratch folder."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        codes = scratch / "release", ROOT
        _unpack_release(codes[0])
        tiny = "--only", "9", "--replicates", "2", "--burn-in", "60"
        study(codes, (scratch / "before", scratch / "now"), *tiny)
        yield codes, scratch


def _unpack_release(folder: Path) -> None:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True)
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    # The one library of the release that today's code does without.
    install = ["pip", "install", "--quiet", "--target", str(folder), "python-calamine"]
    subprocess.run([sys.executable, "-m", *install], capture_output=True, check=True)


def run(command: Sequence[str], code: Path, cache: Path | None = None) -> Measurement:
    """Measure a command that uses the code in this folder."""
    env = {"PYTHONPATH": str(code), "PYTHONDONTWRITEBYTECODE": ""}
    return measure(command, cwd=code, env=env | ({"WHALESIM_CACHE": str(cache)} if cache else {}))


def row(work: str, pairs: Sequence[Sequence[float]], unit: str, least: float) -> list[str]:
    """The median costs before and now, and the median and range of each pair's ratio."""
    ratios = [before / now for before, now in pairs]
    ratio = statistics.median(ratios)
    spread = f" ({min(ratios):.2f} to {max(ratios):.2f})" * (len(pairs) > 1)
    medians = (f"{statistics.median(each):,.4g} {unit}" for each in zip(*pairs, strict=True))
    return [work, *medians, f"{ratio:.2f}{spread}", f"at least {least:g}", verdict(ratio >= least)]


def study(codes: Sequence[Path], folders: Sequence[Path], *options: str) -> list[Measurement]:
    """Each code's study on two workers, in an empty folder."""
    costs = []
    for code, folder in zip(codes, folders, strict=True):
        shutil.rmtree(folder, ignore_errors=True)
        costs.append(
            run(whalesim_command("study", *options, "--workers", 2, "--out", folder), code)
        )
    return costs
