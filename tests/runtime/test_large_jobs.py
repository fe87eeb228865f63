"""What is done in another way for the sake of time or memory gives the same results."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr
from pv_reserves.geostats.simulation import sgs, spectral
from pv_reserves.geostats.simulation.strips import Strips, Transformer
from pv_reserves.geostats.spatial import search
from pv_reserves.io import cells, text

MODEL = "0.1 nugget + 0.9 spherical(60, 60, 30)"
LENGTHS = st.sampled_from([1, 2, 3, 5, 8, 9, 10, 16, 25, 30, 60])


@given(LENGTHS, LENGTHS, LENGTHS, st.integers(0, 99))
def test_the_transform_of_some_strips_is_that_of_numpy(nx, ny, nz, seed):
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal(2 * nx * ny * nz + 16).astype(np.float32)
    nodes = rng.integers(0, [(nx + 1) // 2, ny, nz], (20, 3), np.int32)
    in_plan = np.zeros((ny, (nx + 1) // 2), bool)
    in_plan[nodes[:, 1], nodes[:, 0]] = True
    transformer = Transformer((nx, ny, nz), Strips.under(in_plan))
    transformer.add_planes(noise, slice(0, nz))
    transformer.finish(nz)
    found = np.empty(20, np.complex64)
    transformer.take(nodes, np.zeros((1, 3), np.int32), np.arange(20), found)
    expected = np.fft.fftn(noise[:-16].view(np.complex64).astype(complex).reshape(nz, ny, nx))[tuple(nodes.T[::-1])]
    assert_allclose(found, expected, atol=2e-6 * np.sqrt(noise.size))


@pytest.mark.parametrize(
    ("method", "module", "limit"), [("fft", spectral, "MOST_KEPT"), ("sgs", sgs, "MOST_IN_MEMORY")]
)
def test_a_simulation_without_memory_for_its_weights_is_the_same(method, module, limit, monkeypatch):
    def simulated():
        options = {"variogram": MODEL, "method": method, "realizations": 20}
        return pvr.examples.blocks().reserves.simulate(pvr.examples.samples(), "CU", **options)["CU_sim"]

    in_memory = simulated()
    monkeypatch.setattr(module, limit, 1)
    assert_array_equal(simulated(), in_memory)


@pytest.mark.parametrize("count", [50, search.MOST_RANKED + 50])
def test_samples_at_equal_distances_are_taken_in_their_order(count):
    angles = np.random.default_rng(0).uniform(0, 7, count)
    radii = np.arange(count) % 2 + 1.0
    points = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), np.zeros(count)])
    found = search.find(search.prepare(pvr.Search(radii=9, max_samples=count), points), np.zeros((2, 3)))
    assert found.samples.tolist() == [[*range(0, count, 2), *range(1, count, 2)]] * 2


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_table_reads_the_same_in_small_pieces(ending, tmp_path, monkeypatch):
    grades = ["1,5", "<0,2", "", "n/a", "-99", "12"]
    rows = [f'{n};{2 * n};5;{grades[n % 6]};"{["Ox", "ox", "a;b"][n % 3]}"' for n in range(500)]
    file = tmp_path / "samples.csv"
    file.write_bytes(ending.join(["\ufeffA title", "X;Y;Z;CU;ROCK", *rows, "Total;;;9;"]).encode())
    whole = pvr.read_samples(file)
    monkeypatch.setattr(cells, "ROWS_AT_ONCE", 7)
    monkeypatch.setattr(text, "LETTERS_AT_ONCE", 50)
    pieced = pvr.read_samples(file)
    assert_array_equal(pieced["CU"], np.resize([1.5, 0.1, np.nan, np.nan, np.nan, 12], 500))
    assert pieced["ROCK"].tolist() == whole["ROCK"].tolist()
    assert pieced.reserves.history == whole.reserves.history


def test_precompiling_covers_what_a_simulation_calls(tmp_path):
    simulation = f"""
from numba.core import event
import pv_reserves as pvr
with event.install_recorder("numba:compile") as compiled:
    pvr.examples.blocks().reserves.simulate(pvr.examples.samples(), "CU", variogram={MODEL!r})
print(*{{one.data["dispatcher"].py_func.__module__ for _, one in compiled.buffer}})
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for code in ("from pv_reserves.geostats.simulation import precompile; precompile.compile_kernels()", simulation):
        modules = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    assert "averaging" in modules
    assert not any(name in modules for name in ("strips", "spectral", "solver", "search", "fourier"))
