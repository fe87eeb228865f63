"""The filter that simulates grades through their normal scores."""

from typing import NamedTuple

from pv_reserves.checks import Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import ArrayName, Choice, Number
from pv_reserves.filters._core.ports import BLOCKS, FITTED, REFERENCE, Port
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._core.steps import boundary, uncertainty
from pv_reserves.filters._core.steps.gaussian import Gaussian, GaussianInputs, GaussianModel, prepare_gaussian
from pv_reserves.filters._core.steps.realizing import nodes_of, require_room
from pv_reserves.filters._core.steps.seeds import report_shared_seed
from pv_reserves.filters._core.steps.setting import report_stabilized
from pv_reserves.geostats.simulation import sgs, spectral
from pv_reserves.geostats.simulation.averaging import Averager
from pv_reserves.geostats.simulation.embedding import TAILS, TOLERANCE, Embedding, Torus
from pv_reserves.geostats.simulation.nodes import Nodes, Upscaling, model_numbers
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.runtime.parallel import stage, thread_count

MOST_PADDING = 50
SMALL_TORUS = 2_000_000
"""FFT is not worth its time where it pads the nodes more than `MOST_PADDING` times, unless it needs fewer than this."""

PAIRS_OF_MODELS = {"fft": 3, "sgs": 1}
"""Around an uncertain variogram. Each model has its own kriging weights, and these at most double the time."""


class Spectral(NamedTuple):
    embedding: Embedding  # of the first model
    models: list[Covariance]


class Simulate(Filter):
    """Draw equally likely realizations of each block's grade.

    Normal scores are simulated at every discretization point, turned back into grades, and averaged over the block.
    Samples stay where they are, on a point or between points. Every block in the mask is simulated: the search's
    `min_samples` does not apply, and its widest pass does.

    `fft` reproduces the variogram exactly. `auto` takes it unless it does not fit in memory or the ranges are many
    times the model, and then takes `sgs` with a warning. With a `trend`, the variogram is that of the scores
    about it, and its sill is set to the variance that the trend leaves.

    For a risk band that can be trusted, name what is `uncertain`. With 'variogram', the realizations share seven models
    (three for SGS), which scatter about the given one as widely as the samples allow. With 'histogram', each has its
    own mean, spread and upper tail. 'domain' needs a mask that was flagged by a solid from `model_domain`.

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
    uncertain = uncertainty.UNCERTAIN

    def execute(
        self, blocks: Blocks, samples: Samples | None, fitted: Table | None, reference: Samples | None
    ) -> Blocks:
        log = self._log
        inputs = GaussianInputs(blocks, samples, fitted, reference)
        ready = prepare_gaussian(self._gaussian, inputs, log, trend=self.trend)
        sources = self.uncertain or ()
        uncertainty.check_sources(sources, ready, has_reference=reference is not None)
        if uncertainty.DOMAIN in sources:
            boundary.doubt_of_mask(blocks, self.mask)  # This refuses a mask without one, before the work is done.
        report_shared_seed(blocks, self.grade, ready.setting.cells, self.seed)
        hood = ready.setting.hood
        nodes = nodes_of(ready.setting, ready.discretization, self.realizations, log)
        means = None if ready.means is None else ready.means[nodes.cells]
        table, warps = uncertainty.histograms_of(sources, ready, self.realizations, self.seed)
        upscale = Upscaling(nodes, Averager(table), self.keep_scores, means, warps)

        with stage(0.02, 0.04):
            embedding, models = self._spectral_if_possible(ready, nodes) or (None, self._models(ready, "sgs"))
        numbers = model_numbers(self.realizations, len(models))
        job = (models, numbers, hood, ready.scores, upscale, self.seed)
        with stage(0.04, 1):
            if embedding is None:
                shared = self.path == "shared"
                working = sgs.memory_needed(nodes, hood, *((len(models), 1) if shared else (1, thread_count())))
                require_room(nodes, self.realizations, working)
                found = sgs.simulate(*job, shared)
            else:
                found = spectral.simulate(embedding, *job)
        report_stabilized(int(found["stabilized"]), log)
        log.record(method="sgs" if embedding is None else "fft")

        result = blocks.copy()
        name = f"{self.prefix or self.grade}_sim"
        result.add_distribution(name, found["grades"], joint=True, method="simulation", seed=self.seed, **ready.about)
        if uncertainty.DOMAIN in sources:
            boundary.add_uncertain_ground(result, name, self.mask, self.seed, log)
        if self.keep_scores:
            about = {"grade": self.grade, "proportion": self.mask, "support": "point", "scores": True}
            result.add_distribution(f"{name}_scores", found["scores"], joint=True, **about)
        return result

    def _models(self, ready: Gaussian, method: str) -> list[Covariance]:
        return uncertainty.models_of(self.uncertain or (), ready, PAIRS_OF_MODELS[method], self.seed, self._log)

    def _spectral_if_possible(self, ready: Gaussian, nodes: Nodes) -> Spectral | None:
        """What FFT needs, or None where SGS is to run."""
        if self.method == "sgs":
            return None
        models = self._models(ready, "fft")
        try:
            return Spectral(self._embedding(ready, models, nodes), models)
        except InputError as error:
            if self.method == "fft":
                raise InputError(f"{error} Or use method='sgs'.") from None
            self._log.record(why_not_fft=str(error))
            # SGS is exact for a pure nugget, and a path is something that only SGS has.
            if self.path == "shared" and ready.model.sills.any():
                self._log.warn(
                    "SGS is used in place of FFT. It reproduces the variogram less closely, which changes the tonnes "
                    f"above a cutoff. To accept that, state method='sgs'. The reason: {error}"
                )
            return None

    def _embedding(self, ready: Gaussian, models: list[Covariance], nodes: Nodes) -> Embedding:
        """Pad the nodes until the error in the first model is negligible, or refuse with the reason."""
        if self.path != "shared":
            raise InputError("FFT follows no path. Leave path='shared'.")
        if not all(model.sills.any() for model in models):
            raise InputError("FFT needs a variogram with a structure, and this is all nugget. Add one.")
        hood = ready.setting.hood
        box = spectral.box_around(nodes, hood.points)
        for tail in TAILS:
            torus = Torus.around(box, models[0], tail)
            if self.method == "auto" and torus.count > max(MOST_PADDING * nodes.count, SMALL_TORUS):
                raise InputError(f"FFT would pad {nodes.count:,} points to {torus.count:,}.")
            largest = max((torus.refitted(model) for model in models), key=lambda other: other.count)
            require_room(nodes, self.realizations, spectral.memory_needed(largest, nodes, hood))
            embedding = Embedding.of(torus, models[0])
            if embedding.error <= TOLERANCE:
                self._log.record(padded_shape=torus.shape, embedding_error=embedding.error)
                return embedding
        raise InputError(f"FFT would miss the variogram by {embedding.error:.2%} of its sill. Shorten its ranges.")
