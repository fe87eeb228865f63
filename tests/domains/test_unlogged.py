"""Logs and assays of the ore alone, around a flat lens from 100 to 110 m down holes of 200 m."""

import numpy as np
import pandas as pd
import pytest
from helpers import results
from seams import ORE, SITE, Seam, crossings, heights, pattern, read, tables

import pv_reserves as pvr

PLACES = pattern(5, 50)
BETWEEN = pattern(4, 50)
MIDDLE = "H12"


def lens(places=PLACES, height=10):
    return tables([Seam(-5, height)], places)


def with_footwall(log):
    return pd.concat([log, log.assign(FROM=log["TO"], TO=log["TO"] + 3, ROCK="FW")])


def assays(collars, rich):
    """Every hole from end to end. The `rich` ones have 8% in the lens."""
    rows = [(hole, top, top + 5) for hole in collars["HOLEID"] for top in range(0, 200, 5)]
    table = pd.DataFrame(rows, columns=["HOLEID", "FROM", "TO"])
    return table.assign(ZN=np.where(table["HOLEID"].isin(rich) & table["FROM"].between(100, 105), 8, 0.1))


def warned(solid):
    return " ".join(solid.reserves.history[-1]["warnings"])


@pytest.mark.parametrize("form", ["auto", "sheet"])
@pytest.mark.parametrize("logged", [with_footwall, lambda log: log], ids=["with a footwall", "the ore alone"])
def test_a_lens_is_as_thick_as_it_was_logged(tmp_path, logged, form):
    collars, log = lens()
    solid = read(tmp_path, collars, logged(log)).reserves.model_domain(codes=ORE, form=form)
    _, floors, roofs = crossings(solid, BETWEEN)
    np.testing.assert_allclose([floors, roofs], [[-10] * 16, [0] * 16], atol=0.3)
    assert results(solid)["unlogged"] == "outside"
    assert results(solid)["logged_thickness"] == pytest.approx(10)
    assert "unlogged='unknown'" in warned(solid)


def test_uncoded_core_can_be_left_unknown_and_the_warning_leads_back(tmp_path):
    collars, log = lens()
    solid = read(tmp_path, collars, with_footwall(log)).reserves.model_domain(codes=ORE, unlogged="unknown")
    assert heights(solid, BETWEEN).min() > 30
    assert "state unlogged='outside'" in warned(solid)


def test_a_shell_closes_on_the_core_that_was_not_assayed(tmp_path):
    collars, log = lens()
    solid = read(tmp_path, collars, log.drop(columns="ROCK").assign(ZN=8.0)).reserves.model_domain(shell={"ZN": 2})
    np.testing.assert_allclose(heights(solid, BETWEEN), 10, atol=0.3)


@pytest.mark.parametrize("form", ["massive", "sheet"])
def test_holes_without_any_row_close_a_lens_off(tmp_path, form):
    collars, log = lens(pattern(7, 50), lambda u, v: 10.0 * (np.maximum(abs(u), abs(v)) < 125))
    solid = read(tmp_path, collars, log).reserves.model_domain(codes=ORE, form=form)
    # A massive solid is balanced by counting nodes, and a level lens is only four or five of those thick.
    assert solid.volume == pytest.approx(250 * 250 * 10, rel=0.03 if form == "sheet" else 0.1)
    assert results(solid)["polygon_volume"] == pytest.approx(250 * 250 * 10, rel=0.01)
    assert results(solid)["awaiting"] == []


def test_a_row_of_barren_holes_parts_two_lenses(tmp_path):
    collars, log = lens(pattern(7, 50), lambda u, v: 10.0 * (abs(u) > 25))
    solid = read(tmp_path, collars, log).reserves.model_domain(codes=ORE, form="sheet")
    assert not heights(solid, [(0, 25), (0, -75)]).any()


def test_a_hole_without_any_row_amid_the_ore_awaits_logging_unless_overruled(tmp_path):
    collars, log = lens()
    holes = read(tmp_path, collars, log[log["HOLEID"] != MIDDLE])
    solid = holes.reserves.model_domain(codes=ORE)
    assert heights(solid, [(0, 0)]) == pytest.approx(10, abs=0.3)
    assert results(solid)["awaiting"] == [MIDDLE]
    assert MIDDLE in warned(solid)
    assert heights(holes.reserves.model_domain(codes=ORE, unlogged="outside"), [(0, 0)]) == 0


def test_assays_tell_a_hole_that_awaits_logging_from_a_barren_one(tmp_path):
    collars, log = lens()
    grades = assays(collars, rich=set(collars["HOLEID"]) - {MIDDLE})
    solid = read(tmp_path, collars, log[~log["HOLEID"].isin([MIDDLE, "H0"])], grades).reserves.model_domain(codes=ORE)
    assert results(solid)["awaiting"] == ["H0"]
    assert heights(solid, [(0, 0)]) == 0


@pytest.mark.parametrize("form", ["massive", "sheet"])
@pytest.mark.parametrize("code", [None, "CORE LOSS"])
def test_lost_core_in_the_lens_is_no_waste(tmp_path, code, form):
    collars, log = lens()
    rows = [(MIDDLE, 100, 103, "ORE"), (MIDDLE, 106, 110, "ORE"), *([(MIDDLE, 103, 106, code)] if code else [])]
    log = pd.concat([log[log["HOLEID"] != MIDDLE], pd.DataFrame(rows, columns=log.columns)])
    solid = read(tmp_path, collars, log).reserves.model_domain(codes=ORE, form=form)
    assert heights(solid, [(0, 0)]) == pytest.approx(10, abs=0.3)


