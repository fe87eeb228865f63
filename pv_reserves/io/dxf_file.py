"""The faces of a DXF drawing."""

import io
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pv_reserves.errors import InputError, extra, some
from pv_reserves.findings import Findings
from pv_reserves.geostats.spatial.solids import Mesh
from pv_reserves.io.paths import reading
from pv_reserves.io.polygons import triangles_of

UNITS = {1: "inches", 2: "ft", 3: "miles", 4: "millimetres", 5: "centimetres", 6: "m", 7: "kilometres", 10: "yards"}
"""The usual values of the header's $INSUNITS. Zero means that no unit is stated."""

SURVEY_FEET = 21

_NOT_SURFACES = re.compile(
    r"ARC|CIRCLE|ELLIPSE|HELIX|POINT|RAY|SHAPE|\w*LINE|\w*TEXT|\w*LEADER|\w*DIMENSION|ATTDEF|TOLERANCE|ACAD_TABLE"
    r"|HATCH|IMAGE|WIPEOUT|\w*UNDERLAY|LIGHT|VIEWPORT"
)
"""Strings and annotation, whose loss takes nothing from a wireframe."""

_NOT_IN_LAYER = re.compile(r'[<>/\\":;?*|=`,\x00-\x1f]')
LONGEST_LAYER = 255
"""DXF forbids those characters in the name of a layer, and a name that is longer than this."""

_ENTITIES = "  0\nSECTION\n  2\nENTITIES\n"
_FACE = "  0\n3DFACE\n  5\n{}\n330\n{}\n100\nAcDbEntity\n  8\n{}\n100\nAcDbFace\n"
_CORNER = " 1{0}\n{1}\n 2{0}\n{2}\n 3{0}\n{3}\n"


def _without_stray_lines(content: bytes) -> bytes:
    """Lines come in pairs of a code and a value. Remove the blank ones that stand where a code belongs."""
    lines: list[bytes] = []
    for line in content.splitlines():
        if line.strip() or len(lines) % 2:
            lines.append(line)
    return b"\n".join(lines)


def _recovered(path: Path, findings: Findings) -> Any:
    """Open a damaged drawing, unless the damage may have cost a face or changed a coordinate."""
    from ezdxf import recover
    from ezdxf.audit import AuditError

    content = _without_stray_lines(path.read_bytes().removeprefix(b"\xef\xbb\xbf"))
    entities = re.search(rb"\n *ENTITIES\s", content)
    if entities is None or not re.search(rb"\n *(ENDSEC|EOF)\b", content[entities.end() :]):
        raise InputError(f"{path.name} is cut short, or is not DXF: its entities have no end. Export it again.")
    drawing, audit = recover.read(io.BytesIO(content))
    for repair in (*audit.errors, *audit.fixes):
        if repair.code == AuditError.INVALID_FLOATING_POINT_VALUE:
            number = re.search(r'".*?" near line \d+', repair.message)
            where = f": {number[0]}" if number else ""
            raise InputError(f"{path.name} has a damaged number{where}. Correct it, or export the file again.")
    findings.note(path.name, "the file is damaged, and was recovered", "Check that the wireframe is whole.")
    return drawing


def _polymesh_faces(mesh: Any) -> Iterator[list[Any]]:
    """Yield the quads of an M by N mesh, with those across the seam of each direction in which it is closed."""
    rows, columns = mesh.dxf.m_count, mesh.dxf.n_count
    vertices = mesh.vertices
    fitted = [vertex for vertex in vertices if vertex.dxf.flags & vertex.SPLINE_VERTEX_CREATED]
    if fitted:  # A smoothed mesh lists the points of its surface beside those of its frame.
        rows, columns = mesh.dxf.m_smooth_density, mesh.dxf.n_smooth_density
        vertices = fitted
    if len(vertices) != rows * columns:
        raise ValueError(f"a mesh of {rows} by {columns} has {len(vertices)} vertices")
    for m in range(rows if mesh.is_m_closed and rows > 2 else rows - 1):
        for n in range(columns if mesh.is_n_closed and columns > 2 else columns - 1):
            corners = ((m, n), (m, n + 1), (m + 1, n + 1), (m + 1, n))
            yield [vertices[i % rows * columns + j % columns].dxf.location for i, j in corners]


def _own_faces(entity: Any) -> Iterable[Any] | None:
    """The corners of each face of an entity, or None for a kind that has no faces that can be read."""
    from ezdxf.render import MeshBuilder

    kind = entity.dxftype()
    if kind == "3DFACE":
        return [entity.wcs_vertices()]
    if kind == "MESH":
        return MeshBuilder.from_mesh(entity).faces_as_vertices()
    if kind == "POLYLINE" and entity.is_poly_face_mesh:
        return MeshBuilder.from_polyface(entity).faces_as_vertices()
    if kind == "POLYLINE" and entity.is_polygon_mesh:
        return _polymesh_faces(entity)
    return None


