"""With `follow`, every method finds a band in a folded sheet that it misses without."""

import numpy as np
import pytest
import pyvista as pv
from folded import band, drilled, fold, sheet
from helpers import centres, refusal, results, samples_at

import pv_reserves as pvr
from pv_reserves.filters._core.blocks import Blocks

SCORES = "0.05 nugget + 0.95 spherical(400, 400, 10)"
GRADES = "0.3 nugget + 7 spherical(400, 400, 10)"
FEW = {"variogram": SCORES, "realizations": 16}
CLASSES = {"thresholds": [2.2, 3, 5, 8], "variograms": SCORES}


@pytest.fixture(scope="module")
def solid():
    return sheet()


@pytest.fixture(scope="module")
def samples():
    samples = drilled()
    samples["PB"] = samples["ZN"] * np.random.default_rng(1).lognormal(0, 0.3, samples.n_points)
    samples["SG"] = 2.7 + 0.1 * samples["ZN"]
    samples["RICH"] = (samples["ZN"] > 5).astype(int)
    return samples


@pytest.fixture(scope="module")
def blocks(solid):
    """They are turned, so that their frame is neither the world's nor the sheet's."""
    blocks = pvr.block_model(inside=solid, block_size=(8, 20, 4), azimuth=10).reserves.flag(solid)
    offsets = Blocks(blocks).grid.discretize((4, 4, 4))
    turn = Blocks(blocks).grid.direction
    blocks["truth"] = np.mean([band(centres(blocks) + turn @ offset) for offset in offsets], axis=0)
    return blocks


METHODS = {
    "krige": ("ZN", {"variogram": GRADES}, "ZN_kriged"),
    "krige fit": ("ZN", {"variogram": "fit"}, "ZN_kriged"),
    "estimate_density": ("SG", {"variogram": GRADES, "grade": "ZN"}, "SG_kriged"),
    "multigaussian_krige": ("ZN", {"variogram": SCORES}, "ZN_mg"),
    "disjunctive_krige": ("ZN", {"variogram": SCORES}, "ZN_dk"),
    "indicator_krige": ("ZN", CLASSES | {"variogram": GRADES}, "ZN_mik"),
    "uniform_conditioning": ("ZN", {"variogram": GRADES, "panel": (1, 2, 1)}, "ZN_uc"),
    "simulate": ("ZN", FEW, "ZN_sim"),
    "simulate uncertain": ("ZN", FEW | {"lattice": "fitted", "uncertain": ["histogram", "variogram"]}, "ZN_sim"),
    "simulate sgs": ("ZN", FEW | {"method": "sgs"}, "ZN_sim"),
    "cosimulate": (["ZN", "PB"], {"variograms": [SCORES, SCORES], "realizations": 16}, "PB_sim"),
    "simulate_indicators": ("ZN", CLASSES | {"realizations": 16}, "ZN_sis"),
    "simulate_categories": ("RICH", {"variograms": SCORES, "realizations": 16}, "RICH_p_1"),
    "simulate_panels": ("ZN", FEW | {"panel": (2, 1, 2)}, "ZN_lu"),
    "simulate_grade_control": ("ZN", FEW | {"panel": (2, 1, 1), "blast_hole_spacing": 6}, "ZN_gc_estimate"),
}


@pytest.mark.parametrize("method", METHODS)
def test_the_band_is_found(blocks, samples, solid, method):
    grade, options, array = METHODS[method]
    found = getattr(blocks.reserves, method.split()[0])(samples, grade, mask="domain", follow=solid, **options)
    inside = blocks["domain"] > 0.99
    means = found[array].reshape(blocks.n_cells, -1).mean(axis=1)
    assert np.corrcoef(means[inside], blocks["truth"][inside])[0, 1] > 0.85


def test_it_is_missed_without(blocks, samples):
    found = blocks.reserves.krige(samples, "ZN", variogram="fit", mask="domain")
    inside = blocks["domain"] > 0.99
    assert np.corrcoef(found["ZN_kriged"][inside], blocks["truth"][inside])[0, 1] < 0.7


def test_the_variogram_is_that_of_the_flat_sheet(samples, solid):
    options = {"azimuths": [90], "dip_tolerance": 1.5, "lag": 40, "lags": 1}
    assert samples.reserves.experimental_variogram("ZN", follow=solid, **options)["gamma"][1] < 1
    longest, _, shortest = samples.reserves.fit_variogram("ZN", follow=solid).structures[-1].ranges
    assert longest > 8 * shortest


