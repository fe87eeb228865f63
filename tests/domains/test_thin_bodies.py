"""The reach in a body that is much thinner than the blocks, and whose holes are assayed only where they cut it."""

import numpy as np
import pytest
import pyvista as pv
from patterns import PATTERN, drilled, ground

import pv_reserves as pvr

WIDTH = 2


def middle(y, z, bend, lean):
    """The easting of a steep vein that strikes north."""
    return 3.4 + lean * z + bend * np.sin(y / 40)


def vein(north, bend=0.0, lean=0.3):
    """A vein from 0 to `north` along strike, and from 0 to 200 in elevation."""
    x, y, z = np.meshgrid([-WIDTH / 2, WIDTH / 2], np.arange(0, north + 1, 5.0), [0.0, 200], indexing="ij")
    return pv.StructuredGrid(x + middle(y, z, bend, lean), y, z).extract_surface(algorithm=None).triangulate()


def intercepts(across, bend=0.0, lean=0.3):
    """Level holes 40 m apart, over 200 m of strike, with a sample at each of the distances `across` the vein."""
    y, z, x = (axis.ravel() for axis in np.meshgrid(np.arange(0, 201, 40.0), np.arange(0, 201, 40.0), across))
    samples = pv.PolyData(np.column_stack([x + middle(y, z, bend, lean), y, z]))
    samples["hole"] = np.arange(len(x)) // len(across)
    return samples


def volumes(solid, samples, **options):
    """The volume in reach, and that which is between holes."""
    blocks = ground((-30, -10, -10), (100, 310, 210), 10).reserves.flag(solid, resolution=10)
    blocks = blocks.reserves.distance_to_data(samples, wireframe=solid, mask="domain", **options)
    reached = 1000 * blocks["within_reach"]
    return reached.sum(), np.nansum(reached * (1 - blocks["extrapolated"]))


@pytest.mark.parametrize("across", [[-1.5, -0.5, 0.5, 1.5], [-0.5, 0.5], [0]])
@pytest.mark.parametrize(("bend", "lean"), [(0, 0), (0, 0.3), (20, 0.3)])
def test_a_vein_between_its_intercepts_is_in_reach_and_not_extrapolated(across, bend, lean):
    reached, between = volumes(vein(200, bend, lean), intercepts(across, bend, lean))
    assert reached == pytest.approx(WIDTH * 200 * 200, rel=0.01)
    assert between > 0.95 * reached


def test_a_vein_beyond_its_last_intercepts_gets_only_the_margin():
    reached, between = volumes(vein(300), intercepts([-1.5, -0.5, 0.5, 1.5]))
    assert between == pytest.approx(WIDTH * 200 * 200, rel=0.01)
    assert reached == pytest.approx(WIDTH * 200 * (200 + 0.55 * 40), rel=0.03)


def test_a_stated_distance_cuts_discs_from_a_vein():
    reached, _ = volumes(vein(200, lean=0), intercepts([0], lean=0), max_distance=8)
    assert reached == pytest.approx(25 * np.pi * 8**2 * WIDTH, rel=0.05)


def test_holes_that_end_in_a_body_do_not_go_on():
    solid = pv.Box((-50, 175, -50, 175, -100, 0))
    blocks = ground((0, 0, -100), (125, 125, 0), 5).reserves.flag(solid)
    blocks = blocks.reserves.distance_to_data(drilled(PATTERN), wireframe=solid, mask="domain")
    assert blocks["within_reach"] @ (1 - blocks["extrapolated"]) * 5**3 == pytest.approx(125**2 * 60, rel=0.01)


def test_the_air_in_a_block_is_not_extrapolated_ground():
    surface = pv.Plane(center=(60, 60, 0), i_size=400, j_size=400)
    blocks = ground((0, 0, -10), (120, 120, 10), 20).reserves.flag(surface, where="below")
    blocks = blocks.reserves.distance_to_data(drilled(PATTERN), topography=surface, mask="domain")
    assert blocks["within_reach"] == pytest.approx(0.5)
    assert blocks["extrapolated"] == pytest.approx(0)
    with pytest.raises(pvr.InputError, match="needs the mask"):
        blocks.reserves.distance_to_data(drilled(PATTERN), topography=surface)
    with pytest.raises(pvr.InputError, match="closed solid"):
        blocks.reserves.distance_to_data(drilled(PATTERN), topography=pv.Box(), mask="domain")
