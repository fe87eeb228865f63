"""OMF projects as other programs write them."""

import zipfile

import numpy as np
import pytest
import pyvista as pv
from helpers import assert_values, assert_warnings, metadata_of, refusal
from numpy.testing import assert_allclose

import pv_reserves as pvr

omf = pytest.importorskip("omf")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # from omf and its dependencies


@pytest.fixture
def save(tmp_path):
    def save(*elements, **project):
        omf.OMFWriter(omf.Project(elements=list(elements), **project), str(tmp_path / "a.omf"))
        return tmp_path / "a.omf"

    return save


def volume(*data, name="model"):
    geometry = omf.VolumeGridGeometry(tensor_u=[10.0] * 3, tensor_v=[10.0], tensor_w=[10.0])
    return omf.VolumeElement(name=name, geometry=geometry, data=list(data))


def triangle(name, z):
    vertices = np.array([[0, 0, z], [4, 0, z], [0, 3, z]], float)
    return omf.SurfaceElement(name=name, geometry=omf.SurfaceGeometry(vertices=vertices, triangles=[[0, 1, 2]]))


def gridded(heights):
    geometry = omf.SurfaceGridGeometry(tensor_u=[10.0] * 3, tensor_v=[20.0] * 2, offset_w=np.ravel(heights))
    return omf.SurfaceElement(name="ground", geometry=geometry)


def legend(kind):
    values = {
        "colours": omf.ColorArray([(255, 0, 0), (0, 0, 255)]),
        "hex": omf.StringArray(["#FF0000", "#0000ff"]),
        "Colour": omf.StringArray(["red", "blue"]),
        "names": omf.StringArray(["ox", "fresh"]),
        "short": omf.StringArray(["O", "F"]),
        "numbers": omf.ScalarArray([10, 20]),
    }
    return omf.Legend(name=kind, values=values[kind])


@pytest.mark.parametrize(
    ("legends", "codes", "phrases"),
    [
        (["colours", "names"], ["fresh", "", "ox"], []),
        (["hex", "numbers", "names"], ["fresh", "", "ox"], []),
        (["colours", "numbers"], ["20", "", "10"], []),
        (["Colour", "names"], ["fresh", "", "ox"], ["has the legends 'names', 'Colour'"]),
        (["names", "short"], ["fresh", "", "ox"], ["has the legends 'names', 'short'"]),
        (["colours"], ["1", "", "0"], ["only a legend of colours"]),
    ],
)
def test_a_colour_is_not_a_rock_code(save, legends, codes, phrases):
    rock = omf.MappedData(name="rock", location="cells", array=[1, -1, 0], legends=[*map(legend, legends)])
    blocks = pvr.read_block_model(save(volume(rock)), fastest="z")
    assert_values(blocks, rock=codes)
    assert_warnings(blocks, *phrases)


@pytest.mark.parametrize(("fastest", "order"), [(None, "C"), ("x", "C"), ("y", "F")])
def test_the_order_of_a_gridded_surface_is_doubted_until_it_is_stated(save, fastest, order):
    x, y = np.meshgrid([0, 10, 20, 30], [0, 20, 40])
    ground = pvr.read_wireframe(save(gridded((x / 2 + y / 5).ravel(order))), fastest=fastest)
    assert_allclose(ground.points[:, 2], ground.points[:, :2] @ [1 / 2, 1 / 5])
    assert_warnings(ground, *([] if fastest else ["fastest='y'"]))


def test_a_level_grid_raises_no_doubt_and_a_node_without_height_leaves_a_hole(save):
    ground = pvr.read_wireframe(save(gridded([np.nan] + [5.0] * 11)))
    assert (ground.area, ground.n_points) == (30 * 40 - 10 * 20, 11)
    assert_warnings(ground, "1 nodes have no height")


def test_every_element_can_be_named(save):
    names = ["", "lode", "lode", "lode (2)", "", "HW 1/2"]
    path = save(*(triangle(name, z) for z, name in enumerate(names)), volume(name="lode"))
    project = pv.read(path)
    distinct = ["unnamed", "lode", "lode (3)", "lode (2)", "unnamed (2)", "HW 1/2"]
    assert project.keys() == [*distinct, "lode"]
    for z, name in enumerate(distinct):
        assert project[z].bounds.z_min == pvr.read_wireframe(f"{path}#{name}").bounds.z_min == z
    assert_warnings(project[1], "more than one surface is named 'lode'")
    with refusal("a.omf#unnamed"):
        pvr.read_wireframe(path)


def test_every_array_gets_a_name(save):
    data = [omf.ScalarData(name=name, location="cells", array=np.full(3, n + 1.0)) for n, name in enumerate("AA ")]
    blocks = pvr.read_block_model(save(volume(*data, name="")))
    assert_values(blocks, **{"A": [1] * 3, "A (2)": [2] * 3, "unnamed": [3] * 3})


def test_the_unit_of_the_project_is_used_unless_another_is_stated(save):
    path = save(volume(), triangle("lode", 0), units="Feet")
    assert metadata_of(pvr.read_block_model(path))["length_unit"] == "ft"
    assert metadata_of(pvr.read_wireframe(path))["length_unit"] == "ft"
    restated = pvr.read_block_model(path, length_unit="m", fastest="z")
    assert metadata_of(restated)["length_unit"] == "m"
    assert_warnings(restated, "says that it is in ft")


@pytest.mark.parametrize("index", ["index.json.gz", "project.json"])
@pytest.mark.parametrize("read", [pvr.read_block_model, pvr.read_wireframe, pv.read])
def test_version_2_is_refused_with_the_remedy(tmp_path, read, index):
    with zipfile.ZipFile(tmp_path / "a.omf", "w") as archive:
        archive.writestr(index, "{}")
    with refusal("Export it as OMF version 1"):
        read(tmp_path / "a.omf")
