"""Each parameter of `plot`, `view` and `chart` has its effect, on a row of four blocks whose grades are known."""

import doctest

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from helpers import realizations, samples_at
from matplotlib import pyplot
from matplotlib.figure import Figure

import pv_reserves as pvr
from pv_reserves.views.explorer import Explorer

pytestmark = pytest.mark.usefixtures("opengl")


@pytest.fixture(autouse=True)
def shown(monkeypatch):
    """The plotters that were shown. No window opens."""
    plotters = []
    monkeypatch.setattr(pv.Plotter, "show", lambda plotter: plotters.append(plotter))
    yield plotters
    pv.close_all()


@pytest.fixture
def blocks():
    """The means of the two realizations are 1, 2, 3 and 4."""
    grades = [[2.0, 0.0], [0.0, 4.0], [6.0, 0.0], [3.0, 5.0]]
    return realizations((4, 1, 1), grades, other=[9.0, 0.0, 0.0, 0.0], heavy=[2.0, 2.0, 3.0, 5.0])


@pytest.fixture
def samples():
    return samples_at([(5, 5, 5), (15, 5, 5), (35, 5, 9)], CU=[1.0, 2.0, 4.0], zone=[2, 2, 1])


def actors(plotter):
    return plotter.renderers[0].actors


def cells_shown(plotter):
    actor = actors(plotter)["blocks"]
    faces = actor.mapper.dataset.compute_normals(point_normals=False)
    eastings = faces.cell_centers().points[faces["Normals"][:, 2] > 0.5, 0] + actor.position[0]
    return sorted((eastings // 10).astype(int))


@pytest.mark.parametrize(
    ("array", "options", "cells"),
    [
        ("sim", {"cutoff": 2}, [2, 3]),
        ("other", {"cutoff": 2}, [0]),
        ("sim", {"cutoff": 2, "realization": 2}, [1, 3]),
        ("sim", {"sections": {"x": 12}}, [1]),
        ("sim", {"sections": {"x": 12}, "cutoff": 3}, [1, 3]),
    ],
)
def test_plot_chooses_blocks(blocks, array, options, cells):
    assert cells_shown(blocks.reserves.plot(array, show=False, **options)) == cells


def test_plot_puts_samples_on_the_scale_of_the_blocks(blocks, samples):
    drawn = actors(blocks.reserves.plot("sim", samples=samples, show=False))
    block_classes = np.unique(drawn["blocks"].mapper.dataset["class"])
    assert drawn["samples"].mapper.dataset["class"].tolist() == block_classes[[0, 1, 3]].tolist()


def test_plot_colours_samples_by_the_array(samples):
    drawn = actors(samples.reserves.plot("zone", show=False))
    assert drawn["samples"].mapper.dataset["class"].tolist() == [1.5, 1.5, 0.5]


@pytest.mark.parametrize("name", ["blocks", "samples"])
def test_where_a_plot_goes(name, request, samples, shown, tmp_path):
    plot = request.getfixturevalue(name).reserves.plot
    mine = pv.Plotter()
    assert plot(plotter=mine) is mine and name in actors(mine)
    table = samples.reserves.histogram("CU")
    beside_chart = plot(charts=[table], show=False)
    assert [renderer.has_charts for renderer in beside_chart.renderers] == [False, True]
    plot(screenshot=tmp_path / "scene.png")
    assert pyplot.imread(tmp_path / "scene.png").std() > 0.05
    assert shown == []
    opened = plot()
    assert shown == [opened]
    with pytest.raises(pvr.InputError, match="charts need a window of their own"):
        plot(charts=[table], plotter=mine)


def test_view_by_default(blocks, shown):
    explorer = blocks.reserves.view("sim", density=2)
    assert shown == [explorer.plotter]
    assert (explorer.cutoff, cells_shown(explorer.plotter)) == (2.5, [2, 3])
    assert ": 4.00 kt at 4.50" in explorer.caption
    assert len(explorer.plotter.renderers) == 5 and "samples" not in actors(explorer.plotter)


def test_view_with_every_parameter(blocks, samples, shown):
    charts = [samples.reserves.histogram("CU")]
    explorer = blocks.reserves.view(
        ["other", "sim"], density="heavy", samples=samples, cutoff=3.5, charts=charts, show=False
    )
    assert shown == []
    assert len(explorer.plotter.renderers) == 6 and "samples" in actors(explorer.plotter)
    assert cells_shown(explorer.plotter) == [3]
    assert ": 5.00 kt" in explorer.caption  # The first realization has 3 kt of ore, and the second has 2 + 5.

    explorer.realization = 1
    assert cells_shown(explorer.plotter) == [2]
    explorer.method = "other"
    assert cells_shown(explorer.plotter) == [0] and ": 2.00 kt at 9.00" in explorer.caption
    explorer.section = ("x", 0.6)
    assert explorer._view.drawing.cells.tolist() == [2]
    explorer.section = None
    assert (explorer.section, cells_shown(explorer.plotter)) == (None, [0])
    explorer.block = 1
    assert actors(explorer.plotter)["picked"].center == pytest.approx((15, 5, 5))


def test_a_chart_goes_on_the_given_axes_or_on_new_ones(samples):
    table = samples.reserves.histogram("CU")
    mine = Figure().subplots()
    assert pvr.chart(table, ax=mine) is mine and mine.has_data()
    pyplot.switch_backend("agg")
    new = pvr.chart(table)
    assert new.has_data() and new.figure is pyplot.gcf()
    pyplot.close(new.figure)
    with pytest.raises(pvr.InputError, match="No chart is known for a table of a, b"):
        pvr.chart(pd.DataFrame({"a": [1], "b": [2]}))


EXAMPLES = [docstring for docstring in doctest.DocTestFinder().find(Explorer) if docstring.examples]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_examples_that_need_opengl(example):
    for line in example.examples:
        line.options.pop(doctest.SKIP, None)
    assert doctest.DocTestRunner().run(example).failed == 0
