"""Divide the logged ore into the separate bodies that can each be estimated, and the strays that cannot."""

from typing import NamedTuple

import numpy as np

from pv_reserves.accessor.types import PolyData
from pv_reserves.filters._core.samples import Drillholes
from pv_reserves.filters._steps.logs import bodies_of
from pv_reserves.geostats.domains.polygons import OreBody
from pv_reserves.study.messages import collecting_notes
from pv_reserves.study.starting.ore_codes import OreCodes

FEWEST_HOLES, FEWEST_COMPOSITES = 5, 10
"""A body with less cannot be a domain. The fit of a variogram refused five composites in five holes, and took seven."""


class LoggedOre(NamedTuple):
    """Codes that clearly hold the ore. Both lists start with the largest."""

    codes: OreCodes
    bodies: list[OreBody]
    strays: list[OreBody]


def logged_ore(holes: PolyData, found: list[OreCodes], composite_length: float) -> LoggedOre | None:
    """Take the best codes, if they clearly hold the ore and make at least one body."""
    if not found or not found[0].contrast.is_clear:
        return None
    ore = found[0]
    with collecting_notes():  # The run raises the notes on the logs.
        separate = bodies_of(Drillholes(holes), codes={ore.column: ore.codes})
    bodies = [body for body in separate if _can_be_estimated(body, composite_length)]
    strays = [body for body in separate if not _can_be_estimated(body, composite_length)]
    return LoggedOre(ore, bodies, strays) if bodies else None


def _can_be_estimated(body: OreBody, composite_length: float) -> bool:
    composites = np.maximum(np.round(body.thicknesses / composite_length), 1).sum()
    return bool(body.holes >= FEWEST_HOLES and composites >= FEWEST_COMPOSITES)
