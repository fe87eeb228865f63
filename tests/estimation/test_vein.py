"""A steep vein, a fifth of a block wide, whose thickness and accumulation are formulas."""

import numpy as np
import pytest
from helpers import assert_warnings, centres, refusal, results, spherical
from seams import ORE, SITE, Seam, direction, frame, pattern, read, tables

import pv_reserves as pvr

AXES = frame(30, 75)
PLACES = pattern(7, 30)


def thickness(u, v):
    return 1 + 0.6 * np.sin(u / 40)


def grade(u, v):
    """The vein is richest where it is narrow, so the mean of the intercepts' grades is too high."""
    return (6 + v / 50) / thickness(u, v)


@pytest.fixture(scope="module")
def vein(tmp_path_factory):
    collars, log = tables([Seam(0, thickness)], PLACES, AXES, direction(300, 50))
    holes = read(tmp_path_factory.mktemp("vein"), collars, log.assign(AU=grade(*PLACES.T)))
    solid = holes.reserves.model_domain(codes=ORE)
    blocks = pvr.block_model(inside=solid, block_size=5).reserves.flag(solid, resolution=16)
    return blocks, holes.reserves.composite(length=0.4), solid


def test_the_grade_is_the_accumulation_over_the_thickness(vein):
    blocks, samples, solid = vein
    blocks = blocks.reserves.krige_vein(samples, "AU", solid, mask="domain")
    u, v, _ = ((centres(blocks) - SITE) @ AXES.T).T
    drilled = (np.maximum(abs(u), abs(v)) < 90) & (blocks["domain"] > 0)
    np.testing.assert_allclose(blocks["AU_thickness"][drilled], thickness(u, v)[drilled], atol=0.12)
    np.testing.assert_allclose(blocks["AU_accumulation"][drilled], 6 + v[drilled] / 50, rtol=0.06)
    metal = 125 * blocks["domain"][drilled] @ blocks["AU_vein"][drilled]
    assert metal == pytest.approx(180 * 180 * 6, rel=0.03)
    assert results(blocks)["intercepts"] == 49
    assert_warnings(blocks)


def test_a_stated_variogram_has_its_azimuth_from_up_the_dip(vein):
    blocks, samples, solid = vein
    search = pvr.Search(radii=1000, max_samples=49)
    model = "0.2 nugget + 0.8 spherical(200, 50, 50; 90, 0, 0)"
    blocks = blocks.reserves.krige_vein(samples, "AU", solid, variogram=model, search=search, mask="domain")
    rows = np.flatnonzero(blocks["domain"])[::97]
    system = np.pad(spherical(PLACES, PLACES, 0.2, 0.8, [200, 50]), (0, 1), constant_values=1)
    system[-1, -1] = 0
    sides = spherical(PLACES, ((centres(blocks)[rows] - SITE) @ AXES.T)[:, :2], 0, 0.8, [200, 50])
    weights = np.linalg.solve(system, np.vstack([sides, np.ones(len(rows))]))[:-1]
    np.testing.assert_allclose(blocks["AU_thickness"][rows], thickness(*PLACES.T) @ weights, atol=0.02)


def test_samples_elsewhere_are_refused(vein):
    blocks, samples, solid = vein
    with refusal("No sample is in the vein's outline"):
        blocks.reserves.krige_vein(samples.translate((5000, 5000, 0)), "AU", solid, mask="domain")


def test_a_vein_that_is_only_partly_sampled_says_so(vein):
    blocks, samples, solid = vein
    samples = samples.copy()
    samples["to"] = samples["from"] + (samples["to"] - samples["from"]) / 4
    assert_warnings(blocks.reserves.krige_vein(samples, "AU", solid, mask="domain"), "has no sample")
