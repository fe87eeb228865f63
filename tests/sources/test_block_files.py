"""Where a block model's file puts its blocks, and what is written to one."""

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from helpers import assert_values, assert_warnings, blocks_with, centres, described, metadata_of, refusal, results
from numpy.testing import assert_allclose

import pv_reserves as pvr

NAN = np.nan
TWO_BLOCKS = "x,y,z,CU\n115,210,302,1\n125,210,302,2\n"
GRID = "Title\n1 3 1 2 105 210 302 10 20 4\nCU\n0\n1\n2\n3\n4\n5\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "model.txt").write_text(text)
        return pvr.read_block_model(tmp_path / "model.txt", **options)

    return read


def test_centroids_give_the_smallest_grid_that_holds_them(read):
    blocks = read(TWO_BLOCKS, block_size=(10, 20, 4))
    assert blocks.bounds == (110, 130, 200, 220, 300, 304)
    assert list(blocks.cell_data) == ["CU"]
    assert results(blocks) == {"origin": [110, 200, 300], "block_size": [10, 20, 4], "azimuth": 0, "findings": []}


@pytest.mark.parametrize(
    ("options", "grades"),
    [
        ({"origin": (100, 200, 300)}, [NAN, 1, 2]),
        ({"shape": (3, 1, 1)}, [1, 2, NAN]),
        ({"origin": (100, 200, 300), "shape": (4, 1, 1)}, [NAN, 1, 2, NAN]),
    ],
)
def test_an_origin_or_a_shape_extends_the_model_with_empty_blocks(read, options, grades):
    blocks = read(TWO_BLOCKS, block_size=(10, 20, 4), **options)
    assert_values(blocks, CU=grades, proportion=np.isfinite(grades))
    assert metadata_of(blocks)["arrays"] == {"CU": {"proportion": "proportion"}, "proportion": {"kind": "share"}}


def test_a_column_named_proportion_is_not_replaced_by_the_filled_share(read):
    blocks = read("x,y,z,proportion\n5,5,5,0.5\n", block_size=10, shape=(2, 1, 1))
    assert_values(blocks, proportion=[0.5, NAN], filled=[1, 0])


def test_a_stated_azimuth_turns_the_axes_under_the_same_centroids(read):
    blocks = read(TWO_BLOCKS, block_size=10, azimuth=90)
    assert blocks.dimensions == (2, 3, 2)
    assert_allclose(centres(blocks), [[115, 210, 302], [125, 210, 302]])
    assert results(blocks)["azimuth"] == pytest.approx(90)


def test_the_azimuth_that_was_found_is_recorded(read):
    turned = pvr.block_model(origin=(100, 200, 0), block_size=(10, 20, 5), shape=(3, 3, 1), azimuth=25)
    text = pd.DataFrame(centres(turned), columns=list("xyz")).assign(CU=1.0).to_csv(index=False)
    found = results(read(text, block_size=(10, 20, 5)))
    assert found["azimuth"] == pytest.approx(25)
    assert found["origin"] == pytest.approx([100, 200, 0])


@pytest.mark.parametrize(("options", "grade"), [({}, 2.5), ({"density": "rho"}, 3)])
def test_sub_blocks_are_weighed_by_the_named_density(read, options, grade):
    text = "x,y,z,dx,dy,dz,CU,rho,zone\n5,5,5,10,10,10,1,2,7\n12.5,5,5,5,10,10,1,2,8\n17.5,5,5,5,10,10,4,4,8\n"
    assert_values(read(text, text_columns=["zone"], **options), CU=[1, grade], rho=[2, 3], zone=["7", "8"])


def test_a_grade_that_some_sub_blocks_lack_gets_a_proportion_of_its_own(read):
    text = "x,y,z,dx,dy,dz,CU,AU\n5,5,5,10,10,10,1,1\n12.5,5,5,5,10,10,3,2\n17.5,2.5,5,5,5,10,,2\n"
    blocks = read(text)
    assert_values(blocks, CU=[1, 3], CU_proportion=[1, 0.5], proportion=[1, 0.75])
    assert metadata_of(blocks)["arrays"] == {
        "CU": {"proportion": "CU_proportion"},
        "AU": {"proportion": "proportion"},
        "CU_proportion": {"kind": "share"},
        "proportion": {"kind": "share"},
    }


