"""`compare`: the energetic model beside the aggregate models that are fitted to its output."""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
