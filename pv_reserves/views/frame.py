"""What tells a viewer where a scene is: a floor of coordinates, a staff of elevations, north, and the camera."""

from typing import Any, NamedTuple

import numpy as np
import pyvista as pv
from matplotlib.ticker import MaxNLocator

from pv_reserves.runtime.compiled import Array
from pv_reserves.views.scene import INK, Scene


class Tick(NamedTuple):
    """A line at a round coordinate, and its label."""

    start: Array
    stop: Array
    label: str
    label_at: Array


def add_frame(scene: Scene, length_unit: str | None, *, flat: bool = False, font_size: int | None = None) -> None:
    """Frame a scene, and look at it. A `flat` scene has no elevations, and is seen from above."""
    if font_size is None:
        font_size = max(12, int(scene.plotter.window_size[1] / 62))
    ticks = _floor_ticks(scene)
    line_ends = [end for tick in ticks for end in (tick.start, tick.stop)]
    if not flat:
        line_ends += [_on_staff(scene, level) for level in scene.bounds[:, 2]]
        elevations = _elevation_ticks(scene, length_unit)
        line_ends += [end for tick in elevations for end in (tick.start, tick.stop)]
        ticks += elevations
    if ticks:
        lines = pv.line_segments_from_points(np.array(line_ends) - scene.shift)
        scene.add(lines, "floor", color="#b4bac1", lighting=False)
        _add_labels(
            scene,
            np.array([tick.label_at for tick in ticks]),
            [tick.label for tick in ticks],
            name="coordinates",
            font_size=font_size,
            text_color="#57606a",
            bold=False,
            justification_vertical="center",
        )
    _add_north_arrow(scene, font_size)
    aim_camera(scene, flat)


def _sides(scene: Scene) -> tuple[float, float, int]:
    """The easting of the side that is near the viewer, that of the far side, and the sign of the way to the viewer."""
    west, east = scene.bounds[:, 0]
    return (east, west, 1) if scene.from_east else (west, east, -1)


def _on_staff(scene: Scene, level: float) -> Array:
    """The staff stands at the north-west corner. From the east a body would hide that, so it takes the opposite one."""
    (west, south, _), (east, north, _) = scene.bounds
    return np.array([east, south, level] if scene.from_east else [west, north, level])


def _round_values(low: float, high: float) -> Array:
    return np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))


def _floor_ticks(scene: Scene) -> list[Tick]:
    """Lay lines across the floor at round eastings and northings, with the same step for both."""
    low, high = scene.bounds
    width = max(high[:2] - low[:2])
    step = np.diff(_round_values(0, width if width > 0 else 1))[0]
    near, far, side = _sides(scene)
    outwards = np.array([side, -1]) * scene.diagonal
    ticks = []
    for axis, letter in enumerate("EN"):
        other_axis = 1 - axis
        for value in np.arange(np.ceil(low[axis] / step), np.floor(high[axis] / step) + 1) * step:
            start = np.array([near, low[1], low[2]])
            start[axis] = value
            start[other_axis] += 0.02 * outwards[other_axis]
            stop = np.array([far, high[1], low[2]])
            stop[axis] = value
            label_at = start.copy()
            label_at[other_axis] += 0.025 * outwards[other_axis]
            ticks.append(Tick(start, stop, f"{value:,.10g} {letter}", label_at))
    return ticks


def _elevation_ticks(scene: Scene, length_unit: str | None) -> list[Tick]:
    """Mark round elevations on the staff, clear of the labels of the floor."""
    low, high = scene.bounds
    unit = f" {length_unit}" if length_unit else ""
    lowest = low[2] + 0.15 * (high[2] - low[2])
    west = np.array([-scene.diagonal, 0, 0])
    ticks = []
    for value in _round_values(low[2], high[2]):
        if lowest <= value <= high[2]:
            on_staff = _on_staff(scene, value)
            ticks.append(Tick(on_staff, on_staff + 0.01 * west, f"{value:,.10g}{unit}", on_staff + 0.045 * west))
    return ticks


def _add_labels(scene: Scene, places: Any, labels: list[str], **style: Any) -> None:
    scene.plotter.add_point_labels(
        places,
        labels,
        shape=None,
        show_points=False,
        always_visible=True,
        justification_horizontal="center",
        render=False,
        reset_camera=False,
        **style,
    )


def _add_north_arrow(scene: Scene, font_size: int) -> None:
    _, far, side = _sides(scene)
    size = 0.07 * scene.diagonal
    foot = np.array([far - side * 0.5 * size, *scene.bounds[0, 1:]])
    outline = size * np.array([[0, 1, 0], [-0.25, 0, 0], [0, 0.25, 0], [0.25, 0, 0]])
    arrow = pv.PolyData.from_regular_faces(outline + foot - scene.shift, [[0, 1, 2], [0, 2, 3]])
    scene.add(arrow, "north", color=INK, lighting=False)
    beyond_tip = foot + (0, 1.35 * size, 0)
    _add_labels(scene, [beyond_tip], ["N"], name="north label", font_size=font_size + 2, text_color=INK)


def aim_camera(scene: Scene, flat: bool) -> None:
    """Fit the model and its labels in the window. The projection is parallel, which keeps one scale throughout."""
    plotter = scene.plotter
    towards_eye = np.array([0.0, 0, 1]) if flat else scene.towards_eye
    up = (0, 1, 0) if flat else (0, 0, 1)
    centre = scene.bounds.mean(axis=0)
    plotter.enable_parallel_projection()
    plotter.camera_position = [centre + 3 * scene.diagonal * towards_eye, centre, up]

    rightwards = np.cross(up, towards_eye)
    half_width = _half_extent(scene.bounds, rightwards) + 0.11 * scene.diagonal
    half_height = _half_extent(scene.bounds, np.cross(towards_eye, rightwards)) + 0.05 * scene.diagonal
    left, bottom, right, top = plotter.renderer.GetViewport()
    aspect = plotter.window_size[0] * (right - left) / (plotter.window_size[1] * (top - bottom))
    plotter.camera.parallel_scale = max(half_height, half_width / aspect)
    plotter.reset_camera_clipping_range()


def _half_extent(bounds: Array, direction: Array) -> float:
    """Measure how far a box reaches from its centre along a direction."""
    half_sides = (bounds[1] - bounds[0]) / 2
    return float(half_sides @ np.abs(direction) / np.linalg.norm(direction))
