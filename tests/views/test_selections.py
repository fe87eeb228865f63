"""What the explorer shows for each choice, on a model whose numbers can be worked out by hand."""

import numpy as np
import pytest
from helpers import realizations, refusal, samples_at

import pv_reserves as pvr
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.views.drilling import located
from pv_reserves.views.exploring.explored import ExploredModel
from pv_reserves.views.exploring.method import Method, methods_of
from pv_reserves.views.exploring.selection import Memory, Selection, View
from pv_reserves.views.exploring.side_charts import Charts, picked_facts
from pv_reserves.views.variogram_charts import Lags, VariogramCharts

GRADES = np.array([[0.0, 2], [1, 1], [4, 8], [3, 5]])


def method_of(grades, density):
    blocks = realizations((4, 1, 1), grades, **{"class": [1, 1, 2, 3]})
    return methods_of(Blocks(blocks), "sim", density)["sim"]


def view_of(method, samples=None, **chosen):
    explored = ExploredModel({"sim": method}, None if samples is None else located(samples))
    return View(Memory(explored), Selection("sim", 1.5, **chosen))


@pytest.mark.parametrize(
    ("colour_by", "values"),
    [
        ("grade", [1, 1, 6, 4]),
        ("probability of ore", [0.5, 0, 1, 1]),
        ("spread", [1, 0, 2, 1]),
        ("class", [1, 1, 2, 3]),
    ],
)
def test_what_the_blocks_are_coloured_by(colour_by, values):
    assert view_of(method_of(GRADES, 2), colour_by=colour_by).values(np.arange(4)).tolist() == values


@pytest.mark.parametrize(
    ("category", "words"), [(None, "5.00 kt at 4.40"), ("Measured", "1,000 t at 2.00"), ("Inferred", "2.00 kt at 4.00")]
)
def test_the_tonnes_follow_the_class(category, words):
    assert words in view_of(method_of(GRADES, 2), category=category).caption


def test_a_block_that_two_domains_share_is_mixed_by_tonnes():
    light, heavy = (next(iter(method_of(*own).parts.values())) for own in ((GRADES, 1), (GRADES + 4, 3)))
    method = Method({"light": light, "heavy": heavy.within(np.array([1, 0, 0, 0]))})
    view = view_of(method, block=0)
    assert view.grades.tolist() == [4, 1, 6, 4]
    assert method.probabilities(np.array([1]), 0.5).tolist() == [1]
    assert picked_facts(view)["Domain"] == "light 25%, heavy 75%"
    nothing = view_of(method, domain="heavy", category="Inferred", direction="y")
    assert "0 t" in nothing.caption
    assert not len(nothing.drawing.cells)


def test_the_swath_has_the_means_of_each_slice_and_marks_the_section():
    samples = samples_at([[4, 5, 5], [6, 5, 5], [25, 5, 5], [99, 5, 5]], CU=[1.0, 2, 7, 50], CU_weight=[3.0, 1, 1, 1])
    view = view_of(method_of(GRADES, 2), samples, direction="north-south", position=0.6)
    _, swath, _ = Charts(view.explored, np.arange(3.0)).of(view)
    blocks, sampled = swath.curves
    assert (blocks.x.tolist(), blocks.y.tolist(), swath.marker) == ([5, 15, 25, 35], [1, 1, 6, 4], 25)
    np.testing.assert_allclose(sampled.y, [1.25, np.nan, 7, np.nan])


def test_the_explorer_refuses_a_choice_that_the_model_lacks(opengl):
    explorer = pvr.examples.simulated().reserves.view(density=2.7, show=False)
    for name, value in {"domain": "west", "category": "Measured", "colour_by": "class", "metal": "AU"}.items():
        with refusal("has no"):
            setattr(explorer, name, value)
    explorer.section = (45, 0.5)
    camera = explorer.plotter.camera
    assert camera.parallel_projection
    assert camera.direction == pytest.approx((-(0.5**0.5), 0.5**0.5, 0))
    explorer.plotter.close()


def test_the_variogram_map_shows_the_direction_of_continuity():
    points = np.random.default_rng(0).uniform(0, 300, (3000, 3)) * (1, 1, 0)
    bands = np.sin((points[:, 0] - points[:, 1]) / 20)  # They run towards the north-east.
    charts = VariogramCharts(samples_at(points, v=bands), "v")
    model = pvr.Variogram(structures=[pvr.Spherical(sill=0.5, ranges=(200, 20, 20), angles=(45, 0, 0))])
    disc = charts.map(model, "plan", 22.5)
    assert np.nanmean(disc.values, axis=0).argmin() == 3  # The sectors are 15° apart, from the east.
    assert disc.outline.argmax() == 9
    major, minor = charts.along_axes(model, Lags(3, 3, cone=5))
    assert np.nanmax(major.curves[2].y) < 0.1 < np.nanmax(minor.curves[2].y)
