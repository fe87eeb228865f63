"""Every view shows the same of a sparse model as of the dense one, at a cost that does not follow the grid."""

import tracemalloc

import numpy as np
import pytest
import pyvista as pv
from helpers import samples_at

from pv_reserves.filters._core import metadata
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._steps.parts import Part
from pv_reserves.geostats.spatial.geometry import Grid, axes, turned
from pv_reserves.model.blocks import Layout
from pv_reserves.views import overview, sections
from pv_reserves.views.book import write_book
from pv_reserves.views.drilling import located
from pv_reserves.views.explorer import StudyExplorer
from pv_reserves.views.exploring.explored import ExploredModel
from pv_reserves.views.exploring.method import Method
from pv_reserves.views.exploring.selection import COLOURINGS, Memory, Selection, View
from pv_reserves.views.exploring.side_charts import Charts, picked_facts
from pv_reserves.views.faces import outer_faces
from pv_reserves.views.long_section import long_section, steep_sheet
from pv_reserves.views.report import as_png
from pv_reserves.views.scale import Scale
from pv_reserves.views.scene import is_end_on, model_bounds
from pv_reserves.views.subject import Subject

UTM = np.array([512_300.0, 7_412_000, 150])
GRID = Grid(UTM, np.array([10.0, 20, 5]), (9, 7, 4), turned(25))
BLOCK_VOLUME = 1000


def model(layout, grades, shares=None, **arrays):
    blocks = Blocks.on(layout)
    blocks.metadata["length_unit"] = "m"
    blocks.add("share", np.ones(layout.count) if shares is None else shares, kind="share")
    blocks.add_distribution("sim", grades, joint=True, grade="CU", unit="%", method="simulation", proportion="share")
    blocks.add("mean", grades.mean(axis=1), unit="%")
    for name, values in arrays.items():
        blocks.add(name, values)
    metadata.write(blocks.vtk, blocks.metadata)
    return blocks


def domain(seed, share):
    """A dense model with a share of a random half of the blocks."""
    rng = np.random.default_rng(seed)
    inside = rng.random(GRID.count) < 0.5
    grades = np.where(inside[:, None], rng.lognormal(size=(GRID.count, 5)), np.nan)
    others = {"class": rng.integers(1, 4, GRID.count), "distance": rng.uniform(1, 99, GRID.count)}
    return model(Layout(GRID), grades, share * inside, **others)


def sparse(blocks):
    result = blocks.on_layout(blocks.layout.taken(np.flatnonzero(blocks["share"])))
    metadata.write(result.vtk, result.metadata)
    return result


def samples_in(layout, step=3):
    points = layout.grid.to_world(layout.centres()[::step] + 1)
    return samples_at(points, CU=np.random.default_rng(9).lognormal(size=len(points)))


def explored(domains, samples=None):
    method = Method({name: Part.of(blocks, "sim", 2.0) for name, blocks in domains.items()})
    return ExploredModel({"simulation": method}, None if samples is None else located(samples))


def view_of(model, **chosen):
    return View(Memory(model), Selection("simulation", 1.0, **chosen))


def subject_of(blocks, samples):
    return Subject(blocks, "mean", Samples(samples), None, "CU", Scale.for_values("CU", blocks["mean"]), 1.0)


DENSE = {"west": domain(1, 0.3), "east": domain(2, 0.6)}
SPARSE = {name: sparse(blocks) for name, blocks in DENSE.items()}
SHARES = np.array([blocks["share"] for blocks in DENSE.values()])
GRADES = np.nan_to_num([blocks["sim"] for blocks in DENSE.values()])


def test_domains_with_their_own_cells_are_mixed_by_tonnes():
    view = view_of(explored(SPARSE), realization=2)
    cells = np.flatnonzero(SHARES.any(axis=0))
    assert view.method.layout.cells.tolist() == cells.tolist()
    assert view.grades == pytest.approx(np.average(GRADES[:, cells, 1], axis=0, weights=SHARES[:, cells]))
    ore = ((GRADES > 1).mean(axis=2) * SHARES).sum(axis=0)
    assert view.method.reserves([1.0])["tonnes"][0] == pytest.approx(2 * BLOCK_VOLUME * ore.sum())
    backwards = np.arange(len(cells))[::-3]
    assert view.method.probabilities(backwards, 1.0) == pytest.approx(
        (ore[cells] / SHARES.sum(axis=0)[cells])[backwards]
    )
    for name, part in view.method.parts.items():
        assert np.shares_memory(part.distribution.grades, SPARSE[name]["sim"])


