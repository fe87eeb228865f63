"""A Dask cluster on loopback, and checkpoints."""

import os
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest
import pyvista as pv
from distributed import Client, LocalCluster
from helpers import REFERENCE, reference_samples
from numpy.testing import assert_array_equal

import pv_reserves as pvr
from pv_reserves.io.checkpoints import Checkpoints
from pv_reserves.runtime import tasks

UNCERTAIN = ("histogram", "variogram")
MODEL = "0.1 nugget + 0.9 spherical(60, 40, 20)"
STUDY = f"""
[samples]
file = '{REFERENCE / "samples.csv"}'
grade = "grade"
[blocks]
size = [10, 10, 6]
density = 2.7
[reserves]
cutoffs = [1, 2]
methods = ["kriging", "simulation", "panel_lu"]
[variograms]
grade = "0.3 nugget + 2.6 spherical(60, 40, 20)"
scores = "{MODEL}"
"""


def blocks():
    return pvr.block_model(origin=(0, 0, 0), block_size=(8, 8, 4), shape=(25, 19, 12), length_unit="m")


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(silence_logs=50, **options) as cluster, Client(cluster) as client:
        yield client


def assert_same(found, expected):
    assert found.array_names == expected.array_names
    for name in expected.cell_data:
        assert_array_equal(found[name], expected[name])


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("krige", {"variogram": MODEL}),
        ("indicator_krige", {"variograms": MODEL, "variogram": MODEL}),
        ("disjunctive_krige", {"variogram": MODEL, "terms": 3}),
        ("simulate", {"variogram": MODEL, "method": "fft", "realizations": 40, "keep_scores": 20}),
        ("simulate", {"variogram": MODEL, "method": "sgs", "realizations": 40}),
        ("simulate", {"variogram": MODEL, "method": "fft", "realizations": 20, "uncertain": UNCERTAIN}),
        ("simulate", {"variogram": MODEL, "method": "sgs", "realizations": 20, "uncertain": UNCERTAIN}),
        ("simulate_panels", {"variogram": MODEL, "panel": 3, "realizations": 6, "uncertain": UNCERTAIN}),
        ("simulate_indicators", {"variograms": MODEL, "realizations": 20, "discretization": 1}),
        ("simulate_panels", {"variogram": MODEL, "panel": 3, "realizations": 20, "discretization": 2}),
        (
            "simulate_grade_control",
            {"variogram": MODEL, "blast_hole_spacing": 8, "realizations": 4, "discretization": 1, "panel": 5}
            | {"assay": lambda grades, rng: grades * rng.lognormal(0, 0.1, grades.shape)},
        ),
    ],
)
def test_a_cluster_gives_the_very_same_results(client, method, options):
    run, samples = getattr(blocks().reserves, method), reference_samples(True)
    before = client.cluster.scheduler.n_tasks
    there, here = run(samples, "grade", executor=client, **options), run(samples, "grade", **options)
    assert client.cluster.scheduler.n_tasks > before + 2
    assert_same(there, here)
    assert there.reserves.history == here.reserves.history


def test_a_cluster_gives_the_very_same_joint_realizations(client):
    samples = reference_samples(True)
    samples["second"] = np.sqrt(samples["grade"]) + np.arange(samples.n_points) % 7
    samples["grade"][::20] = np.nan
    options = {"variograms": [MODEL, MODEL], "realizations": 8, "discretization": 1, "uncertain": UNCERTAIN}
    run = blocks().reserves.cosimulate
    assert_same(
        run(samples, ["grade", "second"], executor=client, **options), run(samples, ["grade", "second"], **options)
    )


def test_a_worker_may_be_killed_midway(client):
    options, pids = {"variogram": MODEL, "realizations": 640}, client.run(os.getpid)
    algorithm, killed = pvr.filters.Simulate(grade="grade", executor=client, **options), threading.Event()

    def kill(*_):
        if 0.2 < algorithm.GetProgress() < 0.8 and not killed.is_set():
            psutil.Process(next(iter(pids.values()))).kill()
            killed.set()

    algorithm.AddObserver("ProgressEvent", kill)
    algorithm.SetInputDataObject(1, reference_samples(True))
    found = pv.wrap(algorithm(blocks()))
    assert killed.is_set()
    assert_same(found, blocks().reserves.simulate(reference_samples(True), "grade", **options))


def test_something_else_is_no_executor():
    with pytest.raises(pvr.InputError, match=r"distributed\.Client"):
        blocks().reserves.krige(reference_samples(), "grade", variogram=MODEL, executor="tcp://127.0.0.1:1")


def test_checkpoints_are_reused_only_for_the_same_inputs(tmp_path):
    def run(samples, seed=0):
        with tasks.using(store=Checkpoints(tmp_path)):
            found = blocks().reserves.simulate(samples, "grade", variogram=MODEL, realizations=32, seed=seed)
        return found, {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}

    samples = reference_samples(True)
    (first, files), (again, same) = run(samples), run(samples)
    assert files == same and len(files) == 2
    next(iter(files)).write_bytes(b"PK damaged")
    assert_same(again, first)
    assert_same(run(samples)[0], first)
    assert len(run(samples, seed=1)[1]) == 4
    samples["grade"][np.argmax(samples["grade"])] += 1
    assert len(run(samples)[1]) == 6


def test_uncertain_realizations_resume_from_some_of_their_checkpoints(tmp_path):
    def run():
        return blocks().reserves.simulate(reference_samples(True), "grade", variogram=MODEL, uncertain=UNCERTAIN)

    with tasks.using(store=Checkpoints(tmp_path)):
        run()
        files = sorted(tmp_path.iterdir())
        for path in files[::2]:
            path.unlink()
        kept = [path.stat().st_mtime_ns for path in files[1::2]]
        resumed = run()
    assert_same(resumed, run())
    assert len(files) == 7 and [path.stat().st_mtime_ns for path in files[1::2]] == kept


def test_a_killed_study_resumes_on_a_cluster_with_the_same_result(tmp_path, client, no_charts):
    (tmp_path / "study.toml").write_text(STUDY)
    command = [sys.executable, "-m", "pv_reserves", "run", "study.toml", "--out", "out"]
    saved = tmp_path / "out/.checkpoints"
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and len(list(saved.glob("[!.]*.npz"))) < 4:
            time.sleep(0.01)
        process.kill()
    assert not (tmp_path / "out/blocks.vti").exists()
    done, scheduler = len(list(saved.glob("[!.]*.npz"))), client.cluster.scheduler
    start = scheduler.n_tasks
    subprocess.run([*command, "--scheduler", client.scheduler.address], cwd=tmp_path, check=True)
    resumed = scheduler.n_tasks
    pvr.run_study(tmp_path / "study.toml", out=tmp_path / "whole", quiet=True, executor=client)
    assert (scheduler.n_tasks - resumed) - (resumed - start) >= done >= 4
    assert not saved.exists()
    assert_same(*(pv.read(tmp_path / out / "blocks.vti") for out in ("out", "whole")))