def test_samples_are_validated_and_weighed_along_the_sheet_and_stay_in_place(blocks, samples, solid):
    validated = samples.reserves.cross_validate("ZN", variogram=GRADES, follow=solid)
    assert results(validated)["correlation"] > 0.95
    weighed = samples.reserves.decluster(
        "ZN", method="kriging", variogram=GRADES, blocks=blocks, mask="domain", follow=solid
    )
    assert weighed["ZN_weight"].std() < 0.3  # The holes are evenly spaced.
    for output in (validated, weighed):
        np.testing.assert_array_equal(output.points, samples.points)


def test_the_kriging_plan_has_the_slopes_of_kriging(blocks, samples, solid):
    options = {"variogram": GRADES, "mask": "domain", "follow": solid}
    plan = blocks.reserves.kriging_plan(samples, "ZN", sample_counts=[32], **options)
    slopes = blocks.reserves.krige(samples, "ZN", **options)["ZN_slope"]
    assert plan["slope"][0] == pytest.approx(np.average(np.nan_to_num(slopes), weights=blocks["domain"]))


def test_realizations_have_the_variogram_along_the_sheet(solid):
    blocks = pvr.block_model(inside=solid, block_size=(12, 12, 4), azimuth=80).reserves.flag(solid)
    model = "0.1 nugget + 0.9 spherical(200, 40, 30)"
    options = {"variogram": model, "follow": solid}
    drawn = blocks.reserves.simulate(None, "ZN", mask="domain", realizations=32, keep_scores=32, **options)
    table = drawn.reserves.variogram_reproduction("ZN_sim_scores", lags=3, **options)
    np.testing.assert_allclose(table["realized"], table["model"], atol=0.08)


@pytest.mark.parametrize(("method", "array"), [("krige", "ZN_kriged"), ("simulate", "ZN_sim")])
def test_a_block_gets_the_grade_of_a_seam_that_misses_its_centre(method, array):
    seam = sheet(thickness=0.5)
    x, y = np.mgrid[5:240:10, 5:160:10].reshape(2, -1)
    samples = samples_at(np.column_stack([x, y, fold(x, y)]), ZN=5 + np.sin(x / 15) + np.cos(y / 15))
    blocks = pvr.block_model(inside=seam, block_size=5).reserves.flag(seam)
    options = {"variogram": "0.01 nugget + 0.99 spherical(60, 60, 2)", "mask": "domain", "follow": seam}
    found = getattr(blocks.reserves, method)(samples, "ZN", **options)[array].reshape(blocks.n_cells, -1).mean(axis=1)
    x, y, _ = centres(blocks).T
    errors = (found - 5 - np.sin(x / 15) - np.cos(y / 15))[blocks["domain"] > 0]
    assert np.sqrt(np.mean(errors**2)) < 0.25


def test_a_halo_keeps_its_distance_from_the_solid_that_it_follows(solid):
    def falling(points, middle):
        return 10 - 0.2 * (points[:, 2] - fold(*points[:, :2].T))

    def above(x, y):
        return fold(x, y) + 24

    halo = sheet(above)
    blocks = pvr.block_model(inside=halo, block_size=(8, 20, 4)).reserves.flag(halo)
    found = blocks.reserves.krige(drilled(above, falling), "ZN", variogram=GRADES, mask="domain", follow=solid)
    errors = (found["ZN_kriged"] - falling(centres(blocks), None))[blocks["domain"] > 0.99]
    assert np.sqrt(np.mean(errors**2)) < 0.4


def test_a_body_that_is_no_sheet_is_followed_with_a_warning(samples):
    with pytest.warns(pvr.DataWarning, match="no regular sheet"):
        samples.reserves.experimental_variogram("ZN", follow=sheet(thickness=80))


def test_what_cannot_be_followed_is_refused(samples, solid):
    with refusal("encloses no ground"):
        samples.reserves.fit_variogram("ZN", follow=pv.Plane(i_size=200, j_size=200))
    with refusal("same coordinates"):
        samples.reserves.fit_variogram("ZN", follow=solid.translate((5e4, 0, 0)))
    with refusal("Only kriging weights"):
        samples.reserves.decluster("ZN", follow=solid)
