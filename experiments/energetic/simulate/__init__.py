"""`simulate`: one population, year by year, with what went on inside it."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
