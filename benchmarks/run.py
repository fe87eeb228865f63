"""Time the workloads beside their peers, and print a table: python benchmarks/run.py [W1 W2 ...].

One rule holds for every contender. A run is a new process, which makes the same call on a small case to warm up and
is then timed on the full one. The best of --repeats runs counts.

It needs Linux, and for the peers `pip install boitata==0.6.0` and R with gstat. Run it while nothing else does.
To compare two checkouts, run it with --ours-only and each of them in turn as PYTHONPATH.
"""

import argparse
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from inputs import Array

THREAD_SETTINGS = ("NUMBA_NUM_THREADS", "RAYON_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")


def same_values(ours: Array, theirs: Array) -> str:
    close = np.isclose(ours, theirs, rtol=0, atol=1e-6, equal_nan=True).mean()
    assert close > 0.99, f"only {close:.2%} of the values agree"
    return f"{close:.2%} within 1e-6"


def same_distribution(ours: Array, theirs: Array) -> str:
    mean = ours.mean() / theirs.mean() - 1
    variance = ours.var() / theirs.var() - 1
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


class Peer(NamedTuple):
    name: str
    function: str
    algorithm: str
    agreement: Callable[[Array, Array], str]
    like_for_like: bool = True
    threads: int = 2
    """It is compared with as many of ours."""


class Workload(NamedTuple):
    name: str
    function: str
    inputs: str
    algorithm: str
    peers: list[Peer]


class Run(NamedTuple):
    seconds: float
    gigabytes: float
    values: Array


WORKLOADS = [
    Workload("W1", "w1", "sparse_grid", "SGS", [Peer("boitata", "w1", "SGS", same_distribution)]),
    Workload(
        "W1", "w1_fft", "sparse_grid", "FFT", [Peer("boitata", "w1", "SGS", same_distribution, like_for_like=False)]
    ),
    Workload(
        "W2",
        "w2",
        "composites",
        "Block kriging",
        [
            Peer("boitata", "w2", "Block kriging", same_values),
            Peer("gstat", "w2", "Block kriging, isotropic search", same_pattern, threads=1),
        ],
    ),
    Workload("W3", "w3", "composites", "Indicator kriging", [Peer("boitata", "w3", "Indicator kriging", same_values)]),
    Workload(
        "W4",
        "w4",
        "composites",
        "Variograms in cones",
        [
            Peer("boitata", "w4", "Variograms in cones", same_values),
            Peer("gstat", "w4", "Variograms in wedges", same_pattern, threads=1),
        ],
    ),
    Workload("W5", "w5", "composites", "Panel LU", [Peer("numpy", "w5", "Panel LU", same_means)]),
]


@cache
def best_run(module: str, function: str, inputs: str, threads: int, repeats: int) -> Run:
    script = Path(__file__).with_name("contend.py")
    environment = os.environ | dict.fromkeys(THREAD_SETTINGS, str(threads))
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        result_file = Path(folder, "run.npz")
        for _ in range(repeats):
            subprocess.run([sys.executable, script, module, function, inputs, result_file], check=True, env=environment)
            with np.load(result_file) as result:
                runs.append(Run(float(result["seconds"]), float(result["gigabytes"]), result["values"]))
    return min(runs, key=lambda run: run.seconds)


def print_row(*cells: object) -> None:
    print("|", " | ".join(str(cell) for cell in cells), "|", flush=True)


def print_heading(*titles: str) -> None:
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))


def print_our_times(workloads: list[Workload], repeats: int) -> None:
    print_heading("Workload", "Algorithm", "1 thread (s)", "2 threads (s)", "Gain", "Peak (GB)")
    for load in workloads:
        one = best_run("ours", load.function, load.inputs, 1, repeats)
        two = best_run("ours", load.function, load.inputs, 2, repeats)
        figures = (one.seconds, two.seconds, one.seconds / two.seconds, two.gigabytes)
        print_row(load.name, load.algorithm, *(f"{figure:.2f}" for figure in figures))


def print_comparisons(workloads: list[Workload], left_out: list[str], repeats: int) -> None:
    print_heading(
        "Workload",
        "Ours",
        "The peer's",
        "Like for like",
        "Threads",
        "Our time (s)",
        "Its time (s)",
        "Ratio",
        "Agreement",
    )
    for load in workloads:
        for peer in load.peers:
            if peer.name in left_out:
                continue
            ours = best_run("ours", load.function, load.inputs, peer.threads, repeats)
            theirs = best_run(f"with_{peer.name}", peer.function, load.inputs, peer.threads, repeats)
            print_row(
                load.name,
                load.algorithm,
                f"{peer.name}: {peer.algorithm}",
                "Yes" if peer.like_for_like else "No",
                peer.threads,
                f"{ours.seconds:.2f}",
                f"{theirs.seconds:.2f}",
                f"{theirs.seconds / ours.seconds:.1f}",
                peer.agreement(ours.values, theirs.values),
            )


def main() -> None:
    names = sorted({load.name for load in WORKLOADS})
    peers = sorted({peer.name for load in WORKLOADS for peer in load.peers})
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("workloads", nargs="*", default=names, help=f"any of {', '.join(names)} (default: all)")
    parser.add_argument("--repeats", type=int, default=3, help="runs of every contender (default 3)")
    parser.add_argument("--ours-only", action="store_true", help="leave out the peers")
    parser.add_argument("--without", action="append", default=[], choices=peers, help="leave out one peer")
    options = parser.parse_args()
    if not set(options.workloads) <= set(names):
        parser.error(f"the workloads are {', '.join(names)}")
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")
    workloads = [load for load in WORKLOADS if load.name in options.workloads]
    needs_r = any(peer.name == "gstat" for load in workloads for peer in load.peers)
    if needs_r and not options.ours_only and "gstat" not in options.without and not shutil.which("Rscript"):
        parser.error("gstat needs R. Install it, or pass --without gstat")

    package = Path(importlib.util.find_spec("pv_reserves").origin).parent
    print(f"Timing {package}. Each time is the best of {options.repeats}, after a warm-up on a small case.")
    print_our_times(workloads, options.repeats)
    if not options.ours_only:
        print_comparisons(workloads, options.without, options.repeats)


if __name__ == "__main__":
    main()
