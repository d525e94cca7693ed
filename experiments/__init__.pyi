from .aggregate.calving_projection.study import calving_projection
from .aggregate.management_trials.study import management_trials
from .aggregate.msyr_trials.energetic import energetic_msyr_trials
from .aggregate.msyr_trials.study import msyr_trials
from .aggregate.realised_msyr import realised_msyr
from .aggregate.reference_points import reference_points
from .aggregate.series_length import series_length
from .dashboard.server import explore
from .energetic.calibrate.study import calibrate
from .energetic.compare.study import compare
from .energetic.condition.study import condition
from .energetic.recovery.study import recovery
from .energetic.regress.study import draw_predictions, regress
from .energetic.sensitivity.study import sensitivity
from .energetic.simulate.study import simulate
from .energetic.study import study
from .energetic.yield_curves.study import yield_curves
from .errors import InputError, StudyWarning
from .field.calving_variability.study import calving_variability
from .field.catch_limit.study import catch_limit
from .field.fit.study import fit_abundance
from .field.meta_analysis.study import meta_analysis
from .field.project.study import project
from .field.sightings.study import sightings
from .field.stock.study import stock
from .field.stock_recruit import stock_recruit
from .inputs import reading
from .result import Result
from .runner import RunError, Runner
from .storage.record import load_result

__all__ = [
    "InputError",
    "Result",
    "RunError",
    "Runner",
    "StudyWarning",
    "calibrate",
    "calving_projection",
    "calving_variability",
    "catch_limit",
    "compare",
    "condition",
    "draw_predictions",
    "energetic_msyr_trials",
    "explore",
    "fit_abundance",
    "load_result",
    "management_trials",
    "meta_analysis",
    "msyr_trials",
    "project",
    "reading",
    "realised_msyr",
    "recovery",
    "reference_points",
    "regress",
    "sensitivity",
    "series_length",
    "sightings",
    "simulate",
    "stock",
    "stock_recruit",
    "study",
    "yield_curves",
]
