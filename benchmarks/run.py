"""Time the workloads beside their peers, and print a table: python benchmarks/run.py [W1 W2 ...].

It needs `pip install boitata==0.6.0`, R with gstat, and Linux. Run it while nothing else does.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from inputs import Array

THREAD_SETTINGS = ("NUMBA_NUM_THREADS", "RAYON_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def same_values(ours: Array, theirs: Array) -> str:
    close = np.isclose(ours, theirs, rtol=0, atol=1e-6, equal_nan=True).mean()
    assert close > 0.99, f"only {close:.2%} of the values agree"
    return f"{close:.2%} within 1e-6"


def same_distribution(ours: Array, theirs: Array) -> str:
    mean, variance = ours.mean() / theirs.mean() - 1, ours.var() / theirs.var() - 1
    assert abs(mean) < 0.02 and abs(variance) < 0.15, f"mean {mean:+.1%}, variance {variance:+.1%}"
    return f"mean {mean:+.1%}, variance {variance:+.1%}"


def same_means(ours: Array, theirs: Array) -> str:
    correlation = np.corrcoef(ours, theirs)[0, 1]
    assert correlation > 0.99, f"correlation {correlation:.3f}"
    return f"{same_distribution(ours, theirs)}, correlation {correlation:.3f}"


def same_pattern(ours: Array, theirs: Array) -> str:
    """For a peer that cannot select the very same samples."""
    both = np.isfinite(ours.ravel() + theirs.ravel())
    correlation = np.corrcoef(ours.ravel()[both], theirs.ravel()[both])[0, 1]
    assert correlation > 0.95, f"correlation {correlation:.3f}"
    return f"correlation {correlation:.3f}"


class Workload(NamedTuple):
    function: str
    inputs: str
    peers: dict[str, Callable[[Array, Array], str]]
    peer_function: str = ""


WORKLOADS = {
    "W1 SGS": Workload("w1", "sparse_grid", {"boitata": same_distribution}),
    "W1 FFT": Workload("w1_fft", "sparse_grid", {"boitata": same_distribution}, "w1"),
    "W2": Workload("w2", "composites", {"boitata": same_values, "gstat": same_pattern}),
    "W3": Workload("w3", "composites", {"boitata": same_values}),
    "W4": Workload("w4", "composites", {"boitata": same_values, "gstat": same_pattern}),
    "W5": Workload("w5", "composites", {"numpy": same_means}),
}


def contend(module: str, function: str, inputs: str, threads: int, repeats: int = 1) -> dict[str, Any]:
    """The fastest of some runs."""
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            Path(__file__).with_name("contend.py"),
            module,
            function,
            inputs,
            f"{folder}/run.npz",
        ]
        for _ in range(repeats):
            subprocess.run(command, check=True, env=os.environ | dict.fromkeys(THREAD_SETTINGS, str(threads)))
            runs.append(dict(np.load(command[-1])))
    return min(runs, key=lambda run: run["seconds"])


def main(wanted: list[str]) -> None:
    print("| Workload | 1 thread (s) | 2 threads (s) | Gain | Peak (GB) | Peer | Its time (s) | Ratio | Agreement |")
    print("| --- " * 9 + "|")
    peer_runs: dict[tuple[str, str], dict[str, Any]] = {}
    for name, load in WORKLOADS.items():
        if wanted and name.split()[0] not in wanted:
            continue
        one, two = (contend("ours", load.function, load.inputs, threads, repeats=3) for threads in (1, 2))
        cells = (
            f"{one['seconds']:.2f} | {two['seconds']:.2f} | {one['seconds'] / two['seconds']:.2f} | "
            f"{two['gigabytes']:.2f}"
        )
        for peer, agreement in load.peers.items():
            key = (peer, load.peer_function or load.function)
            # gstat has one thread, and is compared with one of ours.
            threads, ours = (1, one) if peer == "gstat" else (2, two)
            theirs = peer_runs[key] = peer_runs.get(key) or contend(f"with_{peer}", key[1], load.inputs, threads)
            times = f"{theirs['seconds']:.2f} | {theirs['seconds'] / ours['seconds']:.1f}"
            print(f"| {name} | {cells} | {peer} | {times} | {agreement(two['values'], theirs['values'])} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
