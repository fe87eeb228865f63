"""Draw sections through an awkward deposit: its true ore, its holes, and the solids that a study modelled."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyvista as pv
from awkward_deposits import AwkwardDeposit, OreBody
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from pv_reserves.runtime.compiled import Array

CORRIDOR = 0.5
"""Holes are drawn within this many drill spacings of a section."""


def draw_sections(truth: AwkwardDeposit, solids: Sequence[pv.PolyData], title: str, file: Path) -> None:
    """Cut each group of bodies down its dip and along its strike. Sections are stretched across the ore."""
    camps: list[list[OreBody]] = []
    for body in truth.bodies:
        if not camps or np.linalg.norm(body.centre - camps[-1][0].centre) > 5 * body.radii[0]:
            camps.append([])
        camps[-1].append(body)
    figure = Figure(figsize=(18, 1 + 4 * len(camps)), layout="constrained")
    figure.suptitle(f"{title}\nTrue ore in orange, modelled solids in blue, intercepts in red, and the ground in green")
    for bodies, row in zip(camps, figure.subplots(len(camps), 2, squeeze=False), strict=True):
        for along, axes in zip((1, 0), row, strict=True):
            _draw_section(axes, truth, bodies, solids, along)
    figure.savefig(file, dpi=100)


def _draw_section(
    axes: Axes, truth: AwkwardDeposit, bodies: list[OreBody], solids: Sequence[pv.PolyData], along: int
) -> None:
    first, kind = bodies[0], truth.kind
    plane, normal = first.axes[[along, 2]], first.axes[1 - along]

    def placed(points: Array) -> Array:
        return (points - first.centre) @ plane.T

    centres = placed(np.array([body.centre for body in bodies]))
    margin = np.array([first.radii[along] + 2 * kind.spacing, 4 * first.radii[2] + kind.throw + first.fold])
    low, high = centres.min(axis=0) - margin, centres.max(axis=0) + margin
    if along == 0:  # This section follows the crest of a fold.
        low[1] += 2 * first.fold
    xs, ys = np.meshgrid(*np.linspace(low, high, 700).T)
    points = first.centre + np.column_stack([xs.ravel(), ys.ravel()]) @ plane
    axes.contourf(xs, ys, truth.inside(points).reshape(xs.shape), [0.5, 1.5], colors=["#f7c98b"])
    in_air = (points[:, 2] - truth.ground(points)).reshape(xs.shape)
    if in_air.max() > 0:
        axes.contour(xs, ys, in_air, [0], colors=["green"], linewidths=1)

    for hole in truth.holes.values():
        for spans, colour, width in (([(0, hole.runs[-1][1])], "0.6", 0.6), (hole.intercepts, "red", 2)):
            for top, bottom in spans:
                path = hole.trace.positions(np.linspace(top, bottom, 100))
                path[np.abs((path - first.centre) @ normal) > CORRIDOR * kind.spacing] = np.nan
                axes.plot(*placed(path).T, color=colour, linewidth=width, solid_capstyle="butt")
    for solid in solids:
        cut = solid.slice(normal=normal, origin=first.centre)
        if cut.n_points:
            segments = placed(np.asarray(cut.points))[cut.lines.reshape(-1, 3)[:, 1:]]
            axes.add_collection(LineCollection(segments, colors="blue", linewidths=0.8))
    label = ("Along the strike", "Down the dip")[along]
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), xlabel=f"{label}, m", ylabel="Across the ore, m")
