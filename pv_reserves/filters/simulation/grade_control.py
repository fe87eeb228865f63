"""Filters that simulate the blast holes on which a mine will select its ore, after Isaaks."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from pv_reserves.checks import COUNT, POSITIVE, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import (
    FIT,
    IN_LENGTH,
    REQUIRED,
    Choice,
    Function,
    Model,
    Number,
    Numbers,
    Three,
)
from pv_reserves.filters._core.ports import BLOCKS, FITTED, REFERENCE, SAMPLES
from pv_reserves.filters._core.samples import Assays, Samples, Wireframe
from pv_reserves.filters._steps.blast_holes import (
    BlastHoles,
    HoleSupport,
    Sampling,
    control_for,
    hole_points,
    sampling_of,
)
from pv_reserves.filters._steps.following import FOLLOW
from pv_reserves.filters._steps.gaussian import Gaussian, GaussianInputs, GaussianModel, prepare_gaussian
from pv_reserves.filters._steps.panel_simulation import Panels, PanelSimulation, lay_out_panels, simulate_each
from pv_reserves.filters._steps.tonnage import Tonnage, compare_selection
from pv_reserves.filters._steps.variograms import fitter_for
from pv_reserves.geostats.domains.unfolded_blocks import UnfoldedBlocks
from pv_reserves.geostats.simulation import block_nugget, panel_lu, panels
from pv_reserves.geostats.simulation.averaging import Averager
from pv_reserves.geostats.simulation.blast_holes import ESTIMATORS, Assay, NoisyAssay
from pv_reserves.geostats.spatial.geometry import Counts
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage
from pv_reserves.runtime.tasks import end_to_end

CONTROL_PANEL = Three("Blocks that are simulated together, with one search from their centre.", (3, 3, 1), COUNT)
CONTROL_REALIZATIONS = common.REALIZATIONS.but(default=128)


class MinePractice(Group):
    """How the mine assays its blast holes, and estimates blocks from them."""

    heading = BlastHoles.heading
    estimator = Choice("How the mine estimates a block from its blast holes.", ESTIMATORS, "kriging")
    control_variogram = Model(
        "What the mine kriges with, as a model of composites without assay errors. By default, the scores' model.",
        None,
    )
    bias = Number(
        "The share by which blast-hole assays are too high; negative if too low.", 0.0, Limits(-1, 5, above_low=True)
    )
    assay = Function(
        "assay(grades, rng) gives the blast-hole assays of an array of true grades, before the errors.", None
    )


@dataclass(frozen=True)
class _CheckedAssay:
    """A user's assay function, followed by the stated errors."""

    function: Assay
    noise: Assay

    def __call__(self, grades: Array, rng: np.random.Generator) -> Array:
        assays = np.asarray(self.function(grades, rng), float)
        if assays.shape != grades.shape or not np.isfinite(assays).all():
            raise InputError(
                "assay(grades, rng) must return a finite number for each grade, in an array of their shape."
            )
        return self.noise(assays, rng)


@dataclass(frozen=True)
class _Mine:
    """All of a simulated mine but its blast holes."""

    practice: MinePractice
    ready: Gaussian
    histogram: Assays
    model: Covariance  # what the mine kriges with
    sampling: Sampling
    panel: Counts
    laid_out: Panels

    def simulate(self, holes: BlastHoles, log: Log) -> tuple[Array, Array]:
        """The true grades of the blocks and their estimates from these holes, each as (block, realization)."""
        ready = self.ready
        grid = ready.setting.grid
        simulator = self.laid_out.simulator
        control = control_for(holes, self.sampling, self.model, self.histogram, self.practice.estimator)
        in_holes = hole_points(control, grid, self.panel)
        panel_lu.check_size(len(simulator.panel.points) + in_holes, simulator.realizations)
        assay: Assay = NoisyAssay(self.practice.bias, holes.absolute_error, holes.relative_error)
        if self.practice.assay is not None:
            assay = _CheckedAssay(self.practice.assay, assay)
        work = panels.GradeControl(simulator, grid, control, assay, Averager(ready.table))
        found = simulate_each(work, self.laid_out, ready, log)
        return found["grades"], found["estimates"]


