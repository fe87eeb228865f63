"""The weighted grades of samples or drillholes, as a whole and by code, for the filters that describe them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core.data import Data
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import ArrayName
from pv_reserves.filters._core.ports import Port
from pv_reserves.filters._core.samples import Drillholes, Samples, spelled
from pv_reserves.runtime.compiled import Array

ALL = "(all)"
BLANK = "(blank)"


class SamplesOrDrillholes(Data):
    vtk_types = ("vtkPointSet",)
    association = "any"

    @classmethod
    def wrap(cls, data: Any, warn: Callable[[str], None]) -> Data:
        return Drillholes(data, warn) if Drillholes.recognizes(data) else Samples(data, warn)


ASSAYED = Port("samples", SamplesOrDrillholes, "Composites, point samples or drillholes.")
BY = ArrayName("An array of codes, such as the rock type. Each code is described on its own.", None)


class Population(NamedTuple):
    """The samples or intervals that have a grade and some weight."""

    rows: Array
    values: Array
    weights: Array
    lengths: Array  # NaN for point samples

    def taken(self, which: Array) -> "Population":
        return Population(*(column[which] for column in self))


def population(data: Data, grade: str, log: Log, *, declustered: bool = True) -> Population:
    """Weigh the grades by their declustering weights, or else by length, or else equally, and record which it was."""
    values = data.numbers(grade)
    lengths = _assayed_lengths(data, grade)
    if declustered and isinstance(data, Samples) and data.weight_name(grade):
        assays = data.assays(grade)
        weighted_by, weights = "declustering", data.spread(assays, assays.weights)
    elif np.isfinite(lengths).any():
        weighted_by, weights = "length", lengths
    else:
        weighted_by, weights = "count", np.ones(len(values))

    if np.isinf(values).any():
        raise InputError(f"{grade} is infinite in row {np.isinf(values).argmax()}. Use NaN where it is missing.")
    graded = np.isfinite(values)
    if not graded.any():
        raise InputError(f"The {data.noun} have no value of {grade}. Choose another grade.")
    unmeasured = graded & ~(lengths > 0)
    if weighted_by == "length" and unmeasured.any():
        raise InputError(f"Row {unmeasured.argmax()} of the {data.noun} has a grade but no length. Correct its depths.")
    weightless = graded & (weights == 0)
    if weightless.any():
        log.warn(f"{weightless.sum():,} samples have a declustering weight of zero, and are left out.")
    log.record(weighted_by=weighted_by, grade_unit=data.unit_of(grade), length_unit=data.metadata["length_unit"])
    return Population(np.arange(len(values)), values, weights, lengths).taken(graded & ~weightless)


def _assayed_lengths(data: Data, grade: str) -> Array:
    for name in (grade, *(data.about(grade).sources or ())):
        if f"{name}_length" in data:
            return data.numbers(f"{name}_length")
    if "from" in data and "to" in data:
        return data.numbers("to") - data.numbers("from")
    return np.full(len(data.scalars(grade)), np.nan)


def codes_of(data: Data, name: str) -> Array:
    """Return an array of codes as text, with `BLANK` where there is none."""
    distinct, index = np.unique(data.scalars(name), return_inverse=True)
    if distinct.dtype.kind != "f":
        return np.array([spelled(code) or BLANK for code in distinct])[index]
    if (distinct % 1 > 0).any():
        raise InputError(f"{name!r} holds measurements, not codes. Choose an array of text or of whole numbers.")
    return np.array([BLANK if np.isnan(code) else spelled(code) for code in distinct])[index]


def by_code(data: Data, whole: Population, by: str | None) -> list[tuple[str, Population]]:
    """List the part that has each code, from the highest mean grade to the lowest, and then the whole as `ALL`."""
    if by is None:
        return [(ALL, whole)]
    codes, index = np.unique(codes_of(data, by)[whole.rows], return_inverse=True)
    parts = [(str(code), whole.taken(index == number)) for number, code in enumerate(codes)]
    parts.sort(key=lambda named: -np.average(named[1].values, weights=named[1].weights))
    return [*parts, (ALL, whole)]