@pytest.mark.parametrize(
    ("fastest", "grades"), [(None, [0, 1, 2, 3, 4, 5]), ("x", [0, 1, 2, 3, 4, 5]), ("z", [0, 2, 4, 1, 3, 5])]
)
def test_a_grid_file_is_read_with_its_fastest_axis(read, fastest, grades):
    blocks = read(GRID, fastest=fastest)
    assert_values(blocks, CU=grades)
    assert_warnings(blocks)


@pytest.mark.parametrize(
    ("options", "first_centre", "dimensions"),
    [
        ({}, (105, 210, 302), (4, 2, 3)),
        ({"origin": (0, 0, 0)}, (5, 10, 2), (4, 2, 3)),
        ({"block_size": 2}, (101, 201, 301), (4, 2, 3)),
        ({"shape": (1, 6, 1)}, (105, 210, 302), (2, 7, 2)),
        ({"azimuth": 90}, (110, 195, 302), (4, 2, 3)),
    ],
)
def test_a_parameter_takes_the_place_of_what_a_grid_file_states(read, options, first_centre, dimensions):
    blocks = read(GRID, **options)
    assert_allclose(centres(blocks)[0], first_centre)
    assert blocks.dimensions == dimensions


def test_several_grids_in_one_file_become_components_with_a_warning(read):
    blocks = read(GRID, shape=(3, 1, 1))
    assert_values(blocks, CU=[[0, 3], [1, 4], [2, 5]])
    assert_warnings(blocks, "there are 2 grids")


@pytest.mark.parametrize("lacking", ["origin", "block_size", "shape"])
def test_a_bare_grid_needs_its_whole_geometry(read, lacking):
    geometry = {"origin": (1, 2, 3), "block_size": 10, "shape": (2, 1, 1)}
    assert read("Title\n1\nCU\n1\n2\n", **geometry).bounds == (1, 21, 2, 12, 3, 13)
    with refusal("give origin, block_size and shape"):
        read("Title\n1\nCU\n1\n2\n", **geometry | {lacking: None})


@pytest.mark.filterwarnings("ignore:__array_wrap__:DeprecationWarning")  # from a dependency of omf
def test_the_order_of_a_foreign_omf_volume_is_doubted_until_it_is_stated(tmp_path):
    omf = pytest.importorskip("omf")
    geometry = omf.VolumeGridGeometry(tensor_u=[1.0] * 3, tensor_v=[1.0], tensor_w=[1.0] * 2)
    grades = omf.ScalarData(name="CU", array=np.arange(6.0), location="cells")
    project = omf.Project(name="mine", elements=[omf.VolumeElement(name="model", geometry=geometry, data=[grades])])
    omf.OMFWriter(project, str(tmp_path / "a.omf"))
    doubted, stated = (pvr.read_block_model(tmp_path / "a.omf", fastest=axis) for axis in (None, "z"))
    assert doubted["CU"].tolist() == stated["CU"].tolist() == [0, 2, 4, 1, 3, 5]
    assert_warnings(doubted, "read with z changing fastest")
    assert_warnings(stated)


@pytest.mark.parametrize("options", [{"block_size": 10}, {"shape": (2, 1, 1)}])
def test_a_model_that_describes_its_grid_refuses_another(tmp_path, options):
    blocks_with((2, 1, 1), CU=[1.0, 2]).reserves.write(tmp_path / "a.csv")
    with refusal("describes its own grid"):
        pvr.read_block_model(tmp_path / "a.csv", **options)


def test_stated_units_must_agree_with_those_of_the_file(tmp_path):
    described(blocks_with((1, 1, 1), CU=[1.0]), "CU", unit="%", support="block").reserves.write(tmp_path / "a.vti")
    blocks = pvr.read_block_model(tmp_path / "a.vti", grade_units={"CU": "%"})
    assert metadata_of(blocks)["arrays"] == {"CU": {"unit": "%", "support": "block"}}
    with refusal("both as % and as ppm"):
        pvr.read_block_model(tmp_path / "a.vti", grade_units={"CU": "ppm"})
    with refusal("both as ft and as m"):
        pvr.read_block_model(tmp_path / "a.vti", length_unit="ft")


