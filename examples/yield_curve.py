"""The yield curve of one simulated habitat, in a run far too short to publish."""

import pandas as pd

from experiments import yield_curves

habitat = pd.DataFrame({"prey_abundance": [3000], "prey_cv": [0.5], "capacity": [20_000]})
result = yield_curves(habitat, replicates=1, burn_in=60, years=200, sample_whales=500)

print(result["yield_fits"][["harvested", "K", "msy", "msyr", "msyl"]].round(3))
runs = result["yield_replicates"]
print(runs.groupby(["harvested", "harvest_rate"])[["abundance", "catch"]].mean().round())
