"""Filters that send each block to one of several destinations, by its grade."""

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.parameters import IN_GRADE, CutoffsByColumn, Numbers, Text, Texts
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._steps.distributions import mined_distribution
from pv_reserves.filters._steps.other_grades import count_lacking, partner_of
from pv_reserves.filters._steps.tonnage import Tonnage, tabulate
from pv_reserves.geostats.reserves import recovery
from pv_reserves.model.accounting import Columns, Inventory, Ore
from pv_reserves.model.accounting.columns import ore_columns
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.arithmetic import nan_if_zero
from pv_reserves.runtime.compiled import Array


class Routes(Group):
    cutoffs = Numbers("The grades between one destination and the next, increasing.", unit=IN_GRADE)
    names = Texts("The destinations from the lowest grade up, such as waste, stockpile, leach, plant.")


def _edges(routes: Routes) -> tuple[float, ...]:
    """The grades at which each destination starts and ends."""
    cutoffs = routes.cutoffs
    if len(set(routes.names)) != len(routes.names) or len(routes.names) != len(cutoffs) + 1:
        raise InputError(f"{len(cutoffs)} cutoffs need {len(cutoffs) + 1} different names; got {routes.names}.")
    if (np.diff(cutoffs) <= 0).any():
        raise InputError(f"The cutoffs between destinations must increase; got {cutoffs}.")
    return (-np.inf, *cutoffs, np.inf)


class Contaminants(Group):
    limits = CutoffsByColumn(
        "The most that ore may hold of each contaminant, by the name of its array and in the unit of that.", None
    )
    over_limit = Text("Where ore above a limit goes: one of the names, or a new one. By default, the first.", None)


def _all_names(routes: Routes, contaminants: Contaminants) -> tuple[list[str], int]:
    """The destinations, and the place among them of the one for ore above a limit."""
    if contaminants.over_limit is not None and contaminants.limits is None:
        raise InputError("over_limit is given without limits. Give them too, such as limits={'S_sim': 2}.")
    target = contaminants.over_limit or routes.names[0]
    names = list(dict.fromkeys([*routes.names, target]))
    return names, names.index(target)


def _over_limit(blocks: Blocks, distribution: Distribution, limits: dict[str, float], counted: Array) -> Array:
    """Whether each grade of each block comes with too much of some contaminant."""
    over = np.zeros(distribution.grades.shape, bool)
    for name, limit in limits.items():
        contaminant = partner_of(blocks, distribution, name)
        lacking = count_lacking(contaminant, counted & distribution.known)
        if lacking:
            raise InputError(
                f"{lacking:,} blocks have {distribution.name} and no {name}, so they cannot be held to its limit. "
                "Estimate both in the same blocks."
            )
        if main := contaminant.about.classes_of:
            blocks.warn(f"{name!r} holds means in classes of {main}, so it is too smooth for a limit. Use cosimulate.")
        over |= recovery.is_ore(contaminant.grades, limit)
    return over


def _diverted(within: Array, over: Array, target: int) -> Array:
    """An amount for each destination, from those `within` the limits and `over` them in each range of grades."""
    amounts = np.concatenate([within[:1] + over[:1], within[1:]])
    if target == len(amounts):
        amounts = np.concatenate([amounts, np.zeros_like(amounts[:1])])
    amounts[target] += over[1:].sum(axis=0)
    return amounts


