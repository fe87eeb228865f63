"""Choose blocks to show: by their layer across an axis of the model, or by their grade."""

import numpy as np

from pv_reserves.checks import Limits
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.runtime.compiled import Array


def richest_layer(blocks: Blocks, values: Array, axis: int) -> int:
    """Find the layer across an axis that holds the most metal."""
    cube = np.nan_to_num(values - np.nanmin(values)).reshape(blocks.grid.shape, order="F")
    other_axes = tuple({0, 1, 2} - {axis})
    return int(cube.sum(axis=other_axes).argmax())


def layer_at(blocks: Blocks, axis: int, position: float) -> int:
    """Find the layer across an axis that holds a coordinate. The far face of the model belongs to the last layer."""
    grid = blocks.grid
    start = grid.start(axis)
    stop = start + grid.shape[axis] * grid.size[axis]
    position = Limits(start, stop).one(f"The section at {'xyz'[axis]}", position)
    return min(int((position - start) // grid.size[axis]), grid.shape[axis] - 1)


def in_layers(blocks: Blocks, axis: int, first: int, last: int) -> Array:
    """Tell whether each block is in the layers from `first` to `last`, inclusive, across an axis."""
    cube = np.zeros(blocks.grid.shape[::-1], bool)
    np.moveaxis(cube, 2 - axis, 0)[first : last + 1] = True
    return cube.ravel()


def above(values: Array, cutoff: float) -> Array:
    """Tell whether each value is above the cutoff. They are compared in the precision of the values."""
    if values.dtype.kind == "f":
        return values > values.dtype.type(cutoff)
    return values > cutoff
