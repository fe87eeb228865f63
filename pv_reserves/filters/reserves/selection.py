"""Filters that compare what simulated grade control recovers with perfect selection, after Isaaks."""

from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import ArrayName
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._steps.distributions import control_estimates, mined_distribution
from pv_reserves.filters._steps.tonnage import Tonnage, compare_selection
from pv_reserves.geostats.reserves import recovery

CONTROLLED = ArrayName("The true grades of simulated grade control: the array `<grade>_gc`.")


class CompareSelection(Filter):
    """Tabulate what the mill receives with grade control, beside perfect selection and what grade control claims.

    These are Isaaks's equations 28 to 30. Profit is the metal above what the cutoff pays for, and is never greater than
    with perfect selection.

    Returns
    -------
    pandas.DataFrame
        A row for each `cutoff` and group, with these columns.

        - `tonnes`, `grade`, `metal` and `profit`: what the mill receives.
        - The same after `perfect_`, for perfect selection, and after `claimed_`, for what grade control claims.
        - `ore_loss_tonnes` and `ore_loss_metal`: ore that is sent to waste.
        - `dilution_tonnes` and `dilution_metal`: waste that is sent to the mill.
        - `misclassified`: the share of all tonnes that goes to the wrong place.
        - `slope`: that of the regression of the true grades on their estimates.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = "0.1 nugget + 0.9 spherical(60, 60, 30)"
    >>> blocks = pvr.examples.blocks().reserves.simulate_grade_control(
    ...     pvr.examples.samples(), "CU", variogram=model, blast_hole_spacing=10, relative_error=0.3
    ... )
    >>> table = blocks.reserves.compare_selection("CU_gc", cutoffs=0.7, density=2.7)
    >>> table[["grade", "perfect_grade", "misclassified"]].round(2)
       grade  perfect_grade  misclassified
    0   0.92           0.95           0.16
    """

    called_as = Call("compare_selection", "array")
    inputs = (BLOCKS,)
    produces = Table
    array = CONTROLLED
    cutoffs = common.CUTOFFS
    _tonnage = Tonnage()

    def execute(self, blocks: Blocks) -> Table:
        distribution = mined_distribution(blocks, self.array, self._log)
        return compare_selection(self._tonnage, blocks, distribution, self.cutoffs, self._log)


class Misclassification(Filter):
    """Find what simulated grade control does to each block at a cutoff.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with arrays that are named `<grade>_` followed by:

        - `p_selected`: the block's chance of going to the mill.
        - `recovered_grade` and `claimed_grade`: its true grade if it does, and the estimate of that.
        - `p_perfect` and `perfect_grade`: its chance and its grade with perfect selection.
        - `p_ore_loss`, `p_dilution` and their sum `p_misclassified`: its chance of being ore that is sent to waste, or
          waste that is sent to the mill.
        - `control_slope`: the slope of the regression of its true grade on its estimate.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> model = "0.1 nugget + 0.9 spherical(60, 60, 30)"
    >>> blocks = pvr.examples.blocks().reserves.simulate_grade_control(
    ...     pvr.examples.samples(), "CU", variogram=model, blast_hole_spacing=10, relative_error=0.3
    ... )
    >>> blocks = blocks.reserves.misclassification("CU_gc", cutoff=0.7)
    >>> print(f"ore loss {blocks['CU_p_ore_loss'].mean():.0%}, dilution {blocks['CU_p_dilution'].mean():.0%}")
    ore loss 7%, dilution 9%
    """

    called_as = Call("misclassification", "array")
    inputs = (BLOCKS,)
    array = CONTROLLED
    cutoff = common.CUTOFF
    prefix = common.PREFIX

    def execute(self, blocks: Blocks) -> Blocks:
        distribution = mined_distribution(blocks, self.array, self._log)
        truths = distribution.grades
        estimates = control_estimates(distribution)
        loss, dilution, slope = recovery.misclassification(truths, estimates, self.cutoff)
        selected, recovered = recovery.ore_probability(truths, self.cutoff, estimates)
        perfect, perfect_grade = recovery.ore_probability(truths, self.cutoff)
        _, claimed = recovery.ore_probability(estimates, self.cutoff)
        chances = {
            "misclassified": loss + dilution,
            "ore_loss": loss,
            "dilution": dilution,
            "selected": selected,
            "perfect": perfect,
        }
        grades = {"recovered": recovered, "claimed": claimed, "perfect": perfect_grade}

        result = blocks.copy()
        prefix = self.prefix or distribution.grade
        for name, values in chances.items():
            result.add(f"{prefix}_p_{name}", values, cutoff=self.cutoff)
        for name, values in grades.items():
            result.add(f"{prefix}_{name}_grade", values, unit=distribution.unit)
        result.add(f"{prefix}_control_slope", slope)
        return result
