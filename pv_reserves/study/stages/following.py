"""Whether the grades of a domain follow its solid."""

from pv_reserves.accessor.types import PolyData
from pv_reserves.errors import InputError
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps.following import body_in, unfolded
from pv_reserves.geostats.domains.sheet_frame import FollowedBody
from pv_reserves.study.stages.boundaries import Boundary


def sheet_of(boundary: Boundary | None) -> FollowedBody | None:
    """The body of a domain, if it is a sheet."""
    body = None if boundary is None else body_in(Wireframe(boundary.solid))
    return body if body is not None and body.is_sheet else None


def solid_to_follow(stated: bool | None, boundary: Boundary | None) -> PolyData | None:
    """By default, grades follow a sheet."""
    if boundary is None:
        if stated:
            raise InputError(
                "follow = true needs a solid to follow. Give [blocks] a wireframe, codes or a shell, or remove follow."
            )
        return None
    follows = sheet_of(boundary) is not None if stated is None else stated
    return boundary.solid if follows else None


def unfolded_samples(samples: PolyData, follow: PolyData | None) -> PolyData:
    """The samples where the variogram and the search see them."""
    if follow is None:
        return samples
    moved = samples.copy()
    moved.points = unfolded(Samples(samples), Wireframe(follow))[0].points
    return moved
