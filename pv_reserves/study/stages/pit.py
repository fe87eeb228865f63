"""How much of each block's ground is within a pit."""

from typing import Any

from pv_reserves.study.stages.boundaries import is_closed

RAYS = 4
"""Rays along each side of a block. The domain is flagged with as many, so both are measured along the same rays."""


def flag_pit(blocks: Any, pit: Any, *, solid: Any | None, excluded: Any | None, topography: Any | None) -> Any:
    """Add the array `in_pit`, which is the share of a block's ground that is within the pit.

    The ground is what lies in the solid, outside the excluded solids and under the topography. The pit's share of the
    whole block would not do: a pit follows the ore, and a closed pit shell ends where the rock does.
    """
    is_solid = is_closed(pit)
    return blocks.reserves.flag(pit, name="in_pit", where="inside" if is_solid else "above", beyond="exclude")
