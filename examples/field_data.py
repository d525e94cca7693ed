"""Analyse SIMULATED field data from Python. Every table may be a path or a DataFrame."""

from pathlib import Path

import pandas as pd

from experiments import calving_variability, fit_abundance, meta_analysis, stock_recruit

data = Path(__file__).parent / "data"

calves = pd.read_csv(data / "simulated_calves.csv")
for error in ("none", "binomial"):
    row = calving_variability(calves, observation_error=error).main.iloc[0]
    print(f"Observation error {error}: CV {row['cv_marginal']:.3f}, rho {row['rho']:.2f}")

fit = fit_abundance(data / "simulated_abundance.csv", catches=data / "simulated_catches.csv")
print(fit.main[["r0", "r0_lower", "r0_upper", "K", "msyr"]].round(3))

print(stock_recruit(data / "simulated_recruits.csv")["parameters"].round(2))
print(meta_analysis(data / "simulated_rates.csv").main.round(3))
