"""A stage is repeated only if its own inputs change, and what is reused equals what a fresh run gives."""

import numpy as np
import pandas as pd
import pytest
from studies import box, computed, of_points, points_in, tonnes_of

from pv_reserves.filters._core.base import Filter
from pv_reserves.geostats.simulation import spectral
from pv_reserves.runtime import memory
from pv_reserves.study.cache import StageCache

EXTENT = {"origin": [0, 0, 0], "shape": [6, 6, 2], "max_distance": "none"}


@pytest.fixture
def study(tmp_path):
    def write(method="simulation", cutoff=1.0, seed=0, **keys):
        sections = {
            "reserves": {"cutoffs": [0, cutoff], "main_cutoff": cutoff, "methods": [method]},
            method: {"realizations": 8, "discretization": [2, 2, 1], "seed": seed},
        }
        return of_points(tmp_path, points_in(0, 60, 0, 60, 0, 20), EXTENT | keys, **sections)

    return write


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Compute a study with the cache. Returns its results, and the names of the filters that ran."""
    ran = []
    update = Filter.Update
    monkeypatch.setattr(Filter, "Update", lambda self: (ran.append(type(self).__name__), update(self))[1])

    def run(path):
        ran.clear()
        return computed(path, cache=StageCache(tmp_path / "cache")), set(ran)

    return run


def assert_same(found, fresh):
    pd.testing.assert_frame_equal(found.table, fresh.table)
    pd.testing.assert_frame_equal(found.statement, fresh.statement)
    assert found.notes == fresh.notes
    assert set(found.blocks.cell_data) == set(fresh.blocks.cell_data)
    for name in fresh.blocks.cell_data:
        np.testing.assert_array_equal(found.blocks[name], fresh.blocks[name], name)


@pytest.mark.parametrize("layout", ["dense", "sparse"])
def test_a_new_pit_does_not_simulate_again(study, run, tmp_path, layout):
    assert {"NormalScores", "Krige", "Simulate"} <= run(study(layout=layout))[1]
    for floor in (15, 5):
        box(-10, 70, -10, 70, floor, 50).save(tmp_path / "pit.vtp")
        path = study(layout=layout, pit="pit.vtp")
        results, ran = run(path)
        assert not ran & {"NormalScores", "Krige", "Simulate"}
        assert tonnes_of(results.breakdowns["pit"])["total"] == pytest.approx(60 * 60 * (20 - floor) * 2.5)
    assert_same(results, computed(path))


def test_a_new_cutoff_does_not_simulate_the_panels_again(study, run):
    first, ran = run(study("panel_lu"))
    assert "SimulatePanels" in ran
    path = study("panel_lu", cutoff=1.2)
    results, ran = run(path)
    assert "SimulatePanels" not in ran
    assert results.table["tonnes"].iloc[-1] < first.table["tonnes"].iloc[-1]
    assert_same(results, computed(path))


def test_a_new_seed_simulates_again_and_does_not_krige(study, run):
    run(study())
    assert run(study(seed=1))[1] & {"Krige", "Simulate"} == {"Simulate"}


def test_a_wireframe_that_changes_under_its_name_is_measured_again(study, run, tmp_path):
    for east in (60, 40):
        box(0, east, 0, 60, 0, 20).save(tmp_path / "ore.vtp")
        results, _ = run(study(wireframe="ore.vtp"))
        assert tonnes_of(results.statement)["total"] == pytest.approx(east * 60 * 20 * 2.5)


def test_sgs_that_was_used_for_lack_of_memory_is_not_kept(study, run, monkeypatch):
    path = study()
    monkeypatch.setattr(spectral, "memory_needed", lambda *_: 2e9)
    monkeypatch.setattr(memory, "available", lambda: 1e9)
    assert any("SGS is used in place of FFT" in note for note in run(path)[0].notes)

    monkeypatch.setattr(memory, "available", lambda: 8e9)
    results, ran = run(path)
    assert ran & {"Krige", "Simulate"} == {"Simulate"}
    assert results.study.simulation.method == "fft"
    assert_same(results, computed(path))
    assert "Simulate" not in run(path)[1]
