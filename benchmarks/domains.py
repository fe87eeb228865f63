"""How well model_domain recovers bodies whose truth is known: python benchmarks/domains.py [volumes] [shells] [size]

The method was developed on seeds 0 to 3, so these figures come from others.
"""

import resource
import sys
import tempfile
import time
import warnings

import numpy as np
import pandas as pd
import pyvista as pv
from deposits import MEAN_GRADES, SHAPES, InventedDeposit, deposit
from scipy.spatial import cKDTree
from scipy.stats import qmc

import pv_reserves as pvr
from pv_reserves.runtime.compiled import Array

WASTE_GRADE = 0.045


def drilled(made: InventedDeposit) -> pv.PolyData:
    with tempfile.TemporaryDirectory() as folder:
        made.write(folder)
        return pvr.read_drillholes(*(f"{folder}/{table}.csv" for table in ("collar", "survey", "assay")))


def within(solid: pv.PolyData, points: Array) -> Array:
    return pv.PolyData(points).reserves.flag(solid)["domain"] > 0


def ground_around(made: InventedDeposit, solid: pv.PolyData) -> Array:
    """Points spread evenly below the ground, in a box that holds both the solid and the true bodies."""
    corners = [body.centre + sign * body.half_box for body in made.bodies for sign in (-1, 1)]
    corners = np.vstack([*corners, np.reshape(solid.bounds, (3, 2)).T])
    points = qmc.scale(qmc.Sobol(3, seed=0).random(2**17), corners.min(axis=0), corners.max(axis=0))
    return points[points[:, 2] < made.ground(points[:, 0], points[:, 1])]


def volumes() -> None:
    rows = []
    for shape in SHAPES:
        for seed in range(100, 105):
            made = deposit(shape, seed)
            solid = drilled(made).reserves.model_domain(codes={"ROCK": "ORE"})
            points = ground_around(made, solid)
            modelled, true = within(solid, points), made.inside(points)
            error = modelled.sum() / true.sum() - 1
            honoured = solid.reserves.history[-1]["results"]["honoured"]
            rows.append((shape, error, abs(error), modelled[true].mean(), honoured))
    table = pd.DataFrame(rows, columns=["shape", "bias", "error", "ore found", "honoured"])
    print(table.groupby("shape").mean().round(3), table.mean(numeric_only=True).round(3), sep="\n")
    print(f"The worst error is {table['error'].max():.1%}.")


def shells() -> None:
    """Compare the grade that the samples in a shell give it, by their polygons, with its true grade."""
    rows = []
    for shape in SHAPES:
        for seed in range(200, 203):
            made = deposit(shape, seed)
            holes, body = drilled(made), made.bodies[0]
            middles = holes.cell_centers().points
            for level, lengths in ((0.2, None), (0.5, None), (0.9, None), (0.9, 0)):
                shell = {"CU": level * MEAN_GRADES[shape]}
                solid = holes.reserves.model_domain(shell=shell, min_length=lengths, max_waste=lengths)
                points = ground_around(made, solid)
                points, samples = points[within(solid, points)], within(solid, middles)
                true = np.where(made.inside(points), made._ore_grades(points, np.random.default_rng(0)), WASTE_GRADE)
                tree = cKDTree(body.unfolded(middles[samples]) / body.radii)
                estimated = holes["CU"][samples][tree.query(body.unfolded(points) / body.radii)[1]]
                warned = solid.reserves.history[-1]["results"]["grade_bias"]
                rows.append((level, lengths is None, estimated.mean() / true.mean() - 1, warned))
    table = pd.DataFrame(rows, columns=["shell / mean grade", "simplified", "bias", "warned of"])
    table["miss"] = (table["warned of"] - table["bias"]).abs()
    print(table.groupby(["shell / mean grade", "simplified"]).agg(["mean", "sem"]).round(3).to_string())


def size() -> None:
    """A noisy shell around a folded sheet, in 1,000 holes of 100 intervals."""
    rng = np.random.default_rng(0)
    hole, step = np.divmod(np.arange(100_000), 100)
    x, y = (25.0 * place + rng.normal(0, 3, 1000)[hole] for place in np.divmod(hole, 40))
    tops = np.column_stack([x + 452_000, y + 7_412_000, -2.0 * step])
    holes = pv.line_segments_from_points(np.stack([tops, tops - (0, 0, 2)], axis=1).reshape(-1, 3))
    across = tops[:, 2] + 100 + 30 * np.sin(x / 90) * np.cos(y / 130)
    grades = np.exp(-((across / 25) ** 2)) * rng.lognormal(0, 0.8, len(hole))
    holes.cell_data.update({"hole": hole, "from": 2.0 * step, "to": 2.0 * step + 2, "CU": grades})
    start = time.process_time()
    solid = holes.reserves.model_domain(shell={"CU": 0.4})
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"{time.process_time() - start:.0f} s of CPU, {peak:.2f} GB, {solid.n_cells:,} triangles")
    print(solid.reserves.history[-1]["results"])


if __name__ == "__main__":
    warnings.simplefilter("ignore", pvr.DataWarning)
    parts = {"volumes": volumes, "shells": shells, "size": size}
    for name in sys.argv[1:] or parts:
        parts[name]()
