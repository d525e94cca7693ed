"""`catch-limit`: how many whales the IWC's algorithm, or the US rule, allows to be taken."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
