"""FFT in boxes that are fitted to the body."""

import numpy as np
import pytest
from helpers import assert_moments, blocks_with, centres, results, samples_at
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr
from pv_reserves.geostats.simulation import lattice
from pv_reserves.geostats.simulation.embedding import TAILS, Torus, embeddings_of, whole_plane
from pv_reserves.geostats.spatial.geometry import Grid, axes
from pv_reserves.geostats.variography.variogram import pack

ANGLES = st.tuples(*[st.floats(-90, 90)] * 3)
NO_NODES = np.zeros((0, 3), int)
ONE_NODE = np.zeros((1, 3), int)
MODEL = pvr.Variogram(nugget=0.05, structures=[pvr.Spherical(sill=0.95, ranges=(45, 30, 12), angles=(45, 0, 50))])


def slab(places, centre, sides, angles=(45, 0, 50)):
    return (np.abs((places - centre) @ axes(angles).T) < np.divide(sides, 2)).all(axis=1)


def parts_of(grid, nodes, model):
    return lattice.fitted(grid, lattice.Body(nodes, ONE_NODE, NO_NODES), [pack(model)], TAILS[0])


def realized_covariance(parts, nodes, model):
    """The covariance that the spectra give between all nodes. Different boxes are drawn independently."""
    matrix = np.zeros((len(nodes), len(nodes)))
    toruses = [Torus.around(part.box, pack(model), TAILS[0]) for part in parts]
    for part, embedding in zip(parts, embeddings_of(toruses, pack(model)), strict=True):
        nx, _, nz = embedding.torus.shape
        power = np.array([whole_plane(embedding.amplitudes, k, nx) for k in range(nz)], float) ** 2
        rows = np.arange(len(nodes))[part.blocks]
        places = part.box.places(nodes[rows])
        assert ((places >= 0) & (places < part.box.shape)).all()
        lags = places[:, None] - places
        matrix[np.ix_(rows, rows)] = np.fft.fftn(power).real[lags[..., 2], lags[..., 1], lags[..., 0]]
    return matrix


@settings(max_examples=25)
@given(ANGLES, ANGLES, st.tuples(*[st.floats(2, 12)] * 3), st.sampled_from([1, 24]))
def test_all_nodes_of_an_oblique_body_have_the_models_covariance(body_angles, angles, ranges, levels):
    grid = Grid(np.zeros(3), np.array([1.0, 1.5, 2]), (48, 32, levels))
    nodes = grid.indices()[slab(grid.centres(), grid.centres().mean(axis=0), (44, 12, 4), body_angles)]
    model = pvr.Variogram(structures=[pvr.Spherical(sill=1, ranges=ranges, angles=angles)])
    expected = model.covariance((nodes[:, None] - nodes) * grid.size)
    assert_allclose(realized_covariance(parts_of(grid, nodes, model), nodes, model), expected, atol=1e-5)


@pytest.mark.parametrize(("gap", "boxes"), [(9, 2), (10, 3)])
def test_bodies_get_their_own_boxes_only_beyond_the_range(gap, boxes, monkeypatch):
    """Two rods lie across each other, with the `gap` between their nearest nodes. A third is far away."""
    monkeypatch.setattr(lattice, "COST_OF_A_PART", 0)
    along = np.arange(-60, 61)[:, None]
    nodes = np.vstack([along * (1, 0, 0), along * (0, 1, 0) + (0, 0, gap), along * (1, 1, 1) + 700]) + 60
    model = pvr.Variogram(structures=[pvr.Spherical(sill=1, ranges=9.9)])
    parts = parts_of(Grid(np.zeros(3), np.ones(3), (900, 900, 900)), nodes, model)
    assert len(parts) == boxes
    assert_allclose(realized_covariance(parts, nodes, model), model.covariance(nodes[:, None] - nodes), atol=1e-5)


def test_the_torus_of_a_dipping_lens_is_within_twice_that_of_the_same_lens_lying_flat():
    grid = Grid(np.zeros(3), np.array([5.0, 5, 4]), (130, 130, 40))
    nodes = grid.indices()[slab(grid.centres(), grid.centres().mean(axis=0), (700, 160, 16))]
    (part,) = parts_of(grid, nodes, MODEL)
    flat = (700 + 45) * (160 + 30) * (16 + 12) / grid.cell_volume
    assert Torus.around(part.box, pack(MODEL), TAILS[0]).count < 2 * flat


def test_two_lenses_have_the_moments_of_simple_kriging_and_honour_their_samples(monkeypatch):
    """The lenses are alike, so they would be correlated if their boxes had the same noise."""
    monkeypatch.setattr(lattice, "COST_OF_A_PART", 0)
    blocks, rng = blocks_with((40, 26, 14)), np.random.default_rng(0)
    middles = np.array([[60, 200, 40], [330, 60, 100]])
    inside = np.any([slab(centres(blocks), middle, (90, 30, 9)) for middle in middles], axis=0)
    blocks["lens"] = 1.0 * inside
    offsets = (np.indices((2, 1, 2)).reshape(3, -1).T - (0.5, 0, 0.5)) * 5
    nodes = (centres(blocks)[inside, None] + offsets).reshape(-1, 3)
    points = np.vstack([middles.repeat(6, axis=0) + rng.normal(0, 12, (12, 3)), nodes[:4]])
    values = rng.standard_normal(len(points))
    options = {"variogram": MODEL, "search": pvr.Search(radii=999), "discretization": (2, 1, 2), "transform": False}
    found = blocks.reserves.simulate(
        samples_at(points, y=values), "y", mask="lens", lattice="fitted", method="fft", realizations=2000, **options
    )
    assert results(found)["boxes"] == 2
    draws = found["y_sim"][inside]
    assert_allclose(draws[0], values[-4:].mean(), atol=1e-6)
    mean = np.kron(np.eye(inside.sum()), np.full(4, 1 / 4))
    across = MODEL.covariance(points[:, None] - nodes)
    weights = np.linalg.solve(MODEL.covariance(points[:, None] - points), across)
    covariance = mean @ (MODEL.covariance(nodes[:, None] - nodes) - across.T @ weights) @ mean.T
    assert_moments(draws, mean @ (values @ weights), covariance)


def test_a_body_that_fills_its_box_has_the_same_realizations_on_either_lattice():
    blocks, samples = pvr.examples.blocks(), pvr.examples.samples()
    grid, fitted = (
        blocks.reserves.simulate(samples, "CU", variogram=MODEL, realizations=4, lattice=name)["CU_sim"]
        for name in ("grid", "fitted")
    )
    assert_array_equal(grid, fitted)


def test_the_fall_back_to_sgs_offers_the_fitted_lattice_only_where_fft_would_run_on_it():
    blocks = blocks_with((60, 60, 60))
    blocks["rod"] = 1.0 * (np.ptp(centres(blocks), axis=1) < 15)

    def simulate(reach, **options):
        model = f"1 spherical({reach})"
        return blocks.reserves.simulate(None, "y", variogram=model, mask="rod", realizations=2, **options)

    with pytest.warns(UserWarning, match="SGS is used.*lattice='fitted'"):
        simulate(30)
    assert results(simulate(30, lattice="fitted"))["method"] == "fft"
    with pytest.warns(UserWarning, match="SGS is used") as caught:
        simulate(3000)
    assert not any("fitted" in str(warning.message) for warning in caught)
