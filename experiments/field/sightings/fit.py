"""The fit of a catalogue that has been read, and its tables."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from aggregate_models.sightings.codes import Integers
from aggregate_models.sightings.histories import pool
from aggregate_models.sightings.peaks import fit_constant_rates
from aggregate_models.sightings.posterior import Posterior
from energetics.species import Species
from experiments import sampler
from experiments.errors import Caution
from experiments.field.sightings import cautions, tables
from experiments.field.sightings.catalogue.records import Catalogue
from experiments.field.sightings.joint import joint_table
from experiments.options.studies.sightings import SightingsOptions
from experiments.result import Result
from experiments.runner import Runner

# Where survival comes in long runs of good or bad years, the usual acceptance rate diverges.
_EFFORT = sampler.Effort(chains=4, warmup=250, acceptance=0.9)


def fit_catalogue(
    catalogue: Catalogue, species: Species | None, options: SightingsOptions
) -> Result:
    """The result of `sightings`."""
    histories = pool(catalogue.records, catalogue.whales)
    years = catalogue.first_year + np.arange(histories.years)
    # This compiles the likelihood, so that the workers need not each do so.
    constant_rates = pd.DataFrame([fit_constant_rates(histories)])
    posterior = Posterior(histories)
    draws = _sample(posterior, years, options)
    is_converged = draws.meets(sampler.NEEDED)

    found = {"yearly": tables.yearly_table(histories, years, draws if is_converged else None)}
    warnings = [*catalogue.warnings, *cautions.of_calves(catalogue, species)]
    if is_converged:
        found["summary"] = tables.summary_table(draws, posterior.summaries)
        found["checks"] = tables.checks_table(histories, draws.pooled("replicated"))
        fit_cautions = list(cautions.of_fit(found["checks"], found["yearly"]))
        warnings += fit_cautions
        if histories.has_calves:
            stock = (
                "catalogue"
                if isinstance(options.source, pd.DataFrame)
                else Path(options.source).stem
            )
            found["stocks"] = tables.stocks_table(
                found["summary"], stock, species.name if species else ""
            )
        has_transients = options.transients or any(
            each.kind == "transients" for each in fit_cautions
        )
        found["joint_errors"] = joint_table(
            posterior, draws, found["yearly"], with_abundance=not has_transients
        )
    else:
        text = (
            f"Sampling did not converge, so no estimates are given. {draws.describe()} "
            "Give more --draws, or leave out years with very few sightings."
        )
        warnings.append(Caution(text, kind="not converged"))
    found |= {
        "constant_rates": constant_rates,
        "histories": tables.histories_table(histories),
        "diagnostics": draws.diagnostics,
        "draws": draws.table(list(draws.diagnostics["quantity"])),
    }
    settings = {
        "first_year": int(years[0]),
        "last_year": int(years[-1]),
        "whales": int(histories.whales.sum()),
        "has_calves": histories.has_calves,
        "transients": options.transients,
        "interval_level": tables.LEVEL,
        "chains": len(draws.divergent),
        "draws": draws.effort.draws,
        "converged": is_converged,
        "convergence": draws.describe(),
        "seed": options.seed,
    }
    return Result(found, settings, tuple(warnings))


def _sample(posterior: Posterior, years: Integers, options: SightingsOptions) -> sampler.Draws:
    """Draws whose diagnostics cover every yearly value too."""
    draws = sampler.sample(
        posterior,
        posterior.summaries,
        replace(_EFFORT, draws=options.draws),
        seed=options.seed,
        runner=options.runner or Runner(1),
        label="Chains",
    )
    yearly = {
        f"{name}_{year}": values
        for name in ("abundance", "survival", "calving_rate")
        if name in draws.values
        for year, values in zip(years, np.moveaxis(draws.values[name], 2, 0), strict=False)
    }
    diagnostics = pd.concat([draws.diagnostics, sampler.diagnose(yearly)], ignore_index=True)
    return replace(draws, values=draws.values | yearly, diagnostics=diagnostics)
