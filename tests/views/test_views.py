import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from helpers import reference_blocks, reference_samples
from matplotlib.figure import Figure

import pv_reserves as pvr
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.model.arrays import Description
from pv_reserves.model.blocks import Layout
from pv_reserves.views.faces import outer_faces
from pv_reserves.views.scale import Scale

MODEL = "0.2 nugget + 0.8 spherical(60, 50, 20)"


@pytest.fixture(scope="module")
def samples():
    return reference_samples(weighted=True).reserves.cross_validate("grade", variogram=MODEL)


@pytest.fixture(scope="module")
def blocks(samples):
    blocks = reference_blocks().reserves.krige(samples, "grade", variogram=MODEL)
    blocks = blocks.reserves.simulate(samples, "grade", variogram=MODEL, realizations=20, keep_scores=5)
    return blocks.reserves.localize("grade_sim", panel=2)


TABLES = {
    "Histogram": lambda s, b: s.reserves.histogram("grade"),
    "Declustering scan": lambda s, b: s.reserves.declustering_scan("grade"),
    "Variogram of grade": lambda s, b: s.reserves.experimental_variogram("grade", variogram="fit"),
    "True against estimated": lambda s, b: s.reserves.conditional_bias("grade_cv", "grade"),
    "Accuracy": lambda s, b: s.reserves.accuracy("grade_cv", "grade", variance="grade_cv_variance"),
    "Q-Q plot": lambda s, b: b.reserves.compare_quantiles("grade_sim", s, "grade"),
    "Variogram reproduction": lambda s, b: b.reserves.variogram_reproduction("grade_sim_scores", variogram=MODEL),
    "Swath along x": lambda s, b: b.reserves.swath(["grade_kriged", "grade_sim"], s, "grade"),
    "Grade and tonnage": lambda s, b: b.reserves.grade_tonnage("grade_sim", cutoffs=[1, 2, 3], density=2, by="bench"),
}


@pytest.mark.parametrize("title", TABLES)
def test_each_table_has_its_chart_even_without_its_history(title, samples, blocks):
    table = TABLES[title](samples, blocks)
    assert pvr.chart(table, ax=Figure().subplots()).get_title("left") == title
    assert pvr.chart(pd.DataFrame(table.to_dict()), ax=Figure().subplots()).has_data()


def test_the_colour_scale_spreads_skewed_grades_over_its_classes():
    grades = np.random.default_rng(0).lognormal(0, 2, 10_000)
    scale = Scale.for_values("AU", grades, Description(unit="g/t"))
    assert scale.title == "AU (g/t)"
    assert np.bincount(scale.places(grades).astype(int)).max() < 0.25 * len(grades)


def test_faces_enclose_the_shown_blocks_exactly_at_utm_coordinates():
    grid = Blocks(
        pvr.block_model(origin=(512_345.678, 7_512_345.678, 0), block_size=(1, 2, 3), shape=(5, 4, 3), azimuth=20)
    ).grid
    shown = np.random.default_rng(0).random(60) < 0.6
    mesh, owners = outer_faces(Layout(grid), shown, grid.origin)
    assert mesh.triangulate().volume == pytest.approx(6 * shown.sum())
    offsets = (mesh.cell_centers().points @ grid.direction - grid.centres(owners)) / grid.size
    np.testing.assert_allclose(np.sort(np.abs(offsets)), [[0, 0, 0.5]] * len(owners), atol=1e-6)


@pytest.mark.parametrize(
    ("options", "count"),
    [({"sections": {"z": 13}}, 48), ({"cutoff": -9, "realization": 3}, 192), ({}, 48 + 32 + 24 - 8 - 6 - 4 + 1)],
)
def test_plot_shows_the_right_blocks_in_their_place(opengl, blocks, samples, options, count):
    plotter = blocks.reserves.plot("grade_sim", samples=samples, show=False, **options)
    actor = plotter.actors["blocks"]
    assert actor.mapper.dataset.triangulate().volume == pytest.approx(count * 25 * 25 * 12)
    assert actor.bounds[:4] == pytest.approx((0, 200, 0, 150))
    plotter.close()