def _blocks_keep_nugget(ready: Gaussian, support: HoleSupport, sampling: Sampling) -> bool:
    """Whether a block is the plain mean of its points. It is in 2-D, where a point is a sample of the whole bench."""
    in_2d = ready.setting.flat and ready.discretization[2] == len(sampling.column.shares) == 1
    is_point = len(ready.offsets) == 1
    return in_2d or is_point or support.blast_hole_support == "points" or not block_nugget.has_nugget(ready.model)


def _open_mine(
    gaussian: GaussianModel,
    simulation: PanelSimulation,
    practice: MinePractice,
    support: HoleSupport,
    inputs: GaussianInputs,
    arrays_kept: int,
    log: Log,
) -> _Mine:
    """`arrays_kept` is the number of arrays of realizations that must fit in memory at once."""
    ready = prepare_gaussian(gaussian, inputs, log, for_panels=True)
    setting = ready.setting
    if setting.unfolded is not None:
        # A blast hole samples the whole bench, so a block is not squeezed onto its part in the body.
        whole = UnfoldedBlocks.of(setting.unfolded.body, setting.grid, setting.cells)
        ready = ready._replace(setting=setting._replace(unfolded=whole))
    source = inputs.samples if inputs.reference is None else inputs.reference
    assert source is not None
    histogram = source.assays(gaussian.grade)
    share = inputs.blocks.proportions(gaussian.mask)
    assert inputs.samples is not None
    levels = ready.discretization[2]
    sampling = sampling_of(support, inputs.samples, gaussian.grade, ready.setting.grid.size[2], levels, log)
    kept = arrays_kept * simulation.realizations
    if _blocks_keep_nugget(ready, support, sampling):
        laid_out = lay_out_panels(simulation, ready, share, kept, log)
    else:
        smooth, table = block_nugget.without_nugget(ready.model, ready.table)
        simulator, sites = lay_out_panels(simulation, ready._replace(model=smooth, table=table), share, kept, log)
        laid_out = Panels(replace(simulator, panel=block_nugget.among_samples(simulator.panel, ready.model)), sites)
    given = practice.control_variogram
    if given == FIT:
        given = fitter_for(histogram).fit(histogram.values)
    model = ready.model if given is None else pack(given, inputs.blocks.grid.direction)
    return _Mine(practice, ready, histogram, model, sampling, simulation.panel, laid_out)


class SimulateGradeControl(Filter):
    """Simulate pairs of each block's true grade and its estimate from blast holes.

    Blast holes are simulated jointly with the block's points, and assayed with errors. Each samples the height of a
    block, so it averages as many composites as fit in that height, and has that much less of their nugget.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with two distributions that belong together.

        - `<grade>_gc`: the true grades. Its grade-tonnage, ore probability and localization select on the estimate and
          report the true grade, which is what the mill will receive.
        - `<grade>_gc_estimate`: the estimates. Its grade-tonnage is what grade control will claim.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = "0.1 nugget + 0.9 spherical(60, 60, 30)"
    >>> blocks = pvr.examples.blocks().reserves.simulate_grade_control(
    ...     pvr.examples.samples(), "CU", variogram=model, blast_hole_spacing=5, relative_error=0.2
    ... )
    >>> print(f"{(blocks['CU_gc_estimate'] - blocks['CU_gc']).std():.2f} is the error of a block's estimate")
    0.06 is the error of a block's estimate
    """

    called_as = Call("simulate_grade_control", "samples", "grade")
    inputs = (BLOCKS, SAMPLES, FITTED, REFERENCE, FOLLOW)
    _gaussian = GaussianModel()
    _panels = PanelSimulation()
    panel = CONTROL_PANEL
    realizations = CONTROL_REALIZATIONS
    _blast_holes = BlastHoles()
    blast_hole_spacing = BlastHoles.blast_hole_spacing.but(default=REQUIRED)
    _practice = MinePractice()
    executor = common.EXECUTOR
    _hole_support = HoleSupport()

    def execute(
        self,
        blocks: Blocks,
        samples: Samples,
        fitted: Table | None,
        reference: Samples | None,
        follow: Wireframe | None,
    ) -> Blocks:
        inputs = GaussianInputs(blocks, samples, fitted, reference, follow)
        mine = _open_mine(self._gaussian, self._panels, self._practice, self._hole_support, inputs, 2, self._log)
        grades, estimates = mine.simulate(self._blast_holes, self._log)

        result = blocks.copy()
        name = f"{self.grade}_gc"
        partner = f"{name}_estimate"
        about = mine.ready.about
        result.add_distribution(name, grades, about, joint=False, method="grade_control", selected_by=partner)
        result.add_distribution(partner, estimates, about, joint=False)
        return result


