"""How far a stock's observed trend strays from its mean growth, given how its calving varies."""

from functools import lru_cache

import numpy as np

from aggregate_models.basics import Floats
from aggregate_models.calving_projection.model import CalvingModel, calving_draws, project_births
from aggregate_models.environment import sd_and_autocorrelation
from aggregate_models.meta_analysis import trend_weights

_INPUT_SIGMAS = (0.02, 0.08, 0.16, 0.28, 0.42, 0.6, 0.85, 1.15, 1.5, 2.0, 2.6)
_INPUT_RHOS = (-0.95, -0.75, -0.4, 0.0, 0.3, 0.55, 0.72, 0.84, 0.92, 0.97)
_REPLICATES = 6
_LONGEST_LAG = 200


class GrowthByCalving:
    """The projection of one life history over a grid of inputs, read backwards.

    Tuning finds the inputs for one target. Carrying errors through takes many targets, so the
    grid is run once and its outputs are interpolated.
    """

    def __init__(self, model: CalvingModel) -> None:
        from scipy.spatial import Delaunay

        sigma, rho = (axis.reshape(-1, 1) for axis in np.meshgrid(_INPUT_SIGMAS, _INPUT_RHOS))
        growth, calving = project_births(model, calving_draws(_REPLICATES, 1), sigma, rho)
        sd, correlation = sd_and_autocorrelation(calving)
        cv = sd.mean(axis=1) / calving.mean(axis=(1, 2))
        self._mesh = Delaunay(np.column_stack([cv, correlation.mean(axis=1)]))
        years = growth.shape[-1]
        spectrum = np.fft.rfft(growth - growth.mean(axis=(1, 2), keepdims=True), 2 * years)
        products = np.fft.irfft((np.abs(spectrum) ** 2).mean(axis=1))[:, :_LONGEST_LAG]
        # Over the CV squared, these change slowly enough to interpolate.
        self._covariances = products / years / cv[:, None] ** 2

    def reaches(self, cv: float, rho: float) -> bool:
        """Whether such calving lies among the projection's outputs."""
        least = self._mesh.points[:, 0].min() * 2
        return bool(self._mesh.find_simplex([max(cv, least), rho]) >= 0)

    def trend_sds(self, cvs: Floats, rhos: Floats, years: int) -> Floats:
        """The SD of a trend over so many yearly rates, for each CV and rho of calves per female.

        Beyond the projection's reach, that of the nearest output is scaled to the CV.
        """
        from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator

        weights = trend_weights(years)
        overlaps = np.convolve(weights, weights)[years - 1 :][:_LONGEST_LAG]
        overlaps[1:] *= 2
        ratios = np.sqrt(np.maximum(self._covariances[:, : len(overlaps)] @ overlaps, 0))
        inside = LinearNDInterpolator(self._mesh, ratios)(cvs, rhos)
        nearest = NearestNDInterpolator(self._mesh.points, ratios)(cvs, rhos)
        return cvs * np.where(np.isnan(inside), nearest, inside)


growth_by_calving = lru_cache(maxsize=128)(GrowthByCalving)
