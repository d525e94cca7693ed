"""The individual-based energetic model of a baleen whale population.

The public names are those of ``__init__.pyi``. The modules behind them may change.
"""

import lazy_loader

# Names load on first use, since Mesa, Numba and SciPy take seconds to import.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
