"""The filter for ordinary and simple kriging."""

import numpy as np

from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import Text
from pv_reserves.filters._core.ports import BLOCKS, FITTED, SAMPLES
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps.boundary import part_of_mask
from pv_reserves.filters._steps.completed import OTHER_GRADES, completed, report_lacking, setting_for
from pv_reserves.filters._steps.following import FOLLOW, unfolded
from pv_reserves.filters._steps.setting import (
    grade_metadata,
    report_stabilized,
    report_unestimated,
    set_up,
    support_of,
)
from pv_reserves.filters._steps.variograms import chosen_variogram
from pv_reserves.geostats.estimation import kriging
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage

DIAGNOSTICS = {
    "kriging_variance": "variance",
    "estimate_variance": "variance",
    "slope": "quality",
    "efficiency": "quality",
    "samples": "count",
}


class Krige(Filter):
    """Estimate blocks by ordinary kriging, or by simple kriging about a given mean.

    The `other_grades` are estimated by ordinary kriging with the same variogram and search. A sample that lacks one
    takes its mean given the other grades, so that gold which was assayed only in good copper is not spread into the
    waste. The main grade is filled in too if it was assayed selectively, and otherwise does not change.

    In a folded sheet, give its solid as `follow`. Distances are then measured along its roof and floor.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with these arrays. Blocks that the search does not reach are NaN.

        - `<grade>_kriged`: the estimate.
        - `<grade>_kriging_variance`: the variance of its error.
        - `<grade>_estimate_variance`: the variance of the estimate itself.
        - `<grade>_slope`: the slope of the regression of the true grade on the estimate.
        - `<grade>_efficiency`: the share of the variance of blocks that the estimate explains.
        - `<grade>_samples` and `<grade>_pass`: how many samples were used, and which pass found them.
        - `<other>_kriged`: the estimate of each of the other grades.
        - If `estimated` names one, the mask without the blocks that the search does not reach.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = "0.02 nugget + 0.14 spherical(60, 60, 30)"
    >>> blocks = pvr.examples.blocks().reserves.krige(pvr.examples.samples(), "CU", variogram=model)
    >>> print(f"kriged {blocks['CU_kriged'].mean():.2f}, true {blocks['CU_true'].mean():.2f}")
    kriged 0.74, true 0.76

    A sheet 10 m thick is folded by 20 m, and is richer towards its roof. Its holes are 40 m apart.

    >>> import numpy as np
    >>> import pyvista as pv
    >>> def folded(x, y, height):
    ...     return x, y, height + 20 * np.sin(x / 40)
    >>> sheet = pv.StructuredGrid(*folded(*np.mgrid[0:201:5.0, 0:121:40, 0:11:10])).extract_surface(algorithm=None)
    >>> x, y, height = np.mgrid[0:201:40.0, 0:121:40, 1:10:2].reshape(3, -1)
    >>> samples = pv.PolyData(np.column_stack(folded(x, y, height)))
    >>> samples["ZN"] = height
    >>> blocks = pvr.block_model(inside=sheet, block_size=(4, 20, 2)).reserves.flag(sheet)
    >>> x, _, z = blocks.cell_centers().points.T
    >>> for follow in (None, sheet):
    ...     found = blocks.reserves.krige(samples, "ZN", variogram="9 spherical(200, 200, 20)", follow=follow)
    ...     error = (found["ZN_kriged"] - z + 20 * np.sin(x / 40))[blocks["domain"] > 0.9]
    ...     print(f"out by {np.nanmean(abs(error)):.0f}")
    out by 2
    out by 0
    """

    called_as = Call("krige", "samples", "grade")
    inputs = (BLOCKS, SAMPLES, FITTED, FOLLOW)
    grade = common.GRADE
    variogram = common.VARIOGRAM
    search = common.SEARCH
    discretization = common.discretization("4 x 4 x 2")
    mean = common.MEAN
    mask = common.MASK
    executor = common.EXECUTOR
    other_grades = OTHER_GRADES
    estimated = Text("The name for a new mask of the ground that gets an estimate, to give to later methods.", None)

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None, follow: Wireframe | None) -> Blocks:
        samples, body = unfolded(samples, follow)
        log = self._log
        model = chosen_variogram(self.variogram, fitted, samples.assays(self.grade), log)
        assays, others, _ = completed(samples, self.grade, self.other_grades, log)
        setting = set_up(blocks, self.mask, assays, self.search or default_search(model, assays.points), log, body)
        discretization = setting.discretization(self.discretization, (4, 4, 2))
        log.record(discretization=discretization)

        packed = pack(model, blocks.grid.direction)
        offsets = setting.offsets(discretization)
        targets = setting.targets
        share = 1 / (1 + len(others))
        with stage(0, share):
            found = kriging.krige(packed, setting.hood, assays.values, targets, offsets=offsets, mean=self.mean)
        report_unestimated(found.estimate, self.grade, log)
        report_stabilized(np.count_nonzero(found.stabilized), log)
        log.record(negative=self._report_negative(self.grade, found.estimate, assays.values))

        result = blocks.copy()
        about = grade_metadata(self.grade, samples, self.mask, support_of(discretization))
        result.add_at(f"{self.grade}_kriged", setting.rows, found.estimate, about, method="kriging")
        for name, kind in DIAGNOSTICS.items():
            result.add_at(f"{self.grade}_{name}", setting.rows, getattr(found, name), kind=kind)
        result.add_at(f"{self.grade}_pass", setting.rows, found.passes, kind="label")

        for number, (name, other) in enumerate(others.items(), 1):
            with stage(number * share, (number + 1) * share):
                kriged = kriging.krige(packed, setting_for(other, setting).hood, other.values, targets, offsets=offsets)
            estimates = np.where(np.isfinite(found.estimate), kriged.estimate, np.nan)
            report_lacking(found.estimate, estimates, name, log)
            self._report_negative(name, estimates, other.values)
            about = grade_metadata(name, samples, self.mask, support_of(discretization))
            result.add_at(f"{name}_kriged", setting.rows, estimates, about, method="kriging")
        if self.estimated is not None:
            reached = np.isfinite(result[f"{self.grade}_kriged"]) * blocks.proportions(self.mask)
            result.add(self.estimated, reached, part_of_mask(blocks, self.mask))
        return result

    def _report_negative(self, grade: str, estimates: Array, values: Array) -> int:
        """Count the negative estimates. They are worth a word only where no sample is negative."""
        negative = np.count_nonzero(estimates < -1e-9 * values.max()) if values.min() >= 0 else 0
        if negative:
            self._log.warn(
                f"{negative:,} blocks have a negative estimate of {grade}, down to {np.nanmin(estimates):.3g}, "
                "from negative weights on high grades. They are kept, so that the mean stays unbiased."
            )
        return int(negative)
