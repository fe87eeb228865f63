import csv

import ezdxf
import numpy as np
import openpyxl
import pandas as pd
import pytest
import pyvista as pv
from helpers import blocks_with, centres
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr

UTM = (512_345.678, 7_512_345.678, 1234.5)


def model(azimuth=33.3, shape=(5, 4, 3), size=(10, 12.5, 4)):
    blocks = pvr.block_model(origin=UTM, block_size=size, shape=shape, azimuth=azimuth, length_unit="ft")
    rng = np.random.default_rng(0)
    blocks["share"] = rng.choice([0, 0.5, 1], blocks.n_cells)
    blocks["code"] = rng.integers(-100, 5, blocks.n_cells, np.int32)
    histogram = rng.lognormal(size=50)
    options = {"reference": histogram, "mask": "share", "realizations": 3, "discretization": 1, "method": "sgs"}
    return blocks.reserves.simulate(None, "CU", variogram="1 spherical(30)", **options)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "gslib", "omf", "vti"])
def test_a_round_trip_keeps_everything(tmp_path, suffix):
    blocks, path = model(), tmp_path / f"modèle.{suffix}"
    if suffix != "gslib":
        blocks["=rock"] = np.array(["007", "=1+1", "'e", "", "a,b;c"] * 12)
    blocks.reserves.write(path)
    back = pvr.read_block_model(path)
    assert_allclose(centres(back), centres(blocks), rtol=0, atol=1e-3)
    assert set(back.cell_data) == set(blocks.cell_data)
    for name in blocks.cell_data:
        assert_array_equal(np.asarray(back[name]), np.asarray(blocks[name]), strict=True)
    tables = [data.reserves.grade_tonnage("CU_sim", cutoffs=1, density=3) for data in (back, blocks)]
    pd.testing.assert_frame_equal(*tables)
    assert back.reserves.history[:-1] == blocks.reserves.history
    with pytest.raises(pvr.InputError, match="overwrite=True"):
        blocks.reserves.write(path)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_sparse_file_keeps_its_grid_and_its_tonnes(tmp_path, suffix):
    blocks = model().reserves.write(tmp_path / f"a.{suffix}", arrays="CU_sim", mask="share")
    back = pvr.read_block_model(tmp_path / f"a.{suffix}")
    assert back.dimensions == blocks.dimensions
    for name in ("share", "CU_sim"):
        assert_array_equal(back[name], blocks[name])


def test_an_edited_export_is_not_trusted(tmp_path):
    model().reserves.write(path := tmp_path / "a.csv")
    pd.read_csv(path).rename(columns={"share": "PROP"}).to_csv(path, index=False)
    with pytest.raises(pvr.InputError, match="has changed since"):
        pvr.read_block_model(path)
    (tmp_path / "a.csv.json").unlink()
    with pytest.warns(pvr.DataWarning, match="PROP may be the share"):
        pvr.read_block_model(path)


