"""What must hold in a study that is not flat, square or aligned.

It is in feet, on a turned grid under sloping ground. A thin lode cuts two domains that touch along an inclined contact,
and a pit cuts all three. Each is an intersection of half-spaces, so Qhull gives the true volumes.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from scipy.optimize import linprog
from scipy.spatial import ConvexHull, HalfspaceIntersection
from studies import computed, level, mapped, tonnes_of, turned, written

CUBIC_FOOT = 0.3048**3
DENSITIES = {"lode": 3.4, "west": 2.6, "east": 2.9, "northeast": 2.9}
AMOUNTS = ["tonnes", "metal"]


def under(x, y, z, limit):
    """The half-space of the points whose product with (x, y, z) is under the limit."""
    return [(x, y, z, -limit)]


def over(x, y, z, limit):
    return under(-x, -y, -z, -limit)


def elevation(x, y):
    return 110 + 0.2 * x - 0.1 * y


ROCK = under(-0.2, 0.1, 1, 110)
LEASE = over(1, 0.1, 0, 22) + under(1, -0.1, 0, 290) + over(0.1, 1, 0, 31) + under(-0.1, 1, 0, 213)
LEASE += over(0, 0, 1, 7) + under(0, 0, 1, 200)
CONTACT = (1, 0.3, 0.5, 230)
SOLIDS = {
    "lode": LEASE + over(0.25, 1, 0.3, 170) + under(0.25, 1, 0.3, 177),
    "west": LEASE + under(*CONTACT),
    "east": LEASE + over(*CONTACT),
}
DIVIDE = (0.4, 1, -0.2, 190)
SPLIT = SOLIDS | {"east": SOLIDS["east"] + under(*DIVIDE), "northeast": SOLIDS["east"] + over(*DIVIDE)}
PIT = over(1, 0, 1, 150) + under(1, 0, -1, 170) + over(0, 1, 1, 130) + under(0, 1, -1, 120)
PIT += over(0, 0, 1, 43) + under(0, 0, 1, 260)


def hull_of(half_spaces):
    planes = np.array(half_spaces, float)
    lengths = np.linalg.norm(planes[:, :3], axis=1)
    deepest = linprog([0, 0, 0, -1], np.column_stack([planes[:, :3], lengths]), -planes[:, 3], bounds=(None, None))
    return ConvexHull(HalfspaceIntersection(planes, deepest.x[:3]).intersections)


def solid_of(half_spaces):
    hull = hull_of(half_spaces)
    return pv.PolyData.from_regular_faces(hull.points, hull.simplices)


def true_tonnes(limits):
    """The lode comes first, so it takes its ground from the others."""
    volumes = {name: hull_of(solid + limits).volume for name, solid in SOLIDS.items()}
    for name in ("west", "east"):
        volumes[name] -= hull_of(SOLIDS[name] + SOLIDS["lode"][len(LEASE) :] + limits).volume
    tonnes = {name: volume * CUBIC_FOOT * DENSITIES[name] for name, volume in volumes.items()}
    return tonnes | {"total": sum(tonnes.values())}


def write_holes(folder, place, azimuth):
    """Inclined holes, which leave the eastern end undrilled."""
    rng = np.random.default_rng(0)
    x, y = np.mgrid[30:230:45, 50:220:40].reshape(2, -1) + rng.uniform(-8, 8, (2, 25))
    names = [f"H{number}" for number in range(len(x))]
    collars = pd.DataFrame(place(np.column_stack([x, y, elevation(x, y)])), columns=["x", "y", "z"])
    collars.assign(hole=names, az=(190 + azimuth) % 360, dip=-65).to_csv(folder / "collar.csv", index=False)
    tops = np.tile(np.arange(0, 120, 4), len(names))
    grades = rng.lognormal(np.repeat(rng.normal(0, 0.4, len(names)), 30), 0.3).round(3)
    assays = pd.DataFrame({"hole": np.repeat(names, 30), "from": tops, "to": tops + 4, "CU": grades})
    assays.to_csv(folder / "assay.csv", index=False)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    @cache
    def run(*, azimuth=30, corner=(1000, 2000, 300), layout="sparse", reach="auto", split=False):
        def place(points):
            return turned(points, azimuth) + corner

        folder = tmp_path_factory.mktemp("awkward")
        solids = SPLIT if split else SOLIDS
        for name, half_spaces in (solids | {"pit": PIT}).items():
            mapped(solid_of(half_spaces), place).save(folder / f"{name}.vtp")
        ground = mapped(level(-200, 600, -200, 500, 0), lambda at: np.column_stack([at[:, :2], elevation(*at.T[:2])]))
        mapped(ground, place).save(folder / "ground.vtp")
        write_holes(folder, place, azimuth)
        tables = {"collar": "collar.csv", "assay": "assay.csv", "composite_length": 8}
        grid = {"size": [30, 25, 20], "origin": corner, "shape": [11, 10, 10], "azimuth": azimuth, "layout": layout}
        document = {
            "version": 3,
            "samples": tables | {"grade": "CU", "grade_unit": "%", "length_unit": "ft"},
            "blocks": grid | {"density": 2, "topography": "ground.vtp", "pit": "pit.vtp", "max_distance": reach},
            "reserves": {"cutoffs": [0, 0.9, 1.3]},
            "variograms": {"grade": "0.1 nugget + 0.2 spherical(120)", "scores": "0.3 nugget + 0.7 spherical(120)"},
            "simulation": {"realizations": 8, "discretization": [2, 2, 1], "lattice": "grid"},
            "classification": {"measured": 42, "indicated": 48},
            "domains": [{"name": name, "wireframe": f"{name}.vtp", "density": DENSITIES[name]} for name in solids],
        }
        return computed(written(folder, document))

    return run


def tables_of(results):
    return [results.table, results.statement, *results.breakdowns.values()]


def test_each_domain_has_its_true_tonnes_in_all_and_in_the_pit(run):
    results = run(reach="none")
    assert tonnes_of(results.statement) == pytest.approx(true_tonnes(ROCK), rel=0.005)
    assert tonnes_of(results.breakdowns["pit"]) == pytest.approx(true_tonnes(ROCK + PIT), rel=0.005)


def test_ore_waste_and_unestimated_ground_make_up_each_domain(run):
    table = run().table
    assert (table.query("domain == 'east'")["unestimated_tonnes"] > 0).all()
    everything = table[["tonnes", "waste_tonnes", "unestimated_tonnes"]].sum(axis=1)
    np.testing.assert_allclose(everything, table["domain"].map(tonnes_of(run(reach="none").statement)), rtol=1e-6)


@pytest.mark.parametrize("column", ["domain", "class"])
def test_the_parts_add_up_to_the_whole(run, column):
    for table in (run().statement, *run().breakdowns.values()):
        keys = [key for key in ("bench", "domain", "class", "cutoff") if key in table and key != column]
        parts, whole = table[table[column] != "total"], table[table[column] == "total"]
        assert parts.query("tonnes > 0")[column].nunique() == 3
        pd.testing.assert_frame_equal(parts.groupby(keys)[AMOUNTS].sum(), whole.groupby(keys)[AMOUNTS].sum(), rtol=1e-9)


def test_the_benches_add_up_to_the_statement_and_that_to_the_table(run):
    results, keys = run(), ["domain", "class", "cutoff"]
    benches, whole = (table.groupby(keys)[AMOUNTS].sum() for table in (results.breakdowns["bench"], results.statement))
    pd.testing.assert_frame_equal(benches, whole, rtol=1e-9)
    table = results.table.query("method == 'simulation'").groupby(["domain", "cutoff"])[AMOUNTS].sum()
    pd.testing.assert_frame_equal(whole.xs("total", level="class"), table, rtol=1e-6)


@pytest.mark.parametrize(
    "change",
    [{"corner": (2_512_345.6, 14_765_432.1, -4321)}, {"azimuth": 0}, {"azimuth": 217}],
    ids=["moved", "squared", "turned"],
)
def test_moving_or_turning_the_deposit_changes_no_tonnes(run, change):
    for here, there in zip(tables_of(run(reach=50)), tables_of(run(reach=50, **change)), strict=True):
        np.testing.assert_allclose(there[AMOUNTS], here[AMOUNTS], rtol=1e-5, atol=1e-3)


def test_the_reach_that_follows_the_holes_turns_with_them(run):
    """Its outline is a scatter of points, so a few probes at the edge change sides."""
    assert tonnes_of(run(azimuth=0).statement) == pytest.approx(tonnes_of(run().statement), rel=2e-3)


def test_a_dense_model_gives_the_tables_of_a_sparse_one(run):
    dense, sparse = run(layout="dense"), run()
    assert sparse.blocks.n_cells < dense.blocks.n_cells == 1100
    for one, other in zip(tables_of(dense), tables_of(sparse), strict=True):
        pd.testing.assert_frame_equal(one, other, rtol=1e-6)


def test_splitting_a_domain_changes_no_tonnes(run):
    whole, split = run(reach="none"), run(reach="none", split=True)
    for before, after in ((whole.statement, split.statement), (whole.breakdowns["pit"], split.breakdowns["pit"])):
        tonnes = tonnes_of(after)
        assert tonnes["northeast"] > 0
        tonnes["east"] += tonnes.pop("northeast")
        assert tonnes == pytest.approx(tonnes_of(before), rel=1e-6)
