"""Filters as VTK algorithms."""

import subprocess
import sys

import numpy as np
import pytest
import pyvista as pv
from helpers import REFERENCE, blocks_with, reference_blocks, reference_samples
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules.util.execution_model import select_ports
from vtkmodules.vtkFiltersCore import vtkPointDataToCellData, vtkThreshold
from vtkmodules.vtkImagingCore import vtkRTAnalyticSource

import pv_reserves as pvr
from pv_reserves import filters

MODEL = "0.2 nugget + 0.8 spherical(60)"


def count_runs(**algorithms):
    runs = dict.fromkeys(algorithms, 0)
    for name, algorithm in algorithms.items():
        algorithm.AddObserver("StartEvent", lambda *_, name=name: runs.update({name: runs[name] + 1}))
    return runs


@pytest.fixture
def chain():
    read, scores = (
        filters.ReadSamples(file=REFERENCE / "samples.csv", length_unit="m"),
        filters.NormalScores(grade="grade"),
    )
    simulate, ore = filters.Simulate(grade="grade", realizations=8), filters.OreProbability(array="grade_sim", cutoff=2)
    read >> filters.Decluster(grade="grade") >> scores >> select_ports(1, simulate)
    scores >> filters.FitVariogram(grade="grade_ns") >> select_ports(2, simulate)
    read >> filters.BlockModel(block_size=20) >> simulate >> ore
    return read, simulate, ore


def test_a_pipeline_gives_what_the_accessor_gives(chain):
    samples = reference_samples().reserves.decluster("grade").reserves.normal_scores("grade")
    options = {"variogram": samples.reserves.fit_variogram("grade_ns"), "realizations": 8}
    blocks = pvr.block_model(around=samples, block_size=20).reserves.simulate(samples, "grade", **options)
    piped = pv.wrap(chain[-1]())
    assert_array_equal(piped["grade_sim"], blocks["grade_sim"])
    steps = ["ReadSamples", "BlockModel", "Decluster", "NormalScores", "FitVariogram", "Simulate", "OreProbability"]
    assert [step["filter"] for step in piped.reserves.history] == steps


def test_only_what_changed_runs_again(chain):
    read, simulate, ore = chain
    runs, last = count_runs(read=read, simulate=simulate, ore=ore), (ore >> vtkThreshold()).last
    last.SetInputArrayToProcess(0, 0, 0, 1, "grade_p_ore")
    for change, expected in (
        (lambda: None, (1, 1, 1)),
        (lambda: ore.SetCutoff(2.0), (1, 1, 1)),
        (lambda: setattr(ore, "cutoff", 3), (1, 1, 2)),
        (lambda: simulate.SetDiscretization(2, 2, 2), (1, 2, 3)),
    ):
        change()
        last.Update()
        assert tuple(runs.values()) == expected


def test_a_plotter_follows_its_filter(chain, opengl):
    plotter, ore = pv.Plotter(), chain[-1]
    runs = count_runs(simulate=chain[1])
    plotter.add_mesh(ore, scalars="grade_p_ore", clim=(0, 1))
    before = plotter.screenshot(return_img=True)
    ore.cutoff = 0.2
    plotter.render()
    assert (plotter.screenshot(return_img=True) != before).any()
    assert runs["simulate"] == 1
    plotter.close()


def test_reblocking_gets_all_of_a_streamed_input_once():
    source, reblock = vtkRTAnalyticSource(), filters.Reblock(arrays="RTData", factors=2)
    fine, runs = source >> vtkPointDataToCellData(), count_runs(reblock=reblock)
    last = fine >> reblock >> filters.Summarize(array="RTData")
    coarse, _ = pv.wrap(last()), last()
    assert (coarse.dimensions, coarse.bounds, runs["reblock"]) == ((11, 11, 11), (-10, 10) * 3, 1)
    assert_allclose(
        coarse["RTData"], pv.wrap(fine())["RTData"].reshape([10, 2] * 3).mean(axis=(1, 3, 5)).ravel(), rtol=1e-6
    )


def test_an_error_upstream_is_raised_every_time_until_it_is_mended(chain):
    read, _, ore = chain
    read.file = "nowhere.csv"
    for _ in range(2):
        with pytest.raises(pvr.InputError, match=r"no file nowhere\.csv"):
            ore.Update()
    read.file = REFERENCE / "samples.csv"
    assert np.isfinite(pv.wrap(ore())["grade_p_ore"]).all()


