"""The methods of `reserves` that inform a block model from samples."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd
import pyvista as pv
from numpy.typing import ArrayLike

from pv_reserves import filters
from pv_reserves.accessor.running import Integers, Model, Numbers, fronts, run
from pv_reserves.accessor.shared import SharedAccessor
from pv_reserves.geostats.spatial.search import Search

if TYPE_CHECKING:
    from distributed import Client


class EstimationAccessor(SharedAccessor):
    @fronts(filters.Krige)
    def krige(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        variogram: Model,
        search: Search | None = None,
        discretization: Integers | None = None,
        mean: float | None = None,
        mask: str | None = None,
        executor: "Client | None" = None,
    ) -> pv.ImageData:
        """
        >>> import pv_reserves as pvr
        >>> samples = pv.PolyData([[0.0, 5, 5], [10, 5, 5]])
        >>> samples["CU"] = [1.0, 2.0]
        >>> block = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(1, 1, 1))
        >>> block = block.reserves.krige(samples, "CU", variogram="1 spherical(50)", search=pvr.Search(radii=50))
        >>> block["CU_kriged"].round(6).tolist()
        [1.5]
        """
        return run(filters.Krige, locals())

    @fronts(filters.InverseDistance)
    def inverse_distance(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        search: Search | None = None,
        power: float = 2.0,
        mask: str | None = None,
    ) -> pv.ImageData:
        return run(filters.InverseDistance, locals())

    @fronts(filters.NearestNeighbour)
    def nearest_neighbour(
        self, samples: pv.DataSet, grade: str, *, search: Search | None = None, mask: str | None = None
    ) -> pv.ImageData:
        return run(filters.NearestNeighbour, locals())

    @fronts(filters.UniformConditioning)
    def uniform_conditioning(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        panel: Integers,
        variogram: Model,
        search: Search | None = None,
        mask: str | None = None,
        discretization: Integers | None = None,
        panel_discretization: Integers | None = None,
        panel_variance: str = "per_panel",
        terms: int | None = None,
        blast_hole_spacing: Numbers | None = None,
        staggered: bool = False,
        max_blast_holes: int = 12,
        absolute_error: float = 0.0,
        relative_error: float = 0.0,
        classes: int = 100,
        executor: "Client | None" = None,
    ) -> pv.ImageData:
        return run(filters.UniformConditioning, locals())

    @fronts(filters.IndicatorKrige)
    def indicator_krige(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        discretization: Integers | None = None,
        search: Search | None = None,
        mask: str | None = None,
        thresholds: Numbers | None = None,
        variograms: Model | Sequence[Model] = "fit",
        kind: str = "ordinary",
        proportions: Numbers | None = None,
        interpolation: str = "global",
        lower_tail: str | None = None,
        upper_tail: str | None = None,
        minimum: float | None = None,
        maximum: float | None = None,
        lower_power: float = 2.0,
        upper_power: float | None = None,
        correction: str = "discrete_gaussian",
        variance_factor: float | None = None,
        variogram: Model | None = None,
        classes: int = 100,
        executor: "Client | None" = None,
    ) -> pv.ImageData:
        return run(filters.IndicatorKrige, locals())

    @fronts(filters.MultiGaussianKrige)
    def multigaussian_krige(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        variogram: Model,
        discretization: Integers | None = None,
        search: Search | None = None,
        mask: str | None = None,
        transform: bool = True,
        ties: str = "despike",
        minimum: float | None = None,
        maximum: float | None = None,
        lower_tail: str = "linear",
        upper_tail: str = "linear",
        lower_power: float = 2.0,
        upper_power: float | None = None,
        classes: int = 100,
        reference: pv.DataSet | ArrayLike | None = None,
        executor: "Client | None" = None,
    ) -> pv.ImageData:
        return run(filters.MultiGaussianKrige, locals())

    @fronts(filters.DisjunctiveKrige)
    def disjunctive_krige(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        variogram: Model,
        discretization: Integers | None = None,
        search: Search | None = None,
        mask: str | None = None,
        terms: int = 15,
        transform: bool = True,
        ties: str = "despike",
        minimum: float | None = None,
        maximum: float | None = None,
        lower_tail: str = "linear",
        upper_tail: str = "linear",
        lower_power: float = 2.0,
        upper_power: float | None = None,
        classes: int = 100,
        reference: pv.DataSet | ArrayLike | None = None,
        executor: "Client | None" = None,
    ) -> pv.ImageData:
        return run(filters.DisjunctiveKrige, locals())

    @fronts(filters.ChangeOfSupport)
    def change_of_support(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        cutoffs: Numbers,
        density: str | float,
        variogram: Model,
        discretization: Integers | None = None,
        method: str = "discrete_gaussian",
        proportion: str | float | None = None,
        by: str | None = None,
        length_unit: str | None = None,
        grade_unit: str | None = None,
        terms: int | None = None,
        blast_hole_spacing: Numbers | None = None,
        staggered: bool = False,
        max_blast_holes: int = 12,
        absolute_error: float = 0.0,
        relative_error: float = 0.0,
    ) -> pd.DataFrame:
        return run(filters.ChangeOfSupport, locals())

    @fronts(filters.KrigingPlan)
    def kriging_plan(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        variogram: Model,
        discretization: Integers | None = None,
        search: Search | None = None,
        mask: str | None = None,
        sample_counts: Integers = (2, 4, 6, 8, 12, 16, 24, 32, 48, 64),
        blocks_tried: int = 20000,
    ) -> pd.DataFrame:
        return run(filters.KrigingPlan, locals())
