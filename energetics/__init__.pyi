from .agents import Whale
from .errors import SettingsError
from .harvest import Harvest, Stressors
from .model import WhaleModel
from .prey import Prey, load_prey
from .snapshot import Snapshot
from .species import Species, load_species

__all__ = [
    "Harvest",
    "Prey",
    "SettingsError",
    "Snapshot",
    "Species",
    "Stressors",
    "Whale",
    "WhaleModel",
    "load_prey",
    "load_species",
]
