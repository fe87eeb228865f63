"""The filter that tabulates reserves."""

from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import Numbers
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._steps.distributions import mined_distribution
from pv_reserves.filters._steps.tonnage import Tonnage, curve_columns, tabulate
from pv_reserves.model.accounting import Columns, Inventory


class GradeTonnage(Filter):
    """Tabulate the expected tonnes, grade and metal above each cutoff.

    This is equation 7 of McLennan and Deutsch, for the whole model or for each group of blocks. Simulated grade control
    is selected on its estimates; all else is perfect selection. Tonnes are metric, whatever the unit of length.

    A density from `estimate_density` that depends on this grade varies with it, from one realization to the next and
    within blocks. The cutoffs and the reported grades are then grades by mass. A density that was simulated with the
    grades, such as `SG_sim`, gives each realization its own tonnes.

    Ore is selected on `array` alone. To select on several metals, make their value with `metal_value`.

    Returns
    -------
    pandas.DataFrame
        A row for each `cutoff` and group, with these columns.

        - `tonnes`, `grade` and `metal` above the cutoff, and the `waste_tonnes` below it.
        - For joint realizations, percentiles such as `tonnes_p10`, which one realization in ten falls below. If the
          simulation took the domain as uncertain, they also have the ground that its boundary gains or loses.
        - `unestimated_tonnes`: the ground without a grade, which is neither ore nor waste.
        - `grade_unit`, `metal_unit` and `length_unit`.
        - For each of the `other_grades`, its grade and metal in that ore, with their percentiles and units: `AU_grade`,
          `AU_metal`, `AU_metal_p10`, `AU_metal_unit` and so on.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.examples.simulated().reserves.grade_tonnage("CU_sim", cutoffs=[0.5, 1.0], density=2.7)
    >>> table[["tonnes_p10", "tonnes", "tonnes_p90"]].round(-4)
       tonnes_p10    tonnes  tonnes_p90
    0    660000.0  680000.0    710000.0
    1     90000.0  110000.0    120000.0
    """

    called_as = Call("grade_tonnage", "array")
    inputs = (BLOCKS,)
    produces = Table
    array = common.DISTRIBUTION
    cutoffs = common.CUTOFFS
    _tonnage = Tonnage()
    percentiles = Numbers(
        "Of the risk band. By default 10, 50 and 90, if the array is joint realizations.", None, common.PERCENT
    )
    other_grades = common.OTHER_GRADES

    def execute(self, blocks: Blocks) -> Table:
        distribution = mined_distribution(blocks, self.array, self._log)
        if self.percentiles is not None:
            distribution.require_joint("A risk band")

        def columns_of(group: Inventory) -> Columns:
            return curve_columns(group, self.cutoffs, self.percentiles or group.band)

        return tabulate(self._tonnage, blocks, distribution, columns_of, self._log, self.other_grades)
