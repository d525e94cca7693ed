"""`calving-projection`: from variable calving and survival to variable growth (IWC 2010)."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
