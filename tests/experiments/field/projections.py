"""Short projections from the stored fits."""

from pathlib import Path

from experiments import load_result, project

STORED = Path(__file__).parent / "stored"
FIT = STORED / "ensemble-format-1"


def run(stock=FIT, **options):
    return project(stock, **{"years": 10, "replicates": 3, "bearable": False} | options)


def rows(result, name="scenario"):
    return result.main[result.main["scenario"] == name].reset_index(drop=True)


def with_human_deaths(rate, area_km2=None, whales=None):
    fit = load_result(FIT)
    fit["ensemble"]["human_death_rate"] = rate
    if area_km2:
        fit["ensemble"]["area_km2"] = area_km2
    if whales:
        fit["ensemble_years"]["abundance"] = whales
    return fit
