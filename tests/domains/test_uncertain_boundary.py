"""The uncertain boundary of a modelled domain, from the holes to the risk band."""

import numpy as np
import pytest
import pyvista as pv
from helpers import refusal, results
from scipy.spatial.distance import cdist

import pv_reserves as pvr
from pv_reserves.filters._core import metadata
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._steps.boundary import add_uncertain_ground, errors_of_mask, has_uncertain_boundary
from pv_reserves.filters._steps.parts import Part
from pv_reserves.geostats.domains.moving_ground import draw_factors
from pv_reserves.geostats.reserves.weighing import SHARES
from pv_reserves.model.accounting import account
from pv_reserves.model.arrays import Dependence
from pv_reserves.runtime import memory

SPACING = 20.0
COUNT = 10
SIDE = SPACING * COUNT
SLOPE = 0.3  # of the linear variogram of the thickness, in square metres per metre


def pattern(count):
    """The centres of the squares that fill the drilled field."""
    along = (np.arange(count) + 0.5) * SIDE / count
    return np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)


def bed_solid(collars, floors, roofs):
    """Model a bed from vertical holes that run from 60 to -40."""
    levels = np.column_stack(np.broadcast_arrays(60.0, roofs, floors, -40.0))
    hole = np.repeat(np.arange(len(collars)), 3)
    tops, bottoms = levels[:, :-1].ravel(), levels[:, 1:].ravel()
    ends = np.stack([np.column_stack([collars[hole], z]) for z in (tops, bottoms)], axis=1)
    holes = pv.line_segments_from_points(ends.reshape(-1, 3))
    rock = np.tile(["WASTE", "ORE", "WASTE"], len(collars))
    holes.cell_data.update({"hole": hole, "from": 60 - tops, "to": 60 - bottoms, "ROCK": rock})
    stated = {"ranges": (4, 4, 1), "angles": (0, 0, 0), "resolution": 4, "max_distance": SPACING}
    return holes.reserves.model_domain(codes={"ROCK": "ORE"}, **stated)


