"""Blocks, drillholes and samples in a PyVista plotter."""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import pyvista as pv

from pv_reserves.filters._core.samples import Drillholes, Located, Samples
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.model.blocks import Layout
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.drilling import lines_of, within_plan
from pv_reserves.views.faces import outer_faces
from pv_reserves.views.scale import MISSING, Scale

INK = "#22272e"
LIGHT = {"ambient": 0.35, "diffuse": 0.7}
SOUTH_WEST = np.array([-0.42, -0.75, 0.52])
SOUTH_EAST = SOUTH_WEST * (-1, 1, 1)
ENOUGH_BLOCKS = 20_000


def literal(text: str) -> str:
    """VTK would take dollar signs in a user's text for a formula, and a bar for the border of a column."""
    return text.replace("$", "\\$").replace("|", "¦")


class Scene:
    """Draws in true coordinates.

    Graphics are in single precision, so each mesh is kept near zero, and its actor is moved into place by `shift`.
    The scene is seen from the south-west, or `from_east` from the south-east.
    """

    def __init__(self, plotter: Any, scale: Scale, bounds: Array, *, from_east: bool = False) -> None:
        self.plotter = plotter
        self.scale = scale
        self.bounds = bounds
        self.from_east = from_east
        self.towards_eye = SOUTH_EAST if from_east else SOUTH_WEST
        self.shift = np.round(bounds.mean(axis=0))
        diagonal = float(np.linalg.norm(bounds[1] - bounds[0]))
        self.diagonal = diagonal if diagonal > 0 else 1.0

    def add(self, mesh: pv.DataSet, name: str, **style: Any) -> Any:
        """Add a mesh from whose points `shift` has been subtracted. It replaces any mesh of the same name."""
        actor = self.plotter.add_mesh(mesh, name=name, reset_camera=False, render=False, show_scalar_bar=False, **style)
        actor.position = self.shift
        return actor

    def _coloured(self, mesh: pv.DataSet, name: str, **style: Any) -> Any:
        """Add a mesh whose array 'class' holds places on the scale."""
        colours = {"cmap": self.scale.colours, "n_colors": self.scale.count, "clim": (0, self.scale.count)}
        return self.add(
            mesh, name, scalars="class", nan_color=MISSING, interpolate_before_map=False, **colours, **LIGHT, **style
        )

    def blocks(
        self, layout: Layout, values: Array | Callable[[Array], Array], shown: Array, *, is_still: bool = False
    ) -> Array:
        """Draw the `shown` blocks in place of any earlier ones, and return the row that each face belongs to.

        The `values` may be a function that gives those of some blocks. If the picture `is_still`, the backs of the
        blocks are not made.
        """
        mesh, owners = outer_faces(layout, shown, self.shift, self.towards_eye if is_still else None)
        if len(owners):
            mesh.cell_data["class"] = self.scale.places(values(owners) if callable(values) else values[owners])
            self._coloured(mesh, "blocks", culling="back")
        else:
            self.plotter.remove_actor("blocks", render=False)
        return owners

    def data(self, data: Located, values: Array, *, lift: float = 0.0) -> None:
        """Draw drillholes or samples. Samples are raised by `lift`."""
        if isinstance(data, Drillholes):
            self._drillholes(data, values)
        elif isinstance(data, Samples):
            self._samples(data, values, lift)

    def _drillholes(self, holes: Drillholes, values: Array) -> None:
        """Draw tubes where there is a value, and a thin trace elsewhere."""
        lines = lines_of(holes)
        trace = pv.PolyData(lines.points - self.shift, lines=lines.lines)
        self.add(trace, "traces", color="#70777f", line_width=1, lighting=False)
        trace = trace.copy()
        trace.cell_data["class"] = self.scale.places(values)
        sampled = trace.extract_cells(np.isfinite(trace.cell_data["class"]))
        if sampled.n_cells:
            radius = self.diagonal / np.clip(45 * np.sqrt(len(holes.hole_names)), 300, 1200)
            tubes = sampled.extract_surface(algorithm=None).tube(radius=radius, n_sides=6, capping=False)
            self._coloured(tubes, "drillholes")

    def _samples(self, samples: Samples, values: Array, lift: float) -> None:
        points = pv.PolyData(samples.points - self.shift + (0, 0, lift))
        points.point_data["class"] = self.scale.places(values)
        size = float(np.clip(400 / np.sqrt(len(values)), 4, 11))
        lifted = lift > 0
        if lifted:
            # Seen from above on blocks of the same colours, a sample needs a rim.
            rims = pv.PolyData(points.points - (0, 0, lift / 4))
            self.add(rims, "rims", color="white", point_size=size + 3, lighting=False)
        self._coloured(points, "samples", point_size=size, render_points_as_spheres=not lifted, lighting=not lifted)

    def outline(self, grid: Grid, centre: Array) -> None:
        """Mark the block with the given local centre."""
        width, depth, height = 1.05 * grid.size
        cube = pv.Cube(center=centre, x_length=width, y_length=depth, z_length=height)
        cube.points = grid.to_world(np.asarray(cube.points, float)) - self.shift
        self.add(cube, "picked", style="wireframe", color="red", line_width=3, lighting=False, pickable=False)

    def legend(self) -> None:
        """Add the colour bar, with a label at each break."""
        table = pv.LookupTable(cmap=self.scale.colours, n_values=self.scale.count, scalar_range=(0, self.scale.count))
        table.annotations = self.scale.labels
        mapper = pv.DataSetMapper()
        mapper.lookup_table = table
        mapper.scalar_range = (0, self.scale.count)
        place = {"position_x": 0.91, "position_y": 0.52, "width": 0.06, "height": 0.42, "vertical": True}
        bar = self.plotter.add_scalar_bar(
            literal(textwrap.fill(self.scale.title, 12, break_long_words=False)) + "\n",
            mapper=mapper,
            n_labels=0,
            n_colors=self.scale.count,
            color=INK,
            title_font_size=15,
            label_font_size=14,
            render=False,
            **place,
        )
        bar.SetDrawBackground(True)
        bar.GetBackgroundProperty().SetColor(1, 1, 1)
        bar.SetFixedAnnotationLeaderLineColor(True)


