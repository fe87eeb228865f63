"""The methods of `reserves` that simulate, and that read their results."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd
import pyvista as pv
from numpy.typing import ArrayLike

from pv_reserves import filters
from pv_reserves.accessor.running import Integers, Model, Numbers, fronts, run
from pv_reserves.accessor.shared import SharedAccessor
from pv_reserves.geostats.simulation.blast_holes import Assay
from pv_reserves.geostats.spatial.search import Search

if TYPE_CHECKING:
    from distributed import Client


class SimulationAccessor(SharedAccessor):
    @fronts(filters.Simulate)
    def simulate(
        self,
        samples: pv.DataSet | None,
        grade: str,
        *,
        variogram: Model,
        search: Search | None = None,
        realizations: int = 100,
        discretization: Integers | None = None,
        method: str = "auto",
        seed: int = 0,
        mask: str | None = None,
        trend: str | None = None,
        prefix: str | None = None,
        path: str = "shared",
        keep_scores: int = 0,
        transform: bool = True,
        ties: str = "despike",
        reference: pv.DataSet | ArrayLike | None = None,
        minimum: float | None = None,
        maximum: float | None = None,
        lower_tail: str = "linear",
        upper_tail: str = "linear",
        lower_power: float = 2.0,
        upper_power: float | None = None,
        executor: "Client | None" = None,
    ) -> pv.ImageData:
        return run(filters.Simulate, locals())

    @fronts(filters.Trend)
    def trend(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        radii: Numbers | None = None,
        angles: Sequence[float] = (0.0, 0.0, 0.0),
        mask: str | None = None,
    ) -> pv.ImageData:
        return run(filters.Trend, locals())

    @fronts(filters.SimulateIndicators)
    def simulate_indicators(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        thresholds: Numbers | None = None,
        variograms: Model | Sequence[Model] = "fit",
        discretization: Integers | None = None,
        interpolation: str = "global",
        lower_tail: str | None = None,
        upper_tail: str | None = None,
        minimum: float | None = None,
        maximum: float | None = None,
        lower_power: float = 2.0,
        upper_power: float | None = None,
        search: Search | None = None,
        realizations: int = 100,
        seed: int = 0,
        mask: str | None = None,
        prefix: str | None = None,
        executor: "Client | None" = None,
    ) -> pv.ImageData:
        return run(filters.SimulateIndicators, locals())

    @fronts(filters.SimulateCategories)
    def simulate_categories(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        variograms: Model | Sequence[Model] = "fit",
        proportions: Numbers | None = None,
        search: Search | None = None,
        realizations: int = 100,
        seed: int = 0,
        mask: str | None = None,
        prefix: str | None = None,
        executor: "Client | None" = None,
    ) -> pv.ImageData:
        return run(filters.SimulateCategories, locals())

    @fronts(filters.MergeDomains)
    def merge_domains(self, categories: str, *, grades: Mapping[str, str], prefix: str | None = None) -> pv.ImageData:
        return run(filters.MergeDomains, locals())

    @fronts(filters.SimulatePanels)
    def simulate_panels(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        panel: Integers,
        variogram: Model,
        cutoffs: Numbers | None = None,
        density: str | float | None = None,
        check: bool = False,
        realizations: int = 256,
        seed: int = 0,
        discretization: Integers | None = None,
        transform: bool = True,
        search: Search | None = None,
        mask: str | None = None,
        ties: str = "despike",
        minimum: float | None = None,
        maximum: float | None = None,
        lower_tail: str = "linear",
        upper_tail: str = "linear",
        lower_power: float = 2.0,
        upper_power: float | None = None,
        classes: int = 100,
        tolerance: float = 0.15,
        measured: float = 0.9,
        indicated: float = 0.75,
        reference: pv.DataSet | ArrayLike | None = None,
        executor: "Client | None" = None,
    ) -> pv.ImageData:
        return run(filters.SimulatePanels, locals())

    @fronts(filters.SimulateGradeControl)
    def simulate_grade_control(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        blast_hole_spacing: Numbers,
        variogram: Model,
        realizations: int = 128,
        panel: Integers = (3, 3, 1),
        estimator: str = "kriging",
        control_variogram: Model | None = None,
        bias: float = 0.0,
        assay: Assay | None = None,
        seed: int = 0,
        discretization: Integers | None = None,
        transform: bool = True,
        search: Search | None = None,
        mask: str | None = None,
        ties: str = "despike",
        minimum: float | None = None,
        maximum: float | None = None,
        lower_tail: str = "linear",
        upper_tail: str = "linear",
        lower_power: float = 2.0,
        upper_power: float | None = None,
        staggered: bool = False,
        max_blast_holes: int = 12,
        absolute_error: float = 0.0,
        relative_error: float = 0.0,
        reference: pv.DataSet | ArrayLike | None = None,
        executor: "Client | None" = None,
    ) -> pv.ImageData:
        return run(filters.SimulateGradeControl, locals())

    @fronts(filters.GradeControlSweep)
    def grade_control_sweep(
        self,
        samples: pv.DataSet,
        grade: str,
        *,
        blast_hole_spacing: Numbers,
        cutoffs: Numbers,
        density: str | float,
        variogram: Model,
        relative_error: Numbers = (0.0,),
        realizations: int = 128,
        proportion: str | float | None = None,
        by: str | None = None,
        length_unit: str | None = None,
        grade_unit: str | None = None,
        panel: Integers = (3, 3, 1),
        estimator: str = "kriging",
        control_variogram: Model | None = None,
        bias: float = 0.0,
        assay: Assay | None = None,
        seed: int = 0,
        discretization: Integers | None = None,
        transform: bool = True,
        search: Search | None = None,
        mask: str | None = None,
        ties: str = "despike",
        minimum: float | None = None,
        maximum: float | None = None,
        lower_tail: str = "linear",
        upper_tail: str = "linear",
        lower_power: float = 2.0,
        upper_power: float | None = None,
        staggered: bool = False,
        max_blast_holes: int = 12,
        absolute_error: float = 0.0,
        reference: pv.DataSet | ArrayLike | None = None,
        executor: "Client | None" = None,
    ) -> pd.DataFrame:
        return run(filters.GradeControlSweep, locals())

    @fronts(filters.Misclassification)
    def misclassification(self, array: str, *, cutoff: float, prefix: str | None = None) -> pv.ImageData:
        return run(filters.Misclassification, locals())

    @fronts(filters.CompareSelection)
    def compare_selection(
        self,
        array: str,
        *,
        cutoffs: Numbers,
        density: str | float,
        proportion: str | float | None = None,
        by: str | None = None,
        length_unit: str | None = None,
        grade_unit: str | None = None,
    ) -> pd.DataFrame:
        return run(filters.CompareSelection, locals())
