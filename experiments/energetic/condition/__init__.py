"""`condition`: the prey conditions under which the model shows a stock's sigma_f and rho_f."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
