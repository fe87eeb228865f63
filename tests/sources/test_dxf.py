"""What is read from a DXF drawing, and what is written to one."""

import ezdxf
import numpy as np
import pytest
import pyvista as pv
from ezdxf.render.forms import cube
from helpers import assert_warnings, metadata_of, refusal, results
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr

UTM = np.array([512_345.678, 7_512_345.678, 1234.5])
UNKNOWN = "  0\nMINE_SOLID\n  5\nFFF0\n100\nAcDbEntity\n  8\n0\n100\nMineSolid\n 10\n1.0\n 20\n2.0\n 30\n3.0\n"
PROXY = "  0\nACAD_PROXY_ENTITY\n  5\nFFF1\n100\nAcDbEntity\n  8\n0\n100\nAcDbProxyEntity\n 90\n498\n"


@pytest.fixture
def drawing():
    return ezdxf.new(units=0)


@pytest.fixture
def read(tmp_path, drawing):
    def read(edit=lambda text: text, **options):
        path = tmp_path / "a.dxf"
        drawing.saveas(path)
        path.write_text(edit(path.read_text(encoding="utf-8")), encoding="utf-8")
        return pvr.read_wireframe(path, **options)

    return read


def add_box(layout, corner=UTM):
    cube(center=False).scale(10, 10, 10).translate(*corner).render_3dfaces(layout)


def add_mesh(layout, vertices, faces):
    with layout.add_mesh().edit_data() as data:
        data.vertices = np.asarray(vertices, float).tolist()
        data.faces = faces


def assert_same_points(mesh, points):
    assert_array_equal(np.unique(mesh.points, axis=0), np.unique(points, axis=0))


@pytest.mark.parametrize("form", ["render_3dfaces", "render_polyface", "render_mesh"])
def test_a_lode_of_warped_quads_keeps_its_vertices_and_is_closed(drawing, read, form):
    lode = cube(center=False).scale(40, 40, 10)
    # One raised corner adds a third or a sixth of 40 x 40 x 15, depending on the diagonal.
    lode.vertices = [point + UTM + (0, 0, 15 * point.isclose((40, 40, 10))) for point in lode.vertices]
    getattr(lode, form)(drawing.modelspace())
    mesh = read()
    assert_same_points(mesh, [point.xyz for point in lode.vertices])
    assert mesh.n_open_edges == 0
    assert round(mesh.volume) in (16_000 + 8000, 16_000 + 4000)


@pytest.mark.parametrize("axes", [[0, 1, 2], [1, 0, 2], [2, 0, 1], [0, 2, 1]])
@pytest.mark.parametrize(
    ("outline", "area"),
    [
        ([(0, 0), (20, 10), (0, 20), (10, 10)], 100),
        ([(0, 0), (10, 0), (20, 0), (20, 10), (10, 10), (10, 20), (0, 20), (0, 10)], 300),
        ([(0, 0), (30, 0), (30, 20), (20, 20), (20, 5), (10, 5), (10, 20), (0, 20)], 450),
    ],
    ids=["dart", "L with corners in line", "U"],
)
def test_a_concave_warped_face_covers_its_outline_once(drawing, read, outline, area, axes):
    count = len(outline)
    corners = np.column_stack([outline, np.arange(count) % 3 / 2])[:, axes] + UTM
    for start in range(count):
        drawing.modelspace().delete_all_entities()
        add_mesh(drawing.modelspace(), corners, [np.roll(range(count), start).tolist()])
        mesh = read()
        assert_same_points(mesh, corners)
        assert (mesh.n_cells, mesh.n_open_edges) == (count - 2, count)
        mesh.points = (mesh.points - UTM) * (np.array(axes) != 2)
        assert mesh.area == pytest.approx(area)


@pytest.mark.parametrize(("in_m", "in_n", "open_edges"), [(0, 0, 24), (1, 0, 16), (0, 1, 12), (1, 1, 0)])
def test_a_closed_polymesh_has_its_seams(drawing, read, in_m, in_n, open_edges):
    torus = drawing.modelspace().add_polymesh((8, 6))
    for m, n in np.ndindex(8, 6):
        around, tube = np.exp(2j * np.pi * m / 8), 30 + 10 * np.exp(2j * np.pi * n / 6)
        torus.set_mesh_vertex((m, n), UTM + (tube.real * around.real, tube.real * around.imag, tube.imag))
    torus.close(bool(in_m), bool(in_n))
    mesh = read()
    assert (mesh.n_cells, mesh.n_open_edges) == (2 * (7 + in_m) * (5 + in_n), open_edges)
    if in_m and in_n:  # The area of the hexagon, times the perimeter of the octagon that its centre follows.
        assert mesh.volume == pytest.approx(150 * 3**0.5 * 8 * 30 * np.sin(np.pi / 4))


