"""The resource statement: its sums against hand calculations, and the files and scene that a run makes of it."""

import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import pyvista as pv
from helpers import REFERENCE
from studies import computed

import pv_reserves as pvr
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._steps.parts import Part
from pv_reserves.study.file import read_study
from pv_reserves.study.file.schema import Excluded
from pv_reserves.study.outputs import workbook
from pv_reserves.study.outputs.folder import claim_folder, write_results
from pv_reserves.study.outputs.statement_text import rounded_amounts, statement_text
from pv_reserves.study.stages.boundaries import Boundary
from pv_reserves.study.stages.statement import DomainLedger, Statement

RISING = np.linspace(1, 2, 11)


def part(grades, share=1.0, density=2.0, length_unit="m", **arrays):
    """Two benches of two blocks, each of 1,000 cubic units. The lower bench is listed first."""
    blocks = pvr.block_model(origin=(0, 0, 100), block_size=10, shape=(2, 1, 2), length_unit=length_unit)
    blocks.cell_data["grades"] = np.array(grades, float)
    for name, values in arrays.items():
        blocks.cell_data[name] = np.array(values)
    blocks = blocks.reserves.mark_distribution("grades", joint=np.ndim(grades) == 2, grade_unit="%")
    return Part.of(Blocks(blocks), "grades", density).within(np.broadcast_to(share, 4))


def statement_of(domains, method, cutoffs):
    return Statement({name: DomainLedger(one, cutoffs) for name, one in domains.items()}, method)


def classified():
    arrays = {"class": [1, 2, 3, 3], "in_pit": [0, 0.5, 1, 1], "SG": [2.0, 3.0, 4.0, 4.0]}
    lode = part([4, 3, 2, 0.5], share=[1, 1, 0.5, 1], density="SG", **arrays)
    halo = part([np.nan, np.nan, 1.5, np.nan], share=0.5, **arrays)
    return statement_of({"lode": lode, "halo": halo}, "kriging", [1.0])


def amounts(table, *keys):
    return {key: tuple(row) for key, row in table.set_index(list(keys))[["tonnes", "metal"]].round(9).iterrows()}


def test_each_tonne_is_in_one_domain_and_one_class():
    table = classified().whole()
    assert amounts(table, "domain", "class") == {
        ("lode", "Measured"): (2000, 80),
        ("lode", "Indicated"): (3000, 90),
        ("lode", "Inferred"): (2000, 40),
        ("lode", "total"): (7000, 210),
        ("halo", "Measured"): (0, 0),
        ("halo", "Indicated"): (0, 0),
        ("halo", "Inferred"): (1000, 15),
        ("halo", "total"): (1000, 15),
        ("total", "Measured"): (2000, 80),
        ("total", "Indicated"): (3000, 90),
        ("total", "Inferred"): (3000, 55),
        ("total", "total"): (8000, 225),
    }
    assert table["grade"].iloc[-1] == pytest.approx(22500 / 8000)
    assert table.filter(regex="_p[19]0").isna().all(axis=None)
    assert amounts(classified().whole(subtotal=True), "domain", "class")["total", "Measured + Indicated"] == (5000, 170)


def test_benches_and_the_pit_hold_their_own_ground():
    totals = "domain == 'total' and `class` == 'total'"
    assert amounts(classified().by_bench().query(totals), "bench") == {110: (3000, 55), 100: (5000, 170)}
    assert amounts(classified().in_pit().query(totals), "cutoff") == {1: (4500, 100)}


def test_the_band_of_a_total_comes_from_adding_realizations():
    """One domain is rich just when the other is poor, so that their sum is certain."""
    domains = {"a": part([RISING] * 4), "b": part([RISING[::-1]] * 4)}
    rows = statement_of(domains, "simulation", [0]).whole().set_index(["domain", "class"])
    assert rows.loc[("a", "total"), ["metal_p10", "metal_p90"]].tolist() == pytest.approx([88, 152])
    assert rows.loc[("total", "total"), ["metal_p10", "metal_p90"]].tolist() == pytest.approx([240, 240])


def test_unequal_numbers_of_realizations_give_a_total_without_a_band():
    table = statement_of({"a": part([RISING] * 4), "b": part([[1, 3]] * 4)}, "simulation", [0]).whole()
    assert table["metal"].iloc[-1] == pytest.approx(120 + 160)
    assert table["metal_p10"].isna().tolist() == [False] * 4 + [True] * 2


def test_ground_without_a_class_is_not_lost_and_feet_give_metric_tonnes():
    whole = part([1, 1, 1, 1], length_unit="ft", **{"class": [0, 2, 2, 2]})
    tonnes = statement_of({"total": whole}, "kriging", [0]).whole().set_index("class")["tonnes"] / (2000 * 0.3048**3)
    assert tonnes.to_dict() == pytest.approx(
        {"Measured": 0, "Indicated": 3, "Inferred": 0, "Unclassified": 1, "total": 4}
    )


