"""The filter that simulates several grades jointly."""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import FIT, ArrayName, ArrayNames, Choice, Models, Wholes
from pv_reserves.filters._core.ports import BLOCKS, SAMPLES
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps import boundary, fields, uncertainty
from pv_reserves.filters._steps.factors import Factors, Placement, factors_of
from pv_reserves.filters._steps.following import FOLLOW, unfolded
from pv_reserves.filters._steps.realizing import nodes_of
from pv_reserves.filters._steps.scores import HistogramTails, tails_of
from pv_reserves.filters._steps.setting import grade_metadata, report_stabilized, support_of
from pv_reserves.filters._steps.several_grades import Several, several_grades
from pv_reserves.geostats.histograms.normal_scores import with_open_top
from pv_reserves.geostats.simulation import joint
from pv_reserves.geostats.simulation.averaging import Averager
from pv_reserves.geostats.simulation.nodes import gathered
from pv_reserves.geostats.streams import FACTORS, stream
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.model.arrays import Description
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage


class Cosimulated(NamedTuple):
    """What a run of `Cosimulate` drew and chose, besides the grades."""

    draws: uncertainty.Draws
    order: list[str]  # of the grades in the transform, and of their factors in the `draws`
    variograms: list[Variogram]  # in the order in which the grades were given
    decorrelation: str
    method: str


