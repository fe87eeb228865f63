"""Drill patterns whose spacing and volume are known."""

import numpy as np
import pyvista as pv


def square(count, side):
    return np.mgrid[0:count, 0:count].reshape(2, -1).T * float(side)


PATTERN = square(6, 25)
SCOUTS = np.array([[1500.0, 0], [-1000, 1100], [0, -1500]])


def drilled(*collars, depth=60):
    """Samples of 4 m down vertical holes from an elevation of 0. A depth of 4 gives 2-D data."""
    collars = np.vstack(collars).astype(float)
    levels = -np.arange(2, depth, 4)
    samples = pv.PolyData(np.column_stack([np.repeat(collars, len(levels), axis=0), np.tile(levels, len(collars))]))
    samples["hole"] = np.repeat([f"H{number}" for number in range(len(collars))], len(levels))
    return samples


def ground(low, high, size):
    """Blocks between two corners."""
    size = np.broadcast_to(size, 3)
    return pv.ImageData(dimensions=np.rint(np.subtract(high, low) / size).astype(int) + 1, spacing=size, origin=low)
