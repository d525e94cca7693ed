"""`msyr-trials`: how well can MSYR be estimated when the environment varies?"""

from experiments.moved import from_study

__getattr__ = from_study(__name__)
