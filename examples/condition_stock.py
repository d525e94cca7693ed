"""Condition the energetic model on an invented stock's sigma_f and rho_f."""

from experiments import condition

# The smallest design keeps this quick. Leave out design_points for an answer to use.
result = condition(sigma_f=0.03, rho_f=-0.3, years=25, whales=5000, design_points=32)
print(result.main.iloc[0].to_string())
