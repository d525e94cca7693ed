"""Predict r0/rmax for an invented stock, from regressions on de la Mare's (2013) Table 1."""

import numpy as np
import pandas as pd

from experiments import draw_predictions, regress

stock = pd.DataFrame({"stock": ["Invented"], "sigma_f": [0.12], "rho_f": [-0.3], "rmax": [0.1]})
result = regress(stocks=stock)
columns = ["fit", "r0_over_rmax", "r0_over_rmax_lower", "r0_over_rmax_upper", "extrapolated"]
print(result["predictions"][columns].round(3).to_string(index=False))

# A short calving series leaves sigma_f and rho_f uncertain. Draws carry that into the prediction.
generator = np.random.default_rng(1)
sigma_f = generator.lognormal(np.log(0.12), 0.3, 10_000)
rho_f = np.tanh(generator.normal(np.arctanh(-0.3), 0.3, 10_000))
draws = draw_predictions(sigma_f, rho_f, results=result, seed=generator)
print(draws[["r0_over_rmax", "cv_r0"]].quantile([0.025, 0.5, 0.975]).round(3))
