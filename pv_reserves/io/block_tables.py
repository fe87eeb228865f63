"""Read a block model from a table of centroids, a GSLIB grid or OMF."""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.errors import InputError, extra
from pv_reserves.findings import Findings
from pv_reserves.geostats.spatial.geometry import Grid, counts
from pv_reserves.io import leapfrog, omf_file
from pv_reserves.io.block_export import FORMAT, VERSION, checksum, sidecar_of
from pv_reserves.io.headers import geographic_axis, recognize
from pv_reserves.io.paths import check_readable, reading, split_part
from pv_reserves.io.records import Files
from pv_reserves.io.text import TextTable, read_table, read_text
from pv_reserves.io.values import Reader
from pv_reserves.runtime.compiled import Array

GEOMETRY = ("x", "y", "z", "dx", "dy", "dz")
PROJECT_THEM = "Project the centroids to metres or feet, for example to UTM."
PROPORTION = re.compile(r"prop|percent|fill|fraction|^(domain|estimated)$", re.IGNORECASE)


class BlockTable(NamedTuple):
    """The columns of a block model, as a file gives them.

    In a table of centroids the columns include x, y and z, and may include dx, dy and dz. Otherwise each column has a
    value for every cell of the `grid`.
    """

    file: str
    rows: Array
    columns: dict[str, Array]
    grid: Grid | None  # if the file states it
    description: dict[str, Any]  # of a model that this package wrote
    header: leapfrog.Header | None = None
    length_unit: str | None = None  # that an OMF project names

    @property
    def arrays(self) -> dict[str, Array]:
        return {name: values for name, values in self.columns.items() if name not in GEOMETRY}


def _description(text: str | bytes, file: str) -> dict[str, Any]:
    """Parse the description that this package writes with a model. Any other text gives an empty one."""
    try:
        found = json.loads(text)
    except ValueError:
        return {}
    if not isinstance(found, dict) or found.get("format") != FORMAT:
        return {}
    if found.get("version") != VERSION:
        raise InputError(
            f"{file} has version {found.get('version')}, and this release reads {VERSION}. Upgrade pv_reserves."
        )
    return found


def _sidecar(path: Path) -> dict[str, Any]:
    """Read the description in the .json file beside `path`, if there is one, and check that it still applies."""
    sidecar = sidecar_of(path)
    if not sidecar.is_file():
        return {}
    check_readable(path)
    described = _description(read_text(sidecar), sidecar.name)
    if described.get("checksum") != checksum(path):
        raise InputError(
            f"{path.name} has changed since {sidecar.name} described it. Remove that file to read it like any other, "
            "and then state its units and its proportions."
        )
    return described


def _gslib_grid(table: TextTable) -> Grid | None:
    """Read the grid from the second line of a GSLIB file, if it is stated there.

    That line has the number of variables, then nx, ny and nz, the centre of the first block, and the block size.
    """
    if len(table.numbers) < 10:
        return None
    shape, centre, size = np.reshape(table.numbers[1:10], (3, 3))
    if not ((shape >= 1) & (size > 0)).all():
        raise InputError(f"{table.file}: line 2 is not a grid. After the count, give nx ny nz, x y z and dx dy dz.")
    return Grid(centre - size / 2, size, counts(shape))


def _parquet(path: Path) -> tuple[dict[str, Array], dict[str, Any]]:
    parquet = extra("pyarrow.parquet", "parquet", f"Reading {path.name}")
    with reading(path, "Parquet"):
        table = parquet.read_table(path)
        columns = {}
        for name in table.column_names:
            values = table[name].to_numpy()
            if values.dtype.kind not in "fiub":
                items = table[name].to_pylist()
                if str(table[name].type).startswith("decimal"):
                    values = np.array([np.nan if item is None else item for item in items], float)
                else:
                    values = np.array(["" if item is None else str(item) for item in items])
            columns[name] = values
        metadata = table.schema.metadata or {}
        return columns, _description(metadata.get(b"pv_reserves", ""), path.name)


def _text(path: Path, files: Files, described: dict[str, Any]) -> BlockTable:
    table = read_table(path, files.encoding, files.findings, files.rules.decimal, files.rules.needed_columns)
    rules = files.rules._replace(block_model=True)
    if described:
        table = table._replace(columns={name.removeprefix("'"): cells for name, cells in table.columns.items()})
        texts = tuple(name for name, kind in described["types"].items() if kind == "text")
        # This package writes a missing value as -999 in a GSLIB file, and as a blank in CSV.
        missing = ("-999",) if table.delimiter == " " else ()
        rules = rules._replace(text_columns=texts, missing=missing, negatives="keep", literal=True)
    files.headers += table.columns
    roles = _roles(table.file, list(table.columns), files, described)
    files.note_units(table.file, roles.values())
    reader = Reader(table, rules, Findings() if described else files.findings)
    columns = {role: reader.required(name) for role, name in roles.items()}
    for name in table.columns:
        if name not in roles.values():
            columns[_free(name)] = reader.optional(name)
        table.columns[name] = ()  # Its text is no longer needed.
    reader.findings.stop_if_fatal()
    if described:  # Remove the apostrophes that kept a spreadsheet from running the text as a formula.
        for name in columns.keys() & rules.text_columns:
            columns[name] = np.array([text.removeprefix("'") for text in columns[name]])
    return BlockTable(table.file, reader.rows, columns, _gslib_grid(table), described)


