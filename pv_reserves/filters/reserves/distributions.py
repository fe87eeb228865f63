"""Filters that describe a distribution per block, whichever method made it."""

from pv_reserves import units
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import ArrayName, Choice, Numbers, Switch, Text
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._steps.distributions import mined_distribution
from pv_reserves.filters._steps.other_grades import new_link
from pv_reserves.geostats.reserves import recovery
from pv_reserves.model.accounting import RISK_BAND
from pv_reserves.model.distributions import Distribution


class MarkDistribution(Filter):
    """Say what the components of an array from elsewhere are, so that other filters can trust it.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with the same array and what is now known of it.

    Examples
    --------
    Only realizations of the whole model get a risk band.

    >>> import pv_reserves as pvr
    >>> blocks = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(2, 1, 1), length_unit="m")
    >>> blocks.cell_data["imported"] = [[0.2, 0.9, 1.1], [0.4, 0.3, 0.8]]
    >>> blocks = blocks.reserves.mark_distribution("imported", joint=True, grade="CU", grade_unit="%")
    >>> blocks.reserves.grade_tonnage("imported", cutoffs=0.5, density=2.5)[["tonnes_p10", "tonnes_p90"]]
       tonnes_p10  tonnes_p90
    0       500.0      4500.0
    """

    called_as = Call("mark_distribution", "array")
    inputs = (BLOCKS,)
    array = ArrayName("An array with several equally likely grades for each block.")
    joint = Switch("Whether each component is one realization of the whole model, and not a quantile of each block.")
    grade = Text("The name that results start with. By default, the array's.", None)
    support = Choice("What each value is the grade of.", ("block", "point"), "block")
    grade_unit = Choice("The unit of the grades.", units.METAL, None)
    simulated_with = ArrayName("Another grade that was simulated jointly with this one, component by component.", None)

    def execute(self, blocks: Blocks) -> Blocks:
        distribution = blocks.distribution(self.array)
        was = distribution.about
        about = distribution.inherited().but(
            support=self.support,
            unit=self.grade_unit or was.unit,
            selected_by=was.selected_by,
            scaled_by=was.scaled_by if self.joint else None,
            classes_of=was.classes_of,
            value_of=was.value_of,
            by_mass_with=was.by_mass_with,
        )
        if self.grade not in (None, about.grade):
            about = about.but(grade=self.grade, metal=None)
        if not self.joint and distribution.factors is not None:
            self._log.warn(f"{self.array!r} is no longer joint, so it loses the uncertain boundary of its domain.")
        if distribution.unit not in (None, about.unit):
            self._log.warn(
                f"{self.array!r} was in {distribution.unit}, and is now marked as {about.unit}. Its values are not "
                "converted, so its metal changes."
            )
        result = blocks.copy()
        link = self._link(result, distribution)
        result.attributes.RemoveArray(self.array)
        result.add_distribution(self.array, distribution.grades, about, joint=self.joint, simulated_with=link)
        return result

    def _link(self, result: Blocks, distribution: Distribution) -> str | None:
        """What the array shares with those that were simulated with it. Its partner gets that too."""
        if self.simulated_with is None:
            return distribution.link
        partner = result.distribution(self.simulated_with)
        count = partner.grades.shape[1]
        if count != distribution.grades.shape[1]:
            raise InputError(
                f"{self.array!r} has {distribution.grades.shape[1]} values for each block and {partner.name!r} has "
                f"{count}, so they were not simulated together. Give arrays with the same realizations."
            )
        if partner.joint != self.joint:
            raise InputError(
                f"{partner.name!r} is {'' if partner.joint else 'not '}marked as joint, and {self.array!r} must be of "
                "the same kind. Mark each with the same value of joint, and give simulated_with for the second."
            )
        link = partner.link or new_link(partner.grades)
        result.describe(partner.name, simulated_with=link, components=count)
        return link


class Summarize(Filter):
    """Reduce each block's distribution to its mean, its variance and some percentiles.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with the mean as `<grade>_etype`, `<grade>_variance`, and percentiles such as `<grade>_p10`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> blocks = pvr.examples.simulated().reserves.summarize("CU_sim")
    >>> print(f"{blocks['CU_p10'][0]:.2f} < {blocks['CU_etype'][0]:.2f} < {blocks['CU_p90'][0]:.2f}")
    0.50 < 0.58 < 0.68
    """

    called_as = Call("summarize", "array")
    inputs = (BLOCKS,)
    array = ArrayName("A distribution per block, such as realizations.")
    percentiles = Numbers("The percentiles to add.", RISK_BAND, common.PERCENT)
    prefix = common.PREFIX

    def execute(self, blocks: Blocks) -> Blocks:
        distribution = blocks.distribution(self.array)
        if main := distribution.about.classes_of:
            self._log.warn(f"{self.array!r} holds means in classes of {main}, so its spread is too narrow.")
        mean, variance, *percentiles = recovery.summaries(distribution.grades, self.percentiles)
        result = blocks.copy()
        prefix = self.prefix or distribution.grade
        result.add(f"{prefix}_etype", mean, distribution.inherited(), read_from=self.array)
        result.add(f"{prefix}_variance", variance, kind="variance", read_from=self.array)
        for percent, values in zip(self.percentiles, percentiles, strict=True):
            result.add(f"{prefix}_p{percent:g}", values, distribution.inherited(), read_from=self.array)
        return result


class OreProbability(Filter):
    """Find each block's probability of being ore, and its mean grade if it is.

    These are equations 4 to 6 of McLennan and Deutsch.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with `<grade>_p_ore` and `<grade>_ore_grade`. The ore grade is NaN where the probability is
        zero.

    Examples
    --------
    Two of a block's four equally likely grades are above the cutoff.

    >>> import pv_reserves as pvr
    >>> block = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=(1, 1, 1))
    >>> block.cell_data["CU"] = [[0.1, 0.3, 0.5, 0.9]]
    >>> block = block.reserves.ore_probability("CU", cutoff=0.3)
    >>> float(block["CU_p_ore"][0]), float(block["CU_ore_grade"][0])
    (0.5, 0.7)
    """

    called_as = Call("ore_probability", "array")
    inputs = (BLOCKS,)
    array = common.DISTRIBUTION
    cutoff = common.CUTOFF
    prefix = common.PREFIX

    def execute(self, blocks: Blocks) -> Blocks:
        distribution = mined_distribution(blocks, self.array, self._log)
        probability, grade = recovery.ore_probability(distribution.grades, self.cutoff, distribution.selection)
        result = blocks.copy()
        prefix = self.prefix or distribution.grade
        result.add(
            f"{prefix}_p_ore",
            probability,
            kind="probability",
            read_from=self.array,
            cutoff=self.cutoff,
            probability=True,
        )
        result.add(f"{prefix}_ore_grade", grade, read_from=self.array, cutoff=self.cutoff, unit=distribution.unit)
        return result
