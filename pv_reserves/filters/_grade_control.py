"""Filters that simulate grade control, and compare what it recovers with perfect selection (Isaaks)."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from pv_reserves.checks import COUNT, POSITIVE, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks, Distribution
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import FIT, Choice, Function, Model, Number, Numbers, Three
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._gaussian import Gaussian
from pv_reserves.filters._panels import PanelMethod
from pv_reserves.filters._recovery import AddsArrays, ReadsDistribution, Tabulates
from pv_reserves.filters._support import UsesBlastHoles
from pv_reserves.filters._variography import fitter_for
from pv_reserves.geostats.reserves import recovery
from pv_reserves.geostats.simulation import panel_lu, panels
from pv_reserves.geostats.simulation.blast_holes import ESTIMATORS, Assay, Control, NoisyAssay
from pv_reserves.geostats.variography.covariance import Covariance
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage
from pv_reserves.runtime.tasks import end_to_end


@dataclass(frozen=True)
class _Checked:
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


class ControlMethod(PanelMethod, UsesBlastHoles):
    group = "Grade control"
    panel = Three("Blocks that are simulated together, with one search from their centre.", (3, 3, 1), COUNT)
    estimator = Choice("How the mine estimates a block from its blast holes.", ESTIMATORS, "kriging")
    control_variogram = Model("What the mine kriges with, before assay errors. By default, the scores' model.", None)
    bias = Number(
        "The share by which blast-hole assays are too high; negative if too low.", 0.0, Limits(-1, 5, above_low=True)
    )
    assay = Function(
        "assay(grades, rng) gives the blast-hole assays of an array of true grades, before the errors.", None
    )

    def _mine_model(self, ready: Gaussian, histogram: Assays) -> Covariance:
        given = fitter_for(histogram).fit(histogram.values) if self.control_variogram == FIT else self.control_variogram
        return ready.model if given is None else pack(given, ready.setting.grid.direction)

    def _work(
        self, ready: Gaussian, simulator: panels.Simulator, control: Control, relative_error: float
    ) -> panels.GradeControl:
        grid = ready.setting.grid
        holes = control.most_holes(grid.size * self.panel) * self.panel[2] * ready.discretization[2]
        panel_lu.check_size(len(simulator.panel.points) + holes, self.realizations)
        assay: Assay = NoisyAssay(self.bias, self.absolute_error, relative_error)
        if self.assay is not None:
            assay = _Checked(self.assay, assay)
        return panels.GradeControl(simulator, grid, ready.offsets, control, assay)


class SimulateGradeControl(ControlMethod):
    """Add pairs of each block's true grade (`<grade>_gc`) and its estimate from blast holes (`<grade>_gc_estimate`).

    Blast holes are simulated jointly with the block's points, and assayed with errors. The variogram is that of the
    normal scores. Grade-tonnage, ore probability and localization of `<grade>_gc` select on the estimate and report the
    true grade: what the mill will receive. Those of `<grade>_gc_estimate` give what grade control will claim.
    """

    blast_hole_spacing = Numbers(UsesBlastHoles.parameters()["blast_hole_spacing"].help, limits=POSITIVE)
    realizations = Number("The number of realizations.", 128, Limits(1, 100_000, whole=True))

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None, reference: Samples | None) -> Blocks:
        ready, histogram = self._prepare(blocks, samples, fitted, reference), (reference or samples).assays(self.grade)
        simulator, sites = self._simulator(ready, blocks.proportions(self.mask), 2 * self.realizations)
        control = self._control(self._mine_model(ready, histogram), histogram, self.estimator)
        found = panels.simulate(self._work(ready, simulator, control, self.relative_error), sites, blocks.grid.count)
        self._report(ready, simulator, sites, found)
        result, name = blocks.copy(), f"{self.grade}_gc"
        paired = {"method": "grade_control", "selected_by": f"{name}_estimate"}
        result.add_distribution(name, found["grades"], joint=False, **paired, **ready.about)
        result.add_distribution(f"{name}_estimate", found["estimates"], joint=False, **ready.about)
        return result


def _estimates_of(distribution: Distribution) -> Array:
    if distribution.selection is None:
        raise InputError(
            f"{distribution.name!r} has no grade-control estimates. Give the `_gc` array of simulate_grade_control."
        )
    return distribution.selection


class Misclassification(ReadsDistribution, AddsArrays):
    """Add what simulated grade control does to each block at a cutoff, as `<grade>_...`:

    - `p_selected`, `recovered_grade` and `claimed_grade`: its chance of going to the mill, its true grade if it does,
      and the estimate of that; `p_perfect` and `perfect_grade` are the same with perfect selection;
    - `p_ore_loss` (ore sent to waste), `p_dilution` (waste sent to the mill), and their sum `p_misclassified`;
    - `control_slope`, of the regression of its true grade on its estimate.
    """

    cutoff = Number("Ore is grade strictly above this.")

    def execute(self, blocks: Blocks) -> Blocks:
        distribution, result = self._distribution(blocks), blocks.copy()
        truths, estimates = distribution.grades, _estimates_of(distribution)
        loss, dilution, slope = recovery.misclassification(truths, estimates, self.cutoff)
        selected, recovered = recovery.ore_probability(truths, self.cutoff, estimates)
        perfect, perfect_grade = recovery.ore_probability(truths, self.cutoff)
        chances = {"misclassified": loss + dilution, "ore_loss": loss, "dilution": dilution}
        for name, values in (chances | {"selected": selected, "perfect": perfect}).items():
            result.add(self._name(distribution, f"p_{name}"), values, cutoff=self.cutoff)
        claimed = recovery.ore_probability(estimates, self.cutoff)[1]
        for name, values in (("recovered", recovered), ("claimed", claimed), ("perfect", perfect_grade)):
            result.add(self._name(distribution, f"{name}_grade"), values, unit=distribution.about.get("unit"))
        result.add(self._name(distribution, "control_slope"), slope)
        return result


class Compares(Tabulates):
    def _compare(self, blocks: Blocks, distribution: Distribution) -> Table:
        truths, estimates, cutoffs = distribution.grades, _estimates_of(distribution), np.array(self.cutoffs)
        agreed = np.minimum(truths, estimates)  # It is above a cutoff where both are.

        def columns(cells: Array, tonnes: Array, per_tonne: float) -> dict[str, Any]:
            def selected(grades: Array, selection: Array) -> dict[str, Any]:
                ore = recovery.recovery(grades, cells, tonnes, self.cutoffs, selection)
                found = self._columns(ore, tonnes[cells].sum(), per_tonne, ())
                return found | {"profit": found["metal"] - cutoffs * found["tonnes"] * per_tonne}

            mined, perfect, both = (selected(truths, selection) for selection in (estimates, truths, agreed))
            table = dict(mined)
            for label, found in (("perfect", perfect), ("claimed", selected(estimates, estimates))):
                table |= {f"{label}_{name}": found[name] for name in ("tonnes", "grade", "metal", "profit")}
            for label, found in (("ore_loss", perfect), ("dilution", mined)):
                table |= {f"{label}_{name}": found[name] - both[name] for name in ("tonnes", "metal")}
            table["misclassified"] = (table["ore_loss_tonnes"] + table["dilution_tonnes"]) / (
                tonnes[cells].sum() or np.nan
            )
            return table | {"slope": recovery.pooled_slope(truths, estimates, cells, tonnes)}

        return self._by_group(blocks, distribution, columns)


class CompareSelection(Compares, ReadsDistribution):
    """Tabulate what the mill receives with grade control (`tonnes`, `grade`, `metal`, `profit`), beside perfect
    selection (`perfect_...`) and what grade control itself would claim (`claimed_...`).

    These are Isaaks's equations 28 to 30. Profit is the metal above what the cutoff pays for, and is never greater than
    with perfect selection. `ore_loss_...` is ore sent to waste, `dilution_...` is waste sent to the mill,
    `misclassified` is their share of all tonnes, and `slope` is that of the true grades on their estimates.
    """

    def execute(self, blocks: Blocks) -> Table:
        return self._compare(blocks, self._distribution(blocks))


class GradeControlSweep(Compares, ControlMethod):
    """Tabulate the outcome of grade control, as CompareSelection does, for each `spacing` and `relative_error`.

    Give a mask of a representative part of the deposit to save time.
    """

    blast_hole_spacing = Numbers("The spacings to try, each on a square pattern.", limits=POSITIVE)
    relative_error = Numbers(
        "The standard deviations of an assay to try, as shares of its grade.", (0.0,), Limits(0, 5)
    )
    realizations = Number("The number of realizations.", 128, Limits(1, 100_000, whole=True))

    def execute(self, blocks: Blocks, samples: Samples, fitted: Table | None, reference: Samples | None) -> Table:
        ready, histogram = self._prepare(blocks, samples, fitted, reference), (reference or samples).assays(self.grade)
        simulator, sites = self._simulator(ready, blocks.proportions(self.mask), 3 * self.realizations)
        model, cases, parts = (
            self._mine_model(ready, histogram),
            list(product(self.blast_hole_spacing, self.relative_error)),
            [],
        )
        for number, (spacing, error) in enumerate(cases):
            control = self._control(model, histogram, self.estimator, ((spacing,), error))
            with stage(number / len(cases), (number + 1) / len(cases)):
                found = panels.simulate(self._work(ready, simulator, control, error), sites, blocks.grid.count)
            self._report(ready, simulator, sites, found)
            known = np.isfinite(found["grades"][:, 0])
            with stage((number + 1) / len(cases), (number + 1) / len(cases)):
                table = self._compare(
                    blocks, Distribution(self.grade, found["grades"], known, ready.about, found["estimates"])
                )
            case = {"spacing": spacing, "relative_error": error}
            parts.append(
                {name: np.full(len(table["cutoff"]), value) for name, value in case.items()}
                | {name: table[name] for name in table.names}
            )
        return Table.of(end_to_end(parts))
