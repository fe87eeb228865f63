"""Studies of partly logged lenses and thin seams: right by default, and caught when they are made to go wrong."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from seams import SITE, Seam, pattern, read, tables, waves
from studies import box, computed, mapped, tonnes_of, written

from pv_reserves.study.checks.run import check
from pv_reserves.study.file import study_text
from pv_reserves.views.report import Severity

OF_THE_SOLID = ["Thickness of the solid", "Volume of the solid", "Waste inside the solid"]


def studied(folder, collars, log, size, **domain):
    rng = np.random.default_rng(0)
    read(folder, collars, log.assign(ZN=np.where(log["ROCK"] == "ORE", rng.lognormal(2, 0.2, len(log)), np.nan)))
    samples = {"collar": "collar.csv", "assay": "log0.csv", "grade": "ZN", "grade_unit": "%", "length_unit": "m"}
    document = {
        "version": 3,
        "samples": samples | {"composite_length": 2},
        "blocks": {"size": size, "density": 3} | (domain.pop("boundary", None) or {"codes": {"ROCK": ["ORE"]}}),
        "reserves": {"cutoffs": [0, 3], "methods": ["kriging"]},
        "variograms": {"grade": "0.5 nugget + 2 spherical(800)"},
        "declustering": {"method": "none"},
        "classification": {"method": "none"},
        "solid": domain,
    }
    results = computed(written(folder, document))
    return results, {made.title: made for made in check(results)["total"]}


def lens(folder, **solid):
    collars, log = tables([Seam(-5, 10)], pattern(5, 50))
    log = pd.concat([log, log.assign(FROM=110, TO=113, ROCK="FW")])
    return studied(folder, collars, log, [10, 10, 5], **solid)


def seam(folder, **solid):
    fold = waves(np.random.default_rng(3), 1500)
    collars, log = tables([Seam(lambda u, v: 25 * fold(u, v), 1.2)], pattern(5, 400))
    return studied(folder, collars, log, [50, 50, 5], **solid)


@pytest.mark.parametrize(("study", "spacing", "thickness"), [(lens, 50, 10), (seam, 400, 1.2)])
def test_the_default_is_length_by_width_by_thickness_by_density(tmp_path, study, spacing, thickness):
    results, checks = study(tmp_path)
    assert tonnes_of(results.statement)["total"] == pytest.approx((5 * spacing) ** 2 * thickness * 3, rel=0.06)
    assert [checks[title].severity for title in OF_THE_SOLID] == [Severity.PASSED] * 3
    assert checks["Holes that end in ore"].passed
    assert "max_distance" not in checks["Ground left out"].advice


def test_a_solid_that_fills_the_hanging_wall_is_serious_and_no_remedy_enlarges_it(tmp_path):
    _, checks = lens(tmp_path, unlogged="unknown")
    for title in OF_THE_SOLID:
        assert checks[title].is_cause
        assert checks[title].severity == Severity.SERIOUS or title == "Volume of the solid"
    assert "they log 10 m" in checks["Thickness of the solid"].finding
    assert 'solid.unlogged = "outside"' in checks["Thickness of the solid"].advice
    assert not any("larger" in made.advice for made in checks.values())


def test_a_seam_that_signed_distances_lose_is_serious(tmp_path):
    _, checks = seam(tmp_path, form="massive")
    assert checks["Thickness of the solid"].severity == Severity.SERIOUS
    assert 'solid.form = "sheet"' in checks["Thickness of the solid"].advice


def test_a_solid_that_runs_far_beyond_its_holes_is_serious_by_its_volume(tmp_path):
    _, checks = lens(tmp_path, boundary={"codes": {"ROCK": ["ORE"]}, "max_distance": 150})
    assert checks["Thickness of the solid"].passed
    assert checks["Volume of the solid"].severity == Severity.SERIOUS
    assert "smaller" in checks["Volume of the solid"].advice


def test_a_wireframe_that_takes_in_unassayed_core_is_serious(tmp_path):
    mapped(box(-125, 125, -125, 125, -10, 20), lambda points: points + SITE).save(tmp_path / "solid.vtp")
    _, checks = lens(tmp_path, boundary={"wireframe": "solid.vtp"})
    assert checks["Waste inside the solid"].severity == Severity.SERIOUS
    assert checks["Waste inside the solid"].finding.startswith("67%")


def test_the_written_study_repeats_a_solid_with_a_hole_that_awaits_logging(tmp_path):
    collars, log = tables([Seam(-5, 10)], pattern(5, 50))
    first, _ = studied(tmp_path, collars, log.drop(12), [10, 10, 5])
    again = computed(written(tmp_path, tomllib.loads(study_text(first.study, tmp_path))))
    pd.testing.assert_frame_equal(again.statement, first.statement)


def test_a_statement_by_vein_kriging_weighs_intercepts_by_their_width(tmp_path):
    """Half of the holes have 1 m at 2%, and half 3 m at 10%. The vein has 8%, and its intercepts average 6%."""
    collars, log = tables([Seam(0, lambda u, v: np.where(u > 0, 3, 1))], pattern(6, 50))
    read(tmp_path, collars, log.assign(ZN=np.where(log["TO"] - log["FROM"] > 2, 10, 2)))
    samples = {"collar": "collar.csv", "assay": "log0.csv", "grade": "ZN", "grade_unit": "%", "composite_length": 5}
    document = {
        "version": 3,
        "samples": samples,
        "blocks": {"size": [10, 10, 10], "density": 3, "codes": {"ROCK": ["ORE"]}},
        "reserves": {"cutoffs": [0, 3], "methods": ["vein"]},
        "classification": {"method": "none"},
    }
    row = computed(written(tmp_path, document)).statement.query("cutoff == 0 and `class` == 'total'").iloc[0]
    assert (row["method"], row["grade"]) == ("vein", pytest.approx(8, rel=0.02))


def test_without_a_domain_the_core_above_and_below_the_assays_is_unsampled(tmp_path):
    _, checks = lens(tmp_path, boundary={"layout": "sparse"})
    assert checks["Unsampled core"].severity == Severity.SERIOUS
    assert checks["Unsampled core"].finding.startswith("95.0%")


def test_a_max_distance_that_leaves_each_hole_alone_is_named_as_the_cause(tmp_path):
    _, checks = lens(tmp_path, max_distance=15)
    for title in OF_THE_SOLID[:2]:
        assert checks[title].severity == Severity.SERIOUS
        assert "max_distance is too short" in checks[title].advice