def field_blocks(size=10):
    """Blocks that end half a spacing beyond the holes, and so leave out the open rim."""
    return pvr.block_model(origin=(0, 0, -40), block_size=size, shape=(int(SIDE // size),) * 2 + (100 // size,))


def volume_error(blocks, mask="domain"):
    return np.sqrt(errors_of_mask(Blocks(blocks), mask).variances.sum()) * Blocks(blocks).grid.cell_volume


@pytest.fixture(scope="module")
def thickness():
    """A random thickness at the holes, with the linear variogram."""
    lags = cdist(pattern(COUNT), pattern(COUNT))
    covariance = SLOPE * (lags.mean(axis=0) + lags.mean(axis=1)[:, None] - lags - lags.mean())
    root = np.linalg.cholesky(covariance + 1e-9 * np.eye(len(lags)))
    return 25 + root @ np.random.default_rng(0).standard_normal(len(lags))


@pytest.fixture(scope="module")
def solid(thickness):
    return bed_solid(pattern(COUNT), 0, thickness)


@pytest.fixture(scope="module")
def flagged(solid):
    return field_blocks().reserves.flag(solid)


def with_ground(flagged, mask="domain", seed=1, log=None):
    model = flagged.copy()
    blocks = Blocks(model)
    blocks.metadata["length_unit"] = "m"
    grades = np.random.default_rng(0).lognormal(0, 0.5, (model.n_cells, 200)).astype(np.float32)
    blocks.add_distribution("CU_sim", grades, joint=True, grade="CU", proportion=mask)
    add_uncertain_ground(blocks, "CU_sim", mask, seed, log or Log("test"))
    metadata.write(model, blocks.metadata)
    return model


@pytest.fixture(scope="module")
def simulated(flagged):
    return with_ground(flagged)


def test_the_error_of_the_volume_is_the_estimation_variance_of_the_thickness(flagged):
    holes, field = pattern(COUNT), pattern(4 * COUNT)
    # A point of the field stands for a square, and two points of one square are 0.52 sides apart on average.
    within = cdist(field, field).mean() + 0.52 * SPACING / 4 / len(field)
    variance = SLOPE * (2 * cdist(holes, field).mean() - cdist(holes, holes).mean() - within)
    # An error that is estimated from 100 holes has a standard error of 8%.
    assert volume_error(flagged) == pytest.approx(SIDE**2 * np.sqrt(variance), rel=0.2)


def test_neither_twins_nor_a_rolling_floor_change_the_error_of_the_volume(thickness, flagged):
    floors = np.tile(thickness[::-1] - 25, 2)
    twinned = bed_solid(np.concatenate([pattern(COUNT), pattern(COUNT) + 1]), floors, floors + np.tile(thickness, 2))
    # Twins that counted apart would lower the error by 30%, and walls that erred apart would raise it by 70%.
    assert volume_error(field_blocks().reserves.flag(twinned)) == pytest.approx(volume_error(flagged), rel=0.15)


def test_the_error_is_least_at_the_holes_and_most_where_the_body_is_open(solid):
    distances = cdist(solid.cell_centers().points[:, :2], pattern(COUNT)).min(axis=1)
    errors = solid["boundary_error"]
    between = errors[(distances > 8) & (distances < 12)].mean()
    assert errors[distances < 2].mean() < 0.6 * between
    assert np.median(errors[distances > 19]) > 3 * between
    around = pvr.block_model(around=solid, block_size=10, margin=5).reserves.flag(solid)
    assert volume_error(around) == pytest.approx(results(solid)["volume_error"] * solid.volume, rel=1e-3)


def test_only_the_boundary_in_the_mask_counts(solid, flagged):
    west = flagged.cell_centers().points[:, 0] < SIDE / 2
    expected = 1000 * np.linalg.norm(flagged["domain_boundary"][west])
    assert expected < 0.9 * volume_error(flagged)
    blocks = flagged.copy()
    blocks["west"] = west.astype(float)
    box = pv.Box((-99, SIDE / 2, -99, 999, -99, 99)).triangulate()
    for cut in (
        blocks.reserves.flag(solid, within="west", name="cut"),
        blocks.reserves.flag(box, within="domain", name="cut"),
        blocks.reserves.flag(solid, excluding=box.translate((SIDE / 2 + 99, 0, 0)), name="cut"),
    ):
        assert volume_error(cut, "cut") == pytest.approx(expected, rel=1e-3)

    reached = flagged.reserves.distance_to_data(pv.PolyData([[60.0, 120, 10]]), max_distance=60, mask="domain")
    assert 0 < volume_error(reached, "within_reach") < expected


@pytest.mark.parametrize("size", [2.0, 10.0, 40.0])
def test_the_factors_have_a_mean_of_one_and_the_stated_variance_on_any_blocks(size):
    along = np.arange(0, 160, size)
    centres = np.stack(np.meshgrid(along, along, along[along < 30]), axis=-1).reshape(-1, 3)[::3]
    on_boundary = centres[:, 2] == 0
    volumes = np.full(len(centres), 1e6 / len(centres))
    factors = draw_factors(centres, volumes, on_boundary * 1e4**2 / on_boundary.sum(), 20, 400, seed=1)
    assert factors.min() >= 0
    np.testing.assert_allclose(factors.mean(axis=1, dtype=float), 1, atol=1e-5)
    assert (volumes @ factors).std() == pytest.approx(1e4, rel=3 / np.sqrt(2 * 400))
    assert (factors[(centres[:, 2] > 15) & (np.abs(centres[:, :2] - 80) < 50).all(axis=1)] == 1).all()


def test_a_seed_gives_one_result(flagged, simulated):
    np.testing.assert_array_equal(with_ground(flagged)["CU_sim_ground"], simulated["CU_sim_ground"])
    assert (with_ground(flagged, seed=2)["CU_sim_ground"] != simulated["CU_sim_ground"]).any()


def test_only_the_percentiles_have_the_ground_gained_and_lost(simulated):
    fixed = 2500 * simulated["domain"][:, None] * (simulated["CU_sim"] > 0.4)
    moved = fixed * simulated["CU_sim_ground"]
    part = Part.of(Blocks(simulated), "CU_sim", 2.5)
    tables = (
        simulated.reserves.grade_tonnage("CU_sim", cutoffs=0.4, density=2.5),
        simulated.reserves.destination_tonnage("CU_sim", cutoffs=0.4, names=["dump", "mill"], density=2.5),
        account(part, [0.4]).columns(),
    )
    for table in tables:
        row = {name: np.asarray(table[name])[-1] for name in ("tonnes", "tonnes_p10", "metal_p90")}
        assert row["tonnes"] == pytest.approx(fixed.sum(axis=0).mean())
        assert row["tonnes_p10"] == pytest.approx(np.percentile(moved.sum(axis=0), 10))
        assert row["metal_p90"] == pytest.approx(np.percentile((moved * simulated["CU_sim"]).sum(axis=0), 90))
    ground = part.above([0]).band_tonnes[0] / 2.5
    assert ground.std() == pytest.approx(volume_error(simulated), rel=3 / np.sqrt(2 * 200))


def test_the_factors_apply_where_density_follows_grade(simulated):
    blocks = Blocks(simulated.copy())
    classes = np.linspace(0.1, 5, len(SHARES))
    follows = Dependence("CU", "SG", classes.tolist(), (2.5 + classes / 3).tolist())
    blocks.add("SG", np.full(blocks.grid.count, 3.0), follows=follows)
    cell = np.argmax(simulated["domain_boundary"])
    part = Part.of(blocks, "CU_sim", "SG").within(np.arange(blocks.grid.count) == cell)
    ore = part.above([0])
    assert ore.tonnes.std() > 0
    np.testing.assert_allclose(ore.band_tonnes, ore.tonnes * simulated["CU_sim_ground"][[cell]], rtol=1e-5)
    np.testing.assert_allclose(ore.band_metal, ore.metal * simulated["CU_sim_ground"][[cell]], rtol=1e-5)


def band(blocks):
    return blocks.reserves.grade_tonnage("CU_sim", cutoffs=0, density=2.5)[["tonnes_p10", "tonnes_p90"]].to_numpy()


def test_copies_of_the_realizations_keep_their_band(simulated, tmp_path):
    assert np.ptp(band(simulated)) > 0
    simulated.reserves.write(tmp_path / "model.vti", arrays=["CU_sim"])
    for copy in (
        simulated.reserves.reblock("CU_sim", factors=(5, 5, 2)),
        simulated.reserves.mark_distribution("CU_sim", joint=True),
        pvr.read_block_model(tmp_path / "model.vti"),
    ):
        np.testing.assert_allclose(band(copy), band(simulated), rtol=1e-6)


def test_what_cannot_keep_the_boundary_says_so(simulated):
    typed = simulated.copy()
    blocks = Blocks(typed)
    blocks.add_distribution("rock", np.ones(simulated["CU_sim"].shape, np.uint8), joint=True, categories=["ore"])
    metadata.write(typed, blocks.metadata)
    for dropped in (
        simulated.reserves.mark_distribution("CU_sim", joint=False),
        typed.reserves.merge_domains("rock", grades={"ore": "CU_sim"}),
    ):
        assert "uncertain boundary" in " ".join(dropped.reserves.history[-1]["warnings"])
    with refusal("holds factors on the tonnes"):
        typed.reserves.grade_tonnage("CU_sim_ground", cutoffs=0, density=2.5)
    del typed.cell_data["CU_sim_ground"]
    with refusal("Keep the two together"):
        band(typed)


def test_a_mask_from_a_plain_wireframe_is_refused(solid, flagged):
    again = flagged.reserves.flag(pv.PolyData(solid.points, solid.faces))
    assert has_uncertain_boundary(Blocks(flagged), "domain")
    assert not has_uncertain_boundary(Blocks(again), "domain")
    assert not has_uncertain_boundary(Blocks(flagged), None)
    assert "domain_boundary" not in again.cell_data
    with refusal("a solid from model_domain"):
        with_ground(again)


def test_a_mask_without_any_of_the_boundary_is_warned_of(solid):
    inner = pvr.block_model(origin=(100, 100, 2), block_size=2, shape=(2, 2, 1)).reserves.flag(solid)
    log = Log("test")
    assert (with_ground(inner, log=log)["CU_sim_ground"] == 1).all()
    assert "adds nothing to the risk band" in log.warnings[0]


def test_factors_that_do_not_fit_in_memory_are_refused(solid, monkeypatch):
    blocks = Blocks(field_blocks().reserves.flag(solid))
    blocks.add_distribution("CU_sim", np.ones((blocks.grid.count, 7000), np.float32), joint=True)
    monkeypatch.setattr(memory, "available", lambda: 1e6)
    with refusal("boundaries of the domain"):
        add_uncertain_ground(blocks, "CU_sim", "domain", 1, Log("test"))
