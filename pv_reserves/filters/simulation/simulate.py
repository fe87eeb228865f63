"""The filter that simulates grades through their normal scores."""

from functools import partial
from typing import NamedTuple

from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import ArrayName, Choice
from pv_reserves.filters._core.ports import BLOCKS, FITTED, REFERENCE, Port
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps import boundary, fields, uncertainty
from pv_reserves.filters._steps.following import FOLLOW
from pv_reserves.filters._steps.gaussian import GaussianInputs, GaussianModel, prepare_gaussian
from pv_reserves.filters._steps.realizing import nodes_of
from pv_reserves.filters._steps.seeds import report_shared_seed
from pv_reserves.filters._steps.setting import report_stabilized
from pv_reserves.geostats.simulation.averaging import Averager
from pv_reserves.geostats.simulation.nodes import Upscaling, gathered
from pv_reserves.model.arrays import Description
from pv_reserves.runtime.parallel import stage


class Simulated(NamedTuple):
    """What a run of `Simulate` drew, besides the grades."""

    draws: uncertainty.Draws


class Simulate(Filter):
    """Draw equally likely realizations of each block's grade.

    Normal scores are simulated at every discretization point, turned back into grades, and averaged over the block.
    Samples stay where they are, on a point or between points. Every block in the mask is simulated: the search's
    `min_samples` does not apply, and its widest pass does.

    `fft` reproduces the variogram exactly. `auto` takes it unless it does not fit in memory or the ranges are many
    times the model, and then takes `sgs` with a warning. For a mask that fills little of its box, such as a dipping
    lens, set `lattice='fitted'`. With a `trend`, the variogram is that of the scores about it, and its sill is set to
    the variance that the trend leaves.

    For a risk band that can be trusted, name what is `uncertain`. With 'variogram', the realizations share seven models
    (three for SGS), which scatter about the given one as widely as the samples allow. With 'histogram', each has its
    own mean, spread and upper tail. 'domain' needs a mask that was flagged by a solid from `model_domain`.
    Asking for more realizations keeps the earlier ones, unless the variogram or the domain is uncertain.

    Without samples the simulation is unconditional, and its values are Gaussian unless there is a reference.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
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
    inputs = (BLOCKS, Port("samples", Samples, "The samples to honour.", optional=True), FITTED, REFERENCE, FOLLOW)
    _gaussian = GaussianModel()
    realizations = common.REALIZATIONS
    seed = common.SEED
    method = fields.METHOD
    trend = ArrayName("The locally varying mean of the grade, such as Trend gives.", None)
    path = Choice(
        "For SGS: one path for all realizations, or, much more slowly, one each.", ("shared", "independent"), "shared"
    )
    keep_scores = fields.KEEP_SCORES
    prefix = common.PREFIX
    executor = common.EXECUTOR
    uncertain = uncertainty.UNCERTAIN
    lattice = fields.LATTICE

    def execute(
        self,
        blocks: Blocks,
        samples: Samples | None,
        fitted: Table | None,
        reference: Samples | None,
        follow: Wireframe | None,
    ) -> Blocks:
        log = self._log
        inputs = GaussianInputs(blocks, samples, fitted, reference, follow)
        ready = prepare_gaussian(self._gaussian, inputs, log, trend=self.trend)
        sources = self.uncertain or ()
        uncertainty.check_sources(sources, ready, has_reference=reference is not None)
        if uncertainty.DOMAIN in sources:
            boundary.errors_of_mask(blocks, self.mask)  # This refuses a mask without one, before the work is done.
        rows = ready.setting.rows
        report_shared_seed(blocks, self.grade, ready.about, rows, self.seed)
        nodes = nodes_of(ready.setting, ready.discretization, self.realizations, log)
        means = None if ready.means is None else ready.means[rows]
        table, warps = uncertainty.histograms_of(sources, ready, self.realizations, self.seed)
        upscale = Upscaling(nodes, Averager(table), self.keep_scores, means, warps)

        with stage(0.02, 0.04):
            wanted = fields.Wanted([ready], [self.seed], nodes, self.realizations, sources, self.lattice, ready.setting)
            (drawer,), schedule, numbers, _ = fields.fields_for(wanted, self.method, self.path, log)
        with stage(0.04, 1):
            found = gathered(partial(upscale.prepare, drawer, ready.scores), schedule, rows, blocks.count)
        report_stabilized(int(found["stabilized"]), log)

        self.result = Simulated(uncertainty.Draws.of([warps], numbers))
        result = blocks.copy()
        name = f"{self.prefix or self.grade}_sim"
        result.add_distribution(name, found["grades"], ready.about, joint=True, method="simulation", seed=self.seed)
        if uncertainty.DOMAIN in sources:
            boundary.add_uncertain_ground(result, name, self.mask, self.seed, log)
        if self.keep_scores:
            about = Description(grade=self.grade, proportion=self.mask, support="point", scores=True)
            result.add_distribution(f"{name}_scores", found["scores"], about, joint=True)
        return result
