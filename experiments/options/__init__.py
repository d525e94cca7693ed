"""How a study declares its options. Nothing here imports a numerical library.

A study has one class of options, whose fields are made by the functions of `option`::

    class FitOptions(Options):
        z: float = option.number("The curve's exponent.", default=2.39, within=(0.1, 100))

    @study_of(FitOptions)
    def fit_abundance(options: FitOptions) -> Result: ...

The function's keywords and docstring, its checks, its command and its part of the reference all
follow from that. Options that travel together are a class of their own, which the study's class
inherits and which its helpers take. `shared` has those that many studies use.
"""

from experiments.options import option
from experiments.options.base import Options

__all__ = ["Options", "option"]