class Destinations(Filter):
    """Find each block's probability of going to each destination, such as the waste dump, a stockpile or the plant.

    With `limits`, whatever is above the first cutoff and holds too much of a contaminant goes to `over_limit` instead.
    The contaminants were made jointly with the array, or all are single estimates.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with these arrays.

        - `<grade>_destination`: the most likely destination, counted from 1.
        - `<grade>_p_<name>`: the probability of each.
        - `<grade>_<name>_grade`: the block's mean grade if it goes there.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> names = ["waste", "leach", "plant"]
    >>> blocks = pvr.examples.simulated().reserves.destinations("CU_sim", cutoffs=[0.5, 1.0], names=names)
    >>> [round(float(blocks[f"CU_p_{name}"].mean()), 2) for name in names]
    [0.16, 0.71, 0.13]
    """

    called_as = Call("destinations", "array")
    inputs = (BLOCKS,)
    array = common.DISTRIBUTION
    _routes = Routes()
    prefix = common.PREFIX
    _contaminants = Contaminants()

    def execute(self, blocks: Blocks) -> Blocks:
        distribution = mined_distribution(blocks, self.array, self._log)
        cutoffs = _edges(self._routes)[1:-1]
        names, target = _all_names(self._routes, self._contaminants)
        judged = distribution.grades if distribution.selection is None else distribution.selection
        places = np.zeros(judged.shape, np.int16)
        for cutoff in cutoffs:
            places += recovery.is_ore(judged, cutoff)
        if self.limits:
            places[(places > 0) & _over_limit(blocks, distribution, self.limits, distribution.known)] = target
        found = [recovery.ore_probability(distribution.grades, place - 1, places, place) for place in range(len(names))]
        likeliest = np.argmax([probability for probability, _ in found], axis=0) + 1

        result = blocks.copy()
        prefix = self.prefix or distribution.grade
        destination = np.where(distribution.known, likeliest, 0).astype(np.int32)
        result.add(f"{prefix}_destination", destination, names=names)
        for name, (probability, grade) in zip(names, found, strict=True):
            result.add(f"{prefix}_p_{name}", probability)
            result.add(f"{prefix}_{name}_grade", grade, unit=distribution.unit)
        return result


class DestinationTonnage(Filter):
    """Tabulate what each destination is expected to receive.

    With `limits`, whatever is above the first cutoff and holds too much of a contaminant goes to `over_limit` instead,
    whatever its grade.

    Returns
    -------
    pandas.DataFrame
        For each `destination`, which takes grades `above` one cutoff and `up_to` the next: its `tonnes`, `grade` and
        `metal`, and its `share` of the tonnes. Joint realizations also give P10, P50 and P90. Each of the
        `other_grades` adds columns such as `AU_grade` and `AU_metal`, as in `grade_tonnage`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.examples.simulated().reserves.destination_tonnage(
    ...     "CU_sim", cutoffs=[0.5, 1.0], names=["waste", "leach", "plant"], density=2.7
    ... )
    >>> table[["destination", "share", "grade"]].round(2)
      destination  share  grade
    0       waste   0.16   0.43
    1       leach   0.71   0.70
    2       plant   0.13   1.25
    """

    called_as = Call("destination_tonnage", "array")
    inputs = (BLOCKS,)
    produces = Table
    array = common.DISTRIBUTION
    _routes = Routes()
    _tonnage = Tonnage()
    other_grades = common.OTHER_GRADES
    _contaminants = Contaminants()

    def execute(self, blocks: Blocks) -> Table:
        distribution = mined_distribution(blocks, self.array, self._log)
        edges = _edges(self._routes)
        names, target = _all_names(self._routes, self._contaminants)
        above, up_to = (np.nan, *self.cutoffs, self.cutoffs[0]), (*self.cutoffs, np.nan, np.nan)
        routes: Columns = {"destination": names, "above": above[: len(names)], "up_to": up_to[: len(names)]}
        over = within = None
        if self.limits:
            counted = blocks.proportions_for(distribution, self.proportion) > 0
            over = _over_limit(blocks, distribution, self.limits, counted)
            within = ~over

        def between(group: Inventory, only: Array | None = None) -> list[Array]:
            return [amounts[:-1] - amounts[1:] for amounts in group.above(edges, only)]

        def columns_of(group: Inventory) -> Columns:
            if over is None:
                received = between(group)
            else:
                pairs = zip(between(group, within), between(group, over), strict=True)
                received = [_diverted(*pair, target) for pair in pairs]
            columns = routes | ore_columns(Ore(*received), group, group.band)
            return columns | {"share": columns["tonnes"] / nan_if_zero(group.total)}

        return tabulate(self._tonnage, blocks, distribution, columns_of, self._log, self.other_grades)
