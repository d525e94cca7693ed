"""`fit`: a growth curve fitted to a stock's surveys and catches."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
