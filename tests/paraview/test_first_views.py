"""What a user gets in real ParaView who only chooses filters and presses Apply, or who opens a study."""

import shutil

import pandas as pd
import pytest

import pv_reserves as pvr
from pv_reserves.paraview import plan
from pv_reserves.study.commands import pipeline

EXAMPLE = pvr.examples.path("study.toml").parent
HELPERS = """
import json
from paraview import servermanager, simple

def from_menu(name, **inputs):
    # The window makes a filter by these calls, and not through paraview.simple.
    controller = servermanager.vtkSMParaViewPipelineController()
    proxy = servermanager.ProxyManager().SMProxyManager.NewProxy("filters", "Reserves" + name)
    controller.PreInitializeProxy(proxy)
    for port, source in inputs.items():
        source.UpdatePipeline()
        proxy.GetProperty(port).SetInputConnection(0, source.SMProxy, 0)
    controller.PostInitializeProxy(proxy)
    controller.RegisterPipelineProxy(proxy)
    return servermanager._getPyProxy(proxy)

def value(proxy, name):
    return servermanager.vtkSMPropertyHelper(proxy.SMProxy, name).GetAsString(0)

def column(source, name):
    found = servermanager.Fetch(source).GetColumnByName(name)
    return [found.GetValue(row) for row in range(found.GetNumberOfValues())]

def report(**facts):
    print("REPORT", json.dumps(facts))
"""

BY_HAND = f"""
holes = simple.ReadDrillholes(
    Collar={str(EXAMPLE / "collar.csv")!r}, Survey={str(EXAMPLE / "survey.csv")!r},
    Intervals=[{str(EXAMPLE / "assay.csv")!r}], LengthUnit="m", GradeUnits="CU = %",
)
samples = simple.Decluster(Input=simple.Composite(Input=holes, Length=5), Grade="CU")
lens = simple.OpenDataFile({str(EXAMPLE / "lens.obj")!r})
grid = simple.BlockModel(BlockSize=[10, 10, 10], Origin="1000 2000 100", Shape=[10, 10, 3])
flagged = from_menu("Flag", Input=grid, Wireframe=lens)
uc = from_menu("UniformConditioning", Input=flagged, Samples=samples)
uc.Variogram = "0.02 nugget + 0.14 spherical(60, 60, 30)"
localized = from_menu("Localize", Input=uc)
reserves = from_menu("GradeTonnage", Input=localized)
reserves.Density = "2.7"
report(
    starts=[value(uc, "Grade"), value(uc, "Mask"), value(localized, "Array"), value(reserves, "Array")],
    in_a_script=value(simple.Krige(Input=flagged, Samples=samples), "Mask"),
    cutoffs=column(reserves, "cutoff"),
    tonnes=column(reserves, "tonnes"),
)
view = simple.CreateView("RenderView")
tubes, model = simple.Show(holes, view), simple.Show(localized, view)
chart = simple.CreateView("XYChartView")
curves = simple.Show(reserves, chart)
simple.Render(chart)
visible = simple.Threshold(Input=localized, Scalars=["CELLS", "domain"], LowerThreshold=-1, UpperThreshold=2)
visible.UpdatePipeline()
corners = list(curves.SeriesPlotCorner)
report(
    tubes=tubes.RenderLinesAsTubes,
    colours=[tubes.ColorArrayName[1], model.ColorArrayName[1]],
    shares_a_scale=list(tubes.LookupTable.RGBPoints) == list(model.LookupTable.RGBPoints),
    drawn=visible.CellData["domain"].GetRange()[0],
    titles=[chart.BottomAxisTitle, chart.LeftAxisTitle, chart.RightAxisTitle],
    grade_is_on_the_right=corners[corners.index("grade") + 1] == "1",
)
"""


def test_pressing_apply_gives_the_tonnes_of_the_domain(pvpython, tmp_path):
    (numbers, views), log = pvpython(tmp_path, HELPERS + BY_HAND)
    assert "ERR" not in log
    assert numbers["starts"] == ["CU", "domain", "CU_uc", "CU_uc"]
    assert numbers["in_a_script"] == "(none)"
    model = pvr.examples.blocks().reserves.flag(EXAMPLE / "lens.obj")
    model = model.reserves.uniform_conditioning(
        pvr.examples.drillholes().reserves.composite(length=5).reserves.decluster("CU"),
        "CU",
        variogram="0.02 nugget + 0.14 spherical(60, 60, 30)",
        panel=(5, 5, 2),
        mask="domain",
    )
    table = model.reserves.grade_tonnage("CU_uc", cutoffs=numbers["cutoffs"], density=2.7)
    assert numbers["tonnes"] == pytest.approx(table["tonnes"].tolist(), rel=1e-5)
    assert views.pop("drawn") > 0
    assert views == {
        "tubes": 1,
        "colours": ["CU", "CU_localized"],
        "shares_a_scale": True,
        "titles": ["Cutoff (%)", "Tonnes above cutoff", "Grade above cutoff (%)"],
        "grade_is_on_the_right": True,
    }


