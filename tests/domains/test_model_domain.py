"""Solids from logs and grades, against bodies that are formulas."""

import numpy as np
import pytest
import pyvista as pv
from helpers import refusal, results
from scipy.spatial.distance import cdist

from pv_reserves.filters import ModelDomain
from pv_reserves.filters._core import metadata
from pv_reserves.geostats.domains.lattice import boxes_around, whole_box
from pv_reserves.geostats.domains.radial_basis import interpolate
from pv_reserves.geostats.domains.runs import Runs, merged, simplified
from pv_reserves.geostats.domains.shell_bias import grade_bias

SITE = np.array([452_000.25, 7_412_000.25, 1000.0])
ORE = {"ROCK": "ORE"}


def pattern(count, spacing=20.0):
    along = spacing * (np.arange(count) - (count - 1) / 2)
    return np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)


def drilled(body, collars, step=1.0):
    """Vertical holes from 40 above the site to 40 below it, logged as ORE where `body(x, y, z)` holds."""
    depths = np.arange(0, 80, step)
    hole = np.repeat(np.arange(len(collars)), len(depths))
    depths = np.tile(depths, len(collars))
    tops = np.column_stack([np.asarray(collars, float)[hole], 40 - depths])
    holes = pv.line_segments_from_points(SITE + np.stack([tops, tops - (0, 0, step)], axis=1).reshape(-1, 3))
    rock = np.where(body(*(tops - (0, 0, step / 2)).T), "ORE", "WASTE")
    holes.cell_data.update({"hole": hole, "from": depths, "to": depths + step, "ROCK": rock})
    return holes


def holds(solid, points):
    return pv.PolyData(SITE + np.array(points, float)).reserves.flag(solid)["domain"] > 0


def warned(solid):
    return " ".join(solid.reserves.history[-1]["warnings"])


def lens(x, y, z):
    return (x / 70) ** 2 + (y / 50) ** 2 + ((z - 0.3 * x) / 10) ** 2 < 1


def bed(x, y, z):
    return np.abs(z) < 10


@pytest.fixture(scope="module")
def lens_holes():
    return drilled(lens, pattern(10))


@pytest.fixture(scope="module")
def lens_solid(lens_holes):
    return lens_holes.reserves.model_domain(codes=ORE)


def test_a_lens_has_its_volume_and_its_attitude(lens_holes, lens_solid):
    assert lens_solid.volume == pytest.approx(4 / 3 * np.pi * 70 * 50 * 10, rel=0.05)
    # The holes' own measure of the volume, by their polygons, is met more closely.
    assert lens_solid.volume == pytest.approx(np.sum(lens_holes["ROCK"] == "ORE") * 20**2, rel=0.02)
    assert results(lens_solid)["volume"] == pytest.approx(lens_solid.volume, rel=1e-3)
    assert results(lens_solid)["angles"][:2] == pytest.approx([90, np.degrees(np.arctan(0.3))], abs=3)
    assert not warned(lens_solid)


def test_the_solid_is_watertight_in_double_precision_and_honours_the_logs(lens_holes, lens_solid):
    assert lens_solid.n_open_edges == 0
    assert lens_solid.points.dtype == np.float64
    agrees = (lens_holes.reserves.flag(lens_solid)["domain"] > 0) == (lens_holes["ROCK"] == "ORE")
    assert agrees.mean() > 0.999
    assert results(lens_solid)["honoured"] == pytest.approx(agrees.mean(), abs=0.002)


def test_the_recorded_values_repeat_the_solid(lens_holes, lens_solid):
    names = ("min_length", "max_waste", "ranges", "angles", "max_distance", "resolution")
    again = lens_holes.reserves.model_domain(codes=ORE, **{name: results(lens_solid)[name] for name in names})
    np.testing.assert_array_equal(again.points, lens_solid.points)


