"""The filter that builds a trend for simulation."""

from pv_reserves.checks import POSITIVE
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import IN_DEGREES, IN_LENGTH, Three
from pv_reserves.filters._core.ports import BLOCKS, SAMPLES
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._steps.setting import grade_metadata
from pv_reserves.geostats.simulation.trend import smooth_trend
from pv_reserves.geostats.spatial.geometry import reduction
from pv_reserves.geostats.spatial.spacing import rounded, sparse_spacing


class Trend(Filter):
    """Find a smooth local mean for `simulate`, from the declustered samples under a Gaussian window.

    Far from the samples it returns to their mean. A trend that follows single holes takes away real uncertainty: keep
    the radii at several drill spacings, and check it with a swath.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with `<grade>_trend`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> blocks = pvr.examples.blocks().reserves.trend(pvr.examples.samples(), "CU", radii=80)
    >>> print(f"{blocks['CU_trend'].min():.2f} to {blocks['CU_trend'].max():.2f}")
    0.64 to 0.90
    """

    called_as = Call("trend", "samples", "grade")
    inputs = (BLOCKS, SAMPLES)
    grade = common.GRADE
    radii = Three("Where the window has fallen to 5%. By default, four drill spacings.", None, POSITIVE, unit=IN_LENGTH)
    angles = Three("The azimuth, dip and rake of the window.", (0.0, 0.0, 0.0), unit=IN_DEGREES)
    mask = common.MASK

    def execute(self, blocks: Blocks, samples: Samples) -> Blocks:
        grid = blocks.grid
        assays = samples.assays(self.grade)
        rows = blocks.chosen(self.mask)
        radii = self.radii or (rounded(4 * sparse_spacing(assays.points), 2),) * 3
        self._log.record(radii=radii, weights=samples.weight_name(self.grade))

        # In these coordinates the window is a sphere of radius one.
        matrix = (reduction(radii, self.angles) @ grid.direction).T
        points = grid.to_local(assays.points) @ matrix
        trend = smooth_trend(points, assays.values, assays.weights, blocks.layout.centres(rows) @ matrix)
        result = blocks.copy()
        about = grade_metadata(self.grade, samples, self.mask, support=None)
        result.add_at(f"{self.grade}_trend", rows, trend, about)
        return result
