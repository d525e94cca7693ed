"""The report of `stock`."""

from experiments.reports import Findings, Report, Section
from experiments.reports.stock import cross_checks, energetic
from experiments.result import Result


def report(result: Result) -> Report:
    """The whole page: the energetic fit if there is one, then the simpler methods."""
    simpler = Findings(list(cross_checks.findings(result)))
    if "history" in result:
        opening = [*energetic.sections(result), Section("Cross-checks", [simpler])]
    else:
        opening = [Section("Findings", [simpler])]
    title = f"Your stock ({result.settings['species']})"
    return Report(title, [*opening, *cross_checks.sections(result)])
