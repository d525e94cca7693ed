"""A type and a constant that the models and the studies all use."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Half the length of a normal interval that holds 95%, in standard errors.
NORMAL_975 = 1.959963984540054
