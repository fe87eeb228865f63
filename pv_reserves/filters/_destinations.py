"""Filters that send each block to one of several destinations, by its grade."""

from itertools import pairwise
from typing import Any

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import Numbers, Texts
from pv_reserves.filters._recovery import RISK_BAND, AddsArrays, ReadsDistribution, Tabulates
from pv_reserves.geostats.reserves import recovery
from pv_reserves.runtime.compiled import Array


class Routes(ReadsDistribution):
    cutoffs = Numbers("The grades between one destination and the next, increasing.")
    names = Texts("The destinations from the lowest grade up, such as waste, stockpile, leach, plant.")

    def _edges(self) -> tuple[float, ...]:
        if len(set(self.names)) != len(self.names) or len(self.names) != len(self.cutoffs) + 1:
            raise InputError(
                f"{len(self.cutoffs)} cutoffs need {len(self.cutoffs) + 1} different names; got {self.names}."
            )
        if (np.diff(self.cutoffs) <= 0).any():
            raise InputError(f"The cutoffs between destinations must increase; got {self.cutoffs}.")
        return (-np.inf, *self.cutoffs, np.inf)


class Destinations(Routes, AddsArrays):
    """Add each block's probability of going to each destination (`<grade>_p_<name>`), its mean grade if it does
    (`<grade>_<name>_grade`), and the most likely one (`<grade>_destination`), counted from 1.
    """

    def execute(self, blocks: Blocks) -> Blocks:
        distribution, result = self._distribution(blocks), blocks.copy()
        found = [
            recovery.ore_probability(distribution.grades, low, distribution.selection, high)
            for low, high in pairwise(self._edges())
        ]
        likeliest = (np.argmax([probability for probability, _ in found], axis=0) + 1) * distribution.known
        result.add(self._name(distribution, "destination"), likeliest.astype(np.int32), names=list(self.names))
        for name, (probability, grade) in zip(self.names, found, strict=True):
            result.add(self._name(distribution, f"p_{name}"), probability)
            result.add(self._name(distribution, f"{name}_grade"), grade, unit=distribution.about.get("unit"))
        return result


class DestinationTonnage(Routes, Tabulates):
    """Tabulate the expected `tonnes`, `grade` and `metal` of each `destination`, and its `share` of the tonnes.

    Joint realizations also give P10, P50 and P90.
    """

    def execute(self, blocks: Blocks) -> Table:
        distribution, edges = self._distribution(blocks), self._edges()
        percents = RISK_BAND if distribution.joint and distribution.grades.shape[1] > 1 else ()

        def columns(cells: Array, tonnes: Array, per_tonne: float) -> dict[str, Any]:
            above = recovery.recovery(distribution.grades, cells, tonnes, edges, distribution.selection)
            between, total = recovery.Recovery(*-np.diff(above, axis=1) + 0.0), tonnes[cells].sum()
            found = self._columns(between, total, per_tonne, percents)
            del found["cutoff"], found["waste_tonnes"]
            limits = {"above": (np.nan, *self.cutoffs), "up_to": (*self.cutoffs, np.nan)}
            return {"destination": self.names} | limits | found | {"share": found["tonnes"] / (total or np.nan)}

        return self._by_group(blocks, distribution, columns)