def test_a_picked_cell_has_the_facts_of_the_domain_that_holds_most_of_it():
    cell = int(np.flatnonzero(SHARES.all(axis=0))[-1])
    view = view_of(explored(SPARSE), block=cell)
    facts, east = picked_facts(view), DENSE["east"]
    assert (facts["Tonnes"], facts["Domain"]) == ("1,800", "west 33%, east 67%")
    assert facts["Class"] == ("Measured", "Indicated", "Inferred")[east["class"][cell] - 1]
    assert float(facts["Distance to data"].removesuffix(" m")) == pytest.approx(east["distance"][cell], rel=5e-3)
    chart = Charts(view.explored, np.arange(3.0)).of(view)[2]
    assert chart.title.startswith(f"Block in east: mean {east['sim'][cell].mean():.3g}")
    empty = int(np.flatnonzero(~SHARES.any(axis=0))[0])
    assert list(picked_facts(view_of(view.explored, block=empty))) == ["Block"]


@pytest.mark.parametrize("colour_by", COLOURINGS)
@pytest.mark.parametrize(
    "chosen", [{"direction": "plan"}, {"direction": 70.0, "domain": "east"}, {"direction": "x", "category": "Inferred"}]
)
def test_the_explorer_draws_the_same_sections_and_charts(colour_by, chosen):
    samples = samples_in(Layout(GRID))
    dense, thin = (view_of(explored(domains, samples), colour_by=colour_by, **chosen) for domains in (DENSE, SPARSE))
    assert thin.caption == dense.caption
    assert len(thin.drawing.cells) > 3
    np.testing.assert_equal(thin.drawing, dense.drawing)
    assert np.array_equal(GRID.holding(thin.section.in_world(thin.drawing.corners.mean(axis=1))), thin.drawing.cells)
    swaths = [Charts(view.explored, np.arange(3.0)).of(view)[1] for view in (dense, thin)]
    np.testing.assert_equal(*([curve.y for curve in swath.curves] for swath in swaths))


def test_seventy_domains_each_keep_their_class():
    """NumPy 1 can choose among only 32 arrays, and NumPy 2 among 64."""
    classes = np.arange(70) % 3 + 1
    domains = {
        f"lode {n}": model(Layout(GRID, np.array([3 * n])), np.ones((1, 2)), **{"class": classes[[n]]})
        for n in range(70)
    }
    assert view_of(explored(domains), colour_by="class").values(np.arange(70)).tolist() == classes.tolist()


def test_a_click_picks_the_cell_of_the_grid(opengl):
    explorer = StudyExplorer(explored(SPARSE), 0.0)
    explorer.plotter.show(auto_close=False)
    cell = int(np.flatnonzero(SHARES.any(axis=0))[-9])
    top = GRID.to_world(GRID.centres(np.array([cell]))[0] + (0, 0, 2.5))
    renderer = explorer.plotter.renderers[0]
    for section in (None, ("plan", 1.0)):
        explorer.section = section
        explorer.plotter.render()
        renderer.SetWorldPoint(*top, 1)
        renderer.WorldToDisplay()
        assert explorer._stage._pick(*np.rint(renderer.GetDisplayPoint()[:2])) == (cell, None)
    explorer.plotter.close()


def test_plot_draws_the_same_faces(opengl):
    meshes = []
    for blocks in (DENSE["west"], SPARSE["west"]):
        plotter = pv.wrap(blocks.vtk).reserves.plot("sim", show=False)
        mesh = plotter.actors["blocks"].mapper.dataset
        meshes.append((np.array(mesh.cell_centers().points), np.array(mesh["class"])))
        plotter.close()
    np.testing.assert_equal(*meshes)


def test_a_still_picture_has_just_the_faces_that_turn_to_the_eye():
    layout, eye = SPARSE["west"].layout, np.array([0.3, -0.8, 0.5])
    every, front = (outer_faces(layout, np.ones(layout.count, bool), UTM, towards)[0] for towards in (None, eye))
    corners = every.points[every.regular_faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0])
    np.testing.assert_allclose(front.points[front.regular_faces], corners[normals @ eye > 0])


def test_faces_enclose_blocks_that_are_few_among_their_grid():
    layout, _ = lens(45)
    mesh, _ = outer_faces(layout, np.ones(layout.count, bool), UTM)
    assert mesh.triangulate().volume == pytest.approx(125 * layout.count)


def test_the_bounds_are_those_of_the_corners_of_the_blocks():
    blocks = sparse(model(Layout(GRID), GRADES[0], 1.0 * (GRADES[0, :, 0] > 2)))
    assert model_bounds(blocks.layout, None, None).T.ravel() == pytest.approx(pv.wrap(blocks.vtk).bounds, abs=1e-6)


