"""The unit of length that the inputs of a filter share.

A unit that the user stated is binding. One from the header of a wireframe's file may be only the default of the program
that wrote it. So it is checked against the other inputs, and is never passed on to them.
"""

from collections.abc import Sequence

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core.data import Data
from pv_reserves.filters._core.metadata import combined_unit
from pv_reserves.units import METRES

FROM_HEADER = "length_unit_from"
"""The key of the metadata that names the file whose header gave the unit."""


def _overlap_in_plan(wireframe: Data, other: Data, scale: float) -> bool:
    own = scale * np.reshape(wireframe.vtk.GetBounds(), (3, 2))[:2]
    others = np.reshape(other.vtk.GetBounds(), (3, 2))[:2]
    return bool(((own[:, 0] <= others[:, 1]) & (others[:, 0] <= own[:, 1])).all())


def _check_header(wireframe: Data, other: Data) -> None:
    """Refuse a wireframe in another unit than the `other` input, or only warn if its header is probably wrong."""
    file = wireframe.metadata[FROM_HEADER]
    named = wireframe.metadata["length_unit"]
    unit = other.metadata["length_unit"]
    if unit is None and named != "m":
        wireframe.warn(
            f"{file} says that it is in {named}, and no unit is stated for the {other.noun}, so tonnes will assume "
            f"metres. If the file is right, state length_unit={named!r}."
        )
    if unit in (None, named):
        return
    fits_as_it_is = _overlap_in_plan(wireframe, other, 1.0)
    fits_converted = _overlap_in_plan(wireframe, other, METRES[named] / METRES[unit])
    # Where the place does not decide, feet are believed and metres are not: programs write metres unasked.
    believed = named == "ft" if fits_as_it_is == fits_converted else fits_converted
    problem = f"{file} says that it is in {named}, and the unit of the {other.noun} is {unit}. Nothing is converted"
    restate = f"read it with read_wireframe(file, length_unit={unit!r}), and save that with reserves.write for a study"
    if believed:
        raise InputError(f"{problem}: export the wireframe in {unit}. If only its header is wrong, {restate}.")
    wireframe.warn(f"{problem}: its coordinates are taken to be in {unit}. If that is right, {restate}.")


def shared_length_unit(inputs: Sequence[Data]) -> str | None:
    """The one unit that is stated for the inputs, if any is."""
    stated = [data for data in inputs if FROM_HEADER not in data.metadata]
    for wireframe in inputs:
        for other in stated:
            if FROM_HEADER in wireframe.metadata and other.vtk.IsA("vtkDataSet"):
                _check_header(wireframe, other)
    return combined_unit("unit of length", *(data.metadata["length_unit"] for data in stated))
