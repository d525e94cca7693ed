"""`calving-variability`: how much a calving series varies, and how long a good year lasts."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
