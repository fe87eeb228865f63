"""Read a table of point samples, and tell it from a table of drillholes that repeats the collar on each row."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from pv_reserves.drillholes.locations import lie_in_strings, report_strays
from pv_reserves.drillholes.tables import Records
from pv_reserves.errors import InputError
from pv_reserves.io.headers import is_geographic
from pv_reserves.io.records import Files
from pv_reserves.io.text import TextTable


def repeats_collars(table: TextTable, files: Files) -> bool:
    """Tell whether a table's coordinates are those of collars: they stay the same, or blank, as its depths change."""
    depth = files.headers_for(table, "from") or files.headers_for(table, "depth")
    axes = [name for axis in "xyz" for name in files.headers_for(table, axis)]
    if len(axes) < 2:
        axes += [name for name in table.columns if is_geographic(name)]
    if not depth or len(axes) < 2:
        return False
    places = list(zip(*(table.columns[name] for name in axes), strict=True))
    for row in range(1, len(places)):
        if not any(places[row]):
            places[row] = places[row - 1]
    depths_at = defaultdict(set)
    for place, cell in zip(places, table.columns[depth[0]], strict=True):
        depths_at[place].add(cell)
    stacked = np.array([len(depths_at[place]) > 1 for place in places])

    hole = files.headers_for(table, "hole")
    if hole and all(table.columns[hole[0]]):
        _, codes, counts = np.unique(table.columns[hole[0]], return_inverse=True, return_counts=True)
        if counts.max() == 1:
            # With one interval to a hole, only the header can tell.
            elevation = "".join(files.headers_for(table, "z")).lower()
            return "collar" in elevation and bool(files.headers_for(table, "from"))
        stacked = stacked[counts[codes] > 1]
    return bool(stacked.mean() > 0.5)


def read_sample_table(path: Path, files: Files) -> Records:
    """Read the samples. A problem in their cells is recorded as fatal, and one in the table's layout is raised."""
    table = files.open(path)
    if repeats_collars(table, files):
        raise InputError(
            f"{table.file}: the coordinates stay the same down each hole, so they are those of its collar, and not of "
            "the samples. Read the table with read_drillholes, which desurveys it from its from and to columns. In a "
            "study, give it as collar in place of file, with a composite_length."
        )
    table = files.without_excluded(table)
    files.check_excluded()
    if not table.rows:
        raise InputError(f"{table.file}: exclude_holes leaves no samples. List fewer holes.")
    roles = files.roles(table, ("x", "y"), ("z", "hole"))
    samples = files.read(table, roles, rest=True)
    if "z" not in roles:
        files.findings.note(table.file, "there is no elevation column", "The samples are 2-D, at z = 0.")

    placed = samples.take(samples.placed())
    report_strays(placed, "sample", files.findings)
    if "hole" not in roles and lie_in_strings(placed.points()):
        files.findings.note(
            table.file,
            "the samples lie in strings, as along drillholes, but no column names their holes",
            "Each counts as a hole of its own, which flatters cross-validation and defeats max_per_hole. If a column "
            "does name them, say so with columns={'hole': 'its header'}.",
            settings={"columns": {"hole": "its header"}},
        )
    return samples
