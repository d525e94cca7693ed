"""The studies. Each command is a function here that returns a `Result` of DataFrames.

The public names are those of ``__init__.pyi``. The modules behind them may change.
"""

import lazy_loader

from experiments import moved

# Names load on first use, since Mesa, Numba and SciPy take seconds to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

moved.keep_importable()
