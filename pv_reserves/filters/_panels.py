"""Filters that simulate each panel alone, by its Cholesky factor."""

from dataclasses import replace

import numpy as np

from pv_reserves.checks import COUNT, POSITIVE, SEED, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._classification import UsesConfidence
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import Number, NumberOrArray, Numbers, Switch, Three
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._estimation import UsesClasses
from pv_reserves.filters._gaussian import Gaussian, GaussianMethod
from pv_reserves.geostats.estimation.default_search import PANEL_SAMPLES
from pv_reserves.geostats.reserves import classification
from pv_reserves.geostats.reserves.panel_reserves import Reserves
from pv_reserves.geostats.simulation import panel_lu, panels
from pv_reserves.geostats.simulation.averaging import Averager
from pv_reserves.geostats.simulation.nodes import Nodes
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.runtime import memory
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage


class PanelMethod(GaussianMethod):
    panel = Three("Blocks per panel along each axis. Each panel has one search, from its centre.", limits=COUNT)
    realizations = Number("The number of realizations.", 256, Limits(1, 100_000, whole=True))
    seed = Number("The same seed gives the same realizations.", 0, SEED)

    def _search(self, model: Variogram | None, assays: Assays) -> Search:
        return self.search or replace(super()._search(model, assays), max_samples=PANEL_SAMPLES)

    def _simulator(self, ready: Gaussian, tonnes: Array, kept: int) -> tuple[panels.Simulator, list[panels.Site]]:
        """`kept` is the number of values that each block of the model will hold."""
        setting, per_block = ready.setting, len(ready.offsets)
        panel_lu.check_size(int(np.prod(self.panel)) * per_block, self.realizations)
        job = f"Keeping {kept:,} values for each of {setting.grid.count:,} blocks"
        memory.require(4.0 * kept * setting.grid.count, job, "Keep fewer, or use a smaller model.")
        with stage(0, 0):
            sites = panels.sites_of(setting.grid, self.panel, tonnes, setting.hood)
        if not sites:
            raise InputError(
                "No panel has enough samples within the search. "
                "Check that the model and the samples use the same coordinates, or widen the search."
            )
        self._record(panels=len(sites))
        panel = panel_lu.Panel.of(ready.model, setting.grid, self.panel, ready.discretization)
        simulator = panels.Simulator(
            panel, setting.hood.points, ready.scores, Averager(ready.table), per_block, self.realizations, self.seed
        )
        return simulator, sites

    def _report(
        self, ready: Gaussian, simulator: panels.Simulator, sites: list[panels.Site], found: dict[str, Array]
    ) -> None:
        stabilized = found.pop("stabilized")
        self._report_unestimated(stabilized[ready.setting.cells])
        self._report_stabilized(sum(simulator.panel.stabilized or bool(stabilized[site.cells[0]]) for site in sites))


class SimulatePanels(PanelMethod, UsesClasses, UsesConfidence):
    """Add `<grade>_lu`: each block's distribution, from exact simulation of its panel (Ortiz and Deutsch).

    The variogram is that of the normal scores. Panels are independent, so the result says nothing of larger volumes.
    Every block also gets the statistics of its panel, as `<grade>_panel_...`:

    - `mean`; `variance_within`, of blocks about their realization's mean; `variance_total`, about the overall mean;
    - `sparse_share`, the part of that total which is due to sparse data, the rest being local variability;
    - `heterogeneity`, the coefficient of variation of blocks within a realization;
    - `confidence`, the probability that the panel is within the tolerance of its mean, and the `category` that
      it suggests: 1 Measured, 2 Indicated, 3 Inferred;
    - for each cutoff, `proportion_<cutoff>`, `grade_<cutoff>`, and `sparse_share_<cutoff>` of the doubt about ore.

    For one rock type, select its samples and give its proportions as the mask.
    """

    cutoffs = Numbers("Cutoffs at which to report each panel's proportion and grade.", None)
    density = NumberOrArray("The array of densities, if they vary.", None, POSITIVE)
    check = Switch(
        "Give the first realization instead, on the grid of points: `<grade>_point`, and `<grade>_block`.", False
    )

    def _output_grid(self, grid: Grid | None) -> Grid | None:
        if self.check and self.discretization is None:
            raise InputError("check=True gives the grid of points, so it needs an explicit discretization.")
        return grid and grid.refined(self.discretization) if self.check else None

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None, reference: Samples | None) -> Blocks:
        self._output_grid(None)
        self._check_levels()
        ready, share = self._prepare(blocks, samples, fitted, reference), blocks.proportions(self.mask)
        tonnes = share * blocks.densities(self.density or 1.0, share > 0)
        simulator, sites = self._simulator(ready, tonnes, min(self.classes, self.realizations))
        reserves = Reserves(simulator, self.classes, self.cutoffs or (), self.tolerance)
        found = panels.simulate(panels.FirstRealization(simulator) if self.check else reserves, sites, len(share))
        self._report(ready, simulator, sites, found)
        if self.check:
            return self._on_points(ready, found["grades"])
        result = blocks.copy()
        result.add_distribution(f"{self.grade}_lu", found.pop("grades"), joint=False, method="panel_lu", **ready.about)
        for name, values in found.items():
            about = ready.about if name == "mean" else {}
            result.add(f"{self.grade}_panel_{name}", values, **about)
        confidence = found["confidence"]
        category = classification.categories(confidence >= self.measured, confidence >= self.indicated, confidence >= 0)
        result.add(f"{self.grade}_panel_category", category)
        return result

    def _on_points(self, ready: Gaussian, grades: Array) -> Blocks:
        nodes = Nodes(ready.setting.grid, np.arange(len(grades)), ready.discretization)
        result, cells, about = (
            Blocks.on(nodes.grid),
            nodes.grid.cells(nodes.indices()),
            ready.about | {"proportion": None},
        )
        result.add_at(f"{self.grade}_point", cells, grades.ravel(), **about | {"support": "point"})
        result.add_at(f"{self.grade}_block", cells, grades.mean(axis=1).repeat(nodes.per_block), **about)
        return result