def test_the_benches_add_up_where_density_rises_with_grade():
    samples = pvr.examples.samples()
    samples["SG"] = 1 / (0.37 - 0.05 * samples["CU"])
    blocks = pvr.examples.simulated().reserves.estimate_density(samples, "SG", grade="CU")
    table = blocks.reserves.grade_tonnage("CU_sim", cutoffs=0.8, density="SG_kriged").iloc[0]
    statement = statement_of({"total": Part.of(Blocks(blocks), "CU_sim", "SG_kriged")}, "simulation", [0.8])
    columns = ["tonnes", "grade", "metal", "metal_p10", "tonnes_p90"]
    assert statement.whole()[columns].iloc[-1].tolist() == pytest.approx(table[columns].tolist())
    assert statement.by_bench().query("`class` == 'total'")["metal"].sum() == pytest.approx(table["metal"])


def test_inferred_is_printed_to_fewer_figures():
    whole = part([1.234] * 4, density=2.345, **{"class": [2, 2, 3, 3]})
    lines = statement_text(statement_of({"total": whole}, "kriging", [1]).whole(), "CU", 1).splitlines()
    assert "recoverable resources above 1 % CU" in lines[0] and "suggestions" in lines[-1]
    assert [line.split() for line in lines[3:5]] == [
        ["Indicated", "4.69", "1.23", "57.9"],
        ["Inferred", "4.7", "1.2", "58"],
    ]


@pytest.mark.parametrize(
    ("spread", "band"), [(0.2, "110 to 150"), (0.02, "128 to 132"), (0.002, "129.8 to 130.2"), (1e-12, "130")]
)
def test_a_band_has_the_figures_that_tell_its_ends_apart(spread, band):
    grades = 1.625 * (1 + spread * np.linspace(-1, 1, 11))
    table = statement_of({"total": part([grades] * 4, **{"class": [3] * 4})}, "simulation", [0]).whole()
    inferred = table[table["class"] == "Inferred"]
    assert rounded_amounts(inferred)["Metal P10 to P90"] == [band]
    sheet = openpyxl.Workbook().active
    workbook._write_table(sheet, inferred, [])
    assert {cell.value for cell in sheet[sheet.max_row][-2:]} == set(map(float, band.split(" to ")))


STUDY = """
title = "=Two boxes"
[samples]
file = "samples.csv"
grade = "grade"
grade_unit = "%"
length_unit = "m"
[blocks]
size = [20, 20, 12]
density = 2.5
pit = "pit.vtp"
max_distance = "none"
[reserves]
cutoffs = [0, 2]
main_cutoff = 2
methods = ["kriging", "simulation"]
[variograms]
grade = "0.3 nugget + 2.6 spherical(60)"
scores = "0.1 nugget + 0.9 spherical(60)"
[simulation]
realizations = 16
discretization = [2, 2, 1]
[[domains]]
name = "core"
wireframe = "core.vtp"
density = 3.0
[[domains]]
name = "shell"
wireframe = "shell.vtp"
"""


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("statement")
    shutil.copyfile(REFERENCE / "samples.csv", folder / "samples.csv")
    pv.Box((45, 155, 25, 125, 0, 36)).save(folder / "core.vtp")
    pv.Box((0, 200, 0, 160, 0, 48)).save(folder / "shell.vtp")
    pv.Box((-10, 210, -10, 170, 24, 60)).save(folder / "pit.vtp")
    (folder / "study.toml").write_text(STUDY)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pv_reserves.study.outputs.folder.report_html", lambda *_: "")
        pvr.run_study(folder / "study.toml", out=folder / "out", quiet=True)
    return folder / "out"


def test_the_statement_agrees_with_the_grade_tonnage_table(out):
    statement = pd.read_csv(out / "statement.csv")
    assert list(statement)[:6] == ["domain", "class", "cutoff", "tonnes", "grade", "metal"]
    columns = list(statement.filter(regex="^(tonnes|grade|metal)(_p..)?$"))
    keys = ["domain", "cutoff"]
    table = pd.read_csv(out / "grade_tonnage.csv").query("method == 'simulation'").set_index(keys)
    totals = statement[statement["class"] == "total"].set_index(keys)
    assert totals.loc[table.index, columns].to_numpy() == pytest.approx(table[columns].to_numpy())

    benches = pd.read_csv(out / "statement_by_bench.csv")
    summed = benches[benches["class"] != "total"].groupby(keys)["metal"].sum()
    assert summed.to_dict() == pytest.approx(table["metal"].to_dict())


def test_the_two_tables_agree_where_the_reach_cuts_through_blocks(out):
    study = out.parent / "short_reach.toml"
    study.write_text(STUDY.replace('max_distance = "none"', "max_distance = 20").replace(', "simulation"]', "]"))
    results = computed(study)
    stated = results.statement.query("domain == 'total' and `class` == 'total'")["tonnes"]
    assert stated.iloc[0] < 4e6
    assert stated.tolist() == pytest.approx(results.table.query("domain == 'total'")["tonnes"].tolist())


