"""Filters that simulate grades through their normal scores, and that build a trend for it."""

import numpy as np

from pv_reserves.checks import POSITIVE, SEED, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._compositing import SAMPLES
from pv_reserves.filters._core.base import Filter, Port
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import ArrayName, Choice, Number, Text, Three
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._estimation import Distributes, Estimator, Setting, neighbourhood
from pv_reserves.filters._gaussian import Gaussian, GaussianMethod
from pv_reserves.filters._gridding import BLOCKS
from pv_reserves.filters._scores import REFERENCE
from pv_reserves.filters._variography import FITTED
from pv_reserves.geostats.simulation import sgs, spectral
from pv_reserves.geostats.simulation.averaging import Averager
from pv_reserves.geostats.simulation.embedding import TAILS, TOLERANCE, Embedding, Torus
from pv_reserves.geostats.simulation.nodes import Nodes, Upscaling
from pv_reserves.geostats.simulation.trend import smooth_trend
from pv_reserves.geostats.spatial.geometry import Counts, reduction
from pv_reserves.geostats.spatial.inverse_distance import inverse_distance
from pv_reserves.geostats.spatial.search import nearest_only
from pv_reserves.geostats.spatial.spacing import rounded, sparse_spacing
from pv_reserves.runtime import memory
from pv_reserves.runtime.parallel import stage, thread_count

MOST_PADDING, SMALL_TORUS = 50, 2_000_000
"""With a torus of more than this many times the nodes, and more than this many in all, FFT is not worth its time."""

REMEDY = "Use a coarser discretization, fewer samples in the search, fewer realizations or a smaller model."


class Realizes(Estimator, Distributes):
    realizations = Number("The number of realizations.", 100, Limits(1, 100_000, whole=True))
    seed = Number("The same seed gives the same realizations.", 0, SEED)
    prefix = Text("What the names of the new arrays start with, such as a domain. By default, the grade.", None)

    def _nodes(self, setting: Setting, discretization: Counts) -> Nodes:
        nodes = Nodes(setting.grid, setting.cells, discretization)
        if nodes.grid.count >= 2**31:
            raise InputError(
                f"The model has {nodes.grid.count:,} points, and the limit is 2 billion. Lower the discretization."
            )
        self._require(nodes, 0)
        if len(setting.assays.rows):
            with stage(0, 0.02):
                self._report_uninformed(setting)
        self._record(nodes=nodes.count)
        return nodes

    def _require(self, nodes: Nodes, working: float) -> None:
        """Refuse unless the results fit in memory, beside the `working` bytes."""
        job = f"Simulating {self.realizations:,} realizations of {nodes.count:,} points"
        memory.require(working + 4.0 * nodes.blocks.count * (self.realizations + 32), job, REMEDY)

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