def test_plot_with_charts_and_rock_types(opengl, demo, tmp_path):
    holes = pv.read(demo[0] / "reserves-demo/drillholes.vtp")
    plotter = holes.reserves.plot(
        "rock", charts=[reference_samples().reserves.histogram("grade")], screenshot=tmp_path / "holes.png"
    )
    assert set(plotter.renderers[0].actors["drillholes"].mapper.dataset["class"]) == {0.5, 1.5}
    assert plotter.image[:, -400:].std() > 20
    plotter.close()


@pytest.fixture
def explorer(opengl, blocks, monkeypatch):
    monkeypatch.setattr(pvr.filters.Simulate, "execute", None)
    explorer = blocks.reserves.view(density=2, cutoff=2, show=False)
    explorer.plotter.show(auto_close=False)
    yield explorer
    explorer.plotter.close()


def click(explorer, x, y, button="Left"):
    interactor = explorer.plotter.iren.interactor
    interactor.SetEventPosition(int(x), int(y))
    for event in ("MouseMove", f"{button}ButtonPress", f"{button}ButtonRelease"):
        interactor.InvokeEvent(f"{event}Event")


def slide(explorer, name, share):
    ends = (
        explorer.widgets[name].GetRepresentation().GetPoint1Coordinate(),
        explorer.widgets[name].GetRepresentation().GetPoint2Coordinate(),
    )
    start, stop = (np.array(end.GetComputedDisplayValue(explorer.plotter.renderers[0])) for end in ends)
    click(explorer, *(start + share * (stop - start)))


def press(explorer, name):
    """Click where the button is drawn."""
    button = explorer.widgets[name].GetRepresentation()
    click(explorer, 24, np.mean([y for y in range(860) if button.ComputeInteractionState(24, y, 0)]))


def blocks_shown(explorer):
    return round(explorer.plotter.renderers[0].actors["blocks"].mapper.dataset.triangulate().volume / (25 * 25 * 12))


def test_the_widgets_drive_the_scene(explorer, blocks):
    assert blocks_shown(explorer) == (blocks["grade_localized"] > 2).sum()
    slide(explorer, "cutoff", 0.6)
    assert explorer.cutoff > 2.5
    assert blocks_shown(explorer) == (blocks["grade_localized"] > explorer.cutoff).sum()
    assert f"{(blocks['grade_sim'] > explorer.cutoff).mean(axis=1).sum() * 15:.3g} kt" in explorer.caption
    slide(explorer, "realization", 0.5)
    assert blocks_shown(explorer) == (blocks["grade_sim"][:, explorer.realization - 1] > explorer.cutoff).sum()
    press(explorer, "kriging")
    assert blocks_shown(explorer) == (blocks["grade_kriged"] > explorer.cutoff).sum()
    press(explorer, "simulation")
    press(explorer, "z")
    slide(explorer, "section", 0.15)
    assert explorer.section[0] == "z"
    assert explorer._view.drawing.cells.tolist() == list(range(48))


def type_keys(explorer, *keys):
    interactor = explorer.plotter.iren.interactor
    for key in keys:
        interactor.SetKeyEventInformation(0, 0, key if len(key) == 1 else "\0", 0, key)
        interactor.InvokeEvent("KeyPressEvent")
        interactor.InvokeEvent("CharEvent")


def test_keys_type_a_cutoff_and_step_the_section(explorer):
    type_keys(explorer, "3", ".", "7", "BackSpace", "5", "Return")
    assert explorer.cutoff == 3.5
    assert not explorer.plotter.render_window.GetStereoRender()
    explorer.section = ("x", 0.01)
    type_keys(explorer, "Right", "Right", "Left")
    assert explorer._view.drawing.cells[0] == 1


def test_a_right_click_shows_that_block(explorer, blocks):
    explorer.section = ("z", 1.0)
    cell = 3 * 48 + 20
    renderer = explorer.plotter.renderers[0]
    renderer.SetWorldPoint(*(blocks.cell_centers().points[cell] + np.array([0, 0, 6])), 1)
    renderer.WorldToDisplay()
    click(explorer, *renderer.GetDisplayPoint()[:2], button="Right")
    assert explorer.block == cell
    assert f"P(ore) {(blocks['grade_sim'][cell] > 2).mean():.2f}" in explorer._desktop._charts[2].title


def test_a_study_opens_in_the_explorer(opengl, demo):
    explorer = pvr.view(demo[0] / "reserves-demo", show=False)
    assert explorer.caption.startswith("simulation, localized\nExpected above 0.7 %")
    explorer.plotter.close()
