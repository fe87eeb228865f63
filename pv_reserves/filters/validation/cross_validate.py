"""The filter that checks kriging on the samples themselves."""

import numpy as np

from pv_reserves.drillholes.locations import lie_in_strings
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import ArrayName, Choice
from pv_reserves.filters._core.ports import FITTED, SAMPLES
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps.following import FOLLOW, unfolded
from pv_reserves.filters._steps.setting import neighbourhood, report_stabilized
from pv_reserves.filters._steps.variograms import chosen_variogram
from pv_reserves.geostats.estimation import kriging
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.validation import statistics
from pv_reserves.geostats.variography.variogram import pack


class CrossValidate(Filter):
    """Krige each sample from the other holes.

    Leaving out the sample alone flatters a model, since its neighbours down the hole remain. Samples without an array
    `hole` are each a hole of their own, and there is a warning if they plainly lie in strings.

    Returns
    -------
    pyvista.PolyData
        The samples, with the estimate as `<grade>_cv`, its kriging variance as `<grade>_cv_variance`, and the estimate
        less the truth as `<grade>_cv_error`. The history has the `mean_error`, `rmse`, `slope` and `correlation`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = "0.02 nugget + 0.14 spherical(60, 60, 30)"
    >>> samples = pvr.examples.samples().reserves.cross_validate("CU", variogram=model, search=pvr.Search(radii=60))
    >>> print(f"{samples.reserves.history[-1]['results']['correlation']:.2f}")
    0.57
    """

    called_as = Call("cross_validate", "grade")
    inputs = (SAMPLES, FITTED, FOLLOW)
    grade = ArrayName("The grade to estimate.")
    variogram = common.VARIOGRAM
    search = common.SEARCH.but(
        help="Which samples inform a sample. By default the search follows the variogram and the drill spacing."
    )
    mean = common.MEAN
    leave_out = Choice("What is withheld with each sample.", ("hole", "sample"), "hole")

    def execute(self, samples: Samples, fitted: Table | None, follow: Wireframe | None) -> Samples:
        samples, _ = unfolded(samples, follow)
        log = self._log
        assays = samples.assays(self.grade)
        model = chosen_variogram(self.variogram, fitted, assays, log)
        search = self.search or default_search(model, assays.points)
        if self.leave_out == "sample":
            if search.max_per_hole:
                raise InputError("leave_out='sample' cannot keep to max_per_hole. Drop that limit, or leave out holes.")
            assays = assays._replace(holes=None)
        elif assays.holes is None and lie_in_strings(assays.points):
            log.warn(
                "The samples lie in strings, as along drillholes, but have no array 'hole'. Each is left out alone, so "
                "the errors are too small. Name the column of holes when reading, with columns={'hole': 'its header'}."
            )
        hood = neighbourhood(search, assays, Grid.around(assays.points, 1))
        found = kriging.krige(pack(model), hood, assays.values, hood.points, mean=self.mean, skip_holes=hood.holes)

        done = np.isfinite(found.estimate)
        if not done.any():
            raise InputError(
                "No sample has enough samples of other holes within the search. Widen it, or lower min_samples."
            )
        if not done.all():
            log.warn(f"{(~done).sum():,} of {len(done):,} samples have too few others within the search, and are NaN.")
        report_stabilized(np.count_nonzero(found.stabilized), log)
        errors = found.estimate - assays.values
        rmse = np.sqrt(np.mean(errors[done] ** 2))
        line = statistics.regression(found.estimate[done], assays.values[done])
        log.record(search=search, estimated=done.sum(), mean_error=errors[done].mean(), rmse=rmse, **line._asdict())

        result = samples.copy()
        for name, values, kind in (
            ("cv", found.estimate, "auxiliary"),
            ("cv_variance", found.kriging_variance, "variance"),
            ("cv_error", errors, "quality"),
        ):
            result.add(f"{self.grade}_{name}", samples.spread(assays, values), kind=kind, belongs_to=self.grade)
        return result
