"""`stock`: from a stock's surveys and calves to its history, growth and sustainable yield."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