def test_scouts_change_nothing(lens_solid):
    solid = drilled(lens, [*pattern(10), (1500, 0), (-900, 1200), (0, -1500)]).reserves.model_domain(codes=ORE)
    assert results(solid)["max_distance"] == results(lens_solid)["max_distance"]
    assert solid.volume == pytest.approx(lens_solid.volume, rel=1e-3)


def scattered(centres):
    """Holes through a copy of the lens at each centre, in plan."""

    def lenses(x, y, z):
        return np.any([lens(x - east, y - north, z) for east, north in centres], axis=0)

    return drilled(lenses, np.concatenate([pattern(10) + centre for centre in centres]))


FAR_APART = np.outer([0, 3000, 7000, 12_000], [0.8, 0.6])


@pytest.fixture(scope="module")
def distant_holes():
    return scattered(FAR_APART)


@pytest.fixture(scope="module")
def distant_solid(distant_holes):
    return distant_holes.reserves.model_domain(codes=ORE)


def test_lenses_that_lie_far_apart_are_each_modelled_like_one_alone(distant_solid, lens_solid):
    volumes = [body.extract_surface(algorithm=None).volume for body in distant_solid.split_bodies()]
    assert volumes == pytest.approx([4 / 3 * np.pi * 70 * 50 * 10] * 4, rel=0.05)
    assert distant_solid.n_open_edges == 0
    assert results(distant_solid)["ranges"] == pytest.approx(results(lens_solid)["ranges"], rel=0.02)
    assert results(distant_solid)["resolution"] < 1.3 * results(lens_solid)["resolution"]


def test_the_recorded_values_repeat_lenses_that_lie_far_apart(distant_holes, distant_solid):
    names = ("ranges", "angles", "max_distance", "resolution")
    again = distant_holes.reserves.model_domain(codes=ORE, **{name: results(distant_solid)[name] for name in names})
    np.testing.assert_array_equal(again.points, distant_solid.points)


def test_neighbouring_lenses_have_the_ranges_of_the_pair():
    solid = scattered([(0, 0), (0, 300)]).reserves.model_domain(codes=ORE)
    assert results(solid)["ranges"][0] > 300
    assert solid.volume == pytest.approx(2 * 4 / 3 * np.pi * 70 * 50 * 10, rel=0.05)


def test_boxes_around_bodies_are_joined_where_they_overlap():
    bodies = [np.full((1, 3), place) for place in (10.5, 50.5, 18.5, 14.5)]
    boxes = boxes_around(bodies, [np.arange(100.0)] * 3, margins=np.full(3, 3.0))
    assert boxes == [(slice(48, 54),) * 3, (slice(8, 22),) * 3]


def test_parts_of_a_lattice_have_the_values_of_the_whole():
    rng = np.random.default_rng(0)
    points, ticks = rng.uniform(0, 40, (900, 3)), [np.arange(40.0)] * 3
    values = np.sin(points / 9).sum(axis=1)
    (whole,) = interpolate(points, values, ticks, [whole_box(ticks)], nugget=0)
    truth = np.sin(np.indices(whole.shape) / 9).sum(axis=0)
    assert np.abs(whole - truth).mean() < 0.02
    parts = [np.s_[3:17, 0:9, 22:40], np.s_[25:31, 18:23, 1:30]]
    for part, found in zip(parts, interpolate(points, values, ticks, parts, nugget=0), strict=True):
        np.testing.assert_allclose(found, whole[part], atol=1e-12)


def test_thin_folded_lodes_are_whole_between_the_holes():
    def lodes(x, y, z):
        return np.abs(np.abs(z - 12 * np.cos(x / 30)) - 15) < 1

    solid = drilled(lodes, pattern(6), step=0.25).reserves.model_domain(codes=ORE)
    x, y = pattern(5).T
    for level, expected in ((-15, True), (0, False), (15, True)):
        assert (holds(solid, np.column_stack([x, y, level + 12 * np.cos(x / 30)])) == expected).all()
    assert solid.connectivity()["RegionId"].max() == 1


