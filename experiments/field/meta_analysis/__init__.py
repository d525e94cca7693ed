"""`meta-analysis`: what observed rates of increase say about a stock that has none."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
