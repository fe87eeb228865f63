"""A sparse model gets the values of the dense one, and nothing of the size of its box is made."""

import tracemalloc

import numpy as np
import pytest
import pyvista as pv
from helpers import results, samples_at
from numpy.testing import assert_array_equal

import pv_reserves as pvr
from pv_reserves.filters._core import metadata
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.model.blocks import Layout

MODEL = "0.1 nugget + 0.9 spherical(60, 40, 30; 30, 10, 5)"
UNCERTAIN = ["histogram", "variogram"]
SAMPLES = pvr.examples.samples()
CALLS = {
    "fft": ("simulate", "CU", {"variogram": MODEL, "uncertain": UNCERTAIN, "keep_scores": 2, "lattice": "fitted"}),
    "sgs": ("simulate", "CU", {"variogram": MODEL, "method": "sgs"}),
    "joint": ("cosimulate", ["CU", "AU"], {"variograms": [MODEL] * 2, "keep_scores": 2, "lattice": "fitted"}),
    "indicators": ("simulate_indicators", "CU", {"thresholds": [0.5, 1], "variograms": MODEL}),
    "categories": ("simulate_categories", "rock", {"variograms": MODEL}),
    "panels": ("simulate_panels", "CU", {"variogram": MODEL, "panel": (3, 2, 2), "cutoffs": [0.7]}),
    "control": ("simulate_grade_control", "CU", {"variogram": MODEL, "blast_hole_spacing": 10}),
}


@pytest.fixture(scope="module")
def dense():
    """The sparse model holds the `kept` blocks, of which the mask leaves out some more."""
    blocks = pvr.examples.blocks()
    cells = np.arange(blocks.n_cells)
    blocks["kept"] = 1.0 * ((cells % 7 > 0) & (cells > 25))
    blocks["mask"] = blocks["kept"] * np.array([0, 0.4, 1, 1])[cells % 4]
    return blocks


def run(blocks, call, samples=SAMPLES, **more):
    method, grade, options = CALLS[call]
    return getattr(blocks.reserves, method)(samples, grade, realizations=6, **options, **more)


def assert_same(sparse, dense):
    assert sparse.cell_data.keys() == dense.cell_data.keys()
    for name in dense.cell_data:
        assert_array_equal(sparse[name], dense[name][dense["kept"] > 0], name)


@pytest.mark.parametrize("call", CALLS)
def test_a_sparse_model_gets_the_same_values(dense, call):
    assert_same(run(dense.reserves.to_sparse("kept"), call, mask="mask"), run(dense, call, mask="mask"))


def test_a_sparse_model_gets_the_same_trend_and_the_same_realizations_about_it(dense):
    def about_a_trend(blocks):
        return run(blocks.reserves.trend(SAMPLES, "CU", radii=80, mask="mask"), "fft", mask="mask", trend="CU_trend")

    assert_same(about_a_trend(dense.reserves.to_sparse("kept")), about_a_trend(dense))


def test_a_sparse_model_gets_the_same_checks(dense):
    def tables(blocks):
        found = run(blocks, "fft", mask="mask").reserves
        variograms = found.variogram_reproduction("CU_sim_scores", variogram=MODEL)
        return variograms, found.compare_quantiles("CU_sim", SAMPLES, "CU")

    for own, other in zip(tables(dense.reserves.to_sparse("kept")), tables(dense), strict=True):
        assert own.equals(other)


def test_the_first_realization_of_the_panels_of_a_sparse_model_is_at_its_own_points(dense):
    options = {"mask": "mask", "check": True, "discretization": (2, 1, 2)}
    points = run(dense.reserves.to_sparse("kept"), "panels", **options)
    assert points.n_cells == 4 * dense["kept"].sum()
    assert_array_equal(points.reserves.to_dense()["CU_point"], run(dense, "panels", **options)["CU_point"])


@pytest.fixture(scope="module")
def far_apart():
    """Two copies of the example lie at opposite corners of a grid of four billion blocks."""
    example = pvr.examples.blocks()
    grid = Grid(np.array(example.origin), np.array(example.spacing), (4000, 4000, 250))
    own = Blocks(example).grid.indices()
    shift = np.array(grid.shape) - own.max(axis=0) - 1
    blocks = Blocks.on(Layout(grid, grid.cells(np.vstack([own, own + shift]))))
    metadata.write(blocks.vtk, metadata.on_grid(blocks.metadata, grid))
    points = np.vstack([SAMPLES.points, SAMPLES.points + shift * grid.size])
    arrays = {name: np.tile(SAMPLES[name], 2) for name in ("CU", "AU", "rock")}
    return pv.wrap(blocks.vtk), samples_at(points, **arrays)


@pytest.mark.parametrize("call", CALLS)
def test_far_apart_bodies_take_no_memory_for_the_ground_between_them(far_apart, call):
    blocks, samples = far_apart
    tracemalloc.start()
    try:
        found = run(blocks, call, samples)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 0.5e9  # That is a bit for each block of the grid.
    assert found.cell_data
    assert all(np.isfinite(found[name]).any() for name in found.cell_data)
    if "lattice" in CALLS[call][2]:
        assert results(found)["boxes"] == 2


def test_far_apart_bodies_have_the_trend_that_each_has_alone(far_apart):
    blocks, samples = far_apart
    own = samples_at(SAMPLES.points, CU=SAMPLES["CU"])
    # With these radii, the nodes of the trend's lattice are a block apart, and so lie alike in both bodies.
    radii = 10 * np.array(pvr.examples.blocks().spacing)
    alone = pvr.examples.blocks().reserves.trend(own, "CU", radii=radii)["CU_trend"]
    assert blocks.reserves.trend(samples, "CU", radii=radii)["CU_trend"] == pytest.approx(np.tile(alone, 2))
