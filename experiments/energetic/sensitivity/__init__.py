"""`sensitivity`: rank the model's constants by their effect on r0, sigma_f and the slope."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
