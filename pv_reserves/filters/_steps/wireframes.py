"""The ground inside a wireframe that may not be quite closed."""

from pv_reserves.errors import InputError
from pv_reserves.filters._core.log import Log
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.model.region import Inside
from pv_reserves.runtime.arithmetic import nan_if_zero


def _opening(mesh: Mesh, closed: Mesh) -> float:
    """The share of a closed mesh's area that is in its caps."""
    areas = closed.areas()
    return float(areas[len(mesh.triangles) :].sum() / nan_if_zero(areas.sum()))


def is_solid(mesh: Mesh) -> bool:
    """Tell a clean mesh of a solid, which may have a few open edges, from that of a surface."""
    return _opening(mesh, solids.capped(mesh)) <= solids.LARGEST_OPENING


def inside_of(mesh: Mesh, log: Log) -> Inside:
    """Close a clean mesh, with a warning if it was open. Refuse a surface."""
    closed = solids.capped(mesh)
    edges = len(closed.triangles) - len(mesh.triangles)
    opening = _opening(mesh, closed)
    log.record(open_edges=edges)
    if not opening <= solids.LARGEST_OPENING:
        raise InputError(
            f"The wireframe is not a solid: it has {edges:,} open edges, around {opening:.0%} of the area it would "
            "have closed. Close it; or, if it is a surface, use where='below' or where='above'."
        )
    if edges:
        log.warn(f"The wireframe has {edges:,} open edges. They were closed with caps, {opening:.2g} of its area.")
    return Inside(closed)
