"""Thin seams and veins, against the formulas that they were drilled from."""

import numpy as np
import pytest
from helpers import results
from seams import ORE, SITE, Seam, crossings, direction, frame, heights, pattern, read, tables, waves


def modelled(folder, seams, places, *drilling, **options):
    return read(folder, *tables(seams, places, *drilling)).reserves.model_domain(codes=ORE, **options)


@pytest.mark.parametrize(
    ("thickness", "spacing", "dip", "plunge"),
    [(0.3, 150, 4, 90), (1.2, 400, 0, 90), (2, 200, 35, 90), (0.5, 40, 90, 45), (0.5, 40, 65, 60)],
)
def test_a_folded_seam_keeps_its_thickness_between_the_holes(tmp_path, thickness, spacing, dip, plunge):
    rng = np.random.default_rng(1)
    fold = waves(rng, 6 * spacing)
    seam, axes = Seam(lambda u, v: spacing / 20 * fold(u, v), thickness), frame(25, dip)
    solid = modelled(tmp_path, [seam], pattern(6, spacing, rng), axes, direction(295, plunge), 3 * spacing)
    places = pattern(12, spacing / 3)
    ray, floors, roofs = crossings(solid, places, axes)
    assert sorted(ray) == list(range(len(places)))
    np.testing.assert_allclose(roofs - floors, thickness, rtol=0.05)
    np.testing.assert_allclose((roofs + floors) / 2, seam.at(*places[ray].T)[0], atol=spacing / 40)
    assert results(solid)["form"] == "sheet"
    assert results(solid)["missed"] < 0.02
    assert solid.n_open_edges == 0


def test_a_tight_fold_keeps_its_true_thickness_on_the_limbs(tmp_path):
    def secant(u, v):
        return np.hypot(1, 40 / 50 * np.cos(u / 50))

    seam = Seam(lambda u, v: 40 * np.sin(u / 50), lambda u, v: secant(u, v))
    places = pattern(16, 17)
    solid = modelled(tmp_path, [seam], pattern(9, 40))
    np.testing.assert_allclose(heights(solid, places), secant(*places.T), rtol=0.08)


def test_stacked_seams_do_not_cross_where_they_fold_by_more_than_their_partings(tmp_path):
    rng = np.random.default_rng(2)
    fold = waves(rng, 1500)
    seams = [Seam(lambda u, v, up=up: 20 * fold(u, v) + up, height) for up, height in ((0, 1), (4, 2), (11, 0.6))]
    seams[1] = Seam(seams[1].level, lambda u, v: 2.0 * (u < 0))
    solid = modelled(tmp_path, seams, pattern(6, 300))
    assert results(solid)["sheets"] == 3
    places = pattern(14, 100)
    ray, floors, roofs = crossings(solid, places)
    for number, (u, _) in enumerate(places):
        if abs(u) > 100:
            assert (roofs - floors)[ray == number] == pytest.approx([1, 2, 0.6] if u < 0 else [1, 0.6], rel=0.03)


def test_a_seam_whose_parting_closes_stays_on_its_own_side(tmp_path):
    lower = Seam(0, lambda u, v: np.where((u == 0) & (v == 0), 8, 1))
    upper = Seam(1.5, lambda u, v: np.where((u == 0) & (v == 0), 0, 1))
    ray, _, _ = crossings(modelled(tmp_path, [lower, upper], pattern(5, 100)), [(60, 0), (0, -55), (50, 50)])
    assert np.bincount(ray).tolist() == [2, 2, 2]


def test_lenses_under_one_code_pinch_out_halfway_to_the_barren_holes(tmp_path):
    def lens(level, west, east):
        return Seam(level, lambda u, v: 1.5 * ((west < u) & (u < east) & (abs(v) < 100)))

    solid = modelled(tmp_path, [lens(0, -200, 50), lens(-35, -50, 200)], pattern(10, 50))
    assert solid.volume == pytest.approx(2 * 250 * 200 * 1.5, rel=0.02)
    assert heights(solid, [(-125, 75), (-125, 100), (-125, 115), (25, 25)]) == pytest.approx(
        [1.5, 0.75, 0, 3], abs=0.15
    )
    assert results(solid)["open"] < 0.05


def test_a_hole_that_stops_short_of_a_seam_or_in_it_does_not_thin_it(tmp_path):
    collars, log = tables([Seam(0, 2)], pattern(5, 100))
    collars.loc[[6, 18], "DEPTH"] = [60, 99.5]
    log.loc[18, "TO"] = 99.5
    solid = read(tmp_path, collars, log.drop(6)).reserves.model_domain(codes=ORE, unlogged="outside")
    _, floors, roofs = crossings(solid, [(-100, -100), (100, 100)])
    np.testing.assert_allclose([floors, roofs], [[-1, -1], [1, 1]], atol=0.01)


def test_a_fan_from_one_station_measures_the_true_width_of_a_vein(tmp_path):
    axes = frame(0, 80)

    def from_station(place):
        way = np.array([*place, -60]) @ axes
        return way / np.linalg.norm(way)

    solid = modelled(tmp_path, [Seam(0, 0.8)], pattern(6, 30), axes, from_station, 100)
    np.testing.assert_allclose(heights(solid, pattern(5, 30), axes), 0.8, rtol=0.02)


