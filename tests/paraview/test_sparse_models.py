"""Sparse models in real ParaView."""

import numpy as np
import pytest
import pyvista as pv
from test_first_views import HELPERS

import pv_reserves as pvr
from pv_reserves import filters
from pv_reserves.accessor.recording import Branch, Scene, Step
from pv_reserves.paraview import plan

MODEL = "0.02 nugget + 0.14 spherical(60, 60, 30)"
BY_HAND = f"""
samples, lens = simple.OpenDataFile("samples.vtp"), simple.OpenDataFile("lens.vtp")
grid = from_menu("BlockModelInside", Input=lens)
grid.BlockSize = [4, 4, 4]
flagged = from_menu("Flag", Input=grid, Wireframe=lens)
uc = from_menu("UniformConditioning", Input=flagged, Samples=samples)
uc.Variogram = {MODEL!r}
localized = from_menu("Localize", Input=uc)

def tonnes(blocks):
    return column(simple.GradeTonnage(Input=blocks, Array="CU_uc", Cutoffs=[0, 0.7], Density="2.7"), "tonnes")

def kind(blocks):
    blocks.UpdatePipeline()
    return blocks.GetDataInformation().GetDataSetTypeAsString()

localized.UpdatePipeline()
view = simple.CreateView("RenderView")
shown = simple.Show(localized, view)
view.CameraPosition, view.CameraViewUp = (1, -2, 1.2), (0, 0, 1)
simple.ResetCamera(view)
simple.SaveScreenshot("sparse.png", view, ImageResolution=(600, 450))
starts = [value(uc, "Mask"), value(localized, "Array")]
report(starts=starts, shown=[value(shown, "Representation"), shown.ColorArrayName[1]])
skin = simple.ExtractSurface(Input=localized)
edges = simple.FeatureEdges(Input=skin, BoundaryEdges=1, FeatureEdges=0, NonManifoldEdges=0)
edges.UpdatePipeline()
report(faces=skin.GetDataInformation().GetNumberOfCells(), open_edges=edges.GetDataInformation().GetNumberOfCells())

simple.SaveData("saved.vtu", localized)
simple.SaveData("saved.gslib", localized)
dense = from_menu("ToDense", Input=localized)
again = from_menu("ToSparse", Input=dense)
read = simple.ReadBlockModel(File="saved.vtu")
models = [localized, dense, again, simple.OpenDataFile("saved.vtu"), read]
report(kinds=[kind(one) for one in models], tonnes=[tonnes(one) for one in models])
read.Layout = "dense"
report(kind=kind(read), tonnes=tonnes(read))
"""


@pytest.fixture
def lens():
    solid = pv.Sphere(radius=45).scale((1, 1, 0.15)).rotate_x(15)
    solid.points = solid.points.astype(float) + (1050, 2050, 115)
    return solid


def test_a_sparse_model_is_made_estimated_shown_and_saved(pvpython, tmp_path, lens):
    samples = pvr.examples.samples()
    samples.save(tmp_path / "samples.vtp")
    lens.save(tmp_path / "lens.vtp")
    (first, skin, models, changed), log = pvpython(tmp_path, HELPERS + BY_HAND)
    assert "ERR" not in log
    assert first == {"starts": ["domain", "CU_uc"], "shown": ["Surface", "CU_localized"]}
    assert skin["faces"] > 0 and skin["open_edges"] == 0

    blocks = pvr.block_model(around=lens, block_size=4).reserves.flag(lens)
    blocks = blocks.reserves.uniform_conditioning(samples, "CU", variogram=MODEL, panel=(5, 5, 2), mask="domain")
    tonnes = blocks.reserves.grade_tonnage("CU_uc", cutoffs=[0, 0.7], density=2.7)["tonnes"].tolist()
    assert [kind == "vtkImageData" for kind in models["kinds"]] == [False, True, False, False, False]
    np.testing.assert_allclose([*models["tonnes"], changed["tonnes"]], [tonnes] * 6, rtol=1e-5)
    assert changed["kind"] == "vtkImageData"
    for file in ("saved.vtu", "saved.gslib"):
        table = pvr.read_block_model(tmp_path / file).reserves.grade_tonnage("CU_uc", cutoffs=[0, 0.7], density=2.7)
        assert table["tonnes"].tolist() == pytest.approx(tonnes, rel=1e-5)


def test_a_plan_makes_a_sparse_model_or_reads_it(pvpython, tmp_path, lens):
    samples = pvr.examples.samples()
    empty = pvr.block_model(inside=lens, block_size=5)
    kriged = empty.reserves.krige(samples, "CU", variogram=MODEL)
    drilling = Step(samples, None, {}, [])
    made = Step(empty, filters.BlockModel, {"block_size": (5, 5, 5)}, [None, Step(lens, None, {}, [])])
    live = Step(kriged, filters.Krige, {"grade": "CU", "variogram": MODEL}, [made, drilling, None])
    counted = {"array": "CU_kriged", "cutoffs": (0.0, 0.5), "density": 2.0, "proportion": None}
    branches = [
        Branch(name, blocks, Step(None, filters.GradeTonnage, counted, [blocks]), [])
        for name, blocks in (("live", live), ("fixed", Step(kriged, None, {}, [])))
    ]
    script = plan.write_script(Scene(drilling, branches, 0.0, {})).read_text(encoding="utf-8")
    look = "report(tonnes=column(simple.FindSource('Caption: total'), 'tonnes'))"
    (found,), log = pvpython(tmp_path, HELPERS + script + look)
    assert "ERR" not in log
    assert found["tonnes"] == [pytest.approx(2 * empty.n_cells * 125 * 2.0)]
