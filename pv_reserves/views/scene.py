"""Blocks, drillholes and samples in a PyVista plotter."""

from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.ticker import MaxNLocator

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data
from pv_reserves.filters._core.samples import Drillholes, Samples
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.faces import outer_faces
from pv_reserves.views.scale import MISSING, Scale

INK = "#22272e"
LIGHT = {"ambient": 0.35, "diffuse": 0.7}


class Scene:
    """Draws in true coordinates. Meshes are kept near zero and their actors moved, as graphics are single precision."""

    def __init__(self, plotter: Any, scale: Scale, bounds: Array) -> None:
        self.plotter, self.scale, self.bounds = plotter, scale, bounds
        self.shift = np.round(bounds.mean(axis=0))
        self.diagonal = float(np.linalg.norm(bounds[1] - bounds[0])) or 1.0

    def _add(self, mesh: pv.DataSet, name: str, **style: Any) -> Any:
        actor = self.plotter.add_mesh(mesh, name=name, reset_camera=False, render=False, show_scalar_bar=False, **style)
        actor.position = self.shift
        return actor

    def _coloured(self, mesh: pv.DataSet, name: str, **style: Any) -> Any:
        """For a mesh whose array 'class' holds places on the scale."""
        colours = {"cmap": self.scale.colours, "n_colors": self.scale.count, "clim": (0, self.scale.count)}
        return self._add(
            mesh, name, scalars="class", nan_color=MISSING, interpolate_before_map=False, **colours, **LIGHT, **style
        )

    def blocks(self, blocks: Blocks, values: Array, shown: Array, name: str = "blocks") -> Array:
        """Draw, or draw again, the `shown` blocks. Returns the block of each face."""
        mesh, owners = outer_faces(blocks.grid, shown, self.shift)
        if len(owners):
            mesh.cell_data["class"] = self.scale.places(values[owners])
            self._coloured(mesh, name, culling="back")
        else:
            self.plotter.remove_actor(name, render=False)
        return owners

    def drillholes(self, holes: Drillholes, values: Array) -> None:
        """Tubes where there is a value, and a thin trace elsewhere."""
        lines = (
            pv.wrap(holes.vtk).extract_surface(algorithm=None)
            if not holes.vtk.IsA("vtkPolyData")
            else pv.wrap(holes.vtk)
        )
        trace = pv.PolyData(lines.points - self.shift, lines=lines.lines)
        self._add(trace, "traces", color="#70777f", line_width=1, lighting=False)
        trace = trace.copy()
        trace.cell_data["class"] = self.scale.places(values)
        sampled = trace.extract_cells(np.isfinite(trace.cell_data["class"]))
        if sampled.n_cells:
            radius = self.diagonal / np.clip(45 * np.sqrt(len(holes.hole_names)), 300, 1200)
            tubes = sampled.extract_surface(algorithm=None).tube(radius=radius, n_sides=6, capping=False)
            self._coloured(tubes, "drillholes")

    def samples(self, samples: Samples, values: Array, *, lift: float = 0.0) -> None:
        points = pv.PolyData(samples.points - self.shift + (0, 0, lift))
        points.point_data["class"] = self.scale.places(values)
        size = float(np.clip(400 / np.sqrt(len(values)), 4, 11))
        if lift:
            # Seen from above on blocks of the same colours, a sample needs a rim.
            rims = pv.PolyData(points.points - (0, 0, lift / 4))
            self._add(rims, "rims", color="white", point_size=size + 3, lighting=False)
        self._coloured(points, "samples", point_size=size, render_points_as_spheres=not lift, lighting=not lift)

    def outline(self, grid: Grid, centre: Array) -> None:
        """Mark the block with the given local centre."""
        cube = pv.Cube(
            center=centre, x_length=grid.size[0] * 1.05, y_length=grid.size[1] * 1.05, z_length=grid.size[2] * 1.05
        )
        cube.points = grid.to_world(np.asarray(cube.points, float)) - self.shift
        self._add(cube, "picked", style="wireframe", color="red", line_width=3, lighting=False, pickable=False)

    def legend(self) -> None:
        """The colour bar, with a label at each break."""
        table = pv.LookupTable(cmap=self.scale.colours, n_values=self.scale.count, scalar_range=(0, self.scale.count))
        table.annotations = self.scale.labels
        mapper = pv.DataSetMapper()
        mapper.lookup_table = table
        mapper.scalar_range = (0, self.scale.count)
        place = {"position_x": 0.88, "position_y": 0.52, "width": 0.06, "height": 0.42, "vertical": True}
        bar = self.plotter.add_scalar_bar(
            self.scale.title + "\n",
            mapper=mapper,
            n_labels=0,
            n_colors=self.scale.count,
            color=INK,
            title_font_size=15,
            label_font_size=14,
            render=False,
            **place,
        )
        bar.SetFixedAnnotationLeaderLineColor(True)

    def frame(self, length_unit: str | None, *, flat: bool = False) -> None:
        """A floor with round eastings and northings, a staff of elevations, a north arrow, and a view from
        the south.
        """
        (low, high), unit = self.bounds, f" {length_unit}" if length_unit else ""
        lines, places, labels = [], [], []
        step = np.diff(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, max(high[:2] - low[:2]) or 1))[0]
        for axis, suffix in enumerate((" E", " N")):
            for tick in np.arange(np.ceil(low[axis] / step), np.floor(high[axis] / step) + 1) * step:
                start, stop = low.copy(), np.array([high[0], high[1], low[2]])
                start[axis] = stop[axis] = tick
                start[1 - axis] -= 0.02 * self.diagonal
                lines += [start, stop]
                places.append(start - 0.025 * self.diagonal * np.eye(3)[1 - axis])
                labels.append(f"{tick:,.10g}{suffix}")
        if not flat:
            corner = np.array([low[0], high[1], low[2]])
            lines += [corner, np.array([low[0], high[1], high[2]])]
            for tick in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low[2], high[2]):
                if low[2] + 0.15 * (high[2] - low[2]) <= tick <= high[2]:
                    lines += [np.array([x, high[1], tick]) for x in (low[0], low[0] - 0.01 * self.diagonal)]
                    places.append(np.array([low[0] - 0.045 * self.diagonal, high[1], tick]))
                    labels.append(f"{tick:,.10g}{unit}")
        if places:
            self._add(
                pv.line_segments_from_points(np.array(lines) - self.shift), "floor", color="#b4bac1", lighting=False
            )
            self.plotter.add_point_labels(
                np.array(places),
                labels,
                name="coordinates",
                font_size=self.font_size,
                text_color="#57606a",
                bold=False,
                shape=None,
                show_points=False,
                always_visible=True,
                justification_horizontal="center",
                render=False,
                justification_vertical="center",
                reset_camera=False,
            )
        self._north_arrow()
        self._look(flat)

    @property
    def font_size(self) -> int:
        return max(12, int(self.plotter.window_size[1] / 62))

    def _north_arrow(self) -> None:
        size, (low, high) = 0.07 * self.diagonal, self.bounds
        foot = np.array([high[0] + 0.5 * size, low[1], low[2]])
        outline = size * np.array([[0, 1, 0], [-0.25, 0, 0], [0, 0.25, 0], [0.25, 0, 0]])
        self._add(
            pv.PolyData(outline + foot - self.shift, [3, 0, 1, 2, 3, 0, 2, 3]), "north", color=INK, lighting=False
        )
        self.plotter.add_point_labels(
            [foot + (0, 1.35 * size, 0)],
            ["N"],
            name="north label",
            font_size=self.font_size + 2,
            text_color=INK,
            shape=None,
            show_points=False,
            always_visible=True,
            justification_horizontal="center",
            render=False,
            reset_camera=False,
        )

    def _look(self, flat: bool) -> None:
        """Fit the model and its labels in the window, in a parallel projection, which keeps one scale throughout."""
        eye, up = (np.array([0.0, 0, 1]), (0, 1, 0)) if flat else (np.array([-0.42, -0.75, 0.52]), (0, 0, 1))
        self.plotter.enable_parallel_projection()
        centre, right = self.bounds.mean(axis=0), np.cross(up, eye) / np.linalg.norm(np.cross(up, eye))
        self.plotter.camera_position = [centre + 3 * self.diagonal * eye, centre, up]
        half = (self.bounds[1] - self.bounds[0]) / 2
        left, bottom, far_right, top = self.plotter.renderer.GetViewport()
        aspect = self.plotter.window_size[0] * (far_right - left) / (self.plotter.window_size[1] * (top - bottom))
        wide, tall = (half @ np.abs(way) / np.linalg.norm(way) for way in (right, np.cross(eye, right)))
        self.plotter.camera.parallel_scale = max(tall + 0.05 * self.diagonal, (wide + 0.11 * self.diagonal) / aspect)
        self.plotter.reset_camera_clipping_range()


def bounds_of(*parts: Array) -> Array:
    """The lowest and the highest corner of some sets of points."""
    points = np.concatenate(parts)
    return np.array([points.min(axis=0), points.max(axis=0)])


def corners_of(blocks: Blocks, shown: Array) -> Array:
    """Points whose bounds are those of the shown blocks, or of the whole model if none is shown."""
    grid = blocks.grid
    cells = np.flatnonzero(shown) if shown.any() else np.arange(grid.count)
    centres, reach = bounds_of(grid.to_world(grid.centres(cells))), np.abs(grid.direction) @ grid.size / 2
    return centres + np.outer([-1, 1], reach)


def draw_data(scene: Scene, data: Data, values: Array, *, lift: float = 0.0) -> None:
    if isinstance(data, Drillholes):
        scene.drillholes(data, values)
    elif isinstance(data, Samples):
        scene.samples(data, values, lift=lift)