def test_nested_and_repeated_inserts_are_placed(drawing, read):
    add_box(drawing.blocks.new("box"), (0, 0, 0))
    drawing.blocks.new("tall").add_blockref("box", (5, 0, 0), dxfattribs={"zscale": 2})
    insert = drawing.modelspace().add_blockref("tall", UTM, dxfattribs={"rotation": 90})
    insert.grid(size=(1, 2), spacing=(1, 30))
    mesh = read()
    assert mesh.volume == pytest.approx(4000)
    assert_allclose(np.reshape(mesh.bounds, (3, 2)) - UTM[:, None], [[-10, 0], [5, 45], [0, 20]], atol=1e-6)


def test_what_may_be_a_surface_is_counted_when_it_is_skipped(drawing, read):
    space = drawing.modelspace()
    add_box(space)
    space.add_text("lode")
    space.add_polyline3d([(0, 0, 0), (1, 1, 1)])
    assert_warnings(read())
    space.add_blockref("absent", (0, 0, 0))
    mesh = read(lambda text: text.replace("ENTITIES\n", "ENTITIES\n" + UNKNOWN + PROXY))
    assert mesh.volume == pytest.approx(1000)
    assert_warnings(mesh, "skipped: 1 MINE_SOLID, 1 ACAD_PROXY_ENTITY, 1 INSERT of 'absent'")


def test_an_unknown_entity_in_a_block_is_counted(drawing, read):
    add_box(drawing.blocks.new("box"), (0, 0, 0))
    drawing.modelspace().add_blockref("box", UTM)
    mesh = read(lambda text: text.replace("  0\n3DFACE\n", UNKNOWN + "  0\n3DFACE\n", 1))
    assert mesh.volume == pytest.approx(1000)
    assert_warnings(mesh, "skipped: 1 MINE_SOLID")


def test_a_drawing_of_unknown_entities_alone_is_refused(read):
    with refusal("only entities that cannot be read (1 MINE_SOLID)"):
        read(lambda text: text.replace("ENTITIES\n", "ENTITIES\n" + UNKNOWN))


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text.removesuffix("  0\nEOF\n"),
        lambda text: text[: text.index("OBJECTS") + 300],
        lambda text: "\n\n" + text.replace("  0\n3DFACE", "\n  0\n3DFACE"),
        lambda text: text.replace("  0\nENDSEC\n", "", 1),
    ],
    ids=["no end", "cut after the entities", "blank lines", "open section"],
)
def test_a_slightly_damaged_drawing_is_recovered(drawing, read, damage):
    add_box(drawing.modelspace())
    mesh = read(damage)
    assert mesh.volume == pytest.approx(1000)
    assert_warnings(mesh, "was recovered")


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: text.rindex("  0\n3DFACE")], "is cut short"),
        (lambda text: text.replace("512345.678", "512345,678", 1), 'damaged number: "512345,678"'),
        (lambda text: "rubbish", "is not DXF"),
    ],
)
def test_damage_that_changes_the_solid_is_refused(drawing, read, damage, message):
    add_box(drawing.modelspace())
    with refusal(message):
        read(damage)


def test_a_bare_list_of_faces_has_no_unit(read):
    face = "0\n3DFACE\n8\n0\n10\n1\n20\n1\n30\n1\n11\n5\n21\n1\n31\n1\n12\n1\n22\n4\n32\n1\n"
    mesh = read(lambda _: f"0\nSECTION\n2\nENTITIES\n{face}0\nENDSEC\n0\nEOF\n")
    assert (mesh.area, metadata_of(mesh)["length_unit"]) == (6, None)


def blocks_at(origin, unit, size=20):
    return pvr.block_model(origin=origin, block_size=size, shape=1, length_unit=unit)


@pytest.mark.parametrize(("code", "unit"), [(2, "ft"), (21, "ft"), (6, "m")])
def test_feet_or_metres_become_the_unit_of_the_wireframe(drawing, read, code, unit):
    add_box(drawing.modelspace())
    drawing.header["$INSUNITS"] = code
    mesh = read()
    assert (metadata_of(mesh)["length_unit"], mesh.volume) == (unit, pytest.approx(1000))
    assert_warnings(mesh)
    assert_warnings(blocks_at(UTM, unit).reserves.flag(mesh))


