"""The report and its checks, on a flat seam whose answers are known."""

import re
from dataclasses import replace
from html import unescape
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest
import pyvista as pv
from matplotlib.figure import Figure
from studies import computed, domains_of

import pv_reserves as pvr
from pv_reserves.filters._core import metadata
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.variography.notation import parse
from pv_reserves.model.blocks import Layout
from pv_reserves.study.checks import domains, ground, model, samples, solids
from pv_reserves.study.checks.run import check
from pv_reserves.study.file import read_study
from pv_reserves.study.messages import collecting_notes
from pv_reserves.study.outputs.report.model import grades, subject_of
from pv_reserves.study.outputs.report.page import report_html
from pv_reserves.study.outputs.report.resources import summary
from pv_reserves.study.outputs.workbook import write_workbook
from pv_reserves.study.stages.flagging import flagged_blocks
from pv_reserves.views import sections
from pv_reserves.views.long_section import steep_sheet
from pv_reserves.views.overview import plan_and_sections
from pv_reserves.views.report import Check, Severity
from pv_reserves.views.words import label_of

STUDY = """version = {version}
[samples]
collar = "collar.csv"
assay = "assay.csv"
unsurveyed = "vertical"
grade = "CU"
grade_unit = "%"
length_unit = "m"
composite_length = 5
[reserves]
cutoffs = [0, 0.5]
main_cutoff = 0.5
methods = ["kriging"]
[variograms]
grade = "0.1 nugget + 0.9 spherical(80, 80, 20)"
[blocks]
"""
TALL_MODEL = (
    "size = [10, 10, 10]\ndensity = 2.5\norigin = [0, 0, 40]\nshape = [10, 10, 8]\n[search]\nradii = [99, 99, 99]"
)
LOGGED = 'size = [10, 10, 10]\ndensity = "SG"\ncodes = { ROCK = "ORE" }'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """25 holes and 3 barren scouts, from elevation 100 to 40. The seam is from 80 to 60, and richest at 52 E, 27 N."""
    folder = tmp_path_factory.mktemp("seam")
    places = [*product(range(2, 103, 25), repeat=2), (1500, 0), (0, 1500), (-1500, 0)]
    collars = [(f"H{number}", x, y, 100) for number, (x, y) in enumerate(places)]
    assays = []
    for (hole, x, y, _), top in product(collars, range(0, 60, 5)):
        ore = 20 <= top < 40 and max(abs(x), abs(y)) < 200
        grade = 1 + 0.5 * (x == 52) + 0.5 * (y == 27) + 0.5 * (top >= 30) if ore else 0.01
        assays.append((hole, top, top + 5, grade, 3 if top % 20 == 0 else None, "ORE" if ore else "WASTE"))
    pd.DataFrame(collars, columns=["hole", "x", "y", "z"]).to_csv(folder / "collar.csv", index=False)
    pd.DataFrame(assays, columns=["hole", "from", "to", "CU", "SG", "ROCK"]).to_csv(folder / "assay.csv", index=False)
    return folder


def write_study(folder, version, blocks):
    (folder / "study.toml").write_text(STUDY.format(version=version) + blocks)
    return folder / "study.toml"


def domain_of(folder, version, blocks):
    (domain,) = domains_of(write_study(folder, version, blocks))
    return domain


@pytest.fixture(scope="module")
def old(folder):
    """A version 1 study without a domain, whose model rises 20 m above the collars."""
    return computed(write_study(folder, 1, TALL_MODEL))


@pytest.fixture(scope="module")
def logged(folder):
    return computed(write_study(folder, 2, LOGGED))


@pytest.fixture(scope="module")
def old_checks(old):
    return checks_of(old)


@pytest.fixture(scope="module")
def logged_checks(logged):
    return checks_of(logged)


def checks_of(results):
    return {made.title: made for made in check(results)["total"]}


def html_of(results, checks):
    return report_html(results, {"total": tuple(checks.values())}, subject_of(results), b"", "")


def text_of(html):
    return unescape(re.sub(r"<[^>]+>", " ", html.partition("<body>")[2]))


def test_an_old_study_is_told_of_its_air_its_smearing_and_its_density(old_checks):
    checks = old_checks
    assert "25% of the reported ground is above" in checks["Ground in the air"].finding
    assert f"{1 - 25 * 4 / (28 * 12):.0%} of the samples are nearly barren" in checks["No domain"].finding
    assert checks["Ground in the air"].severity == checks["No domain"].severity == Severity.SERIOUS
    assert "2.5 t/m³ is assumed" in checks["Density"].finding