def test_a_gap_in_every_intercept_is_a_parting(tmp_path):
    collars, log = tables([Seam(2.5, 4), Seam(-2.5, 4)], PLACES)
    solid = read(tmp_path, collars, log).reserves.model_domain(codes=ORE)
    np.testing.assert_allclose(heights(solid, BETWEEN), 8, atol=0.1)


def test_a_full_log_keeps_its_blanks_unknown(tmp_path):
    collars, log = lens()
    walls = [log.assign(FROM=20, TO=100, ROCK="HW"), log.assign(FROM=110, TO=200, ROCK="FW")]
    solid = read(tmp_path, collars, pd.concat([log, *walls])).reserves.model_domain(codes=ORE)
    assert results(solid)["unlogged"] == "unknown"
    assert not warned(solid)


def test_the_length_of_a_hole_may_come_from_its_survey(tmp_path):
    collars, log = lens(pattern(7, 50), lambda u, v: 10.0 * (np.maximum(abs(u), abs(v)) < 125))
    collars[["HOLEID", "X", "Y", "Z"]].to_csv(tmp_path / "collar.csv", index=False)
    pd.concat([collars.assign(DEPTH=0), collars]).drop(columns=["X", "Y", "Z"]).to_csv(tmp_path / "s.csv", index=False)
    log.to_csv(tmp_path / "log.csv", index=False)
    holes = pvr.read_drillholes(*(tmp_path / name for name in ("collar.csv", "s.csv", "log.csv")))
    assert holes.reserves.model_domain(codes=ORE).volume == pytest.approx(250 * 250 * 10, rel=0.03)


def test_without_any_length_the_last_row_is_taken_for_the_footwall(tmp_path):
    collars, log = lens()
    solid = read(tmp_path, collars.drop(columns="DEPTH"), log).reserves.model_domain(codes=ORE)
    np.testing.assert_allclose(heights(solid, BETWEEN), 10, atol=0.3)
    assert "25 holes have no length" in warned(solid)


def test_the_uncoded_core_moves_with_its_holes_and_a_hole_that_is_taken_out_is_not_barren(tmp_path):
    collars, log = lens(pattern(7, 50), lambda u, v: 10.0 * (np.maximum(abs(u), abs(v)) < 125))
    holes = read(tmp_path, collars, log)
    moved = holes.remove_cells(holes["hole"] == "H24").translate(-SITE)
    moved.field_data.update(holes.field_data)
    solid = moved.reserves.model_domain(codes=ORE, unlogged="outside")
    assert solid.volume == pytest.approx(250 * 250 * 10, rel=0.03)


def test_real_dykes_that_holes_run_along_have_one_volume_whether_or_not_their_walls_are_logged(tmp_path, data):
    collar, survey, assay, lithology = (
        data / "wolfpass" / f"Wolfpass_{name}.csv" for name in ("collar", "survey", "WP_assay", "WP_lith")
    )
    pd.read_csv(lithology).query("grouped_lith == 'Dacite'").to_csv(tmp_path / "dykes.csv", index=False)
    full, partial = (
        pvr.read_drillholes(collar, survey, assay, log).reserves.model_domain(codes={"grouped_lith": "Dacite"})
        for log in (lithology, tmp_path / "dykes.csv")
    )
    assert partial.volume == pytest.approx(full.volume, rel=0.05)
    assert results(partial)["added"] < 0.1


def test_thin_cover_over_thick_ore_is_outside(tmp_path):
    solid = read(tmp_path, *tables([Seam(30, 80)], PLACES)).reserves.model_domain(codes=ORE)
    np.testing.assert_allclose(heights(solid, BETWEEN), 80, rtol=0.05)


def test_a_gap_that_is_longer_than_a_core_run_is_waste(tmp_path):
    lower = Seam(-17.25, lambda u, v: 5.5 * (u > 25))
    solid = read(tmp_path, *tables([Seam(-5, 10), lower], PLACES)).reserves.model_domain(codes=ORE, form="sheet")
    assert heights(solid, [(75, 25)]) == pytest.approx(15.5, abs=0.3)


def test_a_campaign_of_infill_holes_awaits_logging(tmp_path):
    collars, log = lens(pattern(9, 25))
    is_old = (np.abs(pattern(9, 25)) % 50 == 0).all(axis=1)
    solid = read(tmp_path, collars, log[is_old]).reserves.model_domain(codes=ORE)
    assert len(results(solid)["awaiting"]) == 56
    np.testing.assert_allclose(heights(solid, BETWEEN), 10, atol=0.3)


def test_unlogged_precollars_do_not_make_a_log_one_of_the_ore_alone(tmp_path):
    collars, log = lens()
    walls = [log.assign(FROM=95, TO=100, ROCK="HW"), log.assign(FROM=110, TO=150, ROCK="FW")]
    solid = read(tmp_path, collars.assign(DEPTH=150), pd.concat([log, *walls])).reserves.model_domain(codes=ORE)
    assert results(solid)["unlogged"] == "unknown"


def test_a_hanging_wall_of_nr_is_norite(tmp_path):
    collars, log = lens()
    walls = [log.assign(FROM=0, TO=100, ROCK="NR"), log.assign(FROM=110, TO=200, ROCK="FW")]
    solid = read(tmp_path, collars, pd.concat([log, *walls])).reserves.model_domain(codes=ORE)
    np.testing.assert_allclose(heights(solid, BETWEEN), 10, rtol=0.1)
