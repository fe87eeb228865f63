"""The report and its checks, on a flat seam whose answers are known."""

import re
from dataclasses import replace
from html import unescape
from itertools import product

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import pv_reserves as pvr
from pv_reserves.study.checks import ground, samples
from pv_reserves.study.file import read_study
from pv_reserves.study.messages import collecting_notes, say_nothing
from pv_reserves.study.reporting.model import subject_of
from pv_reserves.study.reporting.page import report_html
from pv_reserves.study.runner import run_domain
from pv_reserves.study.stages.build_domains import build_domains
from pv_reserves.study.stages.estimate import estimate
from pv_reserves.study.stages.prepare import prepare
from pv_reserves.study.stages.read import columns_used, read_data
from pv_reserves.views import sections
from pv_reserves.views.overview import plan_and_sections
from pv_reserves.views.report import Severity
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


def domain_and_data(folder, version, blocks):
    (folder / "study.toml").write_text(STUDY.format(version=version) + blocks)
    study = read_study(folder / "study.toml")
    data = read_data(study.samples, columns_used(study))
    (domain,) = build_domains(study, data, say_nothing)
    return domain, data


@pytest.fixture(scope="module")
def old(folder):
    """A version 1 study without a domain, whose model rises 20 m above the collars."""
    return run_domain(*domain_and_data(folder, 1, TALL_MODEL), folder, say_nothing)


@pytest.fixture(scope="module")
def logged(folder):
    return run_domain(*domain_and_data(folder, 2, LOGGED), folder, say_nothing)


@pytest.fixture(scope="module")
def estimated(folder):
    with collecting_notes():
        return estimate(prepare(*domain_and_data(folder, 2, LOGGED), folder, say_nothing), say_nothing)


def checks_of(results):
    return {check.title: check for check in results.checks}


def html_of(results):
    return report_html(results, subject_of(results), b"", "")


def text_of(html):
    return unescape(re.sub(r"<[^>]+>", " ", html.partition("<body>")[2]))


def test_an_old_study_is_told_of_its_air_its_smearing_and_its_density(old):
    checks = checks_of(old)
    assert "25% of the reported ground is above" in checks["Ground in the air"].finding
    assert f"{1 - 25 * 4 / (28 * 12):.0%} of the samples are nearly barren" in checks["No domain"].finding
    assert checks["Ground in the air"].severity == checks["No domain"].severity == Severity.SERIOUS
    assert "2.5 t/m³ is assumed" in checks["Density"].finding


def test_a_logged_study_is_spared_those_warnings(logged):
    checks = checks_of(logged)
    assert not {"Ground in the air", "No domain", "Grade shell"} & set(checks)
    assert "25% of the samples have a measured SG. The blocks average 3.00" in checks["Density"].finding
    assert not any("could not be made" in check.finding for check in logged.checks)


def test_a_solid_that_hugs_the_holes_honours_them_and_is_open(estimated, logged):
    tubes = logged.drillholes.reserves.model_domain(codes={"ROCK": ["ORE"]}, max_distance=6)
    verdict = ground.solid_against_holes(estimated, tubes)
    held, added, unclosed = map(int, re.findall(r"(\d+)%", verdict.finding))
    assert held > 95 and added < 5
    assert unclosed > 50  # The side of a tube 20 m long and 12 m wide is 77% of its surface.
    assert verdict.severity == Severity.CAUTION


def test_extrapolation_is_a_share_of_the_metal_above_the_cutoff(estimated):
    blocks = estimated.blocks.copy()
    inside = np.flatnonzero(blocks["estimated"] == 1)
    blocks["CU_kriged"][blocks["estimated"] > 0] = 0.4
    blocks["CU_kriged"][inside[:3]] = 1, 3, 6
    blocks["extrapolated"][inside[:4]] = 0, 0.5, 1, 1
    blocks["spacing"][:] = np.where(blocks["extrapolated"] < 0.5, 25, 500)
    blocks["distance"][inside[:4]] = 26, 24, 0, 99
    verdict = ground.extrapolation(replace(estimated, blocks=blocks))
    assert re.findall(r"\d+%", verdict.finding) == ["75%", "10%"]


def test_samples_without_weight_count_neither_as_samples_nor_as_high_grades(estimated):
    points = estimated.inputs.samples.copy()
    points["CU"][:] = np.r_[np.full(50, 99), 51, np.ones(49)]
    points["CU_weight"][:] = np.r_[np.zeros(50), np.ones(50)]
    domain = replace(estimated, inputs=replace(estimated.inputs, samples=points))
    with collecting_notes():
        assert "hold 51.0% of the metal" in samples.high_grades(domain).finding
        assert samples.declustering(domain).severity == Severity.CAUTION


@pytest.mark.parametrize(("threshold", "severity"), [(0.5, Severity.CAUTION), (0.2, Severity.NOTE)])
def test_a_shell_near_the_cutoff_calls_for_caution(estimated, threshold, severity):
    study = estimated.study.replaced(blocks=estimated.study.blocks.replaced(codes=None, shell={"CU": threshold}))
    assert ground.grade_shell(replace(estimated, study=study)).severity == severity


def test_the_report_opens_with_the_statement_and_the_worst_checks(old, no_charts):
    html = html_of(old)
    opening = text_of(html.partition("<nav>")[0])
    tonnes = 2500 * np.count_nonzero(old.blocks["CU_kriged"] > 0.5)
    assert f"{float(f'{tonnes / 1000:.3g}'):,.0f} kt at" in opening
    assert "Recoverable resources above 0.5% CU" in opening
    metal = np.where(old.blocks["CU_kriged"] > 0.5, old.blocks["CU_kriged"], 0)
    assert f"{np.average(old.blocks['extrapolated'], weights=metal):.0%} is extrapolated" in opening
    badges = [Severity[name.upper()] for name in re.findall("Serious|Caution|Note", opening)]
    assert badges == sorted(badges, reverse=True)
    assert badges[0] == Severity.SERIOUS
    assert "version = 2" in text_of(html)

    chapters = re.findall(r'<h2 id="part-\d">\d (\w+)', html)
    assert chapters == ["Data", "Domains", "Estimation", "Validation", "Recoverable"]
    assert set(re.findall(r'href="#([^"]+)"', html)) <= set(re.findall(r'id="([^"]+)"', html))
    assert "Reserves" not in html


def test_the_report_says_how_the_model_was_made(logged, no_charts):
    html = html_of(logged)
    assert "classes are suggestions" in html.partition("<nav>")[0]
    for words in (
        "whose ROCK is ORE",
        "through the collars",
        "local drill spacing",
        "kriged from SG",
        "by ROCK",
    ):
        assert words in text_of(html)
    assert "version = 2" not in html


def test_pictures_cut_the_richest_holes_and_leave_out_the_scouts(folder):
    wide = "size = [25, 25, 10]\ndensity = 2.5\n[search]\nradii = [300, 300, 30]"
    results = run_domain(*domain_and_data(folder, 1, wide), folder, say_nothing)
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