def test_a_stock_filter_downstream_fails_aloud_and_gets_nothing_stale():
    ore, threshold = filters.OreProbability(array="CU", cutoff=1), vtkThreshold()
    blocks_with((2, 1, 1), CU=[1.0, 2]) >> ore >> threshold
    ore.Update()
    ore.array = "cu"
    with pv.VtkErrorCatcher(send_to_logging=False) as caught:
        assert not threshold.Update()
    assert "Did you mean 'CU'" in str(caught.events)
    assert ore.GetOutputDataObject(0).GetNumberOfCells() == 0


def test_an_abort_is_raised_and_the_next_update_is_whole(chain):
    _, simulate, ore = chain
    seen = []

    def watch(*_):
        seen.append(simulate.GetProgress())
        if abort and 0.3 < seen[-1] < 1:
            simulate.SetAbortExecute(1)

    simulate.AddObserver("ProgressEvent", watch)
    abort = True
    with pytest.raises(RuntimeError, match="aborted"):
        ore.Update()
    abort = False
    seen.clear()
    assert np.isfinite(pv.wrap(ore())["grade_p_ore"]).all()
    assert seen == sorted(seen)
    assert len(set(seen)) > 3


def test_ctrl_c_stops_the_work():
    script = """
import signal, pv_reserves as pvr
simulate = pvr.filters.Simulate(grade="y", variogram="1 spherical(9)", realizations=100_000, path="independent")
pvr.filters.BlockModel(origin=(0, 0, 0), block_size=5, shape=(12, 12, 4)) >> simulate
import threading, _thread
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job inherits none.
simulate.AddObserver("StartEvent", lambda *_: threading.Timer(2, _thread.interrupt_main).start())
try:
    simulate.Update()
except KeyboardInterrupt:
    print("stopped with", simulate.GetOutputDataObject(0).GetNumberOfCells(), "blocks")
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=300) == "stopped with 0 blocks\n"


def test_inputs_are_left_alone_and_replacements_are_said():
    blocks, samples = reference_blocks(), reference_samples()
    kriged = blocks.reserves.krige(samples, "grade", variogram=MODEL)
    first = kriged["grade_kriged"].copy()
    with pytest.warns(pvr.DataWarning, match="already had an array"):
        kriged.reserves.krige(samples, "grade", variogram=MODEL, mean=9)
    assert_array_equal(kriged["grade_kriged"], first)
    assert (len(blocks.cell_data), len(blocks.reserves.history), len(kriged.reserves.history)) == (0, 1, 3)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: filters.OreProbability(cutof=1), "Did you mean 'cutoff'"),
        (lambda: filters.OreProbability(cutoff=np.nan), "cutoff must be a number"),
        (lambda: filters.Simulate(realizations=2.5), "whole number, at least 1"),
        (lambda: filters.OreProbability(array="a").Update(), "needs cutoff"),
        (lambda: filters.OreProbability(array="a", cutoff=1).Update(), "needs blocks .* got nothing"),
        (lambda: filters.OreProbability(array="a", cutoff=1)(pv.Sphere()), "got a vtkPolyData"),
        (lambda: pv.ImageData(dimensions=(3, 3, 1)).reserves.summarize("a"), "no cell array 'a'"),
        (lambda: pvr.block_model(block_size=1), "origin and a shape"),
        (lambda: pvr.block_model(block_size=1, origin=(0, 0, 0), shape=10_000), "beyond the limit"),
    ],
)
def test_mistakes_are_explained(mistake, message):
    with pytest.raises(pvr.InputError, match=message):
        mistake()


def test_the_accessor_is_found_by_its_entry_point_and_import_is_light():
    found = "import pyvista as pv; print(pv.ImageData().reserves.history, pv.PolyData().reserves.history)"
    light = "import sys, pv_reserves; print({'numba', 'pyvista', 'scipy'} & set(sys.modules))"
    assert [subprocess.check_output([sys.executable, "-c", code], text=True) for code in (found, light)] == [
        "[] []\n",
        "set()\n",
    ]


def test_a_filter_that_changes_the_grid_names_a_parameter_that_it_lacks():
    with pytest.raises(pvr.InputError, match="Reblock needs factors"):
        filters.Reblock(arrays="CU")(blocks_with((2, 1, 1), CU=[1.0, 2]))
