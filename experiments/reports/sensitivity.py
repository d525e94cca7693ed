"""The report of `sensitivity`."""

import pandas as pd

from experiments.energetic.sensitivity.effects import NOISE_FACTOR
from experiments.reports import OURS, Figure, Findings, Report, Section, Table, Text, new_figure
from experiments.result import Result

_NAMES = {"r0": "r0", "sigma_f": "sigma_f", "slope": "the slope"}
_COLOURS = {"sourced": OURS, "calibrated": "#009E73", "assumed": "#E69F00", "dummy": "#999999"}
_MOST_NAMED = 3


def report(result: Result) -> Report:
    """The whole page."""
    ranking = (
        "whalesim's mu* for each output, over the range from lower to upper. A rank is blank where "
        "the effect does not stand above the noise."
    )
    baseline = (
        "whalesim's values with no constant changed. rmax and the slope are those of all rows."
    )
    return Report(
        "Which constants matter",
        [
            Section("Findings", [Findings(findings(result))]),
            Section("The ranking", [_figure(result), Table(result.main, ranking)]),
            Section(
                "Method",
                [
                    Text(method(result)),
                    Table(result["baseline"], baseline),
                    Table(
                        result["ranges"], "The constants, as the species and prey files give them."
                    ),
                ],
            ),
        ],
    )


def findings(result: Result) -> list[str]:
    """For each output, the constants and the assumed values that move it most."""
    baseline, effects = result["baseline"], result["effects"]
    items = []
    for output, name in _NAMES.items():
        own = effects[effects["output"] == output]
        if own["mu_star"].isna().all():
            items.append(f"There is no ranking for {name}: it was undefined at too many points.")
            continue
        clear = own[own["above_noise"] & (own["source"] != "dummy")]
        seen = result["points"][output]
        text = (
            f"With no constant changed, {name} is {baseline[output].mean():.3g}; with all varied "
            f"together, it ran from {seen.min():.3g} to {seen.max():.3g}. "
        )
        if clear.empty:
            text += "No constant's effect on it stands above the noise"
        else:
            assumed = clear[clear["source"] == "assumed"]
            text += f"It is moved most by {_listed(clear)}. "
            if 0 < len(assumed) < len(clear):
                text += f"Of the assumed values, it is moved most by {_listed(assumed)}. "
            elif assumed.empty and (own["source"] == "assumed").any():
                text += "No assumed value has a clear effect. "
            text += f"{len(clear)} of {len(result['ranges'])} constants stand above the noise"
        items.append(f"{text} (chance alone moves it by {own['noise'].iloc[0]:.2g}).")
    return items


def _listed(effects: pd.DataFrame) -> str:
    first = effects.head(_MOST_NAMED)
    return ", ".join(f"{row.constant} ({row.mu_star:.2g})" for row in first.itertuples())


def method(result: Result) -> str:
    """How the effects were measured, and how to read them."""
    settings, lowest = result.settings, result["points"]["lowest_r0"]
    scenarios, whales = (", ".join(map(str, settings[name])) for name in ("scenarios", "whales"))
    return (
        f"Morris screening of the {settings['species']}, with {settings['trajectories']} "
        f"trajectories. Unless given its own range, a constant is varied by "
        f"{100 * settings['spread']:g}% each way, within its limits. An effect (mu*) is the mean "
        "absolute change in an output, scaled to the constant's whole range, so it depends on that "
        f"range. r0 and sigma_f are means over scenarios {scenarios}, each from "
        f"{settings['windows']} ten-year windows of an uncrowded stock (of "
        f"{whales} whales). The slope is the b of r0/rmax = exp(b sigma_f) across those scenarios, "
        f"with rmax measured at each point. At {(lowest < 0).sum()} of {len(lowest)} "
        "points a scenario had r0 below 0. The dummies change nothing but the whales' luck, and an "
        f"effect stands above the noise if it is more than {NOISE_FACTOR:g} times their mean."
    )


def _figure(result: Result) -> Figure:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    order = result.main["constant"]
    figure, panels = new_figure(1, 3, size=(11, 1.6 + 0.21 * len(order)), sharey=True)
    for axes, (output, name) in zip(panels, _NAMES.items(), strict=True):
        own = result["effects"].set_index(["output", "constant"]).loc[output].loc[order]
        axes.barh(
            range(len(own)),
            own["mu_star"].fillna(0),
            xerr=own["mu_star_conf"].fillna(0),
            color=own["source"].map(_COLOURS).tolist(),
            error_kw={"linewidth": 0.7},
        )
        if own["noise"].notna().any():
            axes.axvline(NOISE_FACTOR * own["noise"].iloc[0], color="black", ls="--", lw=0.8)
        axes.set(xlabel=f"Effect on {name} (mu*)", xlim=(0, None), ylim=(len(own) - 0.4, -0.6))
        axes.locator_params(axis="x", nbins=5)
        axes.grid(visible=False, axis="y")
    panels[0].set_yticks(range(len(order)), order, fontsize=9)
    handles = [
        *(Patch(color=colour, label=source) for source, colour in _COLOURS.items()),
        Line2D([], [], color="black", ls="--", lw=0.8, label="limit of the noise"),
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), frameon=False)
    caption = "whalesim's effects, in order of that on r0, with 95% bootstrap intervals."
    return Figure("effects", figure, caption)
