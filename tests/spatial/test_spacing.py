"""The drill spacing is that of the pattern, whatever else was drilled."""

import numpy as np
import pytest
from patterns import PATTERN, SCOUTS, drilled, square

from pv_reserves.geostats.spatial import reach
from pv_reserves.geostats.spatial.geometry import axes
from pv_reserves.geostats.spatial.holes import Holes
from pv_reserves.geostats.spatial.spacing import sparse_spacing

EXTRAS = {
    "scouts": SCOUTS,
    "step-outs": [[300, 60], [-150, -100]],
    "regional scouts": np.random.default_rng(0).uniform(500, 4000, (15, 2)),
    "second lode": PATTERN + np.array([225, 0]),
    "twins": PATTERN[::3] + 1.5,
    "infill": square(10, 2) + 53,
}


@pytest.mark.parametrize("extra", EXTRAS)
@pytest.mark.parametrize("depth", [4, 60])
def test_other_holes_leave_the_spacing_of_a_pattern(extra, depth):
    assert sparse_spacing(drilled(PATTERN, EXTRAS[extra], depth=depth).points) == pytest.approx(25, rel=0.04)


def test_deep_scouts_and_a_fan_leave_it_too():
    fan = [
        np.outer(np.arange(2, 60, 4), [np.sin(tilt), 0, -np.cos(tilt)]) + 50 * np.array([1, 1, 0])
        for tilt in (-0.5, -0.2, 0.2, 0.5)
    ]
    points = np.vstack([drilled(PATTERN).points, drilled(SCOUTS, depth=600).points, *fan])
    assert sparse_spacing(points) == pytest.approx(25, rel=0.04)


def test_grade_control_leaves_the_spacing_of_an_uneven_pattern_that_it_outnumbers():
    collars = square(6, 50) + np.random.default_rng(0).normal(0, 10, (36, 2))
    alone = sparse_spacing(drilled(collars).points)
    assert sparse_spacing(drilled(collars, square(15, 4) + 53).points) == pytest.approx(alone, rel=0.15)


def test_scouts_leave_the_spacing_of_a_single_fence():
    fence = square(8, 25)[:8]
    assert sparse_spacing(drilled(fence, SCOUTS).points) == pytest.approx(sparse_spacing(drilled(fence).points))


def test_the_spacing_moves_turns_and_scales_with_the_samples():
    collars = np.random.default_rng(1).uniform(0, 200, (50, 2))
    points = drilled(collars, collars + np.array([600, 0]), SCOUTS).points
    moved = points @ axes((35, 20, 10)) / 100 + [4000, 70000, 3]
    assert 100 * sparse_spacing(moved) == pytest.approx(sparse_spacing(points), rel=1e-3)


@pytest.mark.parametrize("extra", [SCOUTS, PATTERN + np.array([1, 0])])
@pytest.mark.parametrize("depth", [4, 60])
def test_the_local_spacing_inside_a_square_pattern_is_its_side(extra, depth):
    samples = drilled(PATTERN, extra, depth=depth)
    inner = (np.abs(samples.points[:, :2] - 62.5) < 40).all(axis=1)
    # A twin is 1 m nearer to some neighbours.
    assert Holes(samples.points, samples["hole"]).local_spacing[inner] == pytest.approx(25, abs=0.5)


def test_a_wedge_counts_as_one_hole_with_its_parent():
    samples = drilled(PATTERN)
    wedge = np.column_stack([50 + np.arange(8) / 2, np.full(8, 50), -30 - 4 * np.arange(8)])
    holes = Holes(np.vstack([samples.points, wedge]), np.append(samples["hole"], ["wedge"] * 8))
    assert holes.local_spacing[-8:] == pytest.approx(25, rel=0.03)


@pytest.mark.parametrize("labelled", [True, False])
def test_scouts_are_unsupported_even_if_twinned_and_a_second_lode_is_supported(labelled):
    samples = drilled(PATTERN, PATTERN + np.array([500, 0]), SCOUTS, SCOUTS + 2, SCOUTS - 2)
    supported = reach.supported(samples.points, samples["hole"] if labelled else None)
    assert (supported == (np.abs(samples.points).max(axis=1) < 900)).all()
