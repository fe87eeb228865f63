"""The filter that simulates grades through their normal scores."""

from pv_reserves.checks import Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import ArrayName, Choice, Number
from pv_reserves.filters._core.ports import BLOCKS, FITTED, REFERENCE, Port
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._core.steps.gaussian import Gaussian, GaussianInputs, GaussianModel, prepare_gaussian
from pv_reserves.filters._core.steps.realizing import nodes_of, require_room
from pv_reserves.filters._core.steps.setting import report_stabilized
from pv_reserves.geostats.simulation import sgs, spectral
from pv_reserves.geostats.simulation.averaging import Averager
from pv_reserves.geostats.simulation.embedding import TAILS, TOLERANCE, Embedding, Torus
from pv_reserves.geostats.simulation.nodes import Nodes, Upscaling
from pv_reserves.runtime.parallel import stage, thread_count

MOST_PADDING = 50
SMALL_TORUS = 2_000_000
"""FFT is not worth its time where it pads the nodes more than `MOST_PADDING` times, unless it needs fewer than this."""


class Simulate(Filter):
    """Draw equally likely realizations of each block's grade.

    Normal scores are simulated at every discretization point, turned back into grades, and averaged over the block.
    Samples stay where they are, on a point or between points. Every block in the mask is simulated: the search's
    `min_samples` does not apply, and its widest pass does.

    `fft` reproduces the variogram exactly. `auto` takes it unless it does not fit in memory or the ranges are many
    times the model, and then takes `sgs`; the history says which. With a `trend`, the variogram is that of the scores
    about it, and its sill is set to the variance that the trend leaves.

    Without samples the simulation is unconditional, and its values are Gaussian unless there is a reference.

    Returns
    -------
    pyvista.ImageData
        The block model, with `<grade>_sim`, which has one realization in each component. With `keep_scores`, it also
        has `<grade>_sim_scores`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = "0.1 nugget + 0.9 spherical(60, 60, 30)"
    >>> blocks = pvr.examples.blocks().reserves.simulate(pvr.examples.samples(), "CU", variogram=model, seed=1)
    >>> blocks["CU_sim"].shape
    (300, 100)
    >>> print(f"above 1%: predicted {(blocks['CU_sim'] > 1).mean():.0%}, true {(blocks['CU_true'] > 1).mean():.0%}")
    above 1%: predicted 13%, true 17%
    """

    called_as = Call("simulate", "samples", "grade")
    inputs = (BLOCKS, Port("samples", Samples, "The samples to honour.", optional=True), FITTED, REFERENCE)
    _gaussian = GaussianModel()
    realizations = common.REALIZATIONS
    seed = common.SEED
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
    prefix = common.PREFIX
    executor = common.EXECUTOR

    def execute(
        self, blocks: Blocks, samples: Samples | None, fitted: Table | None, reference: Samples | None
    ) -> Blocks:
        log = self._log
        inputs = GaussianInputs(blocks, samples, fitted, reference)
        ready = prepare_gaussian(self._gaussian, inputs, log, trend=self.trend)
        hood = ready.setting.hood
        nodes = nodes_of(ready.setting, ready.discretization, self.realizations, log)
        means = None if ready.means is None else ready.means[nodes.cells]
        upscale = Upscaling(nodes, Averager(ready.table), self.keep_scores, means)
        job = (ready.model, hood, ready.scores, upscale, self.realizations, self.seed)

        with stage(0.02, 0.04):
            embedding = self._embedding_if_any(ready, nodes)
        with stage(0.04, 1):
            if embedding is None:
                shared = self.path == "shared"
                plans = 1 if shared else thread_count()
                require_room(nodes, self.realizations, sgs.memory_needed(nodes, hood, plans=plans))
                found = sgs.simulate(*job, shared)
            else:
                found = spectral.simulate(embedding, *job)
        report_stabilized(int(found["stabilized"]), log)
        log.record(method="sgs" if embedding is None else "fft")

        result = blocks.copy()
        name = f"{self.prefix or self.grade}_sim"
        result.add_distribution(name, found["grades"], joint=True, method="simulation", seed=self.seed, **ready.about)
        if self.keep_scores:
            about = {"grade": self.grade, "proportion": self.mask, "support": "point", "scores": True}
            result.add_distribution(f"{name}_scores", found["scores"], joint=True, **about)
        return result

    def _embedding_if_any(self, ready: Gaussian, nodes: Nodes) -> Embedding | None:
        """What FFT needs, or None where SGS is to run."""
        if self.method == "sgs":
            return None
        try:
            return self._embedding(ready, nodes)
        except InputError as error:
            if self.method == "fft":
                raise InputError(f"{error} Or use method='sgs'.") from None
            self._log.record(why_not_fft=str(error))
            return None

    def _embedding(self, ready: Gaussian, nodes: Nodes) -> Embedding:
        """Pad the nodes until the error in the variogram is negligible, or refuse with the reason."""
        if self.path != "shared":
            raise InputError("FFT follows no path. Leave path='shared'.")
        if not ready.model.sills.any():
            raise InputError("FFT needs a variogram with a structure, and this is all nugget. Add one.")
        hood = ready.setting.hood
        box = spectral.box_around(nodes, hood.points)
        for tail in TAILS:
            torus = Torus.around(box, ready.model, tail)
            if self.method == "auto" and torus.count > max(MOST_PADDING * nodes.count, SMALL_TORUS):
                raise InputError(f"FFT would pad {nodes.count:,} points to {torus.count:,}.")
            require_room(nodes, self.realizations, spectral.memory_needed(torus, nodes, hood))
            embedding = Embedding.of(torus, ready.model)
            if embedding.error <= TOLERANCE:
                self._log.record(padded_shape=torus.shape, embedding_error=embedding.error)
                return embedding
        raise InputError(f"FFT would miss the variogram by {embedding.error:.2%} of its sill. Shorten its ranges.")