def test_the_workbook_rounds_the_statement_and_keeps_text_as_text(out):
    book = openpyxl.load_workbook(out / "statement.xlsx")
    assert book.sheetnames == ["Statement", "In pit", "Cutoffs", "Benches"]
    sheet = book["Statement"]
    assert (sheet["A1"].value, sheet["A1"].data_type) == ("=Two boxes", "s")
    rows = list(sheet.iter_rows(min_row=4, values_only=True))
    shown = dict(zip(rows[0], [row for row in rows if row[0] == "Total"][-1], strict=True))
    exact = pd.read_csv(out / "statement.csv").iloc[-1]
    for title, column in {"Tonnes (t)": "tonnes", "Grade (%)": "grade", "Metal P10 (t)": "metal_p10"}.items():
        assert shown[title] == float(f"{exact[column]:.3g}")
    assert "totals may not add" in rows[-1][0]


def test_a_joined_block_names_the_domain_that_has_most_of_it(out):
    blocks = pv.read(out / "blocks.vti")
    cells = blocks.find_containing_cell([(50, 70, 6), (70, 130, 6), (10, 10, 6)])
    assert blocks["main_domain"][cells].tolist() == [1, 2, 2]
    for number, name in enumerate(("core", "shell"), 1):
        own = blocks["main_domain"] == number
        for array in ("class", "distance", "spacing"):
            assert np.array_equal(blocks[array][own], pv.read(out / name / "blocks.vti")[array][own])


def test_the_pit_holds_the_two_top_benches(out):
    rows = pd.read_csv(out / "statement_in_pit.csv").query("cutoff == 0 and `class` == 'total'")
    core = 110 * 100 * 12
    assert rows["tonnes"].tolist()[:2] == pytest.approx([3.0 * core, 2.5 * (200 * 160 * 24 - core)])


def test_view_shows_the_domains_together(out, opengl):
    explorer = pvr.view(out, show=False)
    total = pd.read_csv(out / "statement.csv").iloc[-1]
    assert f" at {total['grade']:.2f} %" in explorer.caption
    explorer.cutoff = 0
    assert ": 4.04 Mt" in explorer.caption  # 396,000 cubic metres at 3.0, and 1,140,000 at 2.5
    explorer.realization = 2
    assert "realization 2, all domains" in explorer.caption
    explorer.block = pv.read(out / "blocks.vti").find_containing_cell((70, 70, 6))
    assert " in core" in explorer._desktop._charts[2].title
    explorer.plotter.close()


@pytest.mark.parametrize("name", ["statement.csv", "statement.xlsx", "statement_in_pit.csv", "core/statement.csv"])
def test_a_file_of_the_user_stops_the_run_before_any_work(out, tmp_path, name):
    (tmp_path / "core").mkdir()
    (tmp_path / name).write_text("mine")
    with pytest.raises(pvr.InputError, match=Path(name).name):
        claim_folder(tmp_path, read_study(out.parent / "study.toml"), print)


@pytest.fixture(scope="module")
def example():
    """The results of the example's study, which has no domains, before they are written."""
    return computed(pvr.examples.path("study.toml"))


def modelled(solid):
    return Boundary(Excluded(codes={"rock": "skarn"}), solid, ())


def written(results, folder, monkeypatch):
    monkeypatch.setattr("pv_reserves.study.outputs.folder.report_html", lambda *_: "")
    said = []
    write_results(results, {"total": ()}, folder, said.append)
    return "\n".join(said)


def test_the_main_cutoff_is_stated_even_if_it_is_not_among_the_cutoffs(example, tmp_path, monkeypatch):
    study = example.study.replaced(reserves=example.study.reserves.replaced(main_cutoff=0.85))
    assert "recoverable resources above 0.85 % CU" in written(replace(example, study=study), tmp_path, monkeypatch)
    totals = pd.read_csv(tmp_path / "statement.csv").query("`class` == 'total'")
    assert totals[["domain", "cutoff"]].to_numpy().tolist() == [["total", cutoff] for cutoff in (0, 0.7, 0.85, 1)]


def test_a_modelled_solid_is_written_for_other_software(example, tmp_path, monkeypatch):
    solid = pv.Box((0, 10, 0, 20, 0, 30)).triangulate()
    written(replace(example, boundary=modelled(solid), topography=pv.Plane()), tmp_path, monkeypatch)
    for suffix in ("vtp", "dxf", "omf"):
        assert pvr.read_wireframe(tmp_path / f"solid.{suffix}").volume == pytest.approx(6000)
    assert pv.read(tmp_path / "topography.vtp").area == pytest.approx(1)


def test_a_run_needs_none_of_the_optional_libraries(example, tmp_path, monkeypatch):
    for library in ("openpyxl", "ezdxf", "omf"):
        monkeypatch.setitem(sys.modules, library, None)
    said = written(replace(example, boundary=modelled(pv.Box().triangulate())), tmp_path, monkeypatch)
    assert said.count("[excel], as in") == 1
    names = {path.name for path in tmp_path.glob("s[ot]*.*")}
    assert names == {"solid.vtp", "statement.csv", "statement_by_bench.csv", "study.toml"}
