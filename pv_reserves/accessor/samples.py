"""`reserves` on drillholes and samples."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd
import pyvista as pv
from numpy.typing import ArrayLike

from pv_reserves import filters
from pv_reserves.accessor.blocks import BlockModelAccessor
from pv_reserves.accessor.running import FilePath, Model, Numbers, fronts, run
from pv_reserves.accessor.shared import SharedAccessor
from pv_reserves.errors import suggest
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.variography.variogram import Variogram, from_mapping


class SamplesAccessor(SharedAccessor):
    """Each method runs one filter and returns a new data set, or a table."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            hint = "That is for block models, which must stay ImageData: use a mask or a proportion, not threshold."
            if not hasattr(BlockModelAccessor, name):
                hint = suggest(name, [known for known in dir(self) if not known.startswith("_")])
            raise AttributeError(f"Samples have no reserves.{name}. {hint}")

    @fronts(filters.Composite)
    def composite(
        self, *, length: float, domain: str | None = None, residual: str = "keep", min_coverage: float = 0.0
    ) -> pv.PolyData:
        return run(filters.Composite, locals())

    @fronts(filters.TopCut)
    def top_cut(self, grade: str, *, cap: float) -> pv.PolyData:
        return run(filters.TopCut, locals())

    @fronts(filters.Select)
    def select(
        self,
        array: str,
        *,
        values: str | int | Sequence[str | int] | None = None,
        minimum: float | None = None,
        maximum: float | None = None,
    ) -> pv.PolyData:
        return run(filters.Select, locals())

    @fronts(filters.EquivalentGrade)
    def equivalent_grade(
        self,
        grades: str | Sequence[str],
        *,
        prices: Numbers,
        recoveries: Numbers | None = None,
        unassayed: str = "missing",
    ) -> pv.PolyData:
        return run(filters.EquivalentGrade, locals())

    @fronts(filters.HoldOut)
    def hold_out(self, *, share: float = 0.2, seed: int = 0) -> pv.PolyData:
        return run(filters.HoldOut, locals())

    @fronts(filters.Decluster)
    def decluster(
        self,
        grade: str,
        *,
        method: str = "cell",
        cell_size: Numbers | None = None,
        origins: int = 10,
        scan: Sequence[float] | None = None,
        prefer: str = "lowest",
        azimuth: float = 0.0,
        blocks: pv.ImageData | None = None,
        mask: str | None = None,
        variogram: Model | None = None,
        search: Search | None = None,
    ) -> pv.PolyData:
        """
        >>> samples = pv.PolyData([[0.0, 0, 0], [1, 0, 0], [50, 0, 0]])
        >>> samples["CU"] = [2.0, 2.2, 0.4]
        >>> samples.reserves.decluster("CU", cell_size=10, origins=1)["CU_weight"].tolist()
        [0.75, 0.75, 1.5]
        """
        return run(filters.Decluster, locals())

    @fronts(filters.DeclusteringScan)
    def declustering_scan(
        self,
        grade: str,
        *,
        scan: Sequence[float] | None = None,
        cell_size: Numbers | None = None,
        origins: int = 10,
        azimuth: float = 0.0,
    ) -> pd.DataFrame:
        return run(filters.DeclusteringScan, locals())

    @fronts(filters.NormalScores)
    def normal_scores(
        self, grade: str, *, ties: str = "despike", reference: pv.DataSet | ArrayLike | None = None
    ) -> pv.PolyData:
        return run(filters.NormalScores, locals())

    @fronts(filters.ExperimentalVariogram)
    def experimental_variogram(
        self,
        grade: str,
        *,
        lag: float | None = None,
        lags: int = 15,
        lag_tolerance: float | None = None,
        azimuths: Numbers | None = None,
        dips: Numbers = (0.0,),
        azimuth_tolerance: Numbers = (22.5,),
        dip_tolerance: Numbers = (22.5,),
        horizontal_band: Numbers | None = None,
        vertical_band: Numbers | None = None,
        rule: str = "gslib",
        threshold: float | None = None,
        weighted: bool = True,
        variogram: Model | None = None,
    ) -> pd.DataFrame:
        return run(filters.ExperimentalVariogram, locals())

    @fronts(filters.FitVariogram)
    def fit_variogram(
        self,
        grade: str,
        *,
        structures: Sequence[str] = ("spherical", "spherical"),
        nugget: float | None = None,
        sill: float | None = None,
        max_distance: float | None = None,
        isotropic: bool = False,
        from_scores: bool = True,
        azimuth: float = 0.0,
        threshold: float | None = None,
        weighted: bool = True,
    ) -> Variogram:
        table = run(filters.FitVariogram, locals())
        return from_mapping(table.attrs["history"][-1]["results"]["variogram"])

    @fronts(filters.CrossValidate)
    def cross_validate(
        self,
        grade: str,
        *,
        variogram: Model,
        search: Search | None = None,
        mean: float | None = None,
        leave_out: str = "hole",
    ) -> pv.PolyData:
        return run(filters.CrossValidate, locals())

    @fronts(filters.Histogram)
    def histogram(self, grade: str, *, bins: int = 30) -> pd.DataFrame:
        return run(filters.Histogram, locals())

    @fronts(filters.SampleModel)
    def sample_model(self, model: pv.ImageData, array: str) -> pv.PolyData:
        return run(filters.SampleModel, locals())

    @fronts(filters.PairedSampling)
    def paired_sampling(
        self,
        grade: str,
        *,
        cutoff: float,
        pair: str = "pair",
        role: str | None = None,
        threshold: float | None = None,
        price: float | None = None,
        processing_cost: float | None = None,
        tonnes: float | None = None,
        residual_grade: float | None = None,
        investment: float | None = None,
        value_threshold: float | None = None,
        confidence: float = 0.9,
        seed: int = 0,
    ) -> pd.DataFrame:
        return run(filters.PairedSampling, locals())

    def plot(
        self,
        array: str | None = None,
        *,
        charts: Sequence[pd.DataFrame] = (),
        plotter: pv.Plotter | None = None,
        screenshot: FilePath | None = None,
        show: bool = True,
    ) -> pv.Plotter:
        """Show drillholes as tubes, or samples as points, coloured by a grade or a code.

        `charts` are tables from other filters, drawn beside the scene. With a `plotter` or `show=False` the plotter is
        returned before it is shown, to add to.
        """
        from pv_reserves.views.plotting import plot_data

        return plot_data(self._dataset, array, charts, plotter, screenshot, show)