def test_file_open_and_save_data_know_our_formats(pvpython, tmp_path):
    lens = pvr.read_wireframe(EXAMPLE / "lens.obj")
    lens.reserves.write(tmp_path / "lens.dxf")
    script = f"""
factory = servermanager.vtkSMProxyManager.GetProxyManager().GetReaderFactory()
factory.UpdateAvailableReaders()
offered = factory.GetReaders("lens.dxf", servermanager.ActiveConnection.Session)
lens = simple.ReadWireframe(File="lens.dxf")
lens.UpdatePipeline()
report(bounds=lens.GetDataInformation().GetBounds(), readers=[offered.GetString(n) for n in range(offered.GetLength())])
blocks = simple.ReadBlockModel(File={str(EXAMPLE / "blocks.csv")!r}, BlockSize=[10, 10, 10])
for suffix in ("parquet", "omf"):
    simple.SaveData("blocks." + suffix, blocks)
"""
    (found,), log = pvpython(tmp_path, HELPERS + script)
    assert "ReservesReadWireframe" in found["readers"]
    assert found["bounds"] == pytest.approx(lens.bounds)
    assert "ERR" not in log
    for suffix in ("parquet", "omf"):
        assert pvr.read_block_model(tmp_path / f"blocks.{suffix}")["CU_true"] == pytest.approx(
            pvr.examples.blocks()["CU_true"]
        )


LOOK_AT_A_STUDY = """
def tonnes(name):
    return column(simple.FindSource(name), "tonnes")[0]

def look():
    views = simple.GetViewsInLayout(simple.GetLayout(simple.GetRenderViews()[0]))
    kinds = sorted(view.GetXMLName() for view in views)
    names = [name for name, _ in simple.GetSources()]
    report(total=tonnes("Caption: total"), part=tonnes("Caption: in the region"), views=kinds, names=names)

look()
region = simple.FindSource("Movable Region")
region.Shape, region.Origin, region.Normal = "plane", [0, 0, 110], [0, 0, 1]
look()
simple.SaveState("study.pvsm")
"""


@pytest.fixture
def study(tmp_path, no_charts):
    """The example, with a domain that is modelled from its logs, and its results."""
    folder = shutil.copytree(EXAMPLE, tmp_path / "data")
    file = folder / "study.toml"
    text = file.read_text(encoding="utf-8").replace("[reserves]", "[reserves]\nmain_cutoff = 0.7")
    file.write_text(f'{text}\n[[domains]]\nname = "skarn"\ncodes = {{ rock = ["skarn"] }}\n', encoding="utf-8")
    pvr.run_study(file, out=tmp_path / "results")
    return file


@pytest.mark.parametrize("is_live", [True, False])
def test_a_study_opens_with_the_tonnes_of_its_run(pvpython, study, tmp_path, is_live):
    results = tmp_path / "results"
    scene = pipeline.of_study(study, print) if is_live else pipeline.of_results(results)
    assert plan.plan_of(scene)["colours"] == ["CU_localized"]
    script = plan.write_script(scene).read_text(encoding="utf-8")
    (opened, cut), log = pvpython(tmp_path, HELPERS + script + LOOK_AT_A_STUDY)
    assert "ERR" not in log
    assert opened["views"] == ["RenderView", "XYChartView", "XYChartView", "XYChartView"]
    assert any(name.startswith("Simulate") for name in opened["names"]) == is_live

    stated = pd.read_csv(results / "grade_tonnage.csv").query("method == 'simulation' and cutoff == 0.7")
    assert opened["total"] == opened["part"] == pytest.approx(stated["tonnes"].iloc[-1], rel=1e-4)
    model = pvr.read_block_model(results / "skarn/blocks.vti")
    ore = model["estimated"] * (model["CU_sim"] > 0.7).mean(axis=1)
    assert cut["part"] == pytest.approx(2700 * ore[:100].sum(), rel=1e-4)  # The lowest bench has 100 blocks.

    again = "simple.LoadState('study.pvsm')\nreport(part=column(simple.FindSource('Caption: in the region'), 'tonnes'))"
    assert pvpython(tmp_path, HELPERS + again)[0] == [{"part": [cut["part"]]}]
