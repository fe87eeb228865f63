"""The filter that simulates grades."""

import numpy as np

from pv_reserves.checks import SEED, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._base import Port
from pv_reserves.filters._blocks import Blocks
from pv_reserves.filters._data import Table
from pv_reserves.filters._estimation import Setting, neighbourhood
from pv_reserves.filters._gaussian import GaussianMethod
from pv_reserves.filters._gridding import BLOCKS
from pv_reserves.filters._parameters import Choice, Number
from pv_reserves.filters._samples import Samples
from pv_reserves.filters._scores import REFERENCE
from pv_reserves.filters._variography import FITTED
from pv_reserves.geostats import sgs
from pv_reserves.geostats.kriging import inverse_distance
from pv_reserves.geostats.nodes import Nodes, Realizations
from pv_reserves.geostats.parallel import stage
from pv_reserves.geostats.search import nearest_only


class Simulate(GaussianMethod):
    """Add `<grade>_sim`: equally likely realizations of each block's grade, one in each component.

    Normal scores are simulated at every discretization point, turned back into grades, and averaged over the block. The
    variogram is that of the normal scores. Samples stay where they are, on a point or between points. Every block in
    the mask is simulated: the search's `min_samples` does not apply, and its widest pass does.

    Without samples the simulation is unconditional, and its values are Gaussian unless there is a reference.
    """

    inputs = (BLOCKS, Port("samples", Samples, "The samples to honour.", optional=True), FITTED, REFERENCE)
    realizations = Number("The number of realizations.", 100, Limits(1, 100_000, whole=True))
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

    def execute(
        self, blocks: Blocks, samples: Samples | None, fitted: Table | None, reference: Samples | None
    ) -> Blocks:
        ready = self._prepare(blocks, samples, fitted, reference)
        setting = ready.setting
        if samples is not None:
            with stage(0, 0.02):
                self._report_uninformed(setting)
        nodes = Nodes(setting.grid, setting.cells, ready.discretization)
        if nodes.grid.count >= 2**31:
            raise InputError(
                f"The model has {nodes.grid.count:,} points, and the limit is 2 billion. Lower the discretization."
            )
        realized = Realizations(nodes, ready.table, self.realizations, self.keep_scores)
        with stage(0.02, 1):
            stabilized = sgs.simulate(
                ready.model, setting.hood, ready.scores, realized, self.seed, shared_path=self.path == "shared"
            )
        self._report_stabilized(stabilized)
        self._record(method="sgs", nodes=nodes.count)
        result = blocks.copy()
        result.add_distribution(f"{self.grade}_sim", realized.grades, joint=True, method="simulation", **ready.about)
        if self.keep_scores:
            about = {"grade": self.grade, "proportion": self.mask, "support": "point", "scores": True}
            result.add_distribution(f"{self.grade}_sim_scores", realized.scores, joint=True, **about)
        return result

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