def bounds_of(*parts: Array) -> Array:
    """Find the lowest and the highest corner of some sets of points."""
    points = np.concatenate(parts)
    return np.array([points.min(axis=0), points.max(axis=0)])


def model_bounds(layout: Layout, known: Array | None, data: Located | None) -> Array:
    """Find the bounds of the `known` blocks, or of the whole model if none is known, together with the data near them.

    Far holes are left out, so that scouts do not shrink the deposit to a speck.
    """
    grid = layout.grid
    indices = layout.indices(_ends_of_lines(layout, _rows_among(layout, known)))
    low, high = bounds_of(grid.to_world((indices + 0.5) * grid.size))
    half_block = np.abs(grid.direction) @ grid.size / 2
    bounds = np.array([low - half_block, high + half_block])
    return bounds if data is None else bounds_of(bounds, data.points[within_plan(data.points, bounds)])


def _rows_among(layout: Layout, known: Array | None) -> Array:
    return np.arange(layout.count) if known is None or not known.any() else np.flatnonzero(known)


def _ends_of_lines(layout: Layout, rows: Array) -> Array:
    """Of some rows, keep the first and the last in each line of blocks. No other reaches farther in any direction."""
    lines = layout.cells_of(rows) // layout.grid.shape[0]
    return rows[(np.diff(lines, prepend=-1) > 0) | (np.diff(lines, append=-1) != 0)]


def is_end_on(layout: Layout, known: Array | None = None) -> bool:
    """Tell whether the `known` blocks would be seen so nearly along their strike that the south-east shows far more."""
    rows = _rows_among(layout, known)
    points = layout.grid.to_world(layout.centres(rows[:: len(rows) // ENOUGH_BLOCKS + 1]))
    spread = np.cov(points.T, bias=True) + np.eye(3) * layout.grid.size.min() ** 2 / 12
    # The shadow of an ellipsoid along a direction has an area in proportion to the root of this quadratic form.
    from_west, from_east = (np.sqrt(eye @ np.linalg.solve(spread, eye)) for eye in (SOUTH_WEST, SOUTH_EAST))
    return bool(from_east > 1.5 * from_west)


def lift_above(grid: Grid) -> float:
    """Choose how far to raise samples. A model of one bench would hide them, so there they float above it."""
    return 2 * grid.size[2] if grid.shape[2] == 1 else 0.0
