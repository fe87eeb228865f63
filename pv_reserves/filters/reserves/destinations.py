"""Filters that send each block to one of several destinations, by its grade."""

from itertools import pairwise

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.parameters import IN_GRADE, Numbers, Texts
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._core.steps.distributions import default_band, mined_distribution
from pv_reserves.filters._core.steps.tonnage import Columns, Ground, Ore, Tonnage, ore_columns, tabulate
from pv_reserves.geostats.reserves import recovery
from pv_reserves.runtime.arithmetic import nan_if_zero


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


class Destinations(Filter):
    """Find each block's probability of going to each destination, such as the waste dump, a stockpile or the plant.

    Returns
    -------
    pyvista.ImageData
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

    def execute(self, blocks: Blocks) -> Blocks:
        distribution = mined_distribution(blocks, self.array, self._log)
        found = [
            recovery.ore_probability(distribution.grades, low, distribution.selection, high)
            for low, high in pairwise(_edges(self._routes))
        ]
        likeliest = np.argmax([probability for probability, _ in found], axis=0) + 1

        result = blocks.copy()
        prefix = self.prefix or distribution.grade
        destination = np.where(distribution.known, likeliest, 0).astype(np.int32)
        result.add(f"{prefix}_destination", destination, names=list(self.names))
        for name, (probability, grade) in zip(self.names, found, strict=True):
            result.add(f"{prefix}_p_{name}", probability)
            result.add(f"{prefix}_{name}_grade", grade, unit=distribution.unit)
        return result


class DestinationTonnage(Filter):
    """Tabulate what each destination is expected to receive.

    Returns
    -------
    pandas.DataFrame
        For each `destination`, which takes grades `above` one cutoff and `up_to` the next: its `tonnes`, `grade` and
        `metal`, and its `share` of the tonnes. Joint realizations also give P10, P50 and P90.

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

    def execute(self, blocks: Blocks) -> Table:
        distribution = mined_distribution(blocks, self.array, self._log)
        edges = _edges(self._routes)
        routes = {"destination": self.names, "above": (np.nan, *self.cutoffs), "up_to": (*self.cutoffs, np.nan)}

        def columns_of(ground: Ground) -> Columns:
            between = Ore(*(above[:-1] - above[1:] for above in ground.above(edges)))
            columns = routes | ore_columns(between, ground, default_band(distribution))
            del columns["waste_tonnes"]
            return columns | {"share": columns["tonnes"] / nan_if_zero(ground.total)}

        return tabulate(self._tonnage, blocks, distribution, columns_of, self._log)