class Simulate(Realizes, GaussianMethod):
    """Add `<grade>_sim`: equally likely realizations of each block's grade, one in each component.

    Normal scores are simulated at every discretization point, turned back into grades, and averaged over the block. The
    variogram is that of the normal scores. Samples stay where they are, on a point or between points. Every block in
    the mask is simulated: the search's `min_samples` does not apply, and its widest pass does.

    `fft` reproduces the variogram exactly. `auto` takes it unless it does not fit in memory or the ranges are many
    times the model, and then takes `sgs`; the history says which. With a `trend`, the variogram is that of the scores
    about it, and its sill is set to the variance that the trend leaves.

    Without samples the simulation is unconditional, and its values are Gaussian unless there is a reference.
    """

    inputs = (BLOCKS, Port("samples", Samples, "The samples to honour.", optional=True), FITTED, REFERENCE)
    method = Choice("Circulant embedding, or sequential Gaussian simulation.", ("auto", "fft", "sgs"), "auto")
    trend = ArrayName("The locally varying mean of the grade, such as Trend gives.", None)
    path = Choice(
        "For SGS: one path for all realizations, or, much more slowly, one each.", ("shared", "independent"), "shared"
    )
    keep_scores = Number(
        "For this many realizations, keep the normal score of one point per block, to check them.",
        0,
        Limits(0, whole=True),
    )

    def execute(
        self, blocks: Blocks, samples: Samples | None, fitted: Table | None, reference: Samples | None
    ) -> Blocks:
        ready = self._prepare(blocks, samples, fitted, reference, self.trend)
        nodes, hood = self._nodes(ready.setting, ready.discretization), ready.setting.hood
        means = None if ready.means is None else ready.means[nodes.cells]
        upscale = Upscaling(nodes, Averager(ready.table), self.keep_scores, means)
        job = (ready.model, hood, ready.scores, upscale, self.realizations, self.seed)
        embedding = None
        try:
            with stage(0.02, 0.04):
                embedding = None if self.method == "sgs" else self._embedding(ready, nodes)
        except InputError as error:
            if self.method == "fft":
                raise InputError(f"{error} Or use method='sgs'.") from None
            self._record(why_not_fft=str(error))
        with stage(0.04, 1):
            if embedding is None:
                self._require(
                    nodes, sgs.memory_needed(nodes, hood, plans=1 if self.path == "shared" else thread_count())
                )
                found = sgs.simulate(*job, self.path == "shared")
            else:
                found = spectral.simulate(embedding, *job)
        self._report_stabilized(int(found["stabilized"]))
        self._record(method="sgs" if embedding is None else "fft")
        result, name = blocks.copy(), f"{self.prefix or self.grade}_sim"
        result.add_distribution(name, found["grades"], joint=True, method="simulation", seed=self.seed, **ready.about)
        if self.keep_scores:
            about = {"grade": self.grade, "proportion": self.mask, "support": "point", "scores": True}
            result.add_distribution(f"{name}_scores", found["scores"], joint=True, **about)
        return result

    def _embedding(self, ready: Gaussian, nodes: Nodes) -> Embedding:
        """Padded until its error is negligible, or refused with the reason."""
        if self.path != "shared":
            raise InputError("FFT follows no path. Leave path='shared'.")
        if not ready.model.sills.any():
            raise InputError("FFT needs a variogram with a structure, and this is all nugget. Add one.")
        box = spectral.box_around(nodes, ready.setting.hood.points)
        for tail in TAILS:
            torus = Torus.around(box, ready.model, tail)
            if self.method == "auto" and torus.count > max(MOST_PADDING * nodes.count, SMALL_TORUS):
                raise InputError(f"FFT would pad {nodes.count:,} points to {torus.count:,}.")
            self._require(nodes, spectral.memory_needed(torus, nodes, ready.setting.hood))
            embedding = Embedding.of(torus, ready.model)
            if embedding.error <= TOLERANCE:
                self._record(padded_shape=torus.shape, embedding_error=embedding.error)
                return embedding
        raise InputError(f"FFT would miss the variogram by {embedding.error:.2%} of its sill. Shorten its ranges.")


class Trend(Filter):
    """Add `<grade>_trend`: a smooth local mean for Simulate, from the declustered samples under a Gaussian window.

    Far from the samples it returns to their mean. A trend that follows single holes takes away real uncertainty: keep
    the radii at several drill spacings, and check it with a swath.
    """

    inputs = (BLOCKS, SAMPLES)
    grade = ArrayName("The grade.", port=1)
    radii = Three("Where the window has fallen to 5%. By default, four drill spacings.", None, POSITIVE)
    angles = Three("The azimuth, dip and rake of the window.", (0.0, 0.0, 0.0))
    mask = ArrayName("The proportion of each block that is in the domain. Blocks with none are skipped.", None)

    def execute(self, blocks: Blocks, samples: Samples) -> Blocks:
        assays, grid, cells = samples.assays(self.grade), blocks.grid, blocks.chosen(self.mask)
        radii = self.radii or (rounded(4 * sparse_spacing(assays.points), 2),) * 3
        matrix = (reduction(radii, self.angles) @ grid.direction).T
        trend = smooth_trend(
            grid.to_local(assays.points) @ matrix, assays.values, assays.weights, grid.centres(cells) @ matrix
        )
        self._record(radii=radii, weights=samples.weight_name(self.grade))
        result, unit = blocks.copy(), samples.about(self.grade).get("unit")
        result.add_at(f"{self.grade}_trend", cells, trend, grade=self.grade, unit=unit, proportion=self.mask)
        return result
