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
    """Choose a search ellipsoid that has the shape of the variogram and reaches its range.

    The ellipsoid always reaches at least 1.5 drill spacings. Unless `whole_range` is set, it reaches at most 3
    spacings, which limits how far grades are extrapolated.
    """
    structures = []
    if variogram is not None:
        structures = [structure for structure in variogram.structures if structure.sill > 0]
    ranges = np.ones(3)
    angles = (0.0, 0.0, 0.0)
    reach = 0.0  # the longest range of any structure, as a multiple of the longest of `ranges`
    if structures:
        main = max(structures, key=lambda s: s.sill * np.cbrt(np.prod(s.ranges)))
        ranges = np.maximum(main.ranges, max(main.ranges) / 10)
        angles = main.angles
        reach = max(max(s.ranges) for s in structures) / ranges.max()
    if points is None:
        radii = ranges * reach if structures else ranges
        return Search(radii=[rounded(radius, 2) for radius in radii], angles=angles, max_samples=32)
    # Rounded, so that the spacing is measured on the very same numbers wherever the deposit lies.
    spacing = sparse_spacing(np.round((points - points[0]) @ axes(angles).T, 6) / ranges)
    radii = ranges * np.clip(reach, 1.5 * spacing, np.inf if whole_range else 3 * spacing)
    fewest = min(len(points), 2 if is_flat(points) else 4)
    return Search(radii=[rounded(radius, 2) for radius in radii], angles=angles, min_samples=fewest, max_samples=32)
