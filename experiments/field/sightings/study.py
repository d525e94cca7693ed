"""`sightings`: survival, calving and abundance from the histories of known whales."""

from collections.abc import Iterable, Sequence
from numbers import Integral

from experiments.errors import InputError
from experiments.field.sightings.catalogue.reader import prepare, read_catalogue
from experiments.options.studies.sightings import SightingsOptions
from experiments.result import Result, study_of


@study_of(SightingsOptions)
def sightings(options: SightingsOptions) -> Result:
    """Estimate survival, calving and abundance from a photo-identification catalogue.

    A Bayesian hidden-state model follows each whale from its first sighting. Survival, calving and
    detection have yearly random effects, and whales differ in how easily they are seen. Abundance
    counts catalogued whales only, and a whale that leaves for good looks dead.

    Returns:
        ``yearly``, with medians and 90% limits; ``summary``, with the mean rates, the calving
        interval, sigma_f and rho_f; ``stocks``, for `regress` and `calving_projection`;
        ``joint_errors``, for `stock`; ``checks`` of fit; ``constant_rates``, a plain
        Cormack-Jolly-Seber fit; ``histories``; ``diagnostics`` of convergence; and ``draws``. If
        sampling does not converge, the estimates are blank and their tables are left out.
    """
    catalogue = read_catalogue(
        options.source,
        calf_code=options.calf_code,
        seen_code=_seen_codes(options.seen_code),
        group=options.group,
        covariates=options.covariates,
        live_dead=options.live_dead,
        season_start=options.season_start,
        occasion_years=_occasion_years(options.occasion_years),
        first_year=options.first_year,
        last_year=options.last_year,
    )
    catalogue = prepare(
        catalogue,
        first_year=options.first_year,
        last_year=options.last_year,
        transients=options.transients,
    )
    # Not at the top, so that a bad file is refused without the wait for Numba and SciPy.
    from energetics.species import load_species
    from experiments.field.sightings.fit import fit_catalogue

    species = None if options.species is None else load_species(options.species)
    return fit_catalogue(catalogue, species, options)


def _seen_codes(given: str | Sequence[str] | None) -> tuple[str, ...]:
    if given is None:
        return ()
    return tuple(map(str, [given] if isinstance(given, str | int) else given))


def _occasion_years(given: Sequence[int] | None) -> tuple[int, ...] | None:
    if given is None:
        return None
    years = tuple(given) if isinstance(given, Iterable) else ()
    if not years or not all(isinstance(year, Integral) and 0 <= year <= 9999 for year in years):
        raise InputError(f"--occasion-years is {given!r}. Give a year for each occasion.")
    return tuple(map(int, years))
