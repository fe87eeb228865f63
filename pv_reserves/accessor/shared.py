"""The methods that samples, drillholes and block models all have."""

from typing import Any

import pandas as pd
import pyvista as pv

from pv_reserves import filters
from pv_reserves.accessor.running import Accessor, FilePath, fronts, run


class SharedAccessor(Accessor):
    @fronts(filters.Flag)
    def flag(
        self,
        wireframe: pv.PolyData | FilePath,
        *,
        name: str = "domain",
        where: str = "inside",
        within: str | None = None,
        excluding: pv.PolyData | FilePath | None = None,
        beyond: str = "refuse",
        resolution: int = 4,
    ) -> Any:
        return run(filters.Flag, locals())

    @fronts(filters.BackTransform)
    def back_transform(
        self,
        scores: str,
        samples: pv.DataSet,
        grade: str,
        *,
        minimum: float | None = None,
        maximum: float | None = None,
        lower_tail: str = "linear",
        upper_tail: str = "linear",
        lower_power: float = 2.0,
        upper_power: float | None = None,
    ) -> Any:
        return run(filters.BackTransform, locals())

    @fronts(filters.ConditionalBias)
    def conditional_bias(self, estimate: str, truth: str, *, classes: int = 10) -> pd.DataFrame:
        return run(filters.ConditionalBias, locals())

    @fronts(filters.Accuracy)
    def accuracy(self, estimate: str, truth: str, *, variance: str | None = None) -> pd.DataFrame:
        return run(filters.Accuracy, locals())

    @fronts(filters.ProbabilityCalibration)
    def probability_calibration(self, estimate: str, truth: str, *, cutoff: float, classes: int = 10) -> pd.DataFrame:
        return run(filters.ProbabilityCalibration, locals())

    @fronts(filters.OreGradeCalibration)
    def ore_grade_calibration(self, estimate: str, truth: str, *, cutoff: float, classes: int = 10) -> pd.DataFrame:
        return run(filters.OreGradeCalibration, locals())

    @fronts(filters.SelectionBias)
    def selection_bias(self, estimate: str, truth: str, *, cutoff: float) -> pd.DataFrame:
        return run(filters.SelectionBias, locals())
