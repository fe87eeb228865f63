"""Charts of variograms."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pv_reserves.geostats.spatial import geometry
from pv_reserves.geostats.variography.notation import from_mapping
from pv_reserves.views.charts.common import band, length_label, recorded, unit_of
from pv_reserves.views.style import REFERENCE, SERIES
from pv_reserves.views.words import in_words

ENOUGH_PAIRS = 30


def experimental_variogram(axes: Axes, table: pd.DataFrame) -> None:
    """Draw each direction in its own colour. A lag with more pairs gets a larger dot.

    A direction and its model stop at the last lag that has enough pairs to mean something.
    """
    facts = recorded(table)
    table = _as_far_as_the_pairs(table)
    for number, (_, rows) in enumerate(table.groupby("direction")):
        azimuth, dip = rows[["azimuth", "dip"]].iloc[0]
        colour = SERIES[number % len(SERIES)]
        sizes = 5 + 40 * np.sqrt(rows["pairs"] / table["pairs"].max())
        axes.scatter(rows["distance"], rows["gamma"], sizes, colour, label=_direction(azimuth, dip, facts.get("rule")))
        if "model" in rows and facts.get("variogram"):
            distances = np.linspace(1e-3, 1, 200) * rows["distance"].max()
            lags = np.outer(distances, geometry.axes((azimuth, dip, 0))[0])
            axes.plot(distances, from_mapping(facts["variogram"]).gamma(lags), color=colour)
        elif "model" in rows:
            axes.plot(rows["distance"], rows["model"], color=colour)
        if "nugget_band" in facts:
            at_origin = pd.DataFrame([[0.0, *facts["nugget_band"]]], columns=["distance", "model_low", "model_high"])
            rows = pd.concat([at_origin, rows[list(at_origin)]])
        band(axes, rows["distance"], rows, "model", colour)
    if "model_low" in table:
        axes.fill_between([], [], color=REFERENCE, alpha=0.2, linewidth=0, label="plausible models, P10 to P90")
    axes.set_title(f"Variogram of {in_words(facts.get('grade', 'the grade'))}")
    axes.set(xlabel=length_label(table, "Distance"), ylabel=_semivariance_label(table, facts.get("grade", "")))

    top = min(axes.get_ylim()[1], _highest_shown(table))
    beyond_top = table.loc[table["gamma"] > top, "distance"]
    if not beyond_top.empty:
        axes.plot(beyond_top, np.full(len(beyond_top), 0.99 * top), "^", color=REFERENCE, markersize=3)
    axes.set(xlim=(0, None), ylim=(0, top))


def _as_far_as_the_pairs(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the lags that have pairs, up to the last one with enough. A direction with no such lag is kept whole."""
    table = table[(table["pairs"] > 0) & table["gamma"].notna()]
    informed = table["distance"].where(table["pairs"] >= ENOUGH_PAIRS)
    last = informed.groupby(table["direction"]).transform("max").fillna(np.inf)
    return table[table["distance"] <= last]


def _semivariance_label(table: pd.DataFrame, array: str) -> str:
    unit = unit_of(table, array)
    return f"Semivariance ({unit})²" if unit else "Semivariance"


def _direction(azimuth: float, dip: float, rule: str | None) -> str:
    if not np.isnan(azimuth):
        return f"azimuth {azimuth:.0f}, dip {dip:.0f}"
    return "down the holes" if rule == "downhole" else "all directions"


def _highest_shown(table: pd.DataFrame) -> float:
    """Limit the vertical axis. A lag of a few pairs can be far above the rest, and must not squash them."""
    if table.empty:
        return np.inf
    well_informed = table["pairs"] >= table["pairs"].quantile(0.3)
    typical = table.loc[well_informed, "gamma"].quantile(0.9)
    if "model" in table:
        typical = max(typical, table["model"].max())
    return 2 * typical if typical > 0 else np.inf


def reproduction(axes: Axes, table: pd.DataFrame) -> None:
    table = table[table["realized"].notna()]
    for colour, (axis, rows) in zip(SERIES, table.groupby("axis"), strict=False):
        axes.plot(rows["distance"], rows["model"], color=colour, label=f"model along {axis!s}")
        axes.plot(rows["distance"], rows["realized"], "o", color=colour, markersize=3.5)
        band(axes, rows["distance"], rows, "realized", colour)
    axes.plot([], [], "o", color=REFERENCE, markersize=3.5, label="realizations")  # This only adds to the legend.
    axes.set(title="Variogram reproduction", xlabel=length_label(table, "Distance"), ylabel="Semivariance")
    axes.set(xlim=(0, None), ylim=(0, None))
