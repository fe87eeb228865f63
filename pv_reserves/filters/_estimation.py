"""Filters that estimate one grade for each block, and the cross-validation of kriging."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from pv_reserves.checks import NOT_NEGATIVE, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._compositing import SAMPLES
from pv_reserves.filters._core.base import Filter, Port
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import ArrayName, Choice, Executor, Neighbourhood, Number, Three
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._gridding import BLOCKS
from pv_reserves.filters._variography import FITTED, ReportsOnKriging, UsesVariogram
from pv_reserves.geostats.estimation import kriging
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.spatial import search as searching
from pv_reserves.geostats.spatial.geometry import Counts, Grid, is_flat
from pv_reserves.geostats.spatial.inverse_distance import inverse_distance
from pv_reserves.geostats.validation.statistics import regression
from pv_reserves.geostats.variography.variogram import Variogram, pack
from pv_reserves.runtime import memory
from pv_reserves.runtime.compiled import Array

DISCRETIZATION = Limits(1, 100, whole=True)


class Setting(NamedTuple):
    """What every method needs to inform a block model from samples, in the model's local frame."""

    grid: Grid
    cells: Array
    assays: Assays
    search: searching.Search
    hood: searching.Neighbourhood

    @property
    def targets(self) -> Array:
        return self.grid.centres(self.cells)

    @property
    def flat(self) -> bool:
        return self.grid.shape[2] == 1 and (not len(self.assays.rows) or is_flat(self.assays.points))


def neighbourhood(search: searching.Search, assays: Assays, grid: Grid) -> searching.Neighbourhood:
    if search.max_per_hole and assays.holes is None and len(assays.rows):
        raise InputError(
            "The search has max_per_hole, and the samples have no array 'hole'. Add one, or drop the limit."
        )
    return searching.prepare(search, grid.to_local(assays.points), assays.holes, grid.direction)


class Estimator(ReportsOnKriging):
    inputs: ClassVar[tuple[Port, ...]] = (BLOCKS, SAMPLES)
    _whole_range: ClassVar[bool] = False
    """Whether the default search reaches the variogram's whole range, as simple kriging safely can."""
    grade = ArrayName("The grade to estimate.", port=1)
    search = Neighbourhood(
        "Which samples inform a block. By default it follows the variogram and the drill spacing.", None
    )
    mask = ArrayName("The proportion of each block that is in the domain. Blocks with none are skipped.", None)

    def _search(self, model: Variogram | None, assays: Assays) -> searching.Search:
        return self.search or default_search(model, assays.points, whole_range=self._whole_range)

    def _setting(self, blocks: Blocks, samples: Samples, model: Variogram | None = None) -> Setting:
        assays = samples.without_twins(samples.assays(self.grade))
        search = self._search(model, assays)
        self._record(search=search, samples=len(assays.rows))
        if classes := getattr(self, "classes", 0):
            job = f"Keeping {classes:,} classes for each of {blocks.grid.count:,} blocks"
            memory.require(6.0 * classes * blocks.grid.count, job, "Keep fewer, or use a smaller model.")
        return Setting(
            blocks.grid, blocks.chosen(self.mask), assays, search, neighbourhood(search, assays, blocks.grid)
        )

    def _about(self, samples: Samples | None, discretization: Counts | None = None) -> dict[str, Any]:
        """The metadata of the grades that the filter adds."""
        support = discretization and ("point" if discretization == (1, 1, 1) else "block")
        unit = samples and samples.about(self.grade).get("unit")
        return {"grade": self.grade, "unit": unit, "proportion": self.mask, "support": support}

    def _report_unestimated(self, estimates: Array) -> None:
        missing = np.count_nonzero(np.isnan(estimates))
        self._record(estimated=len(estimates) - missing, unestimated=missing)
        if missing:
            self._warn(
                f"{missing:,} of {len(estimates):,} blocks have too few samples of {self.grade} within the search, "
                "and are NaN. A wider search, or more passes, would reach them."
            )


class Distributes(Filter):
    executor = Executor("A `distributed.Client` whose workers do the work, with the same results.", None)


class UsesClasses(Filter):
    classes = Number(
        "The number of equally likely grades that hold each distribution.", 100, Limits(2, 10**6, whole=True)
    )


