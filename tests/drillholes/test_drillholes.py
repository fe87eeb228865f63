import numpy as np
import pytest
from helpers import results, samples_at, write_tables
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad_vec

import pv_reserves as pvr
from pv_reserves.drillholes.compositing import composite
from pv_reserves.drillholes.desurvey import Trace, unit_vectors
from pv_reserves.drillholes.intervals import Intervals
from pv_reserves.drillholes.merging import merge

COLLAR = "hole,x,y,z\nA,100,200,50\n"
SURVEY = "hole,depth,azimuth,dip\nA,0,0,-90\n"
ASSAY = "hole,from,to,CU,rock\nA,0,2,1,ox\nA,2,3,4,ox\nA,3,5,,fresh\nA,7,10,2,fresh\n"
seeds = st.integers(0, 10**6)


@pytest.fixture
def read(tmp_path):
    def read(collar=COLLAR, survey=SURVEY, assay=ASSAY, **options):
        return pvr.read_drillholes(*write_tables(tmp_path, collar=collar, survey=survey, assay=assay), **options)

    return read


def test_a_quarter_circle_is_followed_exactly(read):
    radius = 200 / np.pi
    holes = read(
        survey="hole,depth,azimuth,dip\nA,0,90,-90\nA,100,90,0\n", assay="hole,from,to,CU\nA,0,100,1\nA,100,110,1\n"
    )
    assert holes.n_cells == 2
    assert_allclose(holes.points[-1], (110 + radius, 200, 50 - radius), atol=1e-9)
    samples = holes.reserves.composite(length=10)
    angle = np.arange(5, 100, 10) / radius
    assert_allclose(
        samples.points[:10, [0, 2]], np.c_[100 + radius * (1 - np.cos(angle)), 50 - radius * np.sin(angle)], atol=0.011
    )


@given(seeds)
def test_desurvey_is_the_integral_of_the_direction(seed):
    rng = np.random.default_rng(seed)
    depths, directions = (
        np.cumsum(rng.uniform(1, 50, 4)),
        unit_vectors(rng.uniform(-40, 40, 4), rng.uniform(-90, -30, 4)),
    )

    def direction(depth):
        station = np.interp(depth, depths, range(4))
        first = min(int(station), 2)
        angle, share = np.arccos(directions[first] @ directions[first + 1]), station - first
        return np.sin([(1 - share) * angle, share * angle]) @ directions[first : first + 2] / np.sin(angle)

    end = rng.uniform(0, depths[-1] + 20)
    expected = quad_vec(direction, 0, end, points=depths[depths < end])[0]
    assert_allclose(Trace(np.zeros(3), depths, directions).positions(np.array([end]))[0], expected, atol=1e-7)


@pytest.mark.parametrize(("sign", "convention"), [(1, "positive_down"), (-1, "negative_down")])
def test_the_dip_sign_is_inferred_and_upward_holes_survive(read, sign, convention):
    def table(header, rows):
        return header + "".join(f"\n{name},{row}" for name, row in zip("ABCDE", rows, strict=True))

    survey = table("hole,at,az,dip", [f"0,0,{sign * dip}" for dip in (90, 90, 90, 90, -30)])
    with pytest.warns(pvr.DataWarning, match="point upward.*hole E"):
        holes = read(table("hole,x,y,z", ["0,0,0"] * 5), survey, table("hole,from,to,CU", ["0,10,1"] * 5))
    assert_allclose(holes.points[1::2, 2], [-10, -10, -10, -10, 5])
    assert results(holes)["dips"] == convention


def test_mixed_dip_signs_are_asked_about(read):
    tables = COLLAR + "B,0,0,0\n", SURVEY + "B,0,0,60\n", ASSAY + "B,0,1,1,ox\n"
    with pytest.raises(pvr.InputError, match="dips='negative_down'"):
        read(*tables)
    assert read(*tables, dips="negative_down").points[-1, 2] > 0


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"assay": ASSAY + "A,9,12,1,ox\n"}, r"assay.csv: an interval overlaps.*row 6 \(hole A\)"),
        ({"assay": ASSAY + "A,12,12,1,ox\n"}, "'from' is not less than 'to': row 6"),
        ({"assay": ASSAY + "Z,0,1,1,ox\n"}, r"no collar: row 6 \(hole Z\)"),
        ({"collar": COLLAR + "A,1,1,1\n"}, "listed twice: row 3"),
        ({"collar": "hole,x,y,z\nA,100,,50\n"}, "y is not a number: row 2"),
        ({"survey": SURVEY + "A,0,10,-60\n"}, "two different surveys at one depth: row 3"),
        ({"survey": SURVEY + "A,5,10,-120\n"}, "dip beyond 90"),
        ({"survey": "hole,depth,azimuth,dip\nB,0,0,-90\n"}, "has no survey"),
    ],
)
def test_bad_rows_are_named(read, tables, message):
    with pytest.raises(pvr.InputError, match=message):
        read(**tables)


