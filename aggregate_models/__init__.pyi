from .calving_projection.model import CalvingModel, calving_statistics, project_calving
from .calving_projection.tuning import tune_calving
from .curves.cooke2007 import Cooke2007
from .curves.cooke2009 import Cooke2009
from .curves.fit import GrowthCurveFit, fit_growth_curve
from .curves.growth_model import GrowthModel, ReferencePoints
from .curves.pella_tomlinson import PellaTomlinson, z_from_msyl
from .errors import DomainError
from .msyr_trials.fit2009 import fit_recoveries

__all__ = [
    "CalvingModel",
    "Cooke2007",
    "Cooke2009",
    "DomainError",
    "GrowthCurveFit",
    "GrowthModel",
    "PellaTomlinson",
    "ReferencePoints",
    "calving_statistics",
    "fit_growth_curve",
    "fit_recoveries",
    "project_calving",
    "tune_calving",
    "z_from_msyl",
]