def _with_header(table: BlockTable, path: Path, files: Files) -> BlockTable:
    """Add what Leapfrog's header says, if the file has one."""
    header = leapfrog.read_header(path)
    if header is None:
        return table
    found = files.findings.found
    found[:] = [finding for finding in found if finding.problem != "lines above the header"]
    columns = table.columns
    if "dx" not in columns and not header.sub_blocked:
        columns = columns | {f"d{axis}": np.full(len(table.rows), header.size[n]) for n, axis in enumerate("xyz")}
    return table._replace(columns=columns, header=header)


def _roles(file: str, headers: list[str], files: Files, described: dict[str, Any]) -> dict[str, str]:
    """Find the column that holds each part of the geometry. A table without centroids has none."""
    if described:
        return dict(described["geometry"])
    found = recognize(file, headers, (), GEOMETRY, files.columns)
    if "x" not in found and {"x", "y"} <= set(map(geographic_axis, headers)):
        raise InputError(f"{file} has longitudes and latitudes, and no eastings and northings. {PROJECT_THEM}")
    if not found:
        return {}
    has_sizes = any(role in found for role in ("dx", "dy", "dz"))
    required = GEOMETRY if has_sizes else ("x", "y")
    return recognize(file, headers, required, ("z",), files.columns)


def _free(name: str) -> str:
    """Add an underscore to the name of an array that would otherwise be taken for part of the geometry."""
    return f"{name}_" if name in GEOMETRY else name


def _note_proportions_and_rotations(table: BlockTable, findings: Findings) -> None:
    """Point out the columns of another program's model that would change a tonnage, if they were applied."""
    for name, values in table.arrays.items():
        if values.dtype.kind != "f":
            continue
        if PROPORTION.search(name) and (values % 1 > 0).any():
            action = "Blocks count whole unless you pass it, from 0 to 1, as a tonnage's proportion."
            findings.note(table.file, f"{name} may be the share of each block that counts", action)
        if re.fullmatch("ANGLE[123]", name.upper()) and np.nan_to_num(values).any():
            action = "It is not applied. If the centroids are local ones, export world coordinates."
            findings.note(table.file, f"{name} holds a rotation", action)


def _refuse_degrees(table: BlockTable) -> None:
    """Refuse centroids that could be longitudes and latitudes, and that lie too close together to be anything else."""
    if "x" not in table.columns or any(table.columns[axis].dtype.kind == "U" for axis in "xy"):
        return
    plan = table.columns["x"], table.columns["y"]
    farthest = np.array([np.abs(axis).max(initial=0) for axis in plan])
    # A model of the unit square is no place on Earth.
    if not (1 < farthest.max() <= 360 and farthest.min() <= 90) or max(map(np.ptp, plan)) > 2:
        return
    steps = np.concatenate([np.diff(np.unique(axis.round(7))) for axis in plan])
    if steps.size and np.median(steps) < 0.02:
        raise InputError(f"{table.file}: the centroids look like longitudes and latitudes in degrees. {PROJECT_THEM}")


def read_blocks(given: Path, files: Files) -> BlockTable:
    table = _read(given, files)
    if not table.description:
        _refuse_degrees(table)
        _note_proportions_and_rotations(table, files.findings)
    return table


def _read(given: Path, files: Files) -> BlockTable:
    path, part = split_part(given)
    grid = None
    length_unit = None
    if path.suffix.lower() == ".omf":
        grid, columns, text, length_unit = omf_file.read_volume(path, part, files.findings)
        described = _description(text, path.name)
        roles = {}
    elif path.suffix.lower() == ".parquet":
        columns, described = _parquet(path)
        roles = _roles(path.name, list(columns), files, described)
    else:
        table = _text(given, files, _sidecar(path))
        return _with_header(table, path, files) if "x" in table.columns and not table.description else table
    files.headers += columns
    files.note_units(path.name, roles.values())
    rows = np.arange(1, max(map(len, columns.values()), default=0) + 1)
    geometry = {role: columns.pop(name) for role, name in roles.items()}
    if not described:
        rules = files.rules._replace(block_model=True)
        columns = {
            name: rules.screened(name, array, path.name, rows, files.findings) for name, array in columns.items()
        }
        files.findings.stop_if_fatal()
    columns = geometry | {_free(name): values for name, values in columns.items()}
    return BlockTable(path.name, rows, columns, grid, described, length_unit=length_unit)