def test_unsampled_ground_is_missing(read):
    samples = read().reserves.composite(length=5)
    assert_allclose([samples["CU"], samples["CU_length"]], [[2, 2], [3, 3]])
    assert_allclose(samples.points[:, 2], [48.5, 41.5])
    assert list(samples["rock"]) == ["ox", "fresh"]


def test_unsampled_ground_is_zero_on_request(read):
    samples = read("hole,x,y,z,max_depth\nA,100,200,50,15\n", unsampled="zero").reserves.composite(length=5)
    assert_allclose([samples["CU"], samples["CU_length"]], [[1.2, 1.2, 0], [5, 5, 5]])


def test_composites_break_at_domains(read):
    samples = read().reserves.composite(length=5, domain="rock")
    assert_allclose([samples["from"], samples["to"]], [[0, 3, 8], [3, 8, 10]])


def test_short_composites_are_merged_or_reported(read):
    assert_allclose(read().reserves.composite(length=4.5, residual="merge")["to"], [4.5, 10])
    with pytest.warns(pvr.DataWarning, match="left out of 1 composites.*16.67% of its metal"):
        assert read().reserves.composite(length=4.5, min_coverage=0.4).n_points == 2


def test_a_subset_of_the_intervals_can_be_composited(read):
    assert_allclose(read().extract_cells([1, 3]).reserves.composite(length=20)["CU"], [2.5])


def random_intervals(rng, name):
    depths = np.cumsum(rng.uniform(0.1, 4, (3, 21)), axis=1)
    keep = rng.random(60) < 0.8
    grades = np.where(rng.random(60) < 0.2, np.nan, rng.lognormal(size=60))
    columns = {name: grades[keep], f"{name}_rock": rng.choice(["a", "b"], 60, p=[0.8, 0.2])[keep]}
    return Intervals(np.repeat(range(3), 20)[keep], depths[:, :-1].ravel()[keep], depths[:, 1:].ravel()[keep], columns)


@given(seeds, st.floats(0.3, 30), st.sampled_from([None, "CU_rock"]), st.booleans())
def test_compositing_conserves_length_and_metal(seed, length, domain, merged):
    table = random_intervals(np.random.default_rng(seed), "CU")
    made = composite(table, length, domain=domain, shortest=merged * length / 2)
    for rock in ("a", "b") if domain else ("ab",):
        before, after = (np.isin(t.columns["CU_rock"], list(rock)) for t in (table, made.intervals))
        grades = table.columns["CU"][before]
        assert made.sampled["CU"][after].sum() == pytest.approx(table.lengths[before] @ np.isfinite(grades))
        assert made.sampled["CU"][after] @ made.intervals.columns["CU"][after] == pytest.approx(
            np.nansum(grades * table.lengths[before])
        )
    assert made.intervals.lengths.max() <= length * (1 + merged / 2) + 1e-6


@given(seeds)
def test_merging_tables_conserves_metal(seed):
    rng = np.random.default_rng(seed)
    tables = {name: random_intervals(rng, name) for name in ("CU", "AU")}
    merged = merge(list(tables.values())).intervals
    for name, table in tables.items():
        assert np.nansum(merged.columns[name] * merged.lengths) == pytest.approx(
            np.nansum(table.columns[name] * table.lengths)
        )


def test_top_cut_reports_the_metal_and_keeps_the_weights():
    samples = samples_at(np.eye(3), AU=[1.0, 2, 12], AU_weight=[1.5, 1, 0.5])
    with pytest.warns(pvr.DataWarning, match="lowers 1 samples and removes 42.11%"):
        capped = samples.reserves.top_cut("AU", cap=4)
    assert list(capped["AU_capped"]) == [1, 2, 4]
    assert results(capped.reserves.normal_scores("AU_capped"))["weights"] == "AU_weight"


def test_select_by_code(read):
    samples = read().reserves.composite(length=5)
    assert list(samples.reserves.select("rock", values="fresh")["from"]) == [5]
    with pytest.raises(pvr.InputError, match="The codes are fresh, ox"):
        samples.reserves.select("rock", values=["ox", "Fresh"])


