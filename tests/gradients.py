"""A model's gradient beside its finite differences."""

import numpy as np


def gradient_error(model, point, step=1e-5):
    """The largest miss of central differences, over the size of that slope or 1."""
    log_density = model.log_density()
    gradient = np.array(log_density(point)[1])
    differences = np.array(
        [
            (log_density(point + shift)[0] - log_density(point - shift)[0]) / (2 * step)
            for shift in step * np.eye(len(point))
        ]
    )
    return np.max(np.abs(gradient - differences) / np.maximum(np.abs(differences), 1))
