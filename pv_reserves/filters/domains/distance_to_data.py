"""The filter that measures how well each block is drilled, and limits the ground that is reported."""

import numpy as np

from pv_reserves.checks import POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import ArrayName, Number
from pv_reserves.filters._core.ports import BLOCKS, SAMPLES, Port
from pv_reserves.filters._core.samples import Samples, Wireframe, spelled
from pv_reserves.filters._steps.boundary import part_of_mask
from pv_reserves.filters._steps.reach import Reach
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.holes import ISOLATED, Holes
from pv_reserves.geostats.spatial.reach import nearest
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.model.measuring import probed_shares
from pv_reserves.model.region import EVERYWHERE, Above, Below, Inside, Region
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import stage

MOST_NAMED = 10


class DistanceToData(Filter):
    """Measure each block's distance to the samples and its drill spacing, and find the ground that may be reported.

    By default, that is the ground between neighbouring holes, about half a spacing beside the outer ones, and a quarter
    of a spacing past their ends. Isolated scouts get none, and a warning names them. Twins and wedges count as one.

    If the mask was flagged from a `wireframe` or a `topography`, give those too. The reach is then measured in the part
    of each block that counts. Without them it is measured in the whole block, which loses much of a thin body.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with these arrays. Outside the mask, `within_reach` is 0 and the others are NaN.

        - `within_reach`: the share of the block that may be reported, times the mask. Estimate with it as the mask.
        - `distance`: from the block's centre to the nearest sample.
        - `spacing`: the side of the square drill pattern that would inform the block as well.
        - `extrapolated`: the share of the block's reported ground that is beyond the holes, and not between them.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> blocks = pvr.examples.blocks().reserves.distance_to_data(pvr.examples.samples())
    >>> print(f"{blocks['within_reach'].mean():.0%} is in reach; the closest spacing is {blocks['spacing'].min():.0f}")
    100% is in reach; the closest spacing is 19
    """

    called_as = Call("distance_to_data", "samples")
    inputs = (
        BLOCKS,
        SAMPLES,
        Port("wireframe", Wireframe, "The solid that the mask is the inside of.", optional=True),
        Port("topography", Wireframe, "The surface that the mask is below.", optional=True),
    )
    grade = ArrayName("Count only the samples that have this grade. By default, all count.", None, port=1)
    max_distance = Number(
        "Report the ground within this distance of any sample. By default, the reach follows the local drill spacing.",
        None,
        POSITIVE,
    )
    mask = common.MASK

    def execute(
        self, blocks: Blocks, samples: Samples, wireframe: Wireframe | None, topography: Wireframe | None
    ) -> Blocks:
        if self.mask is None and (wireframe is not None or topography is not None):
            raise InputError(
                "A wireframe or a topography needs the mask that was made from it. Run flag, and give mask."
            )
        grid = blocks.grid
        reach = Reach(samples, self.grade, self.max_distance, grid, wireframe)
        holes = reach.holes
        if self.max_distance is None:
            self._warn_of_holes(holes, reach.hole_names)

        rows = blocks.chosen(self.mask)
        layout = blocks.layout.taken(rows)
        share = blocks.proportions(self.mask)[rows]
        with stage(0, 0.5):
            distance, closest = nearest(reach.tree, grid.to_world(layout.centres())[:, : reach.axes])
        with stage(0.5, 0.5):
            ground = _ground(reach.body, topography)
            regions = reach.between_holes, reach.region
            between, reached = probed_shares(ground, regions, layout, share < 1, axes=reach.axes)
        if not reached.any():
            self._log.warn("No block is within reach of the samples. Check that both use the same coordinates.")
        within_reach = np.zeros(blocks.count)
        within_reach[rows] = reached * share
        self._log.record(spacing=rounded(holes.spacing), volume=within_reach.sum() * grid.cell_volume)

        result = blocks.copy()
        result.add("within_reach", within_reach, part_of_mask(blocks, self.mask))
        result.add_at("distance", rows, distance)
        # No point of a square pattern is farther from a hole than its side over the root of 2.
        result.add_at("spacing", rows, np.maximum(holes.local_spacing[closest], np.sqrt(2) * distance))
        interpolated = np.divide(between, reached, out=np.zeros(len(rows)), where=reached > 0)
        result.add_at("extrapolated", rows, 1 - np.minimum(interpolated, 1))
        return result

    def _warn_of_holes(self, holes: Holes, names: Array | None) -> None:
        if holes.count == 1:
            self._log.warn("One hole has no spacing, so a quarter of its length stands in for it. State max_distance.")
        isolated = np.flatnonzero(~holes.supported)
        scouts = isolated[np.unique(holes.hole[isolated], return_index=True)[1]]
        if names is None:
            listed = [f"({x:.0f}, {y:.0f})" for x, y, _ in holes.points[scouts]]
        else:
            listed = [spelled(name) for name in names[scouts]]
        self._log.record(scouts=listed)
        if listed:
            more = f" and {len(listed) - MOST_NAMED:,} more" if len(listed) > MOST_NAMED else ""
            self._log.warn(
                f"No ground is reported around isolated holes, over {rounded(ISOLATED * holes.spacing, 2):g} from the "
                f"drill pattern: {', '.join(listed[:MOST_NAMED])}{more}. To include them, state max_distance."
            )


def _ground(body: Inside | None, topography: Wireframe | None) -> Region:
    """The ground that is in the body and below the topography, as far as either is known."""
    if topography is None:
        return body or EVERYWHERE
    if not len(solids.open_edges(topography.cleaned)):
        raise InputError("The topography must be a surface, and this is a closed solid. Give it as the wireframe.")
    return Below(topography.cleaned) if body is None else body - Above(topography.cleaned)