class GradeControlSweep(Filter):
    """Tabulate the outcome of grade control for each of several blast-hole spacings and assay errors.

    Give a mask of a representative part of the deposit to save time.

    Returns
    -------
    pandas.DataFrame
        For each `spacing`, `relative_error` and `cutoff`, the columns that `compare_selection` gives.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.examples.blocks().reserves.grade_control_sweep(
    ...     pvr.examples.samples(),
    ...     "CU",
    ...     variogram="0.1 nugget + 0.9 spherical(60, 60, 30)",
    ...     blast_hole_spacing=[5, 15],
    ...     cutoffs=0.7,
    ...     density=2.7,
    ... )
    >>> table[["spacing", "misclassified"]].round(2)
       spacing  misclassified
    0      5.0           0.05
    1     15.0           0.12
    """

    called_as = Call("grade_control_sweep", "samples", "grade")
    inputs = (BLOCKS, SAMPLES, FITTED, REFERENCE, FOLLOW)
    produces = Table
    _gaussian = GaussianModel()
    cutoffs = common.CUTOFFS
    _tonnage = Tonnage()
    _panels = PanelSimulation()
    panel = CONTROL_PANEL
    realizations = CONTROL_REALIZATIONS
    _blast_holes = BlastHoles()
    blast_hole_spacing = Numbers("The spacings to try, each on a square pattern.", limits=POSITIVE, unit=IN_LENGTH)
    relative_error = Numbers(
        "The standard deviations of an assay to try, as shares of its grade.", (0.0,), Limits(0, 5)
    )
    _practice = MinePractice()
    executor = common.EXECUTOR
    _hole_support = HoleSupport()

    def execute(
        self,
        blocks: Blocks,
        samples: Samples,
        fitted: Table | None,
        reference: Samples | None,
        follow: Wireframe | None,
    ) -> Table:
        inputs = GaussianInputs(blocks, samples, fitted, reference, follow)
        mine = _open_mine(self._gaussian, self._panels, self._practice, self._hole_support, inputs, 3, self._log)
        cases = list(product(self.blast_hole_spacing, self.relative_error))
        parts = []
        for number, (spacing, error) in enumerate(cases):
            done = (number + 1) / len(cases)
            holes = self._blast_holes.replace(blast_hole_spacing=(spacing,), relative_error=error)
            with stage(number / len(cases), done):
                grades, estimates = mine.simulate(holes, self._log)
            pairs = Distribution(self.grade, grades, np.isfinite(grades[:, 0]), mine.ready.about, estimates)
            with stage(done, done):
                table = compare_selection(self._tonnage, blocks, pairs, self.cutoffs, self._log)
            rows = len(table["cutoff"])
            case = {"spacing": np.full(rows, spacing), "relative_error": np.full(rows, error)}
            parts.append(case | {name: table[name] for name in table.names})
        return Table.of(end_to_end(parts))
