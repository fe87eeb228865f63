"""The estimates and distributions among which the interactive scene switches."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pv_reserves.checks import as_tuple
from pv_reserves.errors import InputError
from pv_reserves.filters import GradeTonnage
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.runtime.compiled import Array


class Method:
    """One estimate or distribution of a block model."""

    def __init__(self, blocks: Blocks, array: str, density: str | float) -> None:
        self._blocks = blocks
        self.distribution = blocks.distribution(array)
        self._tabulate = GradeTonnage(array=array, density=density)
        self._tabulate.SetInputDataObject(0, blocks.vtk)

    @property
    def realizations(self) -> int:
        """The number of joint realizations, which is zero for a method that has none."""
        return self.distribution.grades.shape[1] if self.distribution.joint else 0

    def grades(self, realization: int) -> tuple[str, Array]:
        """Return one grade per block, after the words that describe it. Realization 0 is the method's summary."""
        number = min(realization, self.realizations)
        if number == 0:
            return self._summary
        return f"realization {number}", np.ascontiguousarray(self.distribution.grades[:, number - 1])

    @cached_property
    def _summary(self) -> tuple[str, Array]:
        for name in self._blocks.names:
            if self._blocks.about(name).get("localizes") == self.distribution.name:
                return "localized", self._blocks.scalars(name)
        description = "mean" if self.distribution.grades.shape[1] > 1 else "estimate"
        return description, self.distribution.means

    def reserves(self, cutoffs: Any) -> Table:
        self._tabulate.cutoffs = cutoffs
        return Table(self._tabulate())


def methods_of(blocks: Blocks, arrays: str | Sequence[str] | None, density: str | float) -> dict[str, Method]:
    """Label each array by the method that made it. If two share a method, all are labelled by their names."""
    names = list(as_tuple(arrays)) if arrays else list(blocks.estimates)
    if not names:
        raise InputError("The block model has no estimate or simulation. Name the arrays of grades to view.")
    labels = [blocks.about(name).get("method", name) for name in names]
    if len(set(labels)) < len(labels):
        labels = names
    return {label: Method(blocks, name, density) for label, name in zip(labels, names, strict=True)}