class Krige(Estimator, UsesVariogram, Distributes):
    """Estimate blocks by ordinary kriging, or by simple kriging about a given mean.

    It adds `<grade>_kriged`, `_kriging_variance` (of the error), `_estimate_variance` (of the estimate itself),
    `_slope` (of the regression of the truth on the estimate), `_efficiency`, `_samples` (how many were used) and
    `_pass` (which one found them).
    """

    inputs = (BLOCKS, SAMPLES, FITTED)
    mean = Number("The mean for simple kriging. Without it, kriging is ordinary.", None)
    discretization = Three(
        "Points per block; (1, 1, 1) is point kriging. By default 4 x 4 x 2, or 5 x 5 in 2-D.", None, DISCRETIZATION
    )

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None) -> Blocks:
        model = self._model(fitted, samples.assays(self.grade))
        setting = self._setting(blocks, samples, model)
        grid, values = setting.grid, setting.assays.values
        discretization = self.discretization or ((5, 5, 1) if setting.flat else (4, 4, 2))
        offsets = grid.discretize(discretization)
        found = kriging.krige(
            pack(model, grid.direction), setting.hood, values, setting.targets, offsets=offsets, mean=self.mean
        )
        self._report_unestimated(found.estimate)
        self._report_stabilized(np.count_nonzero(found.stabilized))
        negative = np.count_nonzero(found.estimate < -1e-9 * values.max()) if values.min() >= 0 else 0
        self._record(discretization=discretization, negative=negative)
        if negative:
            self._warn(
                f"{negative:,} blocks have a negative estimate of {self.grade}, "
                f"down to {np.nanmin(found.estimate):.3g}, "
                "from negative weights on high grades. They are kept, so that the mean stays unbiased."
            )
        result = blocks.copy()
        result.add_at(
            f"{self.grade}_kriged",
            setting.cells,
            found.estimate,
            method="kriging",
            **self._about(samples, discretization),
        )
        for name in ("kriging_variance", "estimate_variance", "slope", "efficiency", "samples"):
            result.add_at(f"{self.grade}_{name}", setting.cells, getattr(found, name))
        result.add_at(f"{self.grade}_pass", setting.cells, found.passes)
        return result


class InverseDistance(Estimator):
    """Estimate block centres by inverse distance, as `<grade>_idw`. Distance is that of the search ellipsoid."""

    power = Number("The power of the distance.", 2.0, NOT_NEGATIVE)

    def execute(self, blocks: Blocks, samples: Samples) -> Blocks:
        setting, result = self._setting(blocks, samples), blocks.copy()
        estimates = inverse_distance(setting.hood, setting.assays.values, setting.targets, self.power)
        self._report_unestimated(estimates)
        result.add_at(f"{self.grade}_idw", setting.cells, estimates, **self._about(samples))
        return result


class NearestNeighbour(Estimator):
    """Give each block the grade of the nearest sample in the search ellipsoid, as `<grade>_nearest`."""

    def _search(self, model: Variogram | None, assays: Assays) -> searching.Search:
        return searching.nearest_only(super()._search(model, assays))

    def execute(self, blocks: Blocks, samples: Samples) -> Blocks:
        setting, result = self._setting(blocks, samples), blocks.copy()
        estimates = inverse_distance(setting.hood, setting.assays.values, setting.targets, np.inf)
        self._report_unestimated(estimates)
        result.add_at(f"{self.grade}_nearest", setting.cells, estimates, **self._about(samples, (1, 1, 1)))
        return result


class CrossValidate(UsesVariogram):
    """Krige each sample from the other holes, as `<grade>_cv`, `_cv_variance` and `_cv_error` (estimate less truth).

    Leaving out the sample alone flatters a model, since its neighbours down the hole remain. Samples without an array
    `hole` are each a hole of their own. The history records the mean error, the slope and the correlation.
    """

    inputs = (SAMPLES, FITTED)
    grade = ArrayName("The grade to estimate.")
    search = Neighbourhood(
        "Which samples inform a sample. By default it follows the variogram and the drill spacing.", None
    )
    mean = Number("The mean for simple kriging. Without it, kriging is ordinary.", None)
    leave_out = Choice("What is withheld with each sample.", ("hole", "sample"), "hole")

    def execute(self, samples: Samples, fitted: Table | None) -> Samples:
        assays = samples.assays(self.grade)
        model = self._model(fitted, assays)
        search = self.search or default_search(model, assays.points)
        if self.leave_out == "sample":
            if search.max_per_hole:
                raise InputError("leave_out='sample' cannot keep to max_per_hole. Drop that limit, or leave out holes.")
            assays = assays._replace(holes=None)
        hood = neighbourhood(search, assays, Grid.around(assays.points, 1))
        found = kriging.krige(pack(model), hood, assays.values, hood.points, mean=self.mean, skip_holes=hood.holes)
        done, errors = np.isfinite(found.estimate), found.estimate - assays.values
        if not done.any():
            raise InputError(
                "No sample has enough samples of other holes within the search. Widen it, or lower min_samples."
            )
        if not done.all():
            self._warn(
                f"{(~done).sum():,} of {len(done):,} samples have too few others within the search, and are NaN."
            )
        self._report_stabilized(np.count_nonzero(found.stabilized))
        fit = regression(found.estimate[done], assays.values[done])
        rmse = np.sqrt(np.mean(errors[done] ** 2))
        self._record(search=search, estimated=done.sum(), mean_error=errors[done].mean(), rmse=rmse, **fit._asdict())
        result = samples.copy()
        for name, values in (("cv", found.estimate), ("cv_variance", found.kriging_variance), ("cv_error", errors)):
            result.add(f"{self.grade}_{name}", samples.spread(assays, values))
        return result