def _faces(entities: Iterable[Any], skipped: Counter[str]) -> Iterator[tuple[str, Iterable[Any]]]:
    """Yield the layer and the corners of each face, and count what may be a surface but cannot be read."""
    for entity in entities:
        kind = entity.dxftype()
        if kind == "INSERT":
            yield from _inserted_faces(entity, skipped)
            continue
        faces = _own_faces(entity)
        if faces is not None:
            yield from ((entity.dxf.layer, face) for face in faces)
        elif not _NOT_SURFACES.fullmatch(kind):
            skipped[kind] += 1


def _inserted_faces(insert: Any, skipped: Counter[str]) -> Iterator[tuple[str, Iterable[Any]]]:
    """Yield the faces of a block where it is inserted. Within a block, layer 0 means the layer of its insert."""
    block = insert.block()
    if block is None or block.block.is_xref:
        skipped[f"INSERT of {insert.dxf.name!r}, which is not in the file"] += 1
        return
    for copy in insert.multi_insert() if insert.mcount > 1 else [insert]:
        matrix = copy.matrix44()
        for layer, face in _faces(block, skipped):
            yield insert.dxf.layer if layer == "0" else layer, list(matrix.transform_vertices(face))


def _unit(drawing: Any, path: Path) -> str | None:
    with path.open("rb") as file:
        if b"$INSUNITS" not in file.read(1_000_000):  # The library makes up a header for a file without one.
            return None
    code = drawing.header.get("$INSUNITS", 0)
    if code == SURVEY_FEET:
        return "ft"
    return UNITS.get(code, f"the unit number {code}") if code else None


def read_layers(path: Path, findings: Findings) -> tuple[dict[str, list[Any]], str | None]:
    """Return the three corners of each triangle of each layer, and the unit of length that the header names."""
    ezdxf = extra("ezdxf", "dxf", f"Reading {path.name}")
    layers: dict[str, list[Any]] = defaultdict(list)
    skipped: Counter[str] = Counter()
    with reading(path, "DXF"):
        try:
            drawing = ezdxf.readfile(path)
        except (ezdxf.DXFError, OSError, ValueError, StopIteration):
            drawing = _recovered(path, findings)
        for layer, face in _faces(drawing.modelspace(), skipped):
            layers[layer] += triangles_of([corner.xyz for corner in face])
        unit = _unit(drawing, path)
    if skipped:
        kinds = some(f"{count:,} {kind}" for kind, count in skipped.items())
        remedy = "export them as 3D faces or as a mesh."
        if not any(layers.values()):
            raise InputError(f"{path.name} holds no faces, only entities that cannot be read ({kinds}): {remedy}")
        problem = f"entities that cannot be read are skipped: {kinds}"
        findings.note(path.name, problem, f"If they are part of the wireframe, {remedy}")
    return layers, unit


def write_faces(path: Path, name: str, mesh: Mesh, length_unit: str | None) -> None:
    """Write each triangle as a 3DFACE, which all mine software reads, on a layer of the given name."""
    ezdxf = extra("ezdxf", "dxf", "Writing DXF")
    codes: dict[str | None, int] = {unit: code for code, unit in UNITS.items()}
    drawing = ezdxf.new("R2010", units=codes.get(length_unit, 0))
    layer = _NOT_IN_LAYER.sub("_", name)[:LONGEST_LAYER]
    if layer not in drawing.layers:
        drawing.layers.add(layer)
    # The library takes seconds over a large solid. So it writes all but the faces, and leaves their handles free.
    handles = [drawing.entitydb.next_handle() for _ in mesh.triangles]
    text = io.StringIO()
    drawing.write(text)
    before, start, after = text.getvalue().partition(_ENTITIES)
    vertices = [[repr(coordinate) for coordinate in vertex] for vertex in mesh.vertices.tolist()]
    points = [[_CORNER.format(corner, *vertex) for vertex in vertices] for corner in range(4)]
    owner = drawing.modelspace().layout_key
    with path.open("w", encoding="utf-8", errors="dxfreplace") as file:
        file.write(before + start)
        for handle, (a, b, c) in zip(handles, mesh.triangles.tolist(), strict=True):
            file.write(_FACE.format(handle, owner, layer) + points[0][a] + points[1][b] + points[2][c] + points[3][c])
        file.write(after)
