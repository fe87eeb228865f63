"""Write a block model for mine software. What a format has no place for goes into a description, as JSON."""

import json
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pv_reserves.errors import InputError, extra, some
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.io import omf_file
from pv_reserves.io.export import as_cells, write_csv
from pv_reserves.model.blocks import Layout
from pv_reserves.runtime.compiled import Array
from pv_reserves.runtime.parallel import report, spans

FORMAT = "pv_reserves block model"
VERSION = 1
CENTROIDS = (".csv", ".parquet")
GSLIB = (".gslib", ".dat", ".out")
HEADERS = {"x": "XC", "y": "YC", "z": "ZC", "dx": "XINC", "dy": "YINC", "dz": "ZINC"}


def sidecar_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.json")


def checksum(path: Path) -> int:
    """Return a checksum of a file's lines, which does not depend on their line endings."""
    total = 0
    with path.open("rb") as file:
        for line in file:
            total = zlib.crc32(line.rstrip(b"\r\n"), total)
    return total


def has_sidecar(path: Path) -> bool:
    return path.suffix.lower() in (".csv", *GSLIB)


def column_names(name: str, components: int | None) -> list[str]:
    return [name] if components is None else [f"{name}_{number}" for number in range(1, components + 1)]


def _gslib(path: Path, grid: Grid, columns: Mapping[str, Array]) -> None:
    texts = [name for name, values in columns.items() if values.dtype.kind == "U"]
    if texts:
        raise InputError(f"A GSLIB file holds only numbers, and {some(texts)} is text. Leave it out of arrays.")
    numbers = [len(columns), *grid.shape, *grid.to_world(grid.size / 2).tolist(), *grid.size.tolist()]
    turned = "" if np.allclose(grid.direction, np.eye(3)) else ", ROTATED"
    with path.open("w", encoding="utf-8") as file:
        file.write("\n".join([f"Block model{turned}", " ".join(map(str, numbers)), *columns, ""]))
        for span in spans(grid.count, 10_000):
            rows = zip(*(as_cells(values[span], "-999") for values in columns.values()), strict=True)
            file.writelines(" ".join(row) + "\n" for row in rows)
            report(span.stop / grid.count)


def write_blocks(
    path: Path, name: str, layout: Layout, rows: Array, arrays: Mapping[str, Array], metadata: dict[str, Any]
) -> str:
    """Write the given rows in the format of the path's suffix, and return the description."""
    grid = layout.grid
    suffix = path.suffix.lower()
    columns: dict[str, Array] = {}
    geometry = HEADERS if suffix in CENTROIDS else {}
    if geometry:
        places = np.round(grid.to_world(layout.centres(rows)), 6).T
        sizes = [np.full(len(rows), side) for side in grid.size]
        columns.update(zip(HEADERS.values(), [*places, *sizes], strict=True))
    components = {array: values.shape[1] for array, values in arrays.items() if values.ndim > 1}
    for array, values in arrays.items():
        names = column_names(array, components.get(array))
        clashing = columns.keys() & names
        if clashing:
            raise InputError(f"Two columns would be named {some(clashing)}. Rename an array, or leave it out.")
        columns.update(zip(names, values[rows].reshape(len(rows), -1).T, strict=True))
    described = {
        "format": FORMAT,
        "version": VERSION,
        "geometry": geometry,
        "components": components,
        "grid": {key: np.asarray(value).tolist() for key, value in vars(grid).items()},
        "types": {key: "text" if values.dtype.kind == "U" else values.dtype.name for key, values in arrays.items()},
        "metadata": metadata,
    }
    description = json.dumps(described)
    if suffix == ".csv":
        write_csv(path, columns)
    elif suffix == ".parquet":
        table = extra("pyarrow", "parquet", "Writing Parquet").table(columns, metadata={"pv_reserves": description})
        extra("pyarrow.parquet", "parquet", "Writing Parquet").write_table(table, path)
    elif suffix == ".omf":
        omf_file.write_volume(path, name, grid, columns, description)
    else:
        _gslib(path, grid, columns)
    return json.dumps(described | {"checksum": checksum(path)}) if has_sidecar(path) else description
