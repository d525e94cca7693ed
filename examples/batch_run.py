"""Mesa's batch_run: three replicates of a stock under each of two harvest rates."""

import mesa
import pandas as pd

from energetics import Harvest, WhaleModel

settled = WhaleModel(capacity=500, whales=500, seed=1)
settled.run(50)

runs = mesa.batch_run(
    WhaleModel,
    {
        "start": settled.snapshot(),
        "harvest": [Harvest(rate=0), Harvest(rate=0.05)],  # In a list, even if there is only one.
        # The seeds make the replicates. With `iterations` every run would be the same.
        "rng": range(3),
    },
    max_steps=30,
    data_collection_period=1,
    display_progress=False,
)
years = pd.DataFrame(runs)
years["harvest_rate"] = [harvest.rate for harvest in years["harvest"]]
# By model year, since Mesa's versions count their steps differently.
print(years[years["year"] == 75].pivot(index="rng", columns="harvest_rate", values="abundance"))
