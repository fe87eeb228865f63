"""Filters that estimate by distance alone, as checks on kriging."""

import numpy as np

from pv_reserves.checks import NOT_NEGATIVE
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import Number
from pv_reserves.filters._core.ports import BLOCKS, SAMPLES
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._steps.setting import grade_metadata, report_unestimated, set_up
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.spatial.inverse_distance import inverse_distance
from pv_reserves.geostats.spatial.search import nearest_only


class InverseDistance(Filter):
    """Estimate block centres by inverse distance. Distance is measured in the search ellipsoid.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with the estimates as `<grade>_idw`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> search = pvr.Search(radii=(40, 40, 20), max_samples=12)
    >>> blocks = pvr.examples.blocks().reserves.inverse_distance(pvr.examples.samples(), "CU", search=search)
    >>> print(f"{blocks['CU_idw'].mean():.2f}")
    0.73
    """

    called_as = Call("inverse_distance", "samples", "grade")
    inputs = (BLOCKS, SAMPLES)
    grade = common.GRADE
    power = Number("The power of the distance.", 2.0, NOT_NEGATIVE)
    search = common.SEARCH
    mask = common.MASK

    def execute(self, blocks: Blocks, samples: Samples) -> Blocks:
        assays = samples.without_twins(samples.assays(self.grade))
        search = self.search or default_search(None, assays.points)
        setting = set_up(blocks, self.mask, assays, search, self._log)
        estimates = inverse_distance(setting.hood, assays.values, setting.targets, self.power)
        report_unestimated(estimates, self.grade, self._log)
        result = blocks.copy()
        about = grade_metadata(self.grade, samples, self.mask, support=None)
        result.add_at(f"{self.grade}_idw", setting.rows, estimates, about)
        return result


class NearestNeighbour(Filter):
    """Give each block the grade of the nearest sample in the search ellipsoid.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with `<grade>_nearest`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> samples = pvr.examples.samples()
    >>> blocks = pvr.examples.blocks().reserves.nearest_neighbour(samples, "CU", search=pvr.Search(radii=40))
    >>> set(blocks["CU_nearest"]) <= set(samples["CU"])
    True
    """

    called_as = Call("nearest_neighbour", "samples", "grade")
    inputs = (BLOCKS, SAMPLES)
    grade = common.GRADE
    search = common.SEARCH
    mask = common.MASK

    def execute(self, blocks: Blocks, samples: Samples) -> Blocks:
        assays = samples.without_twins(samples.assays(self.grade))
        search = nearest_only(self.search or default_search(None, assays.points))
        setting = set_up(blocks, self.mask, assays, search, self._log)
        estimates = inverse_distance(setting.hood, assays.values, setting.targets, np.inf)
        report_unestimated(estimates, self.grade, self._log)
        result = blocks.copy()
        about = grade_metadata(self.grade, samples, self.mask, support="point")
        result.add_at(f"{self.grade}_nearest", setting.rows, estimates, about)
        return result
