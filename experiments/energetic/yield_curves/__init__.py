"""`yield-curves`: the sustainable catch of each scenario at constant harvest rates."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
