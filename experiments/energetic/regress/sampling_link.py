"""How much of the link between sigma_f and r0/rmax is the chance of small numbers.

Poor habitat gives a small K, so few whales in the window, so a large sigma_f from chance alone.
Giving every scenario the same large number of whales takes most of that away.
"""

import numpy as np
import pandas as pd

from experiments.energetic.regress.line import MIN_SCENARIOS

_COLUMNS = ["whales", "measure", "scenarios", "mean", "rise", "share_of_link", "r_squared"]


def link_table(protocol: pd.DataFrame, equal: pd.DataFrame) -> pd.DataFrame:
    """The line of the birth rate's variability on 1 - r0/rmax, in two recovery tables.

    Args:
        protocol: The scenarios recovered from 1% of their own K.
        equal: The same scenarios recovered from one large number of whales.

    Returns:
        ``rise`` is the line's slope, and ``share_of_link`` that over the protocol's own. There are
        no rows if too few scenarios could be measured.
    """
    runs = (
        ("1% of K", "sigma_f", protocol),
        ("equal", "sigma_f", equal),
        ("equal", "sigma_f_env", equal),
    )
    rows = []
    for whales, measure, table in runs:
        usable = table.dropna(subset=["r0", measure])
        shortfall, values = 1 - usable["r0"] / usable["rmax"], usable[measure]
        if len(usable) < MIN_SCENARIOS or shortfall.nunique() < 2:
            return pd.DataFrame(columns=_COLUMNS)
        rise = float(np.polyfit(shortfall, values, 1)[0])
        r_squared = rise**2 * shortfall.var() / values.var() if rise else 0.0
        rows.append((whales, measure, len(usable), values.mean(), rise, np.nan, r_squared))
    links = pd.DataFrame(rows, columns=_COLUMNS)
    return links.assign(share_of_link=links["rise"] / links["rise"][0])


def link_finding(links: pd.DataFrame, whales: int) -> str:
    """The table's answer in words."""
    protocol, equal, environment = (row for _, row in links.iterrows())
    if not protocol["rise"] > 0:
        return "In these scenarios sigma_f does not rise as r0/rmax falls."
    return (
        f"When every scenario recovers from {whales:,} whales, {equal['share_of_link']:.0%} of the "
        "link between sigma_f and r0/rmax remains: from the best habitat conceivable to one that "
        f"allows no growth, sigma_f rises by {equal['rise']:.3f} instead of "
        f"{protocol['rise']:.3f}. The environment's own part, sigma_f_env, keeps "
        f"{environment['share_of_link']:.0%}. The rest is the chance of small numbers, which the "
        "regression mistakes for a sign of poor habitat."
    )
