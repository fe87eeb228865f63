"""The filter that simulates grades."""

import numpy as np

from pv_reserves.checks import SEED, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._base import Port
from pv_reserves.filters._blocks import Blocks
from pv_reserves.filters._data import Table
from pv_reserves.filters._estimation import DISCRETIZATION, Estimator, Setting, neighbourhood
from pv_reserves.filters._gridding import BLOCKS
from pv_reserves.filters._parameters import Choice, Number, Switch, Three
from pv_reserves.filters._samples import Assays, Samples
from pv_reserves.filters._scores import REFERENCE, UsesScores, UsesTails
from pv_reserves.filters._variography import FITTED, UsesVariogram
from pv_reserves.geostats import sgs
from pv_reserves.geostats.kriging import inverse_distance, mean_by, places
from pv_reserves.geostats.nodes import Nodes, Realizations
from pv_reserves.geostats.parallel import stage
from pv_reserves.geostats.search import Search, nearest_only
from pv_reserves.geostats.spacing import default_search
from pv_reserves.geostats.variogram import Variogram, pack

NO_SAMPLES = Assays(np.zeros(0, int), np.zeros((0, 3)), np.zeros(0), np.zeros(0), None)


class Simulate(Estimator, UsesVariogram, UsesScores, UsesTails):
    """Add `<grade>_sim`: equally likely realizations of each block's grade, one in each component.

    Normal scores are simulated at every discretization point, turned back into grades, and averaged over the block. The
    variogram is that of the normal scores. Samples stay where they are, on a point or between points. Every block in
    the mask is simulated: the search's `min_samples` does not apply, and its widest pass does.

    Without samples the simulation is unconditional, and its values are Gaussian unless there is a reference.
    """

    inputs = (BLOCKS, Port("samples", Samples, "The samples to honour.", optional=True), FITTED, REFERENCE)
    realizations = Number("The number of realizations.", 100, Limits(1, 100_000, whole=True))
    discretization = Three(
        "Points per block; (1, 1, 1) is point support. By default 3 x 3 x 2, or 5 x 5 in 2-D.", None, DISCRETIZATION
    )
    method = Choice("The algorithm: sequential Gaussian simulation.", ("auto", "sgs"), "auto")
    seed = Number("The same seed gives the same realizations.", 0, SEED)
    path = Choice(
        "One multigrid path for all realizations, or, much more slowly, one each.", ("shared", "independent"), "shared"
    )
    keep_scores = Number(
        "For this many realizations, keep the normal score of one point per block, to check them.",
        0,
        Limits(0, whole=True),
    )
    transform = Switch("Transform to normal scores and back. Turn it off for values that are Gaussian already.", True)

    def execute(
        self, blocks: Blocks, samples: Samples | None, fitted: Table | None, reference: Samples | None
    ) -> Blocks:
        if reference is not None and not self.transform:
            raise InputError("A reference distribution needs transform=True.")
        source = reference or samples
        table = self._table(source.assays(self.grade)) if source is not None and self.transform else None
        gaussian = self._gaussian(samples, reference) if samples else None
        model = self._model(fitted, gaussian, sill=table and 1.0)
        model = model if table is None else self._standardized(model)
        if samples is None or gaussian is None:
            search = self.search or default_search(model, None)
            hood = neighbourhood(search, NO_SAMPLES, blocks.grid)
            setting, scores = Setting(blocks.grid, blocks.chosen(self.mask), NO_SAMPLES, search, hood), np.zeros(0)
        else:
            setting, scores = (
                self._setting(blocks, samples, model),
                mean_by(places(gaussian.points)[0], gaussian.values),
            )
            with stage(0, 0.02):
                self._report_uninformed(setting)
        discretization = self.discretization or ((5, 5, 1) if setting.flat else (3, 3, 2))
        nodes = Nodes(setting.grid, setting.cells, discretization)
        if nodes.grid.count >= 2**31:
            raise InputError(
                f"The model has {nodes.grid.count:,} points, and the limit is 2 billion. Lower the discretization."
            )
        realized = Realizations(nodes, table, self.realizations, self.keep_scores)
        with stage(0.02, 1):
            packed = pack(model, setting.grid.direction)
            stabilized = sgs.simulate(
                packed, setting.hood, scores, realized, self.seed, shared_path=self.path == "shared"
            )
        self._report_stabilized(stabilized)
        self._record(method="sgs", search=setting.search, discretization=discretization, nodes=nodes.count)
        result = blocks.copy()
        about = self._about(source, discretization) | {"method": "simulation"}
        result.add_distribution(f"{self.grade}_sim", realized.grades, joint=True, **about)
        if self.keep_scores:
            about = {"grade": self.grade, "proportion": self.mask, "support": "point", "scores": True}
            result.add_distribution(f"{self.grade}_sim_scores", realized.scores, joint=True, **about)
        return result

    def _search(self, model: Variogram | None, assays: Assays) -> Search:
        return self.search or default_search(model, assays.points, whole_range=True)

    def _standardized(self, model: Variogram) -> Variogram:
        """Normal scores have a variance of one. Any other sill would distort the histogram."""
        if not 0.75 <= model.sill <= 1.33:
            raise InputError(
                f"The variogram has a sill of {model.sill:g}, so it is not that of normal scores, whose sill is 1. "
                f"Fit one to '{self.grade}_ns' from normal_scores; or, to use this shape, pass variogram.rescaled()."
            )
        if abs(model.sill - 1) > 0.005:
            self._warn(f"The variogram's sill is {model.sill:g}. It was rescaled to 1, the variance of normal scores.")
        return model.rescaled()

    def _gaussian(self, samples: Samples, reference: Samples | None) -> Assays:
        """The samples with their normal scores."""
        assays = samples.assays(self.grade)
        scores = (
            self._scores(assays, reference.assays(self.grade) if reference else None)
            if self.transform
            else assays.values
        )
        weights = (reference or samples).weight_name(self.grade)
        self._record(weights=weights)
        if self.transform and reference is None and weights is None:
            self._warn(
                f"The samples have no {self.grade}_weight, "
                "so the realizations follow their histogram without declustering."
            )
        return assays._replace(values=scores)

    def _report_uninformed(self, setting: Setting) -> None:
        hood = neighbourhood(nearest_only(setting.search), setting.assays, setting.grid)
        count = np.count_nonzero(np.isnan(inverse_distance(hood, setting.assays.values, setting.targets, np.inf)))
        self._record(uninformed=count)
        if count == len(setting.cells):
            raise InputError(
                "No block has a sample within the search. "
                "Check that the model and the samples use the same coordinates."
            )
        if count:
            self._warn(
                f"{count:,} of {len(setting.cells):,} blocks have no sample within the search, "
                "and their grades come from "
                "the histogram alone. Mask them out if they should not count as reserves."
            )