@pytest.mark.parametrize(
    ("code", "corner", "origin", "unit"),
    [(2, UTM, UTM * 0.3048, "m"), (6, UTM, UTM / 0.3048, "ft"), (2, (0, 0, 0), (0, 0, 0), "m")],
)
def test_a_wireframe_in_the_other_unit_is_refused(drawing, read, code, corner, origin, unit):
    add_box(drawing.modelspace(), corner)
    drawing.units = code
    with refusal(f"read_wireframe(file, length_unit='{unit}')"):
        blocks_at(origin, unit).reserves.flag(read())
    assert results(blocks_at(corner, unit).reserves.flag(read(length_unit=unit)))["volume"] == pytest.approx(1000)


@pytest.mark.parametrize(("code", "corner", "unit"), [(2, UTM, "m"), (6, UTM, "ft"), (6, (0, 0, 0), "ft")])
def test_a_header_that_is_probably_a_default_is_only_warned_of(drawing, read, code, corner, unit):
    add_box(drawing.modelspace(), corner)
    drawing.units = code
    flagged = blocks_at(corner, unit).reserves.flag(read())
    assert (results(flagged)["volume"], metadata_of(flagged)["length_unit"]) == (pytest.approx(1000), unit)
    assert_warnings(flagged, f"taken to be in {unit}")


@pytest.mark.parametrize(("code", "phrases"), [(2, ["state length_unit='ft'"]), (6, [])])
def test_a_header_does_not_choose_the_unit_of_the_blocks(drawing, read, code, phrases):
    add_box(drawing.modelspace())
    drawing.units = code
    flagged = blocks_at(UTM, None).reserves.flag(read())
    assert metadata_of(flagged)["length_unit"] is None
    assert_warnings(flagged, *phrases)


@pytest.mark.parametrize(("code", "name"), [(1, "inches"), (4, "millimetres")])
def test_another_unit_is_warned_of_and_not_converted(drawing, read, code, name):
    add_box(drawing.modelspace())
    drawing.units = code
    assert (read().volume, metadata_of(read())["length_unit"]) == (pytest.approx(1000), None)
    assert_warnings(read(), f"says that it is in {name}")
    assert_warnings(read(length_unit="m"))


def test_a_unit_can_be_stated_for_any_format():
    lens = pvr.read_wireframe(pvr.examples.path("lens.obj"), length_unit="ft")
    with refusal("both as ft and as m"):
        blocks_at(UTM, "m").reserves.flag(lens)


@pytest.mark.parametrize("unit", [None, "m", "ft"])
@pytest.mark.parametrize("suffix", ["dxf", "OMF", "vtp"])
def test_a_written_wireframe_reads_back_exactly(tmp_path, suffix, unit):
    sphere = pv.Icosphere(radius=40, nsub=1)
    pv.PolyData(sphere.points.astype(float) / 3 + UTM, sphere.faces).save(tmp_path / "source.vtp")
    solid = pvr.read_wireframe(tmp_path / "source.vtp", length_unit=unit)
    path = tmp_path / f"lentille é=1.{suffix}"
    solid.reserves.write(path)
    back = pvr.read_wireframe(path)
    assert_array_equal(back.points[back.regular_faces], solid.points[solid.regular_faces])
    assert (metadata_of(back)["length_unit"] if back.field_data else None) == unit


def test_a_written_drawing_has_the_entities_that_the_library_would_write(tmp_path):
    sphere = pv.Icosphere(radius=40, nsub=1)
    solid = pv.PolyData(sphere.points.astype(float) / 3 + UTM, sphere.faces)
    solid.reserves.write(tmp_path / "lens.dxf")
    expected = ezdxf.new("R2010")
    expected.layers.add("lens")
    for a, b, c in solid.points[solid.regular_faces]:
        expected.modelspace().add_3dface([a, b, c, c], dxfattribs={"layer": "lens"})
    written = ezdxf.readfile(tmp_path / "lens.dxf")
    assert [face.dxfattribs() for face in written.modelspace()] == [face.dxfattribs() for face in expected.modelspace()]
    assert int(written.header["$HANDSEED"], 16) > max(int(face.dxf.handle, 16) for face in written.modelspace())
    assert not written.audit().has_fixes


@pytest.mark.parametrize("suffix", ["dxf", "omf"])
def test_a_wireframe_file_is_replaced_only_on_request_and_only_whole(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    pv.Cube().reserves.write(path)
    with refusal("overwrite=True"):
        pv.Plane().reserves.write(path)
    with refusal("has no faces"):
        pv.Line().reserves.write(path, overwrite=True)
    assert pvr.read_wireframe(path).area == pytest.approx(6)
    pv.Plane().reserves.write(path, overwrite=True)
    assert pvr.read_wireframe(path).area == pytest.approx(1)
    assert list(tmp_path.iterdir()) == [path]
    with refusal("The suffix of the file cannot be '.stl'"):
        pv.Cube().reserves.write(tmp_path / "a.stl")
