"""Bodies that are thinner than a block, whose tonnes are known in closed form."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import write_tables
from studies import box, computed, level, mapped, of_points, points_in, tonnes_of, turned, written

import pv_reserves as pvr

DENSITY = 2.5
SLOPES = [1 / 3, 1 / 10, 1]


def on_slope(points, slope, azimuth):
    """A shear and a turn, which both keep volumes."""
    return turned(points + np.outer(slope * points[:, 0], [0, 0, 1]), azimuth) + (3, 4, 103)


@pytest.fixture(params=[(0, 0), (0, 25), (5, 25)], ids=["square", "oblique", "drawn into the air"])
def cap(request, slope):
    """The top 8 m of a hillside, over 200 x 150 m: its solid, the topography, and points in it."""
    overshoot, azimuth = request.param
    place = partial(on_slope, slope=slope, azimuth=azimuth)
    solid, ground = box(0, 200, 0, 150, -8, overshoot), level(-300, 500, -300, 500, 0)
    return mapped(solid, place), mapped(ground, place), place(points_in(0, 200, 0, 150, -8, 0))


@pytest.mark.parametrize("slope", SLOPES)
def test_a_cap_that_outcrops_keeps_its_volume_in_a_flag(cap):
    solid, ground, _ = cap
    blocks = pvr.block_model(around=solid, block_size=10)
    rock_first = blocks.reserves.flag(ground, where="below", name="rock").reserves.flag(solid, within="rock")
    solid_first = blocks.reserves.flag(solid, name="cap").reserves.flag(ground, where="below", within="cap")
    for flagged in (rock_first, solid_first):
        assert 1000 * flagged["domain"].sum() == pytest.approx(200 * 150 * 8, rel=0.005)


@pytest.mark.parametrize("slope", SLOPES)
def test_a_cap_that_outcrops_keeps_its_tonnes_in_a_study(cap, tmp_path):
    solid, ground, points = cap
    solid.save(tmp_path / "cap.vtp")
    ground.save(tmp_path / "ground.vtp")
    keys = {"wireframe": "cap.vtp", "topography": "ground.vtp", "max_distance": "none"}
    results = computed(of_points(tmp_path, points, keys))
    assert tonnes_of(results.statement)["total"] == pytest.approx(200 * 150 * 8 * DENSITY, rel=0.005)


@pytest.mark.parametrize("reach", ["none", 60])
@pytest.mark.parametrize(("lean", "azimuth"), [(0, 0), (0.1, 0), (0.2, 35)])
def test_a_steep_lode_that_is_wholly_in_a_pit_has_its_tonnes_there(tmp_path, lean, azimuth, reach):
    """Upright, it lies between two of the four usual rays of a block. The pit's wall is within the same blocks."""

    def place(points):
        return turned(points + np.outer(lean * (points[:, 2] - 100), [1, 0, 0]), azimuth)

    bounds = (1.5, 3.5, 0, 45, 100, 125)
    mapped(box(*bounds), place).save(tmp_path / "lode.vtp")
    mapped(box(-40, 6, -3, 48, 98, 200), place).save(tmp_path / "pit.vtp")
    keys = {"wireframe": "lode.vtp", "pit": "pit.vtp", "max_distance": reach}
    results = computed(of_points(tmp_path, place(points_in(*bounds)), keys))
    in_pit = tonnes_of(results.breakdowns["pit"])["total"]
    assert in_pit == pytest.approx(tonnes_of(results.statement)["total"], rel=1e-6)
    assert in_pit == pytest.approx(5625, rel=0.02)


@pytest.mark.parametrize(
    ("pit", "volume"),
    [
        (box(65, 400, -300, 45, 12, 90), 35 * 45 * 18),
        (box(-500, 500, -500, 500, -500, 500), 100 * 80 * 30),
        (box(200, 400, 0, 80, 0, 90), 0),
        # Ground that a pit's surface does not reach over is not in the pit.
        (level(65, 400, -300, 45, 12), 35 * 45 * 18),
    ],
    ids=["over a corner", "around the model", "beside the model", "a surface over a corner"],
)
def test_a_pit_that_goes_past_the_edge_of_the_model_holds_only_the_ground_in_both(tmp_path, pit, volume):
    pit.save(tmp_path / "pit.vtp")
    keys = {"origin": [0, 0, 0], "shape": [10, 8, 3], "pit": "pit.vtp", "max_distance": "none"}
    results = computed(of_points(tmp_path, points_in(0, 100, 0, 80, 0, 30), keys))
    assert tonnes_of(results.statement)["total"] == pytest.approx(100 * 80 * 30 * DENSITY)
    assert tonnes_of(results.breakdowns["pit"])["total"] == pytest.approx(volume * DENSITY)


def test_the_metal_of_a_banded_ore_is_that_of_its_heavy_bands(tmp_path):
    """Each 2 m have a metre of 10% at 4 t/m3 and a metre of 1% at 2 t/m3. That is 7% by mass, and 5.5% by length."""
    holes = [(f"H{x}_{y}", x, y) for x in (5, 20, 35) for y in (5, 20, 35)]
    bands = [(hole, top, top + 1, *[(10, 4), (1, 2)][top % 2]) for hole, _, _ in holes for top in range(20)]
    write_tables(
        tmp_path,
        collar=pd.DataFrame(holes, columns=["hole", "x", "y"]).assign(z=20, az=0, dip=-90).to_csv(index=False),
        assay=pd.DataFrame(bands, columns=["hole", "from", "to", "ZN", "SG"]).to_csv(index=False),
    )
    tables = {"collar": "collar.csv", "assay": "assay.csv", "composite_length": 2}
    extent = {"origin": [0, 0, 0], "shape": [4, 4, 2], "max_distance": "none", "topography": "none"}
    document = {
        "samples": tables | {"grade": "ZN", "grade_unit": "%", "length_unit": "m"},
        "blocks": extent | {"size": [10, 10, 10], "density": "SG"},
        "reserves": {"cutoffs": [0], "methods": ["kriging"]},
        "variograms": {"grade": "1 spherical(60)"},
        "classification": {"method": "none"},
    }
    row = computed(written(tmp_path, document)).statement.iloc[-1]
    assert row[["tonnes", "grade", "metal"]].tolist() == pytest.approx([96_000, 7, 16_000 * (4 * 0.1 + 2 * 0.01)])


def test_lenses_that_are_far_apart_cost_only_their_own_blocks(tmp_path):
    """Their box has 4 billion blocks."""
    lenses = {"near": (0, 40, 0, 40, 0, 20), "far": (49_960, 50_000, 39_960, 40_000, 1980, 2000)}
    for name, bounds in lenses.items():
        box(*bounds).save(tmp_path / f"{name}.vtp")
    path = of_points(
        tmp_path,
        np.concatenate([points_in(*bounds) for bounds in lenses.values()]),
        {"max_distance": 50},
        domains=[{"name": name, "wireframe": f"{name}.vtp"} for name in lenses],
        reserves={"cutoffs": [0]},
        simulation={"realizations": 4},
        declustering=None,
        classification=None,
    )
    results = computed(path)
    assert tonnes_of(results.statement) == pytest.approx({"near": 80_000, "far": 80_000, "total": 160_000})
    assert results.blocks.n_cells == 64
