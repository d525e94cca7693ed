"""`calibrate`: fit a few of a species' constants to a table of targets."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
