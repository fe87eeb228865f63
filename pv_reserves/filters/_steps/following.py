"""The input `follow`: a solid along whose folds distances are measured."""

import hashlib
from functools import cached_property
from typing import overload

from pv_reserves.errors import InputError
from pv_reserves.filters._core.ports import Port
from pv_reserves.filters._core.samples import Samples, Wireframe
from pv_reserves.filters._steps.wireframes import is_solid
from pv_reserves.geostats.domains.sheet_frame import FollowedBody, body_of
from pv_reserves.geostats.spatial import solids
from pv_reserves.runtime.compiled import Array

FOLLOW = Port(
    "follow",
    Wireframe,
    "The solid of a folded sheet. Distances then follow its roof and floor. Give the same one to the variogram.",
    optional=True,
)

BODIES_KEPT = 8
"""Several filters in a row follow one solid, and the checks of a study come back to each of its domains."""

_bodies: dict[bytes, FollowedBody | None] = {}


def body_in(wireframe: Wireframe) -> FollowedBody | None:
    """The body that a wireframe encloses, if it encloses any."""
    mesh = wireframe.mesh()
    key = hashlib.sha256(mesh.vertices.tobytes() + mesh.triangles.tobytes()).digest()
    if key not in _bodies:
        if len(_bodies) >= BODIES_KEPT:
            del _bodies[next(iter(_bodies))]
        clean = wireframe.cleaned
        _bodies[key] = body_of(solids.solid_of(solids.capped(clean))) if is_solid(clean) else None
    return _bodies[key]


def body_to_follow(follow: Wireframe | None) -> FollowedBody | None:
    if follow is None:
        return None
    body = body_in(follow)
    if body is None:
        raise InputError(
            "The wireframe to follow encloses no ground. Give a closed solid, with a roof and a floor, such as "
            "model_domain makes."
        )
    if body.is_folded and not body.is_sheet:
        follow.warn(
            f"The solid to follow is no regular sheet: it is about {body.width:.3g} wide and {body.thickness:.3g} "
            "thick. Its outline may say little of how grades run. Compare cross-validation with and without follow."
        )
    return body


class UnfoldedSamples(Samples):
    """Samples whose `points` are unfolded. Their data set keeps them where they are, so an output has them there."""

    body: FollowedBody

    @cached_property
    def points(self) -> Array:
        return self.body.unfolded(Samples(self.vtk).points)

    def copy(self) -> "UnfoldedSamples":
        copied = super().copy()
        copied.body = self.body
        return copied


@overload
def unfolded(samples: Samples, follow: Wireframe | None) -> tuple[Samples, FollowedBody | None]: ...
@overload
def unfolded(samples: None, follow: Wireframe | None) -> tuple[None, FollowedBody | None]: ...
def unfolded(samples: Samples | None, follow: Wireframe | None) -> tuple[Samples | None, FollowedBody | None]:
    """The samples as they lie once the solid to `follow` is flat, and its body. Without one, they stay as they are."""
    body = body_to_follow(follow)
    if samples is None or follow is None or body is None:
        return samples, body
    low, high = follow.points.min(axis=0), follow.points.max(axis=0)
    margin = (high - low).max()
    if not ((samples.points > low - margin) & (samples.points < high + margin)).all(axis=1).any():
        raise InputError("No sample is near the solid to follow. Check that the two use the same coordinates.")
    moved = UnfoldedSamples(samples.vtk, samples.warn)
    moved.body = body
    return moved, body