def test_an_open_body_stops_at_max_distance():
    solid = drilled(lambda x, y, z: z < 0, pattern(3)).reserves.model_domain(codes=ORE, max_distance=25)
    # The last point of core lies up to 1.7 above the end of its hole.
    assert np.array(solid.bounds) - SITE.repeat(2) == pytest.approx([-45, 45, -45, 45, -64, 0], abs=1.5)
    assert "No hole closes off" in warned(solid)


def test_the_result_has_the_open_share_and_the_core_on_the_wrong_side():
    def with_stringer(x, y, z):
        return bed(x, y, z) | (np.abs(z - 25.5) < 0.5)

    modelling = ModelDomain(codes=ORE, max_distance=15, resolution=2)
    modelling(drilled(bed, pattern(4)))
    # The bed is 90 across and 20 thick, with rounded corners, and only its sides are open.
    assert (modelling.result.missed, modelling.result.added, modelling.result.open) == pytest.approx(
        (0, 0, 0.3), abs=0.07
    )
    modelling.resolution = 8
    modelling(drilled(with_stringer, pattern(4)))
    assert modelling.result.missed == pytest.approx(1 / 21, abs=0.01)


def test_a_solid_keeps_its_codes_without_its_history(lens_holes, lens_solid):
    solid = lens_solid.copy()
    metadata.write(solid, metadata.read(solid) | {"history": []})
    relogged = lens_holes.copy()
    relogged["ROCK"] = np.where(relogged["from"] < 5, "ORE", "WASTE")
    np.testing.assert_array_equal(relogged.reserves.flag(solid, by_codes=True)["domain"] > 0, relogged["from"] < 5)


def test_one_hole_that_is_all_inside_gives_a_capsule():
    solid = drilled(lambda x, y, z: z < 99, [(0, 0)]).reserves.model_domain(codes=ORE, max_distance=20)
    assert solid.volume == pytest.approx(np.pi * 20**2 * (80 + 4 / 3 * 20), rel=0.08)
    assert "only 1 of the holes" in warned(solid)


def test_stated_ranges_and_angles_decide_which_intercepts_join():
    holes = drilled(lambda x, y, z: np.abs(np.abs(z) - 10) < 2, [(-10, 0), (10, 0)])
    flat, dipping = (
        holes.reserves.model_domain(codes=ORE, ranges=(20, 20, 1), angles=(90, dip, 0), max_distance=20)
        for dip in (0, 45)
    )
    assert holds(flat, [(0, 0, 0), (0, 0, 10)]).tolist() == [False, True]
    assert holds(dipping, [(0, 0, 0), (0, 0, 10)]).tolist() == [True, False]


@pytest.mark.parametrize(("code", "inside"), [("", True), ("Core loss", True), ("DYKE", False)])
def test_unlogged_and_lost_core_is_not_outside(code, inside):
    holes = drilled(bed, pattern(3))
    holes["ROCK"] = np.where(holes["hole"] == 4, code, holes["ROCK"])
    solid = holes.reserves.model_domain(codes=ORE)
    assert holds(solid, [(0, 0, 0)])[0] == inside
    assert results(solid)["unknown"] == pytest.approx(inside / 9, abs=0.02)
    assert ("of the core in the solid has no ROCK" in warned(solid)) == inside


def test_any_code_of_a_column_and_all_columns_must_match():
    holes = drilled(bed, pattern(3))
    holes["ROCK"] = np.where(holes["from"] < 10, "VEIN", holes["ROCK"])
    holes.cell_data["ZONE"] = np.where(holes["from"] < 40, 1, 2)
    solid = holes.reserves.model_domain(codes={"ROCK": ["ORE", "VEIN"], "ZONE": 1})
    assert holds(solid, [(5, 5, z) for z in (35, 20, 5, -5)]).tolist() == [True, False, True, False]