def test_the_report_has_the_same_picture():
    samples = samples_in(Layout(GRID))
    dense, thin = (subject_of(domains["west"], samples) for domains in (DENSE, SPARSE))
    pictures = [as_png(overview.plan_and_sections(one, one.values, one.scale), 60) for one in (dense, thin)]
    assert pictures[0] == pictures[1]


def test_each_block_of_a_plan_has_its_own_colour_in_its_own_place():
    blocks = SPARSE["west"]
    subject = subject_of(blocks, samples_in(Layout(GRID)))
    figure = overview.side_by_side(subject, {"mean": "mean"}, Scale("CU", np.array([1.0, 1.5, 2])))
    as_png(figure, 100)
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1, :, :3]
    cells = np.flatnonzero(GRID.indices()[:, 2] == subject.layers[2])
    places = GRID.to_world(GRID.centres(cells) - (2, 5, 0))[:, :2]  # Clear of the samples.
    x, y = figure.axes[0].transData.transform(places).astype(int).T
    grades = DENSE["west"]["mean"][cells]
    expected = np.where(np.isnan(grades)[:, None], 255, Scale("CU", np.array([1.0, 1.5, 2])).rgb(grades))
    np.testing.assert_allclose(pixels[y, x].astype(int), expected, atol=1)


def lens(strike):
    """A body of 600 x 100 x 10 m that dips at 50°, and the share of each block that it fills."""
    grid = Grid(UTM - 350, np.full(3, 5.0), (140, 140, 140))
    frame = axes((strike, 0, 50))
    steps = [np.arange(0.5, length) - length / 2 for length in (600, 100, 10)]
    cells, counts = np.unique(
        grid.holding(UTM + np.stack(np.meshgrid(*steps), -1).reshape(-1, 3) @ frame), return_counts=True
    )
    return Layout(grid, cells), counts / 125


@pytest.mark.parametrize("strike", [45, 30, 110])
def test_a_long_section_has_the_true_length_and_width_of_an_oblique_lens(strike):
    layout, shares = lens(strike)
    sheet = steep_sheet(layout, shares)
    assert np.median(sheet.widths) == pytest.approx(10 / np.sin(np.radians(50)), rel=0.03)
    blocks = model(layout, np.ones((layout.count, 2)))
    subject = subject_of(blocks, samples_in(layout, 99))
    of_grade = long_section(blocks, sheet, subject.values, subject.assays, subject.scale).axes[0]
    assert np.ptp(of_grade.get_xlim()) == pytest.approx(600, abs=30)
    assert f"towards {strike:03}°" in of_grade.get_xlabel()


def test_a_section_across_an_oblique_lens_is_enlarged_and_holds_its_blocks():
    layout, _ = lens(45)
    subject = subject_of(model(layout, np.ones((layout.count, 2))), samples_in(layout, 29))
    frame = sections.frame_of(subject, sections.Cut(layout.grid, 1, 70))
    cut = layout.grid.to_world(layout.centres()[layout.indices()[:, 1] == 70])[:, [0, 2]]
    assert ((cut > frame[0]) & (cut < frame[1])).all()
    assert np.ptp(frame[:, 0]) < 1.3 * np.ptp(cut[:, 0])


def test_a_lens_is_not_seen_along_its_strike():
    assert is_end_on(lens(30)[0])
    assert not is_end_on(lens(120)[0])
    assert not is_end_on(Layout(GRID))


def test_a_grid_of_billions_of_cells_opens(opengl, tmp_path):
    grid = Grid(UTM, np.full(3, 5.0), (9000, 9000, 200), turned(25))
    pod = np.indices((3, 3, 2)).reshape(3, -1).T
    layout = Layout(grid, np.sort(grid.cells(np.concatenate([pod, pod + (8990, 8990, 190)]))))
    blocks = model(layout, np.random.default_rng(0).lognormal(size=(layout.count, 3)))
    data, samples = pv.wrap(blocks.vtk), samples_in(layout)
    tracemalloc.start()
    try:
        explorer = data.reserves.view(density=2, samples=samples, cutoff=0, show=False)
        explorer.block = int(layout.cells[-1])
        assert picked_facts(explorer._view)["Tonnes"] == "250"
        assert "9.00 kt" in explorer.caption
        explorer.section = ("across strike", 0.5)
        explorer.plotter.close()
        data.reserves.plot("sim", show=False).close()
        subject = subject_of(blocks, samples)
        overview.rendered(subject)
        overview.plan_and_sections(subject, subject.values, subject.scale)
        assert write_book(explored({"": blocks}), 1.0, tmp_path / "book.pdf", ["plan"], None) == 4
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < grid.shape[0] * grid.shape[1]  # Less than a byte for each cell of one bench.
