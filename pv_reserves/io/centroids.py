"""Put a table of centroids on a regular grid, and average its sub-blocks into their parents."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pv_reserves.checks import choice
from pv_reserves.drillholes.compositing import majority
from pv_reserves.errors import InputError, some
from pv_reserves.findings import Findings
from pv_reserves.geostats.spatial import lattice, sub_blocks
from pv_reserves.geostats.spatial.geometry import Counts, Grid, turned
from pv_reserves.geostats.validation.statistics import weighted_means
from pv_reserves.io.block_tables import GEOMETRY, BlockTable
from pv_reserves.model.blocks import MOST_BLOCKS, Layout, check_cell_count
from pv_reserves.runtime import memory
from pv_reserves.runtime.compiled import Array

DENSITY = re.compile(r"dens|^(sg|d?bd)(\W|_|$)", re.IGNORECASE)
AMOUNT = re.compile(r"(tonnes?|tons?|tonnage|mass|vol(ume)?)(\W|_|$)", re.IGNORECASE)


class GridHints(NamedTuple):
    """What the user or the file's header says of the grid."""

    block_size: Array | None
    origin: Array | None
    shape: Counts | None
    direction: Array | None
    octree: bool = False


class Placed(NamedTuple):
    layout: Layout
    parents: Array  # For each row of the table, the row of its block in the model.
    shares: Array  # of that block that each row fills

    def filled(self, rows: Array | slice = slice(None)) -> Array:
        """Return the share of each block that the given rows of the table fill.

        A share above 0.999 counts as one, so that sub-blocks with rounded sizes such as 3.333 fill their parent.
        """
        shares = np.bincount(self.parents[rows], self.shares[rows], self.layout.count)
        return np.where(shares > 0.999, 1.0, shares)


def _geometry(table: BlockTable, hints: GridHints) -> tuple[Array, Array]:
    """Return the centroid and the size of each row's block."""
    if "dx" not in table.columns and hints.block_size is None:
        raise InputError(f"{table.file} has no block sizes. Give block_size, or name dx, dy and dz in columns.")
    count = len(table.rows)
    centroids = np.column_stack([table.columns.get(axis, np.broadcast_to(0.0, count)) for axis in GEOMETRY[:3]])
    if "dx" in table.columns:
        sizes = np.column_stack([table.columns[role] for role in GEOMETRY[3:]])
    else:
        sizes = np.broadcast_to(np.asarray(hints.block_size, float), (count, 3))
    has_numbers = count > 0 and all(part.dtype.kind != "U" and np.isfinite(part).all() for part in (centroids, sizes))
    if not has_numbers or sizes.min() <= 0:
        raise InputError(f"{table.file} needs rows, each with a centroid and a size above zero. Correct it.")
    return centroids.astype(float, copy=False), sizes.astype(float, copy=False)


def _grid(hints: GridHints, centroids: Array, whole: Array, size: Array, direction: Array) -> Grid:
    grid = lattice.grid_under(centroids, whole, size, direction, hints.origin)
    return Grid(grid.origin, grid.size, hints.shape or grid.shape, grid.direction)


def _fitted(table: BlockTable, hints: GridHints, centroids: Array, sizes: Array) -> Grid:
    """Find the grid that leaves the fewest blocks outside a parent, within what the `hints` states."""
    size = sizes.max(axis=0) if hints.block_size is None else hints.block_size
    whole = np.all([np.abs(sizes[:, axis] / size[axis] - 1) < 1e-4 for axis in range(3)], axis=0)
    if not whole.any() and hints.origin is None:
        raise InputError(f"{table.file} has no whole block to place the grid by. Give block_size and origin.")
    if hints.direction is None:
        directions = [
            turned(azimuth) for azimuth in lattice.azimuths_of(centroids if whole.all() else centroids[whole], size)
        ]
    else:
        directions = [hints.direction]
    grids = (_grid(hints, centroids, whole, size, direction) for direction in directions)
    return min(grids, key=lambda grid: len(lattice.misfits(grid, centroids, sizes)))


def _possible_parents(hints: GridHints, centroids: Array, size: Array) -> Iterator[Grid]:
    """Yield each grid of parents that centroids without sizes may belong to."""
    if hints.direction is None:
        directions = [turned(azimuth) for azimuth in lattice.azimuths_of_sub_blocks(centroids, size)]
    else:
        directions = [hints.direction]
    for direction in directions:
        whole = lattice.whole_blocks(centroids, size, direction)
        if whole.any() or hints.origin is not None:
            yield _grid(hints, centroids, whole, size, direction)


def _as_sub_blocks(grids: Iterable[Grid], centroids: Array, octree: bool) -> tuple[Grid, Array] | None:
    """Return the first grid in which the centroids settle the size of every block, and those sizes."""
    for grid in grids:
        check_cell_count(grid)
        cells = grid.holding(centroids)
        if (cells < 0).any():
            continue
        parents = np.unique(cells, return_inverse=True)[1]
        shares = sub_blocks.inferred_sizes(parents, grid.to_local(centroids) / grid.size % 1, octree=octree)
        if np.isfinite(shares).all():
            return grid, shares * grid.size
    return None


def _is_dense(table: BlockTable, grid: Grid, layout: str, findings: Findings) -> bool:
    """Whether to fill the box. With the `layout` 'auto' that is done if it can be."""
    needed = 8.0 * grid.count * (len(table.columns) + 2)
    if layout == "dense":
        remedy = "Look for a stray coordinate, or read it with layout='sparse'."
        memory.require(needed, f"A model of {grid.count:,} blocks", remedy)
    if layout != "auto":
        return layout == "dense"
    if grid.count <= MOST_BLOCKS and memory.fits(needed):
        return True
    problem = f"its grid of {' x '.join(map(str, grid.shape))} blocks is too large to fill"
    findings.note(
        table.file, problem, "The model is sparse. If the grid should be smaller, look for a stray coordinate."
    )
    return False


