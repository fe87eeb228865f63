"""Names and text that mean something in XML."""

import numpy as np
import pytest
import pyvista as pv
from helpers import blocks_with, refusal, samples_at

import pv_reserves as pvr

NAMES = ["Cu & Au", "Cu<0.1", "Cu>0.1", '6" core', "Au's", "&amp;", "Teneur é", "Медь 铜", "two\nlines"]


def assert_arrays(data):
    for number, name in enumerate(NAMES):
        assert data[name].tolist() == [number] * len(NAMES)
    assert list(data["rock <&>"]) == NAMES
    assert data.active_scalars_name == NAMES[0]


def arrays():
    return {name: np.full(len(NAMES), float(number)) for number, name in enumerate(NAMES)}


def with_text(data, attributes):
    text = pv._vtk.vtkStringArray()
    text.SetName("rock <&>")
    for name in NAMES:
        text.InsertNextValue(name)
    attributes.AddArray(text)
    return data


@pytest.mark.parametrize("read", [pv.read, pvr.read_block_model])
def test_a_block_model_keeps_its_names(tmp_path, read):
    blocks = blocks_with((len(NAMES), 1, 1), **arrays())
    with_text(blocks, blocks.GetCellData()).reserves.write(tmp_path / "a.vti")
    assert_arrays(read(tmp_path / "a.vti"))
    assert_arrays(blocks)


def test_samples_keep_their_names(tmp_path):
    samples = samples_at(np.eye(len(NAMES), 3), **arrays())
    samples.field_data["R&D"] = np.ones((1, 2))
    samples.GetFieldData().GetArray("R&D").SetComponentName(1, "<b>")
    with_text(samples, samples.GetPointData()).reserves.write(tmp_path / "a.vtp")
    back = pv.read(tmp_path / "a.vtp")
    assert_arrays(back)
    for data in (back, samples):
        assert data.GetFieldData().GetArray("R&D").GetComponentName(1) == "<b>"


def test_a_name_that_xml_cannot_hold_is_refused(tmp_path):
    with refusal("has a control character"):
        blocks_with((1, 1, 1), **{"a\x01": [1.0]}).reserves.write(tmp_path / "a.vti")
    assert not list(tmp_path.iterdir())