def test_babbitt_matches_its_published_totals(data):
    holes = pvr.read_drillholes(*(data / "babbitt" / f"{name}_BABBITT.csv" for name in ("collar", "survey", "assay")))
    samples = holes.reserves.composite(length=20)
    assert (holes.n_cells, results(holes)["holes"], results(holes)["dips"]) == (35_616, 399, "positive_down")
    assert samples["CU_length"].sum() == pytest.approx(209_074, abs=1)
    assert np.nansum(samples["CU"] * samples["CU_length"]) / samples["CU_length"].sum() == pytest.approx(
        0.3638, abs=5e-5
    )


def test_the_checks_name_every_file_and_row(tmp_path):
    collar = "BHID,X,Y,Z,Azimut,Pendage\nA,0,0,0,,\nB,50,0,0,90,-45\n007,0,50,0,,\nD,50,50,0,,\nE,50,7500000,0,,\n"
    survey = "Sondaje,Prof,Az,Dip\nA,30,0,-60\nA,0,0,-90\nA,30,0,-60\nD,10,0,-90\n"
    assay = "Furo,De,Ate,CU\nA,0,2,1\nA,0,2,1\nA,1,3,1\nA,5,6,1\nB,2,2,1\n7,0,1,1\n"
    table = pvr.check_drillholes(*write_tables(tmp_path, collar=collar, survey=survey, assay=assay))
    found = {(row.file[:-4], row.row, row.fatal): [] for row in table.itertuples()}
    for row in table.itertuples():
        found[row.file[:-4], row.row, row.fatal].append(row.problem + row.action)
    for place, words in {
        ("collar", 3, 0): "angles on the collar table",
        ("collar", 6, 0): "far from the rest",
        ("survey", 2, 0): "sharp dogleg",
        ("survey", 3, 0): "not in order",
        ("survey", 4, 0): "repeated survey",
        ("survey", 5, 0): "no survey at the collar",
        ("assay", 3, 0): "is repeated",
        ("assay", 4, 1): "overlaps",
        ("assay", 5, 0): "gap",
        ("assay", 6, 1): "not less than",
        ("assay", 7, 1): "7 may be 007",
    }.items():
        assert words in " ".join(found[place])
    assert pvr.check_drillholes(
        *write_tables(tmp_path, collar=COLLAR, survey=SURVEY, assay="hole,from,to,CU\nA,0,2,1\n")
    ).empty


def test_holes_without_a_survey_table(tmp_path):
    tables = {"collar": "hole,x,y,z,az,dip\nA,0,0,0,90,30\nB,9,0,0,,\n", "assay": "hole,from,to,CU\nA,0,2,1\nB,0,2,1\n"}
    collar, assay = write_tables(tmp_path, **tables)
    with pytest.raises(pvr.InputError, match=r"row 3 \(hole B\).*unsurveyed='vertical'"):
        pvr.read_drillholes(collar, None, assay)
    holes = pvr.read_drillholes(collar, None, assay, unsurveyed="vertical")
    assert_allclose(holes.points[[1, 3]], [[3**0.5, 0, -1], [9, 0, -2]], atol=1e-12)


def test_two_campaigns_share_their_grade(tmp_path):
    tables = {
        "old": "hole,from,to,CU\nA,0,2,1\n",
        "new": "hole,from,to,Cu\nA,2,4,3\n",
        "again": "hole,from,to,cu\nA,0,1,2\n",
    }
    *files, again = write_tables(tmp_path, collar=COLLAR, survey=SURVEY, **tables)
    assert pvr.read_drillholes(*files)["CU"].tolist() == [1, 3]
    with pytest.raises(pvr.InputError, match="different values for the same ground"):
        pvr.read_drillholes(*files, again)


@pytest.mark.parametrize(
    ("collar", "header", "options", "message"),
    [
        ("East (m)", "From (ft),to,CU", {}, "different units"),
        ("East_ft", "from,to,CU", {"length_unit": "m"}, "'East_ft' in collar.csv is in ft"),
        ("x", "from,to,Cu_ppm", {"grade_units": {"Cu_ppm": "%"}}, "says ppm"),
        ("x", "from,to,CU", {"grade_units": {"CU": "%"}}, "more than the whole rock"),
    ],
)
def test_units_that_cannot_be_right(read, collar, header, options, message):
    with pytest.raises(pvr.InputError, match=message):
        read(collar=COLLAR.replace("x", collar), assay=f"hole,{header}\nA,0,1,500\n", **options)


def test_unsampled_core_is_counted(read):
    with pytest.warns(pvr.DataWarning) as caught:
        read().reserves.composite(length=5)
    assert "no CU in 25.0%" in str(caught[-1].message)
