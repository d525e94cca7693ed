"""Rank two constants by their effect on r0. The run is tiny: drop the last three options."""

from experiments import sensitivity

result = sensitivity(
    constants={"adult_hazard_per_year": (0.01, 0.04), "patchiness": None},
    only=[12, 24],
    trajectories=2,
    windows=2,
)
print(result["effects"].query("output == 'r0'").to_string(index=False))
