"""`recovery`: de la Mare's protocol on each scenario, and the table that it gives."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
