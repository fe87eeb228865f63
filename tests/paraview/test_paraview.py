import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import pyvista as pv

import pv_reserves as pvr
from pv_reserves.geostats.variography.notation import from_mapping
from pv_reserves.paraview import installer
from pv_reserves.paraview.generator import plugin_xml

ROOT = Path(__file__).parents[2]
FETCH = """
import json
from paraview import servermanager, simple
def report(**more):
    table = servermanager.Fetch(simple.FindSource("GradeTonnage1"))
    columns = {name: table.GetColumnByName(name) for name in ("tonnes", "grade", "tonnes_p10")}
    blocks = simple.FindSource("Localize1").CellData["CU_localized"].GetRange()
    values = {name: [column.GetValue(i) for i in range(15)] for name, column in columns.items()}
    history = json.loads(table.GetFieldData().GetAbstractArray("pv_reserves").GetValue(0))["history"]
    (model,) = [step["results"]["variogram"] for step in history if step["filter"] == "Simulate"]
    print("REPORT", json.dumps(values | {"range": blocks, "variogram": model} | more))
"""


def test_paraview_gives_the_numbers_of_pyvista_and_reloads_its_state(pvpython, demo):
    example = (ROOT / "examples/paraview_pipeline.py").read_text()
    showing = """
chart = simple.Show(reserves, simple.CreateView("XYChartView"))
shown = simple.Show(localized, simple.CreateView("RenderView"))
report(x=chart.XArrayName.GetData(), series=sorted(chart.SeriesVisibility), colours=shown.ColorArrayName[1])
chart.XArrayName = "grade"
simple.SaveState("saved.pvsm")
"""
    (first,), log = pvpython(demo[0], FETCH + example + showing)
    assert "ERR" not in log
    assert (first["x"], first["series"], first["colours"]) == (
        "cutoff",
        ["grade", "tonnes", "tonnes_p10", "tonnes_p90"],
        "CU_localized",
    )
    loading = (
        "simple.LoadState('saved.pvsm')\nreport(x=[r.XArrayName.GetData() for r in "
        "simple.GetRepresentations().values() if hasattr(r, 'XArrayName')])"
    )
    (again,), _ = pvpython(demo[0], FETCH + loading)
    assert again["x"] == ["grade"]

    data = demo[0] / "reserves-demo/data"
    holes = pvr.read_drillholes(*(data / f"{name}.csv" for name in ("collar", "survey", "assay")), length_unit="m")
    samples = (
        holes.reserves.composite(length=5, domain="rock")
        .reserves.select("rock", values="skarn")
        .reserves.decluster("CU")
    )
    nodes = pvr.block_model(around=pv.read(data / "lens.vtp"), block_size=5).reserves.flag(data / "lens.vtp")
    # Each release of SciPy stops its optimizer at a slightly different fit, so ParaView's own is used from here on.
    theirs, ours = (
        from_mapping(first["variogram"]),
        samples.reserves.normal_scores("CU").reserves.fit_variogram("CU_ns"),
    )
    lags = np.random.default_rng(0).normal(0, 30, (500, 3))
    assert theirs.gamma(lags) == pytest.approx(ours.gamma(lags), abs=0.01)
    nodes = nodes.reserves.simulate(
        samples, "CU", variogram=theirs, mask="domain", realizations=16, seed=1, discretization=1
    )
    blocks = nodes.reserves.reblock("CU_sim", factors=2).reserves.localize("CU_sim", panel=(5, 5, 2))
    table = blocks.reserves.grade_tonnage("CU_sim", cutoffs=np.arange(15) / 10, density=3.1)
    for name in ("tonnes", "grade", "tonnes_p10"):
        # Single-precision rounding can move one block of 3,100 t across a cutoff.
        assert first[name] == again[name] == pytest.approx(table[name].tolist(), rel=1e-5, abs=3100 * (name != "grade"))
    assert first["range"] == pytest.approx(blocks.get_data_range("CU_localized"), rel=1e-4)


