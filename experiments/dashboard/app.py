"""The page: Mesa's ``SolaraViz`` around a ``SeasonModel``. ``server`` serves it."""

import os
from typing import Any

import reacton.core
import solara
from mesa.visualization import Slider, SolaraViz
from mesa.visualization.utils import update_counter

from energetics import load_prey
from experiments.dashboard.model import PACES, SeasonModel, Steering, species_choices
from experiments.dashboard.pictures import ground_picture, series_picture
from experiments.dashboard.server import SEED_VARIABLE, SPECIES_VARIABLE

# There is only one of Mesa's tabs, and its grid is of a fixed height that the pictures outgrow.
# In a narrow window its drawer must leave a strip, on which a click closes it.
_CSS = """
.v-tabs { display: none; }
.v-window, .vue-grid-layout { overflow: visible !important; }
.vue-resizable-handle { display: none; }
@media (max-width: 30em) { .v-navigation-drawer { min-width: 0 !important; max-width: 85vw; } }
"""
# On a phone a slider moves to a line of its own.
_ROW = {"align-items": "center", "flex-wrap": "wrap", "row-gap": "0"}
_SLIDER = {"flex": "1 1 14em"}


def _settings(steering: Steering) -> dict[str, Any]:
    """The model's arguments, which take effect on Reset."""
    species = os.environ.get(SPECIES_VARIABLE, "humpback")
    prey = load_prey()
    choices = list(dict.fromkeys([*species_choices(), species]))
    return {
        "species": {"type": "Select", "label": "Species", "value": species, "values": choices},
        "prey_abundance": Slider("Prey (kg/km²)", round(prey.abundance), 0, 10_000, 100),
        "prey_cv": Slider("Prey CV", prey.cv, 0.0, 1.5, 0.05),
        "patchiness": Slider("Patchiness", prey.patchiness, 0.0, 2.0, 0.1),
        "capacity": Slider("Capacity K", 2000, 200, 20_000, 200),
        "run_seed": int(os.environ.get(SEED_VARIABLE, "1")),
        "steering": steering,
    }


def _opening() -> tuple[SeasonModel, dict[str, Any]]:
    drawing_lock = reacton.core.get_render_context().thread_lock
    settings = _settings(Steering(is_page_drawing=drawing_lock.locked))
    values: dict[str, Any] = {
        name: each.get("value") if isinstance(each, dict | Slider) else each
        for name, each in settings.items()
    }
    return SeasonModel(**values), settings


@solara.component
def Ground(model: SeasonModel) -> None:
    """The season's map."""
    update_counter.get()  # Mesa raises this after each step.
    view = model.view
    stock = model.stock
    picture = solara.use_memo(
        lambda: ground_picture(view, stock.species, stock.prey.abundance), [view]
    )
    with solara.Column(gap="4px"):
        solara.Text(view.headline, classes=["whalesim-headline"], style={"font-weight": "500"})
        solara.Image(picture, width="100%", classes=["whalesim-ground"])
        solara.Text(f"{len(view.whales)} whales are drawn. The small dots are calves.")


@solara.component
def Series(model: SeasonModel) -> None:
    """The yearly counts, drawn again only when a year has passed."""
    update_counter.get()
    series = model.view.series
    species = model.stock.species
    prey = model.stock.prey
    picture = solara.use_memo(lambda: series_picture(series), [model, len(series)])
    with solara.Column(gap="4px"):
        solara.Text(
            f"{species.name} ({species.biology} biology): "
            f"prey {prey.abundance:,.0f}, CV {prey.cv:g}, "
            f"patchiness {prey.patchiness:g}, K set to {model.capacity:,.0f}.",
            classes=["whalesim-run"],
        )
        solara.Image(picture, width="100%", classes=["whalesim-series"])
        solara.Text("Species, prey and K change when you press Reset.")


@solara.component
def LiveControls(steering: Steering) -> None:
    """The controls that act at once."""
    pace = solara.use_reactive(steering.pace, lambda new: setattr(steering, "pace", new))
    harvest = solara.use_reactive(
        steering.harvest_percent, lambda new: setattr(steering, "harvest_percent", new)
    )
    lost_days = solara.use_reactive(
        steering.lost_days, lambda new: setattr(steering, "lost_days", new)
    )
    with solara.Row(gap="16px", style=_ROW | {"padding": "8px 10px 0"}):
        solara.Text("Each step")
        solara.ToggleButtonsSingle(pace, values=list(PACES), dense=True)
        solara.Text(
            f"Harvest: {harvest.value:g}% of mature whales a year",
            style={"min-width": "19em"},
        )
        with solara.Div(classes=["whalesim-harvest"], style=_SLIDER):
            solara.SliderFloat("", harvest, min=0, max=30, step=0.5, thumb_label=False)
    with solara.Row(gap="16px", style=_ROW | {"padding": "0 10px"}):
        solara.Text(f"Lost feeding days: {lost_days.value:g} a season", style={"min-width": "15em"})
        with solara.Div(classes=["whalesim-lost-days"], style=_SLIDER):
            solara.SliderFloat("", lost_days, min=0, max=60, step=1, thumb_label=False)


@solara.component
def Page() -> None:
    """Solara shows the component of this name. Each browser tab gets its own stock."""
    model, settings = solara.use_memo(_opening, [])
    solara.Style(_CSS)
    solara.Title("whalesim")
    with solara.Column(gap="0"):
        LiveControls(settings["steering"])
        SolaraViz(
            model, components=[(Ground, 0), (Series, 0)], model_params=settings, name="whalesim"
        )
