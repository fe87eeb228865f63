"""Sparse models: which blocks they hold, how they turn into dense ones, and what spoils them."""

import numpy as np
import pytest
import pyvista as pv
from helpers import centres, described, metadata_of, refusal

import pv_reserves as pvr

CORNER = np.array([512_345.0, 7_412_345.0, 100.0])


def box(low, high):
    solid = pv.Box(np.column_stack([low, high]).ravel(), quads=False)
    solid.points = solid.points.astype(float) + CORNER
    return solid


def ball(radius, squash=1.0):
    solid = pv.Sphere(radius=radius, theta_resolution=16, phi_resolution=16).scale((1, 1, squash)).rotate_x(40)
    solid.points = solid.points.astype(float) + CORNER + (61, 37, 43)
    return solid


def joined(*solids):
    return pv.merge(solids, merge_points=False)


def places(blocks):
    return {tuple(centre) for centre in np.round(centres(blocks) - CORNER, 4).tolist()}


@pytest.mark.parametrize(
    ("solid", "azimuth", "most_extra"),
    [
        (ball(35), 0, 0.15),
        (ball(45, squash=0.03), 25, 0.3),
        (box((20, 10, 10), (70, 50, 30)), 0, 0),
        (box((20, 10, 10), (70, 50, 30)), 25, 0.1),
        (box((-300, -300, -300), (300, 300, 300)), 25, 0),
        (box((-300, -300, -300), (300, 300, 25)), 0, 0),
        (joined(box((10, 10, 10), (90, 90, 80)), box((30, 30, 30), (70, 70, 60))), 0, 0),
    ],
    ids=["ball", "thin lens", "faces on sides", "turned grid", "larger than the grid", "half of the grid", "cavity"],
)
def test_a_model_inside_a_solid_has_every_block_with_a_share_and_few_others(solid, azimuth, most_extra):
    grid = {"origin": CORNER, "shape": (11, 10, 9), "block_size": 10, "azimuth": azimuth}
    dense = pvr.block_model(**grid).reserves.flag(solid, resolution=32)
    needed = places(dense.reserves.to_sparse("domain"))
    held = places(pvr.block_model(inside=solid, **grid))
    assert needed <= held
    assert len(held - needed) <= most_extra * len(needed)


def test_a_cavity_has_no_blocks():
    shell = joined(box((10, 10, 10), (90, 90, 80)), box((30, 30, 30), (70, 70, 60)))
    assert pvr.block_model(inside=shell, block_size=10).n_cells == 8 * 8 * 7 - 4 * 4 * 3


def test_bodies_that_are_far_apart_cost_only_their_blocks():
    bodies = joined(box((0, 0, 0), (10, 10, 10)), box((19_990, 19_990, 990), (20_000, 20_000, 1000)))
    blocks = pvr.block_model(inside=bodies, block_size=1).reserves.flag(bodies)
    assert (blocks.n_cells, blocks["domain"].sum()) == (2000, pytest.approx(2000))
    with refusal("beyond the limit of 500,000,000. Keep it sparse"):
        blocks.reserves.to_dense()
    with refusal("too large even for a sparse model"):
        pvr.block_model(inside=bodies, block_size=1e-3)


def test_a_solid_that_misses_the_grid_is_refused():
    with refusal("No block of the grid touches the solid"):
        pvr.block_model(inside=ball(20), origin=(0, 0, 0), shape=5, block_size=10)


@pytest.fixture
def dense():
    blocks = pvr.block_model(origin=CORNER, shape=(4, 3, 2), block_size=(10, 8, 5), azimuth=25, length_unit="m")
    inside = np.arange(24) % 3 != 1
    blocks.cell_data["CU_sim"] = np.where(inside[:, None], np.arange(72).reshape(24, 3) / 10, np.nan)
    blocks.cell_data["rock"] = np.where(inside, "skarn", "")
    blocks.cell_data["zone"] = (inside * np.arange(24)).astype(np.int32)
    blocks.cell_data["lode"] = inside * 0.5
    return described(blocks.reserves.mark_distribution("CU_sim", joint=True, grade="CU"), "CU_sim", proportion="lode")


def test_a_sparse_model_turns_back_into_the_dense_one(dense):
    sparse = dense.reserves.to_sparse("lode")
    np.testing.assert_allclose(centres(sparse), centres(dense)[dense["lode"] > 0], rtol=0, atol=1e-7)
    assert sparse.compute_cell_sizes()["Volume"] == pytest.approx(400)
    again = sparse.reserves.to_dense()
    assert (again.origin, again.spacing, again.dimensions) == (dense.origin, dense.spacing, dense.dimensions)
    np.testing.assert_array_equal(again.direction_matrix, dense.direction_matrix)
    for name in dense.cell_data:
        np.testing.assert_array_equal(again[name], dense[name], err_msg=name)
    assert again.GetCellData().GetArray("CU_sim").GetComponentName(2) == "r3"
    assert metadata_of(again)["arrays"] == metadata_of(dense)["arrays"] | {"lode": {"kind": "share"}}
    assert "grid" not in metadata_of(again)


def test_a_threshold_of_a_sparse_model_is_a_block_model(dense):
    kept = dense.reserves.to_sparse("lode").threshold(11.5, scalars="zone")
    table = kept.reserves.grade_tonnage("CU_sim", cutoffs=0, density=2)
    assert table["tonnes"][0] == pytest.approx(8 * 0.5 * 400 * 2)
    np.testing.assert_array_equal(kept.reserves.to_dense()["zone"], np.where(dense["zone"] > 11.5, dense["zone"], 0))


def in_single_precision(blocks):
    small = pvr.block_model(origin=CORNER, shape=3, block_size=0.5)
    small.cell_data["lode"] = np.ones(27)
    small = small.reserves.to_sparse("lode")
    small.points = small.points.astype(np.float32)
    return small


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda blocks: blocks.translate((3, 0, 0)), "has been moved, turned or scaled"),
        (lambda blocks: blocks.translate((0, 0, 10)), "has been moved, turned or scaled"),
        (lambda blocks: blocks.rotate_z(90, point=blocks.center), "has been moved, turned or scaled"),
        (lambda blocks: blocks.triangulate(), "not whole blocks"),
        (lambda blocks: blocks.merge(blocks, merge_points=False), "repeated or out of order"),
        (lambda blocks: blocks.threshold(99, scalars="lode"), "has no blocks"),
        (in_single_precision, "too coarse to tell its blocks apart"),
    ],
)
def test_a_spoiled_model_is_refused(dense, spoil, message):
    sparse = dense.reserves.to_sparse("lode")
    spoiled = spoil(sparse)
    if "pv_reserves" not in spoiled.field_data:
        spoiled.field_data["pv_reserves"] = sparse.field_data["pv_reserves"]
    with refusal(message):
        spoiled.reserves.to_dense()


def test_a_threshold_of_a_dense_model_is_refused(dense):
    with refusal("use to_sparse in place of a threshold"):
        pvr.filters.ToDense()(dense.threshold(0.1, scalars="lode"))
