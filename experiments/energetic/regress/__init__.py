"""`regress`: from the variability of a stock's birth rate to its r0/rmax and CV(r0)."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
