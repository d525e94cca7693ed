"""`project`: a stock's future under named scenarios, against a baseline in the same weather."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
