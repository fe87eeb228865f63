"""The filter that simulates each panel alone, by its Cholesky factor."""

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import IN_GRADE, Numbers, Switch
from pv_reserves.filters._core.ports import BLOCKS, FITTED, REFERENCE, SAMPLES
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps import uncertainty
from pv_reserves.filters._steps.confidence import ConfidenceLevels, check_levels
from pv_reserves.filters._steps.following import FOLLOW
from pv_reserves.filters._steps.gaussian import Gaussian, GaussianInputs, GaussianModel, prepare_gaussian
from pv_reserves.filters._steps.panel_simulation import (
    PanelSimulation,
    lay_out_panels,
    simulate_each,
    with_uncertainty,
)
from pv_reserves.filters._steps.setting import require_memory_for_classes
from pv_reserves.geostats.reserves import classification
from pv_reserves.geostats.reserves.panel_reserves import PanelRealizations, Reserves
from pv_reserves.geostats.simulation import panels
from pv_reserves.geostats.simulation.nodes import Nodes
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.model.arrays import UNDESCRIBED
from pv_reserves.model.blocks import Layout
from pv_reserves.runtime.compiled import Array


class SimulatePanels(Filter):
    """Find each block's distribution from exact simulation of its panel, after Ortiz and Deutsch.

    Panels are independent, so the result says nothing of larger volumes. For one rock type, select its samples and give
    its proportions as the mask. What is `uncertain` widens each panel's distribution, and lowers its confidence.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with the distribution as `<grade>_lu`. Every block also gets the statistics of its panel, as
        `<grade>_panel_` followed by:

        - `mean`: the panel's grade.
        - `variance_within`: the variance of blocks about their realization's mean.
        - `variance_total`: their variance about the mean of all realizations.
        - `sparse_share`: the part of that total which is due to sparse data. The rest is local variability.
        - `heterogeneity`: the coefficient of variation of blocks within a realization.
        - `confidence`: the probability that the panel is within the tolerance of its mean.
        - `category`: what that suggests: 1 Measured, 2 Indicated, 3 Inferred.
        - `proportion_<cutoff>` and `grade_<cutoff>`: the share of ore, and its grade.
        - `sparse_share_<cutoff>`: the part of the doubt about ore which is due to sparse data.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = "0.1 nugget + 0.9 spherical(60, 60, 30)"
    >>> blocks = pvr.examples.blocks().reserves.simulate_panels(
    ...     pvr.examples.samples(), "CU", variogram=model, panel=(2, 2, 1), cutoffs=[1.0]
    ... )
    >>> print(f"{blocks['CU_panel_proportion_1'].mean():.0%} of the blocks are above 1%")
    13% of the blocks are above 1%
    """

    called_as = Call("simulate_panels", "samples", "grade")
    inputs = (BLOCKS, SAMPLES, FITTED, REFERENCE, FOLLOW)
    _gaussian = GaussianModel()
    _panels = PanelSimulation()
    cutoffs = Numbers("Cutoffs at which to report each panel's proportion and grade.", None, unit=IN_GRADE)
    density = common.VARYING_DENSITY
    classes = common.CLASSES
    _levels = ConfidenceLevels()
    check = Switch(
        "Give the first realization instead, on the grid of points: `<grade>_point`, and `<grade>_block`.", False
    )
    executor = common.EXECUTOR
    uncertain = uncertainty.UNCERTAIN.but(
        help="What varies from one realization to the next: 'histogram', 'variogram' or both. By default, neither.",
        choices=(uncertainty.HISTOGRAM, uncertainty.VARIOGRAM),
    )

    _keeps_realizations = False
    """Whether `result` is a `PanelRealizations` even without `cutoffs`, for a caller that brings its own later."""

    def execute(
        self,
        blocks: Blocks,
        samples: Samples,
        fitted: Table | None,
        reference: Samples | None,
        follow: Wireframe | None,
    ) -> Blocks:
        log = self._log
        self._require_points_for_check()
        check_levels(self._levels)
        require_memory_for_classes(self.classes, blocks)
        inputs = GaussianInputs(blocks, samples, fitted, reference, follow)
        ready = prepare_gaussian(self._gaussian, inputs, log, for_panels=True)
        share = blocks.proportions(self.mask)
        tonnes = share * blocks.densities(self.density or 1.0, share > 0)
        keeps_realizations = (bool(self.cutoffs) or self._keeps_realizations) and not self.check
        kept = min(self.classes, self.realizations) + (self.realizations if keeps_realizations else 0)
        laid_out = lay_out_panels(self._panels, ready, tonnes, kept, log)
        if self.uncertain:
            uncertainty.check_sources(self.uncertain, ready, has_reference=reference is not None)
            laid_out = with_uncertainty(laid_out, self.uncertain, ready, self.panel, log)
        if self.check:
            self.result = None
            first = simulate_each(panels.FirstRealization(laid_out.simulator), laid_out, ready, log)
            return self._on_points(ready, first["grades"])
        work = Reserves(laid_out.simulator, self.classes, self.tolerance, keeps_realizations)
        found = simulate_each(work, laid_out, ready, log, packed=["realizations"])
        self.result = PanelRealizations.of(laid_out.sites, found.pop("realizations")) if keeps_realizations else None
        if self.result is not None and self.cutoffs:
            found |= self.result.at_cutoffs(self.cutoffs, blocks.count)

        result = blocks.copy()
        result.add_distribution(f"{self.grade}_lu", found.pop("grades"), ready.about, joint=False, method="panel_lu")
        for name, values in found.items():
            about = ready.about if name == "mean" else UNDESCRIBED
            result.add(f"{self.grade}_panel_{name}", values, about)
        confidence = found["confidence"]
        simulated = np.isfinite(confidence)
        category = classification.categories(confidence >= self.measured, confidence >= self.indicated, simulated)
        result.add(f"{self.grade}_panel_category", category)
        return result

    def _require_points_for_check(self) -> None:
        if self.check and self.discretization is None:
            raise InputError("check=True gives the grid of points, so it needs an explicit discretization.")

    def _output_grid(self, grid: Grid | None) -> Grid | None:
        self._require_points_for_check()
        if grid is None or not self.check:
            return None
        return grid.refined(self.discretization)

    def _on_points(self, ready: Gaussian, grades: Array) -> Blocks:
        blocks = ready.setting.layout
        nodes = Nodes(blocks.grid, blocks.cells, ready.discretization)
        cells = nodes.grid.cells(nodes.indices())
        points = Layout(nodes.grid, None if blocks.is_dense else np.sort(cells))
        rows = points.rows_of(cells)
        about = ready.about.but(proportion=None)
        result = Blocks.on(points)
        result.add_at(f"{self.grade}_point", rows, grades.ravel(), about, support="point")
        result.add_at(f"{self.grade}_block", rows, grades.mean(axis=1).repeat(nodes.per_block), about)
        return result
