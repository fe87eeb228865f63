"""Choose blocks to show: by their layer across an axis of the model, or by their grade."""

import math

import numpy as np

from pv_reserves.checks import Limits
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.model.blocks import Layout
from pv_reserves.runtime.compiled import Array


def richest_layer(layout: Layout, values: Array, axis: int) -> int:
    """Find the layer across an axis that holds the most metal."""
    rows = np.flatnonzero(np.isfinite(values))
    if not len(rows):
        return 0
    layers = layout.indices(rows)[:, axis]
    metal = np.bincount(layers, values[rows] - values[rows].min())
    return int(metal.argmax() if metal.any() else np.bincount(layers).argmax())


def layer_at(grid: Grid, axis: int, position: float) -> int:
    """Find the layer across an axis that holds a coordinate. The far face of the model belongs to the last layer."""
    start = grid.start(axis)
    stop = start + grid.shape[axis] * grid.size[axis]
    position = Limits(start, stop).one(f"The section at {'xyz'[axis]}", position)
    return min(int((position - start) // grid.size[axis]), grid.shape[axis] - 1)


def in_layer(layout: Layout, axis: int, layer: int) -> Array:
    """Tell whether each block is in a layer across an axis."""
    shape = layout.grid.shape
    return layout.cells // math.prod(shape[:axis]) % shape[axis] == layer


def above(values: Array, cutoff: float) -> Array:
    """Tell whether each value is above the cutoff. They are compared in the precision of the values."""
    if values.dtype.kind == "f":
        return values > values.dtype.type(cutoff)
    return values > cutoff