def test_without_a_domain_the_first_warning_names_the_ore_and_its_lines_make_the_domain(
    old, old_checks, folder, no_charts
):
    unsampled = Check("Unsampled core", "Data", "Much.", Severity.SERIOUS)
    first = text_of(html_of(old, {"first": unsampled} | old_checks))
    first = first.partition("Check before signing")[2].partition("Unsampled core")[0]
    assert "far too low or far too high" in first
    assert "ROCK is ORE holds 98% of the metal" in first
    lines = old_checks["No domain"].lines
    assert lines in first
    (folder / "mended.toml").write_text(f"{STUDY.format(version=2)}size = [10, 10, 10]\ndensity = 2\n{lines}")
    assert read_study(folder / "mended.toml").domains[0].codes == {"ROCK": ["ORE"]}


def test_the_workbook_has_the_warnings_and_ounces_and_promises_no_more_rock(old, old_checks, tmp_path):
    blocks = old.blocks.copy()
    about = metadata.read(blocks)
    about["arrays"]["CU_kriged"]["unit"] = "g/t"
    metadata.write(blocks, about)
    gold = replace(old, blocks=blocks, curves=old.curves.assign(unestimated_tonnes=2e9))
    write_workbook(gold, {"total": tuple(old_checks.values())}, tmp_path / "statement.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "statement.xlsx")["Statement"].iter_rows(values_only=True))
    ounces = 2500 * blocks["CU_kriged"][blocks["CU_kriged"] > 0.5].sum() / 31.1035
    assert rows[4][rows[3].index("Metal (oz)")] == pytest.approx(ounces, rel=0.005)
    notes = [row[0] for row in rows[5:] if row[0]]
    assert notes[0].startswith("Serious. No domain.")
    assert "Mt" not in " ".join(notes)
    shown = summary(gold)
    assert f"({ounces / 1000:.3g} koz)" in shown.answer
    assert float(shown.table.cells["Metal (koz)"].iloc[0]) == pytest.approx(ounces / 1000, rel=0.005)


def test_a_logged_study_is_spared_those_warnings(logged_checks):
    checks = logged_checks
    assert not {"Ground in the air", "No domain", "Grade shell"} & set(checks)
    assert "25% of the samples have a measured SG. The blocks average 3.00" in checks["Density"].finding
    assert "Ground left out" in checks
    assert not any("could not be made" in check.finding for check in checks.values())


def test_a_solid_that_hugs_the_holes_honours_them_and_is_open(folder):
    tubes = computed(write_study(folder, 2, f"{LOGGED}\n[solid]\nmax_distance = 6"))
    verdict = solids.against_holes(tubes)
    held, added, unclosed = map(int, re.findall(r"(\d+)%", verdict.finding))
    assert held > 95 and added < 5
    assert unclosed > 50  # The side of a tube 20 m long and 12 m wide is 77% of its surface.
    assert verdict.severity == Severity.CAUTION


def test_extrapolation_is_a_share_of_the_metal_above_the_cutoff(logged):
    blocks = logged.blocks.copy()
    inside = np.flatnonzero(blocks["estimated"] == 1)
    blocks["CU_kriged"][blocks["estimated"] > 0] = 0.4
    blocks["CU_kriged"][inside[:3]] = 1, 3, 6
    blocks["extrapolated"][inside[:4]] = 0, 0.5, 1, 1
    blocks["spacing"][:] = np.where(blocks["extrapolated"] < 0.5, 25, 500)
    blocks["distance"][inside[:4]] = 26, 24, 0, 99
    verdict = ground.extrapolation(replace(logged, blocks=blocks))
    assert re.findall(r"\d+%", verdict.finding) == ["75%", "10%"]


@pytest.mark.parametrize(("grade", "severity"), [(1, Severity.PASSED), (1.3, Severity.CAUTION), (3, Severity.SERIOUS)])
def test_extrapolated_ground_that_is_richer_is_a_warning(logged, grade, severity):
    blocks = logged.blocks.copy()
    blocks["extrapolated"][:] = blocks.cell_centers().points[:, 0] > 70
    blocks["CU_kriged"][:] += np.where(blocks["extrapolated"], grade, 1) - blocks["CU_kriged"]
    verdict = ground.extrapolated_grade(replace(logged, blocks=blocks))
    assert verdict.severity == severity
    assert f"averages {grade}%, and that between them 1%" in verdict.finding


@pytest.mark.parametrize(("polygons", "severity"), [(1, Severity.CAUTION), (0.7, Severity.NOTE)])
def test_a_large_loss_to_the_reach_is_a_warning_if_the_holes_support_that_ground(logged, polygons, severity):
    blocks = logged.blocks.copy()
    blocks["estimated"][:] = 0.7 * blocks["domain"]
    volume = blocks["domain"].sum() * np.prod(logged.study.blocks.size)
    boundary = replace(logged.boundary, fit=logged.boundary.fit._replace(polygon_volume=polygons * volume))
    verdict = ground.left_out(replace(logged, blocks=blocks, boundary=boundary))
    assert (verdict.finding[:5], verdict.severity) == ("30.0%", severity)
    assert ("larger" in verdict.advice) == (severity == Severity.CAUTION)


def test_holes_that_end_in_ore_are_counted(logged, logged_checks):
    assert logged_checks["Holes that end in ore"].passed
    holes = logged.drilling.drillholes
    short = holes.extract_cells((holes["to"] <= 40) | ~np.isin(holes["hole"], [f"H{n}" for n in range(10)]))
    verdict = samples.holes_ending_in_ore(logged, short)
    assert verdict.finding == "Of the 25 holes that cut ore above 0.5%, 10 end in it."
    assert verdict.severity == Severity.CAUTION


def test_kriged_blocks_that_vary_more_than_true_ones_are_serious(logged):
    noise = logged.inputs.grade_variogram._replace(model=parse("1 nugget + 0.01 spherical(20)"))
    verdict = model.kriging_plan(replace(logged, inputs=replace(logged.inputs, grade_variogram=noise)))
    assert verdict.severity == Severity.SERIOUS
    assert model.kriging_plan(logged).severity < Severity.CAUTION


def test_only_version_2_rounds_the_corner_of_a_fitted_grid(folder):
    sizes = "size = [8, 8, 7]\ndensity = 2"
    assert domain_of(folder, 1, sizes).study.blocks.origin[2] == pytest.approx(70 - 4 * 7)
    blocks = domain_of(folder, 2, sizes).study.blocks
    assert (np.mod(blocks.origin, (8, 8, 7)) == 0).all()
    assert (np.array(blocks.origin) < (-11, -11, 29)).all()
    assert (blocks.origin + np.multiply(blocks.shape, (8, 8, 7)) > (115, 115, 111)).all()


def test_a_study_measures_and_reaches_an_upright_vein_between_its_rays(folder):
    """The usual rays are 2.5 m apart, and only one row of them meets this vein of 1.6 m."""
    pv.Box((50.9, 52.5, 2, 102, 45, 95)).save(folder / "vein.vtp")
    vein = 'size = [10, 10, 10]\ndensity = 2\nwireframe = "vein.vtp"\norigin = [40, 0, 40]\nshape = [2, 11, 6]'
    domain = domain_of(folder, 2, vein)
    with collecting_notes():
        blocks = flagged_blocks(domain)
    assert 1000 * blocks["within_reach"].sum() == pytest.approx(1.6 * 100 * 50, rel=0.03)
    domain = domain_of(folder, 1, vein)
    with pytest.warns(pvr.DataWarning, match=r"out by \+\d\d%"):
        flagged_blocks(domain)


def test_only_a_thin_steep_body_gets_a_long_section_with_its_width(logged):
    grid = Grid(np.zeros(3), np.full(3, 5.0), (30, 30, 20))
    x, y, z = grid.centres().T
    across = (x - 40 - 0.5 * y) / np.hypot(1, 0.5)
    sheet = steep_sheet(Layout(grid), np.clip(1 - np.abs(across) / 9, 0, 1) / 3)
    assert sheet.along == 1
    assert sheet.widths == pytest.approx(3, rel=0.02)
    assert steep_sheet(Layout(grid), (np.abs(z - 50) < 5) * 1.0) is None
    assert steep_sheet(Layout(grid), (np.abs(x - 75) < 30) * 1.0) is None

    def captions(results):
        return " ".join(picture.caption for picture in grades(results, subject_of(results)).pictures)

    assert "long section" not in captions(logged)
    blocks = logged.blocks.copy()
    blocks["estimated"][np.abs(blocks.cell_centers().points[:, 0] - 55) > 1] = 0
    vein = replace(logged, blocks=blocks)
    assert "long section" in captions(vein)
    assert grades(vein, subject_of(vein)).pictures[1].draw().axes[0].get_xlabel() == "Northing (m)"


def test_samples_without_weight_count_neither_as_samples_nor_as_high_grades(logged):
    points = logged.inputs.samples.copy()
    points["CU"][:] = np.r_[np.full(50, 99), 51, np.ones(49)]
    points["CU_weight"][:] = np.r_[np.zeros(50), np.ones(50)]
    domain = replace(logged, inputs=replace(logged.inputs, samples=points))
    with collecting_notes():
        assert "hold 51.0% of the metal" in samples.high_grades(domain).finding
        assert samples.declustering(domain).severity == Severity.CAUTION


@pytest.mark.parametrize(("threshold", "severity"), [(0.5, Severity.CAUTION), (0.2, Severity.NOTE)])
def test_a_shell_near_the_cutoff_calls_for_caution(logged, threshold, severity):
    study = logged.study.replaced(blocks=logged.study.blocks.replaced(codes=None, shell={"CU": threshold}))
    assert domains.grade_shell(replace(logged, study=study)).severity == severity


def test_the_report_opens_with_the_statement_and_the_worst_checks(old, old_checks, no_charts):
    html = html_of(old, old_checks)
    opening = text_of(html.partition("<nav>")[0])
    tonnes = 2500 * np.count_nonzero(old.blocks["CU_kriged"] > 0.5)
    assert f"{float(f'{tonnes / 1000:.3g}'):,.0f} kt at" in opening
    assert "Recoverable resources above 0.5% CU" in opening
    metal = np.where(old.blocks["CU_kriged"] > 0.5, old.blocks["CU_kriged"], 0)
    assert f"{np.average(old.blocks['extrapolated'], weights=metal):.0%} is extrapolated" in opening
    badges = [Severity[name.upper()] for name in re.findall("Serious|Caution|Note", opening)]
    assert badges == sorted(badges, reverse=True)
    assert badges[0] == Severity.SERIOUS
    assert "version = 3" in text_of(html)

    chapters = re.findall(r'<h2 id="part-\d">\d (\w+)', html)
    assert chapters == ["Data", "Domains", "Estimation", "Validation", "Recoverable"]
    assert set(re.findall(r'href="#([^"]+)"', html)) <= set(re.findall(r'id="([^"]+)"', html))
    assert "Reserves" not in html


def test_the_report_says_how_the_model_was_made(logged, logged_checks, no_charts):
    html = html_of(logged, logged_checks)
    assert "classes are suggestions" in html.partition("<nav>")[0]
    for words in (
        "whose ROCK is ORE",
        "through the collars",
        "local drill spacing",
        "kriged from SG",
        "by ROCK",
        "a year's production within 15% at 90% confidence",
    ):
        assert words in text_of(html)
    assert "version = 3" not in html


def test_pictures_cut_the_richest_holes_and_leave_out_the_scouts(folder):
    wide = "size = [25, 25, 10]\ndensity = 2.5\n[search]\nradii = [300, 300, 30]"
    results = computed(write_study(folder, 1, wide))
    subject = subject_of(results)
    grid = subject.blocks.grid
    middles = grid.origin + (np.array(subject.layers) + 0.5) * grid.size
    assert (np.abs(middles - (52, 27, 65)) <= grid.size / 2).all()
    plan = plan_and_sections(subject, subject.values, subject.scale).axes[0]
    for low, high in (plan.get_xlim(), plan.get_ylim()):
        assert -100 < low < 2 and 102 < high < 200


def test_no_rim_covers_the_grade_of_a_sample(old):
    subject = subject_of(old)
    axes = Figure().subplots()
    sections.draw_section(axes, subject, sections.Cut(subject.blocks.grid, 1, 2), subject.values, subject.scale)
    top = max(axes.collections, key=lambda layer: layer.get_zorder())
    assert len(top.get_array()) == 5 * 12
    assert not np.any(top.get_linewidths())


def test_a_variogram_and_its_model_stop_where_the_pairs_do(logged):
    table = logged.samples.reserves.experimental_variogram(
        "CU_ns", variogram="1 spherical(80)", azimuths=[0, 0], dips=[0, -90], lag=5, lags=200
    )
    axes = pvr.chart(table, ax=Figure().subplots())
    across, down = (line.get_xdata().max() for line in axes.lines[:2])
    assert 75 <= across < 110
    assert down == pytest.approx(10)  # Each hole has four samples, so only 25 pairs are 15 m apart.
    assert axes.get_title("left") == "Variogram of normal scores of CU"


@pytest.mark.parametrize(
    ("array", "label"),
    [
        ("au_gpt", "au"),
        ("total_cu_pct", "total_cu_pct"),
        ("CU_capped_ns", "Normal scores of capped CU"),
        ("cu_cv", "cu from other holes"),
    ],
)
def test_labels_use_words_and_keep_the_spelling_of_a_grade(array, label):
    assert label_of(array) == label
