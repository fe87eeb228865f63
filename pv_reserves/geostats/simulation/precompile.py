"""Compile the kernels of a simulation in a second process, while the first compiles and runs the steps before it.

The two share numba's cache on disk. Nothing waits for the second, and no result depends on it.
"""

import atexit
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from pv_reserves.geostats.estimation.solver import solve_points
from pv_reserves.geostats.simulation import lattice, spectral
from pv_reserves.geostats.simulation.embedding import TAILS, Embedding, Torus
from pv_reserves.geostats.simulation.nodes import Nodes, in_lanes
from pv_reserves.geostats.simulation.strips import Strips, Transformer
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.search import Search, prepare
from pv_reserves.geostats.streams import stream
from pv_reserves.geostats.variography import experimental
from pv_reserves.geostats.variography.covariance import covariance_matrix
from pv_reserves.geostats.variography.variogram import Spherical, Variogram, pack
from pv_reserves.runtime.compiled import awaits_caching
from pv_reserves.runtime.parallel import thread_count


@cache
def start() -> None:
    """Start the second process, if this is the first use since the package was installed."""
    is_python = Path(sys.executable).name.lower().startswith("python")
    if is_python and thread_count() > 1 and awaits_caching(spectral.condition):
        home = str(Path(__file__).parents[3])
        code = f"import sys; sys.path.insert(0, {home!r}); import {__name__} as own; own.compile_kernels()"
        nowhere = subprocess.DEVNULL
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", code], stdin=nowhere, stdout=nowhere, stderr=nowhere
            )
            atexit.register(process.communicate)
            atexit.register(process.kill)


def compile_kernels() -> None:
    """Simulate eight blocks. The search and the solver come last, because the first process needs them first."""
    model = pack(Variogram(nugget=0.1, structures=[Spherical(sill=0.9, ranges=3)]))
    nodes = Nodes(Grid(np.zeros(3), np.ones(3), (2, 2, 2)), np.arange(8), (2, 2, 2))
    points = np.random.default_rng(0).random((4, 3))
    values = points[:, 0].copy()
    parts = lattice.whole(spectral.box_around(nodes, points))
    embedding = Embedding.of(Torus.around(parts[0].box, model, TAILS[0]), model)
    embedding.draw(stream(0), Transformer(embedding.torus.shape, Strips.under(np.ones((4, 4), bool))))
    neighbours, counts = np.zeros((4, 1), np.int32), np.ones(4, np.int32)
    solve_points(model, points, neighbours, counts, points, points, np.empty((4, 4, 1), np.float32))

    embedded = spectral.Embedded(parts, [embedding])
    draw = spectral.drawer(embedded, [model], np.zeros(2, int), prepare(Search(radii=3), points), nodes, 0)
    draw(slice(0, 2), in_lanes(values)).values_of(slice(0, 8))
    covariance_matrix(model, points, points)
    cloud = experimental.cloud_of(points, values, np.ones(4))
    experimental.directional(cloud, [experimental.Direction()], 1.0, 2, 0.5, cone=False)