def test_the_error_of_the_volume_is_that_of_the_thickness(tmp_path):
    """Twelve seams, whose outline is known. The root mean square of 12 scores is 0.5 to 1.55, 99 times in 100."""
    scores = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        swells = [waves(rng, length) for length in (120, 250, 600)]
        seam = Seam(0, lambda u, v, swells=swells: 2 + 0.2 * sum(swell(u, v) for swell in swells))
        solid = modelled(tmp_path, [seam], pattern(5, 100), max_distance=200)
        cells = solid.compute_cell_sizes()
        is_drilled = (np.abs(cells.cell_centers().points - SITE)[:, :2] < 250).all(axis=1)
        error = results(solid)["spacing"] * np.sqrt(cells["Area"] * is_drilled @ cells["boundary_error"] ** 2)
        places = pattern(50, 10)
        scores.append(100 * (heights(solid, places) - seam.at(*places.T)[1]).sum() / error)
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.55


def test_the_form_follows_the_thickness_unless_the_field_is_tuned(tmp_path):
    holes = read(tmp_path, *tables([Seam(0, 2)], pattern(4, 50)))
    assert results(holes.reserves.model_domain(codes=ORE, resolution=0.5))["form"] == "massive"
    assert results(modelled(tmp_path, [Seam(0, 20)], pattern(4, 50)))["form"] == "massive"


@pytest.mark.parametrize("places", [[(0, 0)], [(0, 0), (50, 0)], [(0, 0), (50, 0), (100, 0), (100, 0.01)]])
def test_a_few_holes_on_a_line_make_a_level_sheet(tmp_path, places):
    solid = modelled(tmp_path, [Seam(0, 2)], places, form="sheet", max_distance=30)
    assert heights(solid, [(5, 10)]) == pytest.approx(2, rel=0.01)


def test_one_of_two_distant_bodies_has_its_own_solid_and_its_own_samples(tmp_path):
    places = np.vstack([pattern(4, 50), pattern(4, 50) + (3000, 0)])
    holes = read(tmp_path, *tables([Seam(0, lambda u, v: np.where(u > 1000, 3, 1))], places))
    solid = holes.reserves.model_domain(codes=ORE, near=SITE + (0, 2500, 0))
    assert heights(solid, [(0, 0), (3000, 0)]) == pytest.approx([0, 3], abs=0.01)
    assert holes.reserves.flag(solid, by_codes=True)["domain"].tolist() == [0] * 16 + [1] * 16


def test_hundreds_of_holes_give_one_smooth_seam(tmp_path):
    rng = np.random.default_rng(4)
    fold, swell = waves(rng, 900), waves(rng, 900)
    seam = Seam(lambda u, v: 5 * fold(u, v), lambda u, v: 2 + 0.2 * swell(u, v))
    places = pattern(30, 55)
    ray, floors, roofs = crossings(modelled(tmp_path, [seam], pattern(19, 100, rng)), places)
    levels, thicknesses = seam.at(*places[ray].T)
    np.testing.assert_allclose([(roofs + floors) / 2, roofs - floors], [levels, thicknesses], atol=0.4)


def test_a_thick_sheet_that_signed_distances_break_in_a_tight_fold_is_built_as_a_sheet(tmp_path):
    seam = Seam(lambda u, v: 40 * np.sin(u / 38), 24)
    holes = read(tmp_path, *tables([seam], pattern(8, 40, np.random.default_rng(0))))
    np.testing.assert_allclose(heights(holes.reserves.model_domain(codes=ORE), pattern(12, 20)), 24, rtol=0.25)


def test_lenses_that_thin_out_towards_each_other_at_two_levels_stay_apart(tmp_path):
    def lens(level, centre):
        return Seam(level, lambda u, v: 5 * np.maximum(1 - ((u - centre) / 150) ** 2, 0))

    solid = modelled(tmp_path, [lens(0, -150), lens(30, 150)], pattern(12, 50)[48:96], form="sheet")
    _, floors, roofs = crossings(solid, [(-5, 0), (0, 0), (5, 0)])
    assert results(solid)["sheets"] == 2
    assert (np.minimum(abs(floors), abs(roofs - 30)) < 3).all()


def test_oblique_barren_holes_bound_the_polygons_where_they_pass_through_the_vein(tmp_path):
    vein = Seam(0, lambda u, v: 1.0 * (abs(v) < 60) * (abs(u) < 100))
    solid = modelled(tmp_path, [vein], pattern(7, 40), frame(0, 90), direction(270, 50))
    assert results(solid)["polygon_volume"] == pytest.approx(200 * 120, rel=0.04)


def test_each_body_reaches_as_far_as_its_own_holes_are_apart(tmp_path):
    solid = modelled(tmp_path, [Seam(0, 1)], np.vstack([pattern(6, 20), pattern(6, 200) + (5000, 0)]))
    assert heights(solid, [(60, 0), (90, 0), (5600, 0)]) == pytest.approx([1, 0, 1], abs=0.01)
    assert results(solid)["polygon_volume"] == pytest.approx(120**2 + 1200**2, rel=0.15)


def test_like_seams_are_told_apart_by_their_partings(tmp_path):
    """Every other hole is 5 m higher, so that its lowest seam is level with the middle one of its neighbours."""
    seams = [
        Seam(lambda u, v, up=up: up + 5 * np.cos(np.pi * u / 600) ** 2 * np.cos(np.pi * v / 600) ** 2, 1)
        for up in (0, 5, 14)
    ]
    assert results(modelled(tmp_path, seams, pattern(5, 300)))["sheets"] == 3