class Cosimulate(Filter):
    """Draw joint realizations of 2 to 10 grades, which keep their histograms, variograms and scatter plots.

    The grades are turned into independent normal factors, each given those before it. The factors are simulated at
    every discretization point, turned back into grades there, and averaged over the block.

    The grades need not be assayed in the same samples. The fullest one comes first, and its declustering weights serve
    for all. What is missing takes new values in each realization, from the other grades and the samples nearby. A grade
    that was assayed only in ore therefore gets the lower mean that the rest of the ground implies.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with `<grade>_sim` for each grade. Their components are the same realizations. The history has
        the `order` of the grades, the `variograms` of their factors and the `decorrelation` that was used.

    Examples
    --------
    >>> import numpy as np
    >>> import pv_reserves as pvr
    >>> blocks = pvr.examples.blocks().reserves.cosimulate(pvr.examples.samples(), ["CU", "AU"], realizations=20)
    >>> blocks["AU_sim"].shape
    (300, 20)
    >>> bool(np.corrcoef(blocks["CU_sim"][:, 0], blocks["AU_sim"][:, 0])[0, 1] > 0.5)
    True
    """

    called_as = Call("cosimulate", "samples", "grades")
    inputs = (BLOCKS, SAMPLES, FOLLOW)
    grades = ArrayNames("The grades, the main one first. Density may be among them.", port=1)
    variograms = Models(
        "The models of the factors, in the order of the grades. That of the fullest grade is the model of its normal "
        "scores. If there are fewer models than grades, the rest are fitted.",
        FIT,
    )
    search = common.SEARCH
    mask = common.MASK
    discretization = common.discretization("3 x 3 x 2")
    realizations = common.REALIZATIONS
    seed = common.SEED
    uncertain = uncertainty.UNCERTAIN
    within = Wholes(
        "For each grade that is a part of a whole, that whole: another grade, or a total such as 100. The parts of one "
        "whole never add up to more than it.",
        None,
    )
    density = ArrayName(
        "The one of the grades that is density. The other block grades are then means by mass.", None, port=1
    )
    decorrelation = Choice(
        "With 'maf' the stepwise factors are also rotated, to be unrelated at a distance. 'auto' does so where the "
        "samples call for it, unless a variogram is given for every grade.",
        ("auto", "stepwise", "maf"),
        "auto",
    )
    method = fields.METHOD
    _tails = HistogramTails()
    keep_scores = fields.KEEP_SCORES
    executor = common.EXECUTOR
    lattice = fields.LATTICE

    def execute(self, blocks: Blocks, samples: Samples, follow: Wireframe | None) -> Blocks:
        samples, body = unfolded(samples, follow)
        log = self._log
        sources = self.uncertain or ()
        if uncertainty.DOMAIN in sources:
            boundary.errors_of_mask(blocks, self.mask)  # This refuses a mask without one, before the work is done.
        self._check_density(samples)
        several = several_grades(samples, self.grades, log, self.within, tails_of(self._tails))
        placement = Placement(self.mask, self.search, self.discretization, body)
        with stage(0, 0):
            factors = factors_of(several, self.grades, self.variograms, self.decorrelation, blocks, placement, log)
        first = factors.fields[0]
        for field in factors.fields:
            uncertainty.check_sources(sources, field, has_reference=False)
        nodes = nodes_of(first.setting, first.discretization, self.realizations, log)
        seeds = [self.seed, *(int(stream(self.seed, FACTORS, number)) for number in range(1, len(self.grades)))]
        with stage(0.02, 0.04):
            wanted = fields.Wanted(
                factors.fields, seeds, nodes, self.realizations, sources, self.lattice, first.setting
            )
            drawers, schedule, numbers, method = fields.fields_for(wanted, self.method, "shared", log)

        warps = [
            uncertainty.histograms_of(sources, field, self.realizations, seed).warps
            for field, seed in zip(factors.fields, seeds, strict=True)
        ]
        job = joint.Joint(
            nodes,
            self._joint_grades(several, factors, samples),
            [joint.Factor(*parts) for parts in zip(drawers, factors.conditioning, warps, strict=True)],
            factors.rotation,
            density=None if self.density is None else several.names.index(self.density),
            checked=several.names.index(self.grades[0]),
            scores_kept=self.keep_scores,
            seed=self.seed,
        )
        with stage(0.04, 1):
            found = gathered(job.prepare, schedule, first.setting.rows, blocks.count)
        report_stabilized(int(found["stabilized"]), log)
        variograms = [factors.variograms[several.names.index(grade)] for grade in self.grades]
        draws = uncertainty.Draws.of(warps, numbers)
        self.result = Cosimulated(draws, list(several.names), variograms, factors.decorrelation, method)
        realized = [found[f"grades {several.names.index(grade)}"] for grade in self.grades]
        return self._with_results(blocks, samples, realized, found["scores"], support_of(first.discretization))

    def _check_density(self, samples: Samples) -> None:
        if self.density is None:
            return
        if self.density not in self.grades:
            raise InputError(f"density={self.density!r} is not among the grades. Add it to them.")
        impossible = np.count_nonzero(samples.assays(self.density).values <= 0)
        if impossible:
            raise InputError(f"{self.density} is 0 or less in {impossible:,} samples. Set those to missing.")

    def _joint_grades(self, several: Several, factors: Factors, samples: Samples) -> list[joint.Grade]:
        grades = []
        for number, name in enumerate(several.names):
            step, whole = several.transform.steps[number], several.wholes[number]
            has_maximum = name == self.grades[0] and self.maximum is not None
            is_limited = whole is not None or has_maximum or samples.about(name).cap is not None
            is_open = uncertainty.HISTOGRAM in (self.uncertain or ()) and not is_limited
            average = Averager(with_open_top(step.table) if is_open else step.table)
            grades.append(joint.Grade(step, average, whole, several.transform.scores[number], factors.imputers[number]))
        return grades

    def _with_results(
        self, blocks: Blocks, samples: Samples, realized: Sequence[Array], scores: Array, support: str
    ) -> Blocks:
        result = blocks.copy()
        # Two runs that differ in anything differ in their realizations, so these tell one run from another.
        digest = hashlib.sha256(b"".join(np.ascontiguousarray(grades[:, 0]).tobytes() for grades in realized))
        run = digest.hexdigest()[:16]
        for grade, grades in zip(self.grades, realized, strict=True):
            about = grade_metadata(grade, samples, self.mask, support)
            about = about.but(method="simulation", seed=self.seed, simulated_with=run, by_mass_with=self.density)
            result.add_distribution(f"{grade}_sim", grades, about, joint=True)
        main = self.grades[0]
        if uncertainty.DOMAIN in (self.uncertain or ()):
            boundary.add_uncertain_ground(result, f"{main}_sim", self.mask, self.seed, self._log)
            for grade in self.grades[1:]:
                result.describe(f"{grade}_sim", scaled_by=result.about(f"{main}_sim").scaled_by)
        if self.keep_scores:
            about = Description(grade=main, proportion=self.mask, support="point", scores=True)
            result.add_distribution(f"{main}_sim_scores", scores, about, joint=True)
        return result
