"""How much of each block's reported ground is within a pit."""

import numpy as np

from pv_reserves.accessor.running import finished
from pv_reserves.accessor.types import BlockModel
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.regions import region_of
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps.reach import Reach
from pv_reserves.filters._steps.wireframes import is_solid
from pv_reserves.model.measuring import shares_of_ground
from pv_reserves.model.region import EVERYWHERE, Region
from pv_reserves.study.data import WireframeFile
from pv_reserves.study.messages import repeat_notes
from pv_reserves.study.stages.domains import Domain
from pv_reserves.study.stages.statement import IN_PIT


def with_pit(blocks: BlockModel, pit: WireframeFile, domain: Domain) -> BlockModel:
    """Add the array `in_pit`: the share of a block's reported ground that is in the pit.

    The pit's share of the whole block would not do, because a pit follows the ore. It stands only in the blocks that
    have no such ground.
    """
    repeat_notes(pit.notes)
    rays = domain.study.blocks.rays
    assert rays is not None
    where = "inside" if is_solid(Wireframe(pit.wireframe).cleaned) else "above"
    flagged = Blocks(blocks.reserves.flag(pit.wireframe, name=IN_PIT, where=where, beyond="exclude", resolution=rays))
    mined = region_of(flagged, IN_PIT)
    assert mined is not None

    share = flagged[IN_PIT].copy()
    on_wall = np.flatnonzero((share > 0) & (share < 1))
    for ground in _from_widest_to_reported(flagged, domain):
        measured = shares_of_ground(ground, mined, flagged.layout.taken(on_wall), rays)
        share[on_wall] = np.where(np.isnan(measured), share[on_wall], measured)
    result = Blocks(blocks).copy()
    result.add(IN_PIT, share, kind="share")
    result.main = Blocks(blocks).active_name
    return finished(result)


def _from_widest_to_reported(blocks: Blocks, domain: Domain) -> list[Region]:
    """The ground of the domain, and the part of it that the data reach. Probes can miss a sliver of that part."""
    ground = region_of(blocks, "domain") or EVERYWHERE
    section = domain.study.blocks
    if section.max_distance == "none":
        return [ground]
    body = None if domain.boundary is None else Wireframe(domain.boundary.solid)
    reach = Reach(Samples(domain.site.samples), domain.study.samples.grade, section.stated_reach, blocks.grid, body)
    return [ground, ground & reach.region]
