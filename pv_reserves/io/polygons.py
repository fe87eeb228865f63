"""Cut a face into triangles of its own corners, so that it still meets its neighbours if it is not flat."""

from collections.abc import Sequence

import numpy as np

Point = tuple[float, float, float]


def _face_on(corners: Sequence[Point]) -> list[complex]:
    """Project a face along its mean normal, so that it runs anticlockwise. The points are complex numbers."""
    offsets = np.subtract(corners, corners[0])
    # The sum of the cross products of successive corners is the antisymmetric part of this matrix.
    products = offsets[:-1].T @ offsets[1:]
    skew = products - products.T
    across = skew[np.abs(skew).sum(axis=1).argmax()]  # Each row lies in the plane of the face.
    return list(offsets @ across + 1j * (offsets @ (across @ skew)))


def _turn(a: complex, b: complex, c: complex) -> float:
    """Twice the area of a triangle, which is negative if it runs clockwise."""
    return ((b - a).conjugate() * (c - a)).imag


def _is_ear(flat: list[complex], corner: int) -> bool:
    """Whether a corner can be cut off: it is convex, and its triangle touches no other corner."""
    a, b, c = flat[corner - 1], flat[corner], flat[(corner + 1) % len(flat)]
    others = (point for point in flat if point not in (a, b, c))
    return _turn(a, b, c) > 0 and not any(min(_turn(a, b, p), _turn(b, c, p), _turn(c, a, p)) >= 0 for p in others)


def triangles_of(face: Sequence[Point]) -> list[list[Point]]:
    """Triangulate a face, which may be concave or warped. A convex quad is cut from its first corner to its third.

    The usual libraries move the corners into one plane, or drop those that lie in line. Either opens a closed solid.
    """
    corners = [corner for number, corner in enumerate(face) if number == 0 or corner != face[number - 1]]
    if len(corners) > 1 and corners[-1] == corners[0]:
        corners.pop()
    if len(set(corners)) < 3:
        return []
    triangles = []
    flat = _face_on(corners) if len(corners) > 3 else []
    while len(corners) > 3:
        # Only a face that crosses itself, or has no area, has no ear.
        ear = next((corner for corner in (*range(1, len(flat)), 0) if _is_ear(flat, corner)), 1)
        triangles.append([corners[ear - 1], corners[ear], corners[(ear + 1) % len(corners)]])
        del corners[ear], flat[ear]
    return [*triangles, corners]
