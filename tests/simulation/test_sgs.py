"""The path of a sequential simulation, and the neighbours along it."""

import numpy as np
import pytest
from estimation.textbook import (
    WIDE,
)
from helpers import (
    assert_moments,
    blocks_with,
)
from numpy.testing import assert_allclose

import pv_reserves as pvr
from pv_reserves.geostats.simulation.nodes import Nodes
from pv_reserves.geostats.simulation.sequential import multigrid_path, neighbours_along
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.search import prepare


def sgs(blocks, samples=None, **options):
    options = {"method": "sgs", "discretization": 1, "transform": False} | options
    return blocks.reserves.simulate(samples, "v", **options)["v_sim"]


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_coarse_grids_come_first_so_two_neighbours_carry_a_long_range(axis):
    """Along a line the exponential model is a Markov chain: the nodes on both sides screen all others off."""
    blocks = blocks_with(tuple(np.roll([17, 1, 1], axis)))
    draws = sgs(blocks, variogram="1 exponential(300)", search=pvr.Search(radii=999, max_samples=2), realizations=2000)
    assert_moments(draws, 0, np.exp(-np.abs(np.arange(17)[:, None] - np.arange(17)) / 10))


@pytest.mark.parametrize("path", ["shared", "independent"])
def test_realizations_share_one_path_or_have_one_each(path):
    """The first node on a path is a plain draw, whatever the variogram."""
    options = {"search": WIDE, "path": path, "realizations": 64}
    short, long = (sgs(blocks_with((2, 1, 1)), variogram=f"1 spherical({reach})", **options) for reach in (20, 90))
    first = short == long
    assert (first.sum(axis=0) == 1).all()
    if path == "shared":
        assert first[0].sum() in (0, 64)
    else:
        assert first[0].sum() == pytest.approx(32, abs=4 * 4)


@pytest.mark.parametrize(("most", "per_octant", "radius"), [(5, None, 99), (12, 1, 99), (10, 2, 14), (30, None, 11)])
def test_each_node_takes_the_nearest_of_the_samples_and_the_earlier_nodes(most, per_octant, radius):
    rng, radii = np.random.default_rng(0), np.array([1, 1, 0.6]) * radius
    nodes = Nodes(Grid(np.zeros(3), np.array([8.0, 5, 3]), (4, 5, 3)), np.flatnonzero(np.arange(60) % 7), (2, 1, 1))
    places = (nodes.indices() + 0.5) * nodes.grid.size
    points = np.vstack([rng.uniform(-3, (35, 28, 12), (15, 3)), places[[4, 50]]])
    hood = prepare(pvr.Search(radii=radii, max_samples=most, max_per_octant=per_octant), points)
    hidden, places = nodes.under(points)[0], np.vstack([places, points])
    assert hidden.tolist() == [4, 50]
    path = multigrid_path(nodes.grid, nodes.indices(), hidden, hood, rng)
    chosen, counts = np.zeros((nodes.count, most), np.int32), np.zeros(nodes.count, np.int32)
    neighbours_along(path, hood, places, slice(0, nodes.count), chosen, counts)
    for node in range(nodes.count):
        usable = np.r_[path.turns < path.turns[node], np.ones(len(points), bool)]
        usable[hidden] = False
        lags = places - places[node]
        distances, octants = np.linalg.norm(lags / radii, axis=1), (lags > 1e-6) @ (1, 2, 4)
        by_octant = [np.sort(distances[usable & (distances <= 1) & (octants == n)])[:per_octant] for n in range(8)]
        assert usable[chosen[node, : counts[node]]].all()
        assert_allclose(distances[chosen[node, : counts[node]]], np.sort(np.concatenate(by_octant))[:most])


def test_the_path_through_far_apart_bodies_takes_the_memory_of_their_nodes_and_finds_their_neighbours():
    """The grid has 10^12 places. Each cube straddles the corner of a tile, and the rod spans one."""
    grid = Grid(np.zeros(3), np.ones(3), (10_000,) * 3)
    cube = np.indices((12, 12, 12)).reshape(3, -1).T
    rod = np.arange(64)[:, None] * (1, 0, 0)
    indices = np.vstack([rod, cube + 1018, cube + np.array([9210, 4090, 8186])]).astype(np.int32)
    hood = prepare(pvr.Search(radii=4, max_samples=6), np.zeros((0, 3)))
    path = multigrid_path(grid, indices, np.zeros(0, int), hood, np.random.default_rng(0))
    assert path.lookup.entries.nbytes + path.lookup.shifts.nbytes < 100e6
    places = indices + 0.5
    chosen, counts = np.zeros((len(places), 6), np.int32), np.zeros(len(places), np.int32)
    neighbours_along(path, hood, places, slice(0, len(places)), chosen, counts)
    for node in range(0, len(places), 7):
        distances = np.linalg.norm(places - places[node], axis=1)
        nearest = np.sort(distances[(path.turns < path.turns[node]) & (distances <= 4)])[:6]
        assert_allclose(distances[chosen[node, : counts[node]]], nearest)