def test_a_shell_takes_in_short_waste_and_leaves_out_spikes():
    holes = drilled(bed, [(0, 0), (20, 0), (0, 20)])
    holes.cell_data["CU"] = np.select(
        [holes["from"] == 40, holes["from"] == 10, holes["ROCK"] == "ORE"], [0, 3, 1], 0.1
    )
    waste_and_spike = [(0, 0, -0.5), (0, 0, 29.5)]
    assert holds(holes.reserves.model_domain(shell={"CU": 0.5}), waste_and_spike).tolist() == [True, False]
    exact = holes.reserves.model_domain(
        shell={"CU": 0.5}, min_length=0, max_waste=0, resolution=0.5, max_distance=4, ranges=(5, 5, 1)
    )
    assert holds(exact, waste_and_spike).tolist() == [False, True]


@pytest.mark.parametrize(("grade", "lengths"), [(2.0, [6]), (1.2, [2, 2, 2])])
def test_waste_is_taken_in_only_if_the_ore_can_carry_it(grade, lengths):
    grades, tops = np.array([grade, grade, 0, 0, grade, grade]), np.arange(6.0)
    runs = merged(Runs(np.zeros(6, int), tops, tops + 1, grades > 1, grades - 1))
    assert simplified(runs, 0, 2).lengths.tolist() == lengths


def test_a_shell_in_pure_noise_is_said_to_flatter_and_a_bed_is_not():
    holes = drilled(bed, pattern(4), step=4)
    holes.cell_data["NOISE"] = np.random.default_rng(0).lognormal(0, 1, holes.n_cells)
    solid = holes.reserves.model_domain(shell={"NOISE": 1.5})
    assert results(solid)["grade_bias"] > 0.1
    assert f"expect about {results(solid)['grade_bias']:.0%}" in warned(solid)
    ore = holes["ROCK"] == "ORE"
    places = holes.cell_centers().points
    assert grade_bias(places, 0.1 + ore, np.ones(len(ore)), ore, holes["hole"], places[ore] + (5, 5, 0)) == 0


@pytest.mark.parametrize(("scale", "tolerance"), [(0.1, 0.05), (60, 0.55)])
def test_the_flattery_is_that_of_the_ground_beside_the_rich_core(scale, tolerance):
    """For Gaussian grades, the expected grade beside a sample is known from their correlation."""
    rng = np.random.default_rng(0)
    collars, levels = pattern(8), 100.0 * np.arange(200)
    root = np.linalg.cholesky(np.exp(-cdist(collars, collars) / scale))
    scores = (root @ rng.standard_normal((len(collars), len(levels)))).ravel()
    hole = np.repeat(np.arange(len(collars)), len(levels))
    places = np.column_stack([collars[hole], np.tile(levels, len(collars))])
    rich = scores > 0.5
    found = grade_bias(places, 4 + scores, np.ones(len(hole)), rich, hole, places[rich] + (8, 0, 0))
    excess = scores[rich].mean()
    # For the smooth grades, a power law overstates the drop by a fifth, and the sampling error is 12%.
    assert found == pytest.approx((4 + excess) / (4 + excess * np.exp(-8 / scale)) - 1, rel=tolerance)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give either codes"),
        ({"codes": ORE, "shell": {"CU": 1}}, "Give either codes"),
        ({"codes": ["ORE"]}, "must map columns to codes"),
        ({"codes": {"ROCK": "ore"}}, "The codes are ORE"),
        ({"codes": {"LITH": "ORE"}}, "no cell array 'LITH'"),
        ({"shell": {"ROCK": 1}}, "holds text"),
        ({"shell": {"CU": 0}}, "shell of CU must be a number, above 0"),
        ({"shell": {"CU": 5}}, "No interval has CU above 5"),
        ({"codes": ORE, "min_length": 21}, "No intercept is as long as"),
    ],
)
def test_what_cannot_be_modelled_is_refused(options, message):
    holes = drilled(bed, pattern(2))
    holes.cell_data["CU"] = np.ones(holes.n_cells)
    with refusal(message):
        holes.reserves.model_domain(**options)
