import numpy as np
import pytest
from helpers import assert_moments, blocks_with, centres, results, samples_at, spherical
from hypothesis import given
from hypothesis import strategies as st

import pv_reserves as pvr
from pv_reserves.filters._steps import fields
from pv_reserves.geostats.simulation.embedding import TAILS, TOLERANCE, Box, Embedding, Torus, whole_plane
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime import memory

STRUCTURES = st.builds(
    lambda kind, ranges, angles: kind(sill=0.5, ranges=ranges, angles=angles),
    st.sampled_from([pvr.Spherical, pvr.Exponential, pvr.Gaussian]),
    st.tuples(*[st.floats(1, 25)] * 3),
    st.tuples(*[st.floats(-90, 90)] * 3),
)


@given(st.lists(STRUCTURES, min_size=1, max_size=2), st.tuples(*[st.integers(1, 12)] * 3))
def test_the_embedding_has_the_models_covariance_within_its_stated_error(structures, shape):
    model, grid = pvr.Variogram(structures=structures), Grid(np.zeros(3), np.array([1.0, 1.5, 2]), shape)
    for tail in TAILS:
        embedding = Embedding.of(Torus.around(Box.of(grid), pack(model), tail), pack(model))
        if embedding.error <= TOLERANCE:
            break
    lags = np.indices(2 * np.array(shape) - 1).reshape(3, -1) + 1 - np.array(shape)[:, None]
    nx, _, nz = embedding.torus.shape
    amplitudes = np.array([whole_plane(embedding.amplitudes, k, nx) for k in range(nz)])
    realized = np.fft.fftn(amplitudes.astype(float) ** 2).real[tuple(lags[::-1])]
    assert np.abs(realized - model.covariance(lags.T * grid.size)).max() <= embedding.error * model.sill + 1e-6
    assert embedding.error <= TOLERANCE


def test_the_variogram_of_w1_is_reproduced():
    blocks = blocks_with((120,) * 3, 1).reserves.simulate(
        None, "y", variogram="0.41 nugget + 0.59 spherical(19, 19, 35)", discretization=1, realizations=32
    )
    assert results(blocks)["method"] == "fft"
    cube = blocks["y_sim"].reshape(120, 120, 120, 32)
    for axis, reach in ((2, 19), (0, 35)):
        for lag in (1, 5, 10, 19, 35):
            moved, q = np.moveaxis(cube, axis, 0), min(lag / reach, 1)
            gamma = np.square(moved[lag:] - moved[:-lag]).mean(axis=(0, 1, 2), dtype=float) / 2
            model = 0.41 + 0.59 * (1.5 * q - 0.5 * q**3)
            assert gamma.mean() == pytest.approx(model, abs=4 * gamma.std(ddof=1) / np.sqrt(32))


def test_a_rotated_masked_model_with_samples_between_and_beyond_its_nodes():
    model = pvr.Variogram(
        nugget=0.05,
        structures=[
            pvr.Spherical(sill=0.5, ranges=(70, 40, 20), angles=(70, -20, 15)),
            pvr.Exponential(sill=0.45, ranges=(30, 20, 12), angles=(150, 10, 0)),
        ],
    )
    blocks = pvr.block_model(origin=(5e5, 7.5e6, 0), block_size=(20, 20, 8), shape=(4, 4, 2), azimuth=35)
    blocks["domain"], rng = 1.0 * (np.arange(32) % 5 > 0), np.random.default_rng(0)
    middles = centres(blocks)[blocks["domain"] > 0]
    points, values = middles.mean(axis=0) + rng.normal(0, (35, 35, 8), (14, 3)), rng.standard_normal(14)
    options = {"search": pvr.Search(radii=300), "discretization": (2, 2, 2), "transform": False, "method": "fft"}
    draws = blocks.reserves.simulate(
        samples_at(points, y=values), "y", variogram=model, mask="domain", realizations=4000, **options
    )
    offsets = (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * (10, 10, 4) @ blocks.direction_matrix.T
    nodes, mean = (middles[:, None] + offsets).reshape(-1, 3), np.kron(np.eye(len(middles)), np.full(8, 1 / 8))
    across = model.covariance(points[:, None] - nodes)
    weights = np.linalg.solve(model.covariance(points[:, None] - points), across)
    covariance = mean @ (model.covariance(nodes[:, None] - nodes) - across.T @ weights) @ mean.T
    assert_moments(draws["y_sim"][blocks["domain"] > 0], mean @ (values @ weights), covariance)


def test_a_hole_of_samples_closer_than_the_nodes():
    points = np.column_stack([np.full(20, 22.0), np.full(20, 27.0), np.arange(20) * 1.5 + 3])
    nodes, values = centres(blocks := blocks_with((5, 5, 4))), np.sin(np.arange(20) / 3)
    options = {"variogram": "1 spherical(45)", "discretization": 1, "transform": False, "realizations": 4000}
    draws = blocks.reserves.simulate(samples_at(points, y=values), "y", search=pvr.Search(radii=99), **options)["y_sim"]
    across = spherical(points, nodes, 0, 1, 45)
    weights = np.linalg.solve(spherical(points, points, 0, 1, 45), across)
    assert_moments(draws, values @ weights, spherical(nodes, nodes, 0, 1, 45) - across.T @ weights)


@pytest.mark.parametrize(("model", "reason"), [("1 nugget", "all nugget"), ("1 spherical(100000)", "would pad")])
def test_auto_says_why_it_takes_sgs(model, reason):
    found = results(blocks_with((4, 4, 2)).reserves.simulate(None, "y", variogram=model, realizations=2))
    assert found["method"] == "sgs" and reason in found["why_not_fft"]


def test_a_poor_embedding_is_padded_or_refused(monkeypatch):
    def simulate():
        return blocks_with((8, 8, 1)).reserves.simulate(None, "y", variogram="1 exponential(50)", method="fft")

    monkeypatch.setattr(fields, "TAILS", (0.1, 1e-3))
    assert results(simulate())["embedding_error"] <= TOLERANCE
    monkeypatch.setattr(fields, "TAILS", (0.1,))
    with pytest.raises(pvr.InputError, match="would miss the variogram"):
        simulate()


@pytest.mark.parametrize("method", ["fft", "sgs", "auto"])
def test_a_job_that_cannot_fit_is_refused(monkeypatch, method):
    monkeypatch.setattr(memory, "available", lambda: 2e9)
    with pytest.raises(pvr.InputError, match=r"100,000,000 points needs about \d+\.\d GB.*coarser discretization"):
        blocks_with((100, 100, 10)).reserves.simulate(
            None, "y", variogram="1 spherical(9)", discretization=10, method=method
        )