def test_too_small_a_block_size_is_noticed(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,z,CU\n5,5,5,1\n15,5,5,1\n25,5,5,1\n")
    with pytest.warns(pvr.DataWarning, match="multiple of 2 blocks apart"):
        pvr.read_block_model(tmp_path / "a.csv", block_size=5)


def test_other_programs_see_the_right_order(tmp_path):
    blocks = blocks_with((3, 2, 2), (10, 20, 5), CU=np.arange(12.0))
    for suffix in ("csv", "gslib", "omf"):
        blocks.reserves.write(tmp_path / f"a.{suffix}")
    assert pd.read_csv(tmp_path / "a.csv").iloc[4].tolist() == [15, 30, 2.5, 10, 20, 5, 4]
    assert (tmp_path / "a.gslib").read_text().splitlines()[1:5] == [
        "1 3 2 2 5.0 10.0 2.5 10.0 20.0 5.0",
        "CU",
        "0.0",
        "1.0",
    ]
    assert pvr.read_block_model(tmp_path / "a.omf", fastest="x")["CU"][:4].tolist() == [0, 6, 3, 9]


@given(st.floats(-180, 180), st.sampled_from([(10, 10, 5), (10, 25, 4), (20, 5, 10)]), st.integers(0, 99))
def test_the_grid_of_foreign_centroids_is_found(tmp_path_factory, azimuth, size, seed):
    blocks = pvr.block_model(origin=UTM, block_size=size, shape=(60, 40, 2), azimuth=azimuth)
    cells, path = np.random.default_rng(seed).permutation(4800)[:1500], tmp_path_factory.mktemp("a") / "a.csv"
    table = pd.DataFrame(centres(blocks)[cells].round(3), columns=["Easting", "Northing", "RL"]).assign(CU=cells)
    table.to_csv(path, index=False)
    back = pvr.read_block_model(path, block_size=size)
    there = back["proportion"] > 0
    assert there.sum() == 1500
    assert_allclose(centres(back)[there], centres(blocks)[back["CU"][there].astype(int)], rtol=0, atol=1e-3)


SUB_BLOCKS = """XC,YC,ZC,XINC,YINC,ZINC,CU,SG,rock
5,5,5,10,10,10,1,2,ox
12.5,5,5,5,10,10,2,2,ox
17.5,2.5,5,5,5,10,4,3,fresh
22.5,5,5,5,10,10,3,2,fresh
27.5,5,5,5,10,10,-99,2,fresh
"""


def test_sub_blocks_keep_their_tonnes_and_metal(tmp_path):
    (tmp_path / "a.csv").write_text(SUB_BLOCKS)
    with pytest.warns(pvr.DataWarning, match="4 sub-blocks|codes for a missing"):
        blocks = pvr.read_block_model(tmp_path / "a.csv", length_unit="m")
    assert blocks["proportion"].tolist() == [1, 0.75, 1]
    assert list(blocks["rock"]) == ["ox", "ox", "fresh"]
    row = blocks.reserves.grade_tonnage("CU", cutoffs=0, density="SG").iloc[0]
    assert (row["tonnes"], row["metal"]) == pytest.approx((2000 + 1000 + 750 + 1000, 2000 + 2000 + 3000 + 3000))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SUB_BLOCKS + "5,5,5,10,10,10,1,2,ox\n", {}, "overlap.*row 2, row 7"),
        (SUB_BLOCKS + "30,5,5,5,10,10,1,2,ox\n", {}, "not within a parent of 10 x 10 x 10: row 7"),
        ("x,y,z,CU\n5,5,5,1\n", {}, "Give block_size"),
        ("x,y,z,CU\n5,5,5,1\n12.5,5,5,1\n", {"block_size": 10}, "dx, dy and dz"),
        ("x,y,z,CU\n5,5,5,1\n5000005,5000005,5,1\n", {"block_size": 10, "layout": "dense"}, "stray coordinate"),
        ("Title\n1\nCU\n1\n2\n3\n", {}, "origin, block_size and shape"),
        ("Title\n1\nCU\n1\n2\n3\n", {"origin": (0, 0, 0), "block_size": 1, "shape": (2, 1, 1)}, "3 rows for 2 blocks"),
    ],
)
def test_bad_block_models(tmp_path, text, options, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(pvr.InputError, match=message):
        pvr.read_block_model(tmp_path / "a.csv", **options)


@pytest.mark.parametrize("suffix", ["parquet", "omf", "vti", "xlsx"])
def test_a_damaged_file_is_explained(tmp_path, suffix):
    (tmp_path / f"a.{suffix}").write_bytes(b"rubbish")
    with pytest.raises(pvr.InputError, match="Export it again"):
        pvr.read_block_model(tmp_path / f"a.{suffix}")


def test_gslib_realizations_follow_one_another(tmp_path):
    (tmp_path / "a.out").write_text("SGSIM\n 1 2 1 1 5 5 5 10 10 10 2\nvalue\n1\n2\n3\n-999\n")
    blocks = pvr.read_block_model(tmp_path / "a.out")
    assert_array_equal(blocks["value"], [[1, 3], [2, np.nan]])
    assert blocks.bounds == (0, 20, 0, 10, 0, 10)


def test_gslib_variograms(tmp_path):
    text = "START OF PARAMETERS:\n4 8  -min, max\n1  0.2  -nst, nugget\n2 0.8 30 -10 5 -it,cc\n  100.0 50 20 -a\n"
    (tmp_path / "kt3d.par").write_text(text)
    assert str(pvr.read_variogram(tmp_path / "kt3d.par")) == "0.2 nugget + 0.8 exponential(100, 50, 20; 30, -10, 5)"
    nested = pvr.Variogram(
        nugget=0.1, structures=[pvr.Gaussian(sill=1 / 3, ranges=9), pvr.Spherical(sill=1, ranges=(3, 2, 1))]
    )
    pvr.write_variogram(nested, tmp_path / "a.var")
    assert pvr.read_variogram(tmp_path / "a.var") == nested
    (tmp_path / "ik3d.par").write_text(text * 2)
    with pytest.raises(pvr.InputError, match="2 GSLIB variogram blocks"):
        pvr.read_variogram(tmp_path / "ik3d.par")


def test_public_grids(data):
    grid = pvr.read_block_model(data / "gslib/true.dat", origin=(0, 0, -0.5), block_size=1, shape=(50, 50, 1))
    samples = pvr.read_samples(data / "gslib/cluster.dat").reserves.sample_model(grid, "primary - Z or U")
    assert_allclose(samples["primary - Z or U"], samples["Primary"])
    project = pv.read(data / "omf_v1/test_file.omf")
    assert project.keys() == ["trisurf", "gridsurf", "vol"]
    assert (project["vol"].dimensions, project["vol"].origin) == ((11, 16, 21), (10, 10, -10))
    with pytest.raises(pvr.InputError, match=r"test_file\.omf#trisurf"):
        pvr.read_wireframe(data / "omf_v1/test_file.omf")


def test_surpac_and_dxf_agree(data):
    meshes = [pv.read(data / f"surpac/24m-west-wall-presplits.{suffix}") for suffix in ("dxf", "dtm", "str")]
    for mesh in meshes:
        assert (mesh.n_points, mesh.n_cells, mesh.area) == (219, 292, pytest.approx(22_172.44, abs=0.005))
        assert_allclose(centres(mesh), centres(meshes[0]), rtol=0, atol=1e-6)


def test_a_surpac_pair(tmp_path):
    points = "1, 7500000.125, 500000, 0,\n1, 7500000.125, 500004, 0,\n0, 0, 0, 0,\n2, 7500003.125, 500000, 0,\n"
    (tmp_path / "a.str").write_text(f"a,1-Jan-26,,\n0, 0, 0, 0, 0, 0, 0\n{points}0, 0, 0, 0, END\n")
    (tmp_path / "a.dtm").write_text(text := "a.str,1\nOBJECT, 1,\nTRISOLATION, 1,\n1, 1, 2, 4, 0, 0, 0,\nEND\n")
    mesh = pvr.read_wireframe(tmp_path / "a.dtm")
    assert (mesh.area, mesh.bounds.y_min) == (6, 7500000.125)
    for broken, message in ((text.replace("2, 4", "2, 3"), "line 4"), (text[:-4], "stops before its END")):
        (tmp_path / "a.dtm").write_text(broken)
        with pytest.raises(pvr.InputError, match=message):
            pvr.read_wireframe(tmp_path / "a.dtm")


def test_dxf_faces_meshes_and_inserts(tmp_path):
    from ezdxf.render.forms import cube

    drawing = ezdxf.new()
    space, solid = drawing.modelspace(), cube(center=False).scale(10, 10, 10).translate(*UTM)
    for layer, render in (
        ("faces", solid.render_3dfaces),
        ("mesh", solid.render_mesh),
        ("poly", solid.render_polyface),
    ):
        render(space, dxfattribs={"layer": layer})
    cube(center=False).scale(10, 10, 10).render_3dfaces(drawing.blocks.new("lode"))
    space.add_blockref("lode", UTM, dxfattribs={"layer": "insert"})
    drawing.saveas(tmp_path / "a.dxf")
    blocks = pvr.block_model(origin=UTM, block_size=20, shape=(1, 1, 1))
    for layer in ("faces", "mesh", "poly", "insert"):
        assert blocks.reserves.flag(tmp_path / f"a.dxf#{layer}")["domain"][0] == pytest.approx(1 / 8)
    with pytest.warns(pvr.DataWarning, match="more than one layer"):
        pvr.read_wireframe(tmp_path / "a.dxf")


def test_text_never_becomes_a_formula(tmp_path):
    table = pd.DataFrame({"=name": ["=1+1", "@x", "-2+3", "a;=b", "é"], "tonnes": [-1.5, np.nan, 1e6, 0, 1]})
    pvr.write_table(table, tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [(text, "s") for text in ["=name", *table["=name"]]]
    assert [cell.value for cell in sheet["B"]] == ["tonnes", -1.5, None, 1e6, 0, 1]
    pvr.write_table(table, tmp_path / "a.csv")
    rows = list(csv.reader((tmp_path / "a.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row[0] for row in rows] == ["'=name", "'=1+1", "'@x", "'-2+3", "a;=b", "é"]
    assert [row[1] for row in rows[1:3]] == ["-1.5", ""]


def test_a_negative_code_is_not_a_grade(tmp_path):
    (tmp_path / "a.csv").write_text(SUB_BLOCKS.replace("-99", "-9").replace(",4,3,", ",4.5,3,"))
    with pytest.raises(pvr.InputError, match="CU is -9 in row 6"):
        pvr.read_block_model(tmp_path / "a.csv")
    assert pvr.read_block_model(tmp_path / "a.csv", negatives="missing")["CU"][2] == 3


def test_a_pit_that_replaces_the_mask_is_warned_of():
    blocks = model()
    excess = (blocks["share"] > 0).sum() / blocks["share"].sum() - 1
    with pytest.warns(pvr.DataWarning) as caught:
        blocks.reserves.grade_tonnage("CU_sim", cutoffs=1, density=3, proportion=1)
    assert f"counts {excess:.1%} more ground than 'share'" in " ".join(str(w.message) for w in caught)
