"""Where a domain is: its solid, and which samples belong to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pv_reserves import filters
from pv_reserves.accessor.running import apply_to
from pv_reserves.accessor.types import PolyData
from pv_reserves.checks import as_tuple
from pv_reserves.filters._core.samples import Wireframe, spelled
from pv_reserves.filters._steps.solid_checks import Modelled
from pv_reserves.geostats.spatial import solids
from pv_reserves.study.cache import StageCache
from pv_reserves.study.data import Data
from pv_reserves.study.file import schema
from pv_reserves.study.messages import Say, collecting_notes

IN_DOMAIN = "in_domain"


@dataclass(frozen=True)
class Boundary:
    stated: schema.Excluded  # What it was made from, with every default filled in.
    solid: PolyData
    notes: tuple[str, ...]
    fit: Modelled | None = None  # How well a modelled solid honours the holes.

    @property
    def is_modelled(self) -> bool:
        return self.stated.wireframe is None

    @property
    def is_logged(self) -> bool:
        return self.stated.codes is not None

    @property
    def as_excluded(self) -> Path | schema.Excluded:
        """How a later domain lists this one under `excluding`."""
        return self.stated.wireframe or self.stated


def make_boundary(stated: Path | schema.Excluded, data: Data, say: Say, cache: StageCache) -> Boundary:
    """Take a wireframe, or model a solid from the drillholes."""
    if isinstance(stated, Path):
        stated = schema.Excluded(wireframe=stated)
    if stated.wireframe is not None:
        return Boundary(stated, *data.wireframes[stated.wireframe])
    say(f"Modelling the solid of {_described(stated)}")
    return cache.run(_modelled, stated, data.drilling.dataset)


def _modelled(stated: schema.Excluded, holes: PolyData) -> Boundary:
    algorithm = filters.ModelDomain(**stated.boundary, **stated.solid.options())
    with collecting_notes() as notes:
        solid = apply_to(algorithm, holes)
    # 'outside' would not repeat the solid, because it takes the holes that await their results as barren too.
    used = algorithm.used | ({"unlogged": "auto"} if algorithm.result.awaits_logs else {})
    return Boundary(stated.replaced(solid=stated.solid.filled_in(used)), solid, tuple(notes), algorithm.result)


def _described(stated: schema.Excluded) -> str:
    if stated.shell is not None:
        return " and ".join(f"{grade} above {cutoff:g}" for grade, cutoff in stated.shell.items())
    assert stated.codes is not None
    return " and ".join(f"{column} = {', '.join(listed(codes))}" for column, codes in stated.codes.items())


def listed(codes: Any) -> list[str]:
    """Spell the one code, or the several, that a study states for a column."""
    return [spelled(code) for code in as_tuple(codes)]


def joined_solids(boundaries: Sequence[Boundary]) -> PolyData | None:
    """Make several solids the parts of one data set, as `flag` takes them for `excluding`."""
    if not boundaries:
        return None
    if len(boundaries) == 1 and "part" not in boundaries[0].solid.cell_data:
        return boundaries[0].solid
    meshes = [Wireframe(boundary.solid).mesh() for boundary in boundaries]
    joined = PolyData.from_regular_faces(*solids.joined(meshes))
    joined.cell_data["part"] = np.repeat(np.arange(len(meshes)), [len(mesh.triangles) for mesh in meshes])
    return joined


def flag_members(data: PolyData, own: Boundary, earlier: Sequence[Boundary]) -> PolyData:
    """Add the array `in_domain` to samples or drillholes. What belongs to an earlier domain does not belong here.

    An interval belongs to a logged domain by its own code, so that a solid which misses a contact by a little neither
    dilutes the domain with waste nor takes ore from it.
    """
    flagged = data.reserves.flag(own.solid, name=IN_DOMAIN, by_codes=own.is_logged)
    for other in earlier:
        flagged = flagged.reserves.flag(
            other.solid, name=IN_DOMAIN, where="outside", within=IN_DOMAIN, by_codes=other.is_logged
        )
    return flagged
