"""The ground that a flag measures, kept with the block model so that a later flag can be combined with it.

The wireframes are field data. The flag's description says how they combine, as in `{"below": "<name of a wireframe>"}`.
"""

import hashlib
from typing import Any

import numpy as np

from pv_reserves.filters._core.data import Data, to_numpy, to_vtk
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.model.region import (
    EVERYWHERE,
    Above,
    Below,
    Combination,
    Difference,
    Inside,
    Intersection,
    Region,
    Union,
)

SIDES = {"inside": Inside, "below": Below, "above": Above}
COMBINATIONS = {"and": Intersection, "or": Union, "minus": Difference}
_WORDS = {kind: word for word, kind in (SIDES | COMBINATIONS).items()}


def store_region(data: Data, region: Region) -> dict[str, Any]:
    """Put the wireframes of an exact region into a data set, and return how they combine."""
    if isinstance(region, Combination):
        return {_WORDS[type(region)]: [store_region(data, region.first), store_region(data, region.second)]}
    if not isinstance(region, Inside):
        assert region is EVERYWHERE
        return {}
    arrays = {"vertices": region.mesh.vertices, "triangles": region.mesh.triangles.astype(np.int32)}
    name = f"wireframe_{hashlib.sha256(b''.join(values.tobytes() for values in arrays.values())).hexdigest()[:12]}"
    for part, values in arrays.items():
        data.vtk.GetFieldData().AddArray(to_vtk(f"{name}_{part}", values))
    return {_WORDS[type(region)]: name}


def region_of(data: Data, name: str | None) -> Region | None:
    """The ground that an array measures, if it says so and the data set still has its wireframes."""
    stored = None if name is None else data.about(name).region
    return None if stored is None else _region(data, stored)


def _region(data: Data, stored: dict[str, Any]) -> Region | None:
    if not stored:
        return EVERYWHERE
    ((word, operand),) = stored.items()
    if word in COMBINATIONS:
        first, second = (_region(data, part) for part in operand)
        return None if first is None or second is None else COMBINATIONS[word](first, second)
    vertices, triangles = (data.vtk.GetFieldData().GetArray(f"{operand}_{part}") for part in ("vertices", "triangles"))
    if vertices is None or triangles is None:
        return None
    return SIDES[word](Mesh(to_numpy(vertices), to_numpy(triangles).astype(np.int64)))