def place(table: BlockTable, stated: Grid | None, hints: GridHints, layout: str, findings: Findings) -> Placed:
    """Find the block of each row, on the `stated` grid or on one fitted to the centroids. Refuse those that misfit."""

    def refuse(rows: Array, problem: str, remedy: str) -> None:
        findings.add(table.file, problem, remedy, table.rows[rows], [""] * len(rows), fatal=True)
        findings.stop_if_fatal()

    centroids, sizes = _geometry(table, hints)
    grid = stated or _fitted(table, hints, centroids, sizes)
    parent_size = " x ".join(f"{side:g}" for side in grid.size)
    remedy = "Check block_size, origin, shape and azimuth."
    if table.header is not None:
        remedy = "They must fit the grid in its header: export world coordinates, or remove a header that is wrong."
    if "dx" not in table.columns and len(lattice.misfits(grid, centroids, sizes)):
        grids = [stated] if stated else _possible_parents(hints, centroids, grid.size)
        inferred = _as_sub_blocks(grids, centroids, hints.octree)
        if inferred is not None:
            grid, sizes = inferred
            problem = f"there are no block sizes, and the centroids are those of sub-blocks of {parent_size}"
            findings.note(table.file, problem, "Their sizes are inferred. To be sure, export the sizes too.")
        remedy += (
            " If they are sub-blocks, their centroids do not settle their sizes: give the parents' origin if no block "
            "is whole, or export the columns dx, dy and dz."
        )
    refuse(lattice.misfits(grid, centroids, sizes), f"blocks are not within a parent of {parent_size}", remedy)
    check_cell_count(grid)
    is_dense = _is_dense(table, grid, layout, findings)
    pieces = lattice.pieces_of(centroids)
    cells = np.concatenate([grid.holding(centroids[rows]) for rows in pieces])
    shares = np.concatenate([np.prod(sizes[rows] / grid.size, axis=1) for rows in pieces])
    del centroids, sizes
    listed, parents = (None, cells) if is_dense else np.unique(cells, return_inverse=True)
    crowded = np.flatnonzero(np.bincount(parents, shares)[parents] > 1 + lattice.SLACK)
    refuse(crowded, "blocks overlap", "Remove repeated rows, and check block_size.")
    first = grid.indices(cells[:1])
    steps = np.gcd.reduce([np.gcd.reduce(grid.indices(cells[rows]) - first) for rows in pieces])
    for axis, step in zip("xyz", steps, strict=True):
        if step > 1 and "dx" not in table.columns:
            problem = f"along {axis}, the centroids are always a multiple of {step} blocks apart"
            findings.note(table.file, problem, "The gaps hold no tonnes. Check that block_size is not too small.")
    return Placed(Layout(grid, listed), parents, shares)


def spread(values: Array, placed: Placed) -> Array:
    """Put each row's value in its block, for a model without sub-blocks.

    A block without a row gets NaN, or empty text.
    """
    if values.dtype.kind not in "Uf" and len(values) < placed.layout.grid.count:
        values = values.astype(float)
    blank = np.nan if values.dtype.kind == "f" else values.dtype.type()
    everywhere = np.full(placed.layout.count, blank, values.dtype)
    everywhere[placed.parents] = values
    return everywhere


def regularized(
    table: BlockTable, placed: Placed, density: str | None, codes: tuple[str, ...], findings: Findings
) -> tuple[dict[str, Array], dict[str, str]]:
    """Average sub-blocks into their parents.

    Returns the arrays of the parents, and a mapping for those that some sub-blocks lack. It gives the name of an added
    array, which holds the proportion of each parent that does have a value.
    """
    layout, parents, shares = placed
    columns = table.arrays
    arrays = {}
    masks = {}
    numeric = [name for name, values in columns.items() if values.dtype.kind != "U" and name not in codes]
    likely = [name for name in numeric if DENSITY.search(name)]
    if density is None and len(likely) > 1:
        raise InputError(f"{table.file}: {some(likely)} could each weigh the sub-blocks. Name one with density=.")
    if not density:
        density = likely[0] if likely else None
    tonnes = shares if density is None else shares * columns[choice("density", density, numeric)]
    for name, values in columns.items():
        if name not in numeric:
            arrays[name] = majority(values, parents, shares, layout.count)
            continue
        if AMOUNT.match(name):
            arrays[name] = np.bincount(parents, np.nan_to_num(values), layout.count)
            findings.note(table.file, f"{name} is an amount", "It is added up over the sub-blocks, and not averaged.")
            continue
        known = np.isfinite(values)
        weights = shares if name == density else tonnes
        unweighed = table.rows[known & ~(weights >= 0)]
        if unweighed.size:
            raise InputError(f"{table.file}: row {unweighed[0]} has {name} and no {density}. Fill it in.")
        arrays[name] = weighted_means(parents[known], values[known], weights[known], layout.count)
        if np.isfinite(arrays[name][parents[~known]]).any():
            masks[name] = f"{name}_proportion"
            arrays[masks[name]] = placed.filled(known)
            lost = shares[~known & np.isfinite(arrays[name][parents])].sum() / shares.sum()
            problem = f"{lost:.1%} of the volume is sub-blocks without {name}, beside others that have it"
            findings.note(table.file, problem, "Its tonnages leave them out altogether.")
    weighting = density or "a constant density, unless density= names a column"
    action = f"Numbers are weighted by volume x {weighting}. List codes under text_columns."
    findings.note(table.file, f"{np.sum(shares < 0.999):,} sub-blocks are averaged into their parents", action)
    return arrays, masks
