"""`reserves` on block models."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd
import pyvista as pv

from pv_reserves import filters
from pv_reserves.accessor.estimation import EstimationAccessor
from pv_reserves.accessor.running import FilePath, Integers, Model, Numbers, fronts, run
from pv_reserves.accessor.simulation import SimulationAccessor

if TYPE_CHECKING:
    from pv_reserves.views.explorer import Explorer


class BlockModelAccessor(EstimationAccessor, SimulationAccessor):
    """Each method runs one filter and returns a new block model, or a table."""

    @fronts(filters.Reblock)
    def reblock(
        self,
        arrays: str | Sequence[str],
        *,
        factors: Integers,
        density: str | float | None = None,
        proportion: str | float | None = None,
    ) -> pv.ImageData:
        return run(filters.Reblock, locals())

    @fronts(filters.MarkDistribution)
    def mark_distribution(
        self,
        array: str,
        *,
        joint: bool,
        grade: str | None = None,
        support: str = "block",
        grade_unit: str | None = None,
    ) -> pv.ImageData:
        return run(filters.MarkDistribution, locals())

    @fronts(filters.Summarize)
    def summarize(
        self, array: str, *, percentiles: Numbers = (10.0, 50.0, 90.0), prefix: str | None = None
    ) -> pv.ImageData:
        return run(filters.Summarize, locals())

    @fronts(filters.OreProbability)
    def ore_probability(self, array: str, *, cutoff: float, prefix: str | None = None) -> pv.ImageData:
        """
        >>> block = pv.ImageData(dimensions=(2, 2, 2))
        >>> block.cell_data["CU"] = [[0.1, 0.3, 0.5, 0.9]]
        >>> block = block.reserves.ore_probability("CU", cutoff=0.3)
        >>> float(block["CU_p_ore"][0]), float(block["CU_ore_grade"][0])
        (0.5, 0.7)
        """
        return run(filters.OreProbability, locals())

    @fronts(filters.GradeTonnage)
    def grade_tonnage(
        self,
        array: str,
        *,
        cutoffs: Numbers,
        density: str | float,
        proportion: str | float | None = None,
        by: str | None = None,
        percentiles: Numbers | None = None,
        length_unit: str | None = None,
        grade_unit: str | None = None,
    ) -> pd.DataFrame:
        return run(filters.GradeTonnage, locals())

    @fronts(filters.Localize)
    def localize(
        self,
        array: str,
        *,
        panel: Integers | str,
        rank_by: str | None = None,
        statistic: str = "mean",
        domain: str | None = None,
        random_panels: bool = False,
        density: str | float | None = None,
        proportion: str | float | None = None,
        seed: int = 0,
        prefix: str | None = None,
    ) -> pv.ImageData:
        return run(filters.Localize, locals())

    @fronts(filters.Classify)
    def classify(
        self,
        array: str,
        *,
        volume: Integers | str,
        indicated_volume: Integers | str | None = None,
        density: str | float | None = None,
        proportion: str | float | None = None,
        prefix: str | None = None,
        tolerance: float = 0.15,
        measured: float = 0.9,
        indicated: float = 0.75,
    ) -> pv.ImageData:
        return run(filters.Classify, locals())

    @fronts(filters.Destinations)
    def destinations(
        self, array: str, *, cutoffs: Numbers, names: Sequence[str], prefix: str | None = None
    ) -> pv.ImageData:
        return run(filters.Destinations, locals())

    @fronts(filters.DestinationTonnage)
    def destination_tonnage(
        self,
        array: str,
        *,
        cutoffs: Numbers,
        names: Sequence[str],
        density: str | float,
        proportion: str | float | None = None,
        by: str | None = None,
        length_unit: str | None = None,
        grade_unit: str | None = None,
    ) -> pd.DataFrame:
        return run(filters.DestinationTonnage, locals())

    @fronts(filters.SamplesToBlocks)
    def samples_to_blocks(
        self, samples: pv.DataSet, grade: str, *, statistic: str = "mean", min_samples: int = 1
    ) -> pv.ImageData:
        return run(filters.SamplesToBlocks, locals())

    @fronts(filters.PlanPairs)
    def plan_pairs(self, *, pairs: int = 15, mask: str | None = None, seed: int = 0) -> pv.PolyData:
        return run(filters.PlanPairs, locals())

    @fronts(filters.CompareQuantiles)
    def compare_quantiles(self, array: str, samples: pv.DataSet, grade: str) -> pd.DataFrame:
        return run(filters.CompareQuantiles, locals())

    @fronts(filters.VariogramReproduction)
    def variogram_reproduction(self, array: str, *, variogram: Model, lags: int = 15) -> pd.DataFrame:
        return run(filters.VariogramReproduction, locals())

    @fronts(filters.Swath)
    def swath(
        self, arrays: str | Sequence[str], samples: pv.DataSet, grade: str, *, axis: str = "x", width: int | None = None
    ) -> pd.DataFrame:
        return run(filters.Swath, locals())

    @fronts(filters.WriteBlockModel)
    def write(
        self,
        file: FilePath,
        *,
        arrays: str | Sequence[str] | None = None,
        mask: str | None = None,
        overwrite: bool = False,
    ) -> pv.ImageData:
        return run(filters.WriteBlockModel, locals())

    def plot(
        self,
        array: str | None = None,
        *,
        samples: pv.DataSet | None = None,
        cutoff: float | None = None,
        sections: Mapping[str, float] | None = None,
        realization: int | None = None,
        charts: Sequence[pd.DataFrame] = (),
        plotter: pv.Plotter | None = None,
        screenshot: FilePath | None = None,
        show: bool = True,
    ) -> pv.Plotter:
        """Show the blocks above a `cutoff`, or `sections` such as `{"z": 1150}`, with samples or drillholes.

        With neither, it shows the richest section along each axis. Sections of a rotated model follow its axes, and x
        and y are then distances from its corner. A distribution is shown by its mean, or by one `realization`, counted
        from 1. `charts` are tables from other filters, drawn beside the scene. With a `plotter` or `show=False` the
        plotter is returned before it is shown, to add to.
        """
        from pv_reserves.views.plotting import plot_blocks

        return plot_blocks(
            self._dataset, array, samples, cutoff, sections, realization, charts, plotter, screenshot, show
        )

    def view(
        self,
        arrays: str | Sequence[str] | None = None,
        *,
        density: str | float,
        samples: pv.DataSet | None = None,
        cutoff: float | None = None,
        charts: Sequence[pd.DataFrame] = (),
        show: bool = True,
    ) -> "Explorer":
        """Explore estimates and distributions beside their charts: by default, all that the model has."""
        from pv_reserves.views.explorer import Explorer

        explorer = Explorer(self._dataset, arrays, density=density, samples=samples, cutoff=cutoff, charts=charts)
        if show:
            explorer.show()
        return explorer
