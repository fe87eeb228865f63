"""The search that is used when none is given."""

import numpy as np

from pv_reserves.geostats.spatial.geometry import axes, is_flat
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.spatial.spacing import rounded, sparse_spacing
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.runtime.compiled import Array

PANEL_SAMPLES = 64
"""A panel is larger than a block, so its default search takes more samples."""


def default_search(variogram: Variogram | None, points: Array | None, *, whole_range: bool = False) -> Search:
    """An ellipsoid with the variogram's shape that reaches its range, and 1.5 drill spacings in any case.

    Unless the `whole_range` is wanted, it stops at 3 spacings, which limits how far grades are extrapolated.
    """
    structures = [structure for structure in variogram.structures if structure.sill > 0] if variogram else []
    ranges, angles, reach = np.ones(3), (0.0, 0.0, 0.0), 0.0
    if structures:
        main = max(structures, key=lambda s: s.sill * np.cbrt(np.prod(s.ranges)))
        ranges, angles = np.maximum(main.ranges, max(main.ranges) / 10), main.angles
        reach = max(max(s.ranges) for s in structures) / ranges.max()
    if points is None:
        return Search(radii=[rounded(radius, 2) for radius in ranges * (reach or 1)], angles=angles, max_samples=32)
    spacing = sparse_spacing(points @ (axes(angles) / ranges[:, None]).T)
    radii = ranges * np.clip(reach, 1.5 * spacing, np.inf if whole_range else 3 * spacing)
    fewest = min(len(points), 2 if is_flat(points) else 4)
    return Search(radii=[rounded(radius, 2) for radius in radii], angles=angles, min_samples=fewest, max_samples=32)
