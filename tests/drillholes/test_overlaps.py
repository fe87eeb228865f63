"""The rules for overlapping intervals, against a brute-force answer on a fine grid."""

import numpy as np
import pytest
from helpers import assert_values, refusal, results, write_tables
from numpy.testing import assert_allclose

import pv_reserves as pvr

COLLAR = "hole,x,y,z,dip\nA,0,0,0,-90\nB,50,0,0,-90\n"
STEP = 0.1
CELLS = 120


@pytest.fixture
def read(tmp_path):
    def read(*assays, **options):
        collar, *tables = write_tables(tmp_path, collar=COLLAR, **{f"assay{n}": text for n, text in enumerate(assays)})
        return pvr.read_drillholes(collar, None, *tables, **options)

    return read


def random_rows(rng):
    """Rows of hole, first cell, last cell + 1, CU and AU. They nest, chain, cross and have twins."""
    rows = []
    for _ in range(25):
        top = int(rng.integers(CELLS - 1))
        place = (str(rng.choice(["A", "B"])), top, int(min(top + rng.integers(1, 35), CELLS)))
        if rows and rng.random() < 0.2:
            place = rows[rng.integers(len(rows))][:3]
        rows.append((*place, *np.where(rng.random(2) < 0.3, np.nan, rng.lognormal(size=2))))
    return rows


def brute_force(rows, hole, cell, column, rule):
    offers = [row for row in rows if row[0] == hole and row[1] <= cell < row[2] and np.isfinite(row[column])]
    if not offers:
        return np.nan
    if rule == "mean":
        return np.mean([row[column] for row in offers])
    return {"first": offers[0], "last": offers[-1], "shortest": min(offers, key=lambda row: row[2] - row[1])}[rule][
        column
    ]


@pytest.mark.parametrize("rule", ["shortest", "first", "last", "mean"])
@pytest.mark.parametrize("seed", range(12))
def test_each_rule_agrees_with_a_fine_grid(read, rule, seed):
    rows = random_rows(np.random.default_rng(seed))
    lines = [f"{h},{top * STEP:.1f},{end * STEP:.1f},{cu},{au}\n".replace("nan", "") for h, top, end, cu, au in rows]
    # Odd seeds spread the rows over two files, which must make no difference.
    parts = [lines[:12], lines[12:]] if seed % 2 else [lines]
    holes = read(*("hole,from,to,CU,AU\n" + "".join(part) for part in parts), overlaps=rule)

    for column, name in ((3, "CU"), (4, "AU")):
        expected = np.array([[brute_force(rows, hole, cell, column, rule) for cell in range(CELLS)] for hole in "AB"])
        found = np.full((2, CELLS), np.nan)
        for hole, top, bottom, value in zip(holes["hole"], holes["from"], holes["to"], holes[name], strict=True):
            found["AB".index(hole), round(top / STEP) : round(bottom / STEP)] = value
        assert_allclose(found, expected, rtol=1e-12)

        offers = np.zeros((2, CELLS))
        for row in rows:
            offers["AB".index(row[0]), row[1] : row[2]] += np.isfinite(row[column])
        stake = results(holes)["overlapping"]["grades"][name]
        assert stake["length"] == pytest.approx(STEP * (offers > 1).sum())
        assert stake["metal"] == pytest.approx(STEP * expected[offers > 1].sum())
        assert stake["total_metal"] == pytest.approx(STEP * np.nansum(expected))


COMPOSITE = "hole,from,to,CU,rock\nA,0,4,2,ox\nA,0,2,1,\nA,2,4,4,fresh\nA,4,14,1,fresh\n"


def test_the_warning_gives_the_count_and_the_metal(read):
    with pytest.warns(pvr.DataWarning) as caught:
        holes = read(COMPOSITE, overlaps="shortest")
    assert_values(holes, to=[2, 4, 14], CU=[1, 4, 1], rock=["ox", "fresh", "fresh"])
    (warning,) = (str(w.message) for w in caught if "overlaps the one before" in str(w.message))
    for words in ("2 intervals overlap", "length of 4.0", "50.00% of its metal", "20.00% off", "add 10.00%"):
        assert words in warning
    assert results(holes)["overlapping"]["intervals"] == 2
    assert not any("gap" in str(w.message) for w in caught)


def test_overlaps_are_refused_by_default_with_the_way_on(read):
    with refusal("overlaps='shortest'"):
        read(COMPOSITE)


def test_a_nested_interval_does_not_hide_a_later_overlap(read):
    with refusal("row 3 (hole A), row 4 (hole A)"):
        read("hole,from,to,CU\nA,0,10,1\nA,1,2,2\nA,5,6,3\n")


@pytest.mark.parametrize("rule", ["refuse", "shortest", "first", "last", "mean"])
@pytest.mark.parametrize(
    "rows",
    [
        "A,0,2,s1,,\nA,0,2,s2,1,5\n",
        "A,0,2,s2,1,5\nA,0,2,s1,-99,\n",
        "A,0,2,s2,1,\nA,0,2,s3,,5\n",
        "A,0,2,s2,1,5\nA,0,2,s3,1,\n",
    ],
)
def test_a_blank_twin_is_no_conflict(read, rule, rows):
    holes = read("hole,from,to,sample_id,CU,AU\n" + rows, overlaps=rule)
    assert_values(holes, CU=[1], AU=[5])
    assert "overlapping" not in results(holes)


def test_a_blank_twin_yields_its_other_columns(read):
    assert_values(read("hole,from,to,CU,status\nA,0,2,,pending\nA,0,2,3,final\n"), CU=[3], status=["final"])


@pytest.mark.parametrize(("rule", "grade"), [("first", 1), ("last", 1), ("mean", 2)])
def test_an_exact_repeat_counts_once(read, rule, grade):
    assert_values(read("hole,from,to,CU\nA,0,2,1\nA,0,2,3\nA,0,2,1\n", overlaps=rule), CU=[grade])
