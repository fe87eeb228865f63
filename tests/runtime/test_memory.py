"""What the memory guard takes to be free, and the guard of compositing."""

import math
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import pv_reserves as pvr
from pv_reserves.drillholes import compositing
from pv_reserves.filters._core.samples import Drillholes
from pv_reserves.runtime import cgroups, memory

GB = 10**9
V1_UNLIMITED = 9223372036854771712


def process_in(folder, cgroup, mounts, files):
    """Make the /proc/self of a process, and the files of its control groups."""
    lines = [f"30 20 0:26 {top} {folder / point} rw shared:4 - {kind}" for top, point, kind in mounts]
    files = files | {"self/cgroup": cgroup, "self/mountinfo": "\n".join(["1 0 8:1 / / rw - ext4 /dev/a rw", *lines])}
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"{content}\n")
    return folder / "self"


@pytest.mark.parametrize("tightest", ["fs", "fs/slurm", "fs/slurm/job", "fs/slurm/job/step"])
@pytest.mark.parametrize(
    ("cgroup", "kind", "limit", "usage", "cache", "unlimited"),
    [
        ("0::/slurm/job/step", "cgroup2 cgroup2 rw", "memory.max", "memory.current", "inactive_file", "max"),
        (
            "5:cpu:/other\n4:memory:/slurm/job/step\n0::/",
            "cgroup cgroup rw,memory",
            "memory.limit_in_bytes",
            "memory.usage_in_bytes",
            "total_inactive_file",
            V1_UNLIMITED,
        ),
    ],
    ids=["v2", "v1"],
)
def test_the_tightest_group_on_the_path_counts(tmp_path, tightest, cgroup, kind, limit, usage, cache, unlimited):
    files = {f"fs/{limit}": unlimited, f"fs/slurm/job/{limit}": 7 * GB, f"fs/other/{limit}": 1}
    # This group has the higher limit, but other processes have used most of it.
    files[f"{tightest}/{limit}"] = 8 * GB
    files[f"{tightest}/{usage}"] = 6 * GB
    files[f"{tightest}/memory.stat"] = f"anon {5 * GB}\n{cache} {GB}"
    assert cgroups.headroom(process_in(tmp_path, cgroup, [("/", "fs", kind)], files)) == 3 * GB


def test_a_container_sees_only_its_own_branch(tmp_path):
    files = {"fs/memory.limit_in_bytes": 4 * GB, "fs/job/memory.limit_in_bytes": 2 * GB}
    mounts = [("/docker/abc", "fs", "cgroup cgroup rw,memory")]
    assert cgroups.headroom(process_in(tmp_path, "4:memory:/docker/abc/job", mounts, files)) == 2 * GB
    assert cgroups.headroom(process_in(tmp_path, "4:memory:/elsewhere", mounts, files)) == 4 * GB


def test_without_groups_there_is_no_limit(tmp_path):
    assert cgroups.headroom(tmp_path) == math.inf


def test_the_guard_follows_the_groups(monkeypatch):
    monkeypatch.setattr(cgroups, "headroom", lambda: 2e8)
    with pytest.raises(pvr.InputError, match=r"needs about 0\.3 GB of memory, and 0\.2 GB is free"):
        memory.require(3e8, "This", "")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("limit", "used"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_ulimit_is_honoured(limit, used):
    script = f"""
import psutil, resource
from pv_reserves.runtime import memory
most = psutil.Process().memory_info().{used} + 300_000_000
resource.setrlimit(resource.{limit}, (most, most))
print(memory.available())
"""
    assert float(subprocess.check_output([sys.executable, "-c", script])) == pytest.approx(3e8, abs=2e7)


def test_composites_that_would_not_fit_are_refused(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 2e8)
    with pytest.raises(pvr.InputError, match=r"7,500,000 composites of length 0\.0001 needs about"):
        pvr.examples.drillholes().reserves.composite(length=1e-4)


def test_the_gap_above_a_stray_depth_counts():
    table = Drillholes(pvr.examples.drillholes()).intervals()
    table.tops[-1] += 1e12
    table.bottoms[-1] += 1e12
    with pytest.raises(pvr.InputError, match="stray depth"):
        compositing.composite(table, 5)


def test_compositing_takes_about_the_memory_that_is_foreseen():
    holes = pvr.examples.drillholes()
    holes.reserves.composite(length=5)
    tracemalloc.start()
    try:
        samples = holes.reserves.composite(length=0.02)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    foreseen = compositing.memory_needed(Drillholes(holes).intervals(), samples.n_points)
    assert np.isfinite(samples["CU"]).all()
    assert peak < foreseen < 2 * peak
