import numpy as np
import pytest
import pyvista as pv
from vtkmodules.vtkCommonTransforms import vtkTransform

import pv_reserves as pvr
from pv_reserves.filters._core.data import Table
from pv_reserves.paraview import region

BLOCKS = pvr.block_model(origin=(500_000, 7_000_000, 0), block_size=10, shape=(10, 10, 4))


def solid(**properties):
    source = region.Region()
    for name, values in properties.items():
        getattr(source, f"Set{name}")(*np.atleast_1d(values).tolist())
    source.SetInputDataObject(0, BLOCKS)
    source.Update()
    return pv.wrap(source.GetOutputDataObject(0))


def test_a_box_turns_as_vtk_turns_a_prop():
    stated = {"Position": (5, 6, 7), "Rotation": (20, 30, 40), "Length": (10, 20, 30)}
    found = solid(Shape="box", UseReferenceBounds=0, Bounds=(0, 1) * 3, **stated)
    transform = vtkTransform()
    transform.Translate(5, 6, 7)
    transform.RotateZ(40)
    transform.RotateX(20)
    transform.RotateY(30)
    transform.Scale(10, 20, 30)
    assert found.points == pytest.approx(np.array([transform.TransformPoint(corner) for corner in region.CORNERS]))


@pytest.mark.parametrize(
    ("height", "normal", "share"), [(15, (0, 0, -1), 25 / 40), (15, (0, 0, 1), 15 / 40), (20, (1, 2, 3), 1 / 2)]
)
def test_a_plane_keeps_the_ground_behind_it(height, normal, share):
    found = solid(Shape="plane", Origin=(500_050, 7_000_050, height), Normal=normal)
    assert BLOCKS.reserves.flag(found)["domain"].mean() == pytest.approx(share)


def test_a_caption_adds_up_tables_and_weights_their_grades():
    def table(tonnes, grade):
        columns = {"cutoff": 0.5, "tonnes": tonnes, "grade": grade, "metal": tonnes * grade / 100}
        return Table.of(columns | {"grade_unit": "%", "metal_unit": "t"})

    tables = [table(3e6, 1.0), table(1e6, 2.0)]
    assert region.caption(tables, 0.5, "Total")["text"][0] == (
        "Total, above 0.5 %: 4,000,000 t at 1.25 %, 50,000 t of metal"
    )
    assert "not every Grade Tonnage has the cutoff 0.6" in region.caption(tables, 0.6, "Total")["text"][0]
