"""`management-trials`: a catch rule in a closed loop with a true stock, for 100 years."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