def test_errors_are_readable_and_paraviews_own_filters_survive(home, pvpython, tmp_path):
    script = f"""
import json, numpy
from paraview import simple
samples = simple.ReadSamples(File={str(ROOT / "tests/reference/samples.csv")!r})
blocks = simple.BlockModelAround(Input=samples, BlockSize=[50, 50, 50])
kriged = simple.Krige(Input=blocks, Samples=samples, Grade="grade", Variogram="1 sphericle(50)")
kriged.UpdatePipeline()
failed = kriged.GetDataInformation().GetNumberOfCells()
kriged.Variogram, kriged.Fitted = "fit", simple.FitVariogram(Input=samples, Grade="grade")
doubled = simple.PythonCalculator(Input=kriged, Expression="2 * grade_pass", ArrayAssociation="Cell Data")
print("REPORT", json.dumps([failed, doubled.CellData["result"].GetRange()[1], numpy.__file__]))
"""
    ((failed, doubled, numpy_file),), log = pvpython(tmp_path, script)
    assert "Krige: The type of a structure cannot be 'sphericle'. Did you mean 'spherical'?" in log
    assert (failed, doubled) == (0, 2)
    assert str(home) not in numpy_file


def test_files_of_mine_software_and_pairs_in_paraview(pvpython, tmp_path):
    (tmp_path / "in.csv").write_text("x,y,z,CU\n" + "".join(f"{5 + 10 * i},5,5,{i + 1}\n" for i in range(4)))
    script = """
import json
from paraview import servermanager, simple
blocks = simple.ReadBlockModel(File="in.csv", BlockSize=[10, 10, 10])
simple.WriteBlockModel(Input=blocks, File="out.csv").UpdatePipeline()
samples = simple.SampleModel(Input=simple.PlanPairs(Input=blocks, Pairs=4), Model=blocks, Array="CU")
samples.UpdatePipeline()
table = servermanager.Fetch(simple.PairedSampling(Input=samples, Grade="CU", Cutoff=1))
print("REPORT", json.dumps(table.GetColumnByName("content").GetValue(0)))
"""
    (content,), log = pvpython(tmp_path, script)
    assert "ERR" not in log and content == 2.25
    assert pvr.read_block_model(tmp_path / "out.csv")["CU"].tolist() == [1, 2, 3, 4]


def test_no_name_hides_one_of_paraviews(home):
    paraview, _ = installer.installed(None)
    stock = installer._ask(
        paraview, f"import json\nfrom paraview import simple\nprint('{installer._MARK}' + json.dumps(dir(simple)))"
    )
    assert not {
        proxy.get("label").replace(" ", "") for proxy in ElementTree.fromstring(plugin_xml()).iter("SourceProxy")
    } & set(stock)


def test_check_explains_a_missing_library(home):
    (library,) = home.glob("*/python/llvmlite")
    hidden = library.rename(home / "hidden")
    try:
        with pytest.raises(pvr.InputError, match=r"A library is missing\. Run `pv-reserves paraview install` again"):
            installer.check(None, print)
    finally:
        hidden.rename(library)


def test_a_state_of_the_first_release_gives_its_numbers(pvpython, tmp_path):
    folder = shutil.copytree(ROOT / "tests/stored/results_1", tmp_path / "state")
    stored = json.loads((folder / "state_1.json").read_text(encoding="utf-8"))
    script = f"""
import json
from paraview import servermanager, simple
simple.LoadState("state_1.pvsm")
for name in {list(stored)}:
    table = servermanager.Fetch(simple.FindSource(name))
    columns = {{column: table.GetColumnByName(column) for column in ("tonnes", "metal")}}
    print("REPORT", json.dumps({{key: [column.GetValue(i) for i in range(3)] for key, column in columns.items()}}))
"""
    reports, log = pvpython(folder, script)
    assert "ERR" not in log
    for (name, then), now in zip(stored.items(), reports, strict=True):
        assert now["tonnes"] + now["metal"] == pytest.approx(then["tonnes"] + then["metal"], rel=1e-5), name


def test_a_state_of_the_second_release_gives_its_numbers(pvpython, released_project):
    stored = json.loads((released_project / "state_2.json").read_text(encoding="utf-8"))
    script = f"""
import json
from paraview import servermanager, simple
simple.LoadState("state_2.pvsm")
for name in {list(stored)}:
    table = servermanager.Fetch(simple.FindSource(name))
    print("REPORT", json.dumps([table.GetColumnByName(column).GetValue(0) for column in ("tonnes", "metal")]))
"""
    reports, log = pvpython(released_project, script)
    assert "ERR" not in log
    for (name, then), now in zip(stored.items(), reports, strict=True):
        assert now == pytest.approx([then["tonnes"][0], then["metal"][0]], rel=1e-5), name