@pytest.mark.parametrize("suffix", ["csv", "gslib", "omf", "VTI"])
def test_the_chosen_arrays_are_written_with_their_proportion_and_their_selection(tmp_path, suffix):
    blocks = blocks_with((2, 1, 1), CU=[1.0, 2], share=[1, 0.5], blast=[2.0, 1], other=[3.0, 4])
    described(described(blocks, "other", unit="%"), "CU", proportion="share", selected_by="blast")
    output = blocks.reserves.write(tmp_path / f"a.{suffix}", arrays="CU")
    back = pvr.read_block_model(tmp_path / f"a.{suffix}")
    assert set(back.cell_data) == {"CU", "share", "blast"}
    assert "other" not in metadata_of(back)["arrays"]
    assert set(output.cell_data) == {"CU", "share", "blast", "other"}
    assert (tmp_path / f"a.{suffix}.json").exists() == (suffix in ("csv", "gslib"))
    assert_warnings(output)
    assert_warnings(back)


def test_a_mask_leaves_its_empty_blocks_out_and_is_written_too(tmp_path):
    blocks = blocks_with((3, 1, 1), CU=[1.0, 2, 3], pit=[0.5, 0, 1])
    blocks.reserves.write(tmp_path / "a.csv", arrays="CU", mask="pit")
    assert_values(pd.read_csv(tmp_path / "a.csv"), XC=[5, 25], CU=[1, 3], pit=[0.5, 1])
    assert set(pvr.read_block_model(tmp_path / "a.csv").cell_data) == {"CU", "pit"}
    with refusal("A .vti file holds every block"):
        blocks.reserves.write(tmp_path / "a.vti", mask="pit")


def test_a_file_is_replaced_only_on_request(tmp_path):
    blocks_with((1, 1, 1), CU=[1.0]).reserves.write(tmp_path / "a.vti")
    with refusal("overwrite=True"):
        blocks_with((1, 1, 1), CU=[2.0]).reserves.write(tmp_path / "a.vti")
    blocks_with((1, 1, 1), CU=[3.0]).reserves.write(tmp_path / "a.vti", overwrite=True)
    assert_values(pv.read(tmp_path / "a.vti"), CU=[3])


def test_only_a_gslib_grid_warns_that_it_cannot_hold_a_rotation(tmp_path):
    blocks = pvr.block_model(origin=(0, 0, 0), block_size=10, shape=1, azimuth=30)
    blocks.cell_data["CU"] = [1.0]
    assert_warnings(blocks.reserves.write(tmp_path / "a.gslib"), "A GSLIB grid has no rotation")
    assert_warnings(blocks.reserves.write(tmp_path / "a.csv"))


def test_an_empty_model_is_written_as_centroids_but_not_as_a_grid(tmp_path):
    blocks_with((2, 1, 1)).reserves.write(tmp_path / "a.csv")
    assert_values(pd.read_csv(tmp_path / "a.csv"), XC=[5, 15])
    with refusal("no arrays to write"):
        blocks_with((2, 1, 1)).reserves.write(tmp_path / "a.gslib")
    with refusal("The suffix of the file cannot be '.xyz'"):
        blocks_with((2, 1, 1)).reserves.write(tmp_path / "a.xyz")


@pytest.mark.parametrize(("suffix", "load"), [("CSV", pd.read_csv), ("xlsx", pd.read_excel)])
def test_a_table_is_saved_as_it_is_and_replaced_only_on_request(tmp_path, suffix, load):
    path, table = tmp_path / f"a.{suffix}", pd.DataFrame({"zone": ["ox", "fresh"], "grade": [0.125, NAN]})
    pvr.write_table(table[:1], path)
    with refusal("overwrite=True"):
        pvr.write_table(table, path)
    pvr.write_table(table, path, overwrite=True)
    pd.testing.assert_frame_equal(load(path), table)


@pytest.mark.parametrize("table", [pd.DataFrame(), pd.DataFrame([[1, 2]], columns=["a", "a"])])
def test_a_table_needs_columns_with_different_names(tmp_path, table):
    with refusal("columns with different names"):
        pvr.write_table(table, tmp_path / "a.csv")


def test_a_wireframe_is_read_whole_with_a_warning_or_by_its_layer(tmp_path):
    drawing = pytest.importorskip("ezdxf").new()
    for layer, z in (("HW", 10), ("FW", 0)):
        drawing.modelspace().add_3dface([(0, 0, z), (4, 0, z), (0, 3, z)], dxfattribs={"layer": layer})
    drawing.saveas(tmp_path / "lodes.dxf")
    whole, wall = (pvr.read_wireframe(tmp_path / name) for name in ("lodes.dxf", "lodes.dxf#HW"))
    assert (whole.area, whole.n_cells, results(whole)) == (12, 2, {"triangles": 2})
    assert wall.bounds == (0, 4, 0, 3, 10, 10)
    assert_warnings(whole, "more than one layer")
    assert_warnings(wall)
