"""The yearly hazards of death."""

from energetics.compiled import exp, rule, single


@rule
def age_hazard_per_year(
    age_years: float, adult_hazard: float, calf_hazard: float, senescence_age_years: float
) -> float:
    """Hazard whatever the food: high in calves, and twice the adult's at the senescence age."""
    youth = single(1) / (single(1) + age_years)
    old_age = age_years / senescence_age_years
    old_age *= old_age
    return calf_hazard * youth * youth * youth + adult_hazard * (single(1) + old_age * old_age)


@rule
def starvation_hazard_per_year(
    condition: float, hazard_when_empty: float, condition_scale: float
) -> float:
    """Hazard from thinness, judged at the leanest time of year. It rises smoothly as fat falls."""
    return hazard_when_empty * exp(-condition / condition_scale)


@rule
def death_chance(hazard_per_year: float) -> float:
    """Chance of dying within a year at this hazard."""
    return single(1) - exp(-hazard_per_year)
