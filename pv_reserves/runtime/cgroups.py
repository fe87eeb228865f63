"""The memory that Linux's control groups leave to this process, as in a container or a batch job.

Groups are nested, and the limit of each holds for everything beneath it. So every group counts, from the process's own
up to the top.
"""

import math
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple


class _Names(NamedTuple):
    """What one version of control groups calls its files, and the lines of memory.stat that count cached files."""

    limit: str
    usage: str
    cached: tuple[str, str]


_V1 = _Names("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file"))
_V2 = _Names("memory.max", "memory.current", ("active_file", "inactive_file"))


def headroom(process: Path = Path("/proc/self")) -> float:
    """Return the bytes that are left under the tightest limit, or infinity if there is none."""
    return min((_left_in(group, names) for group, names in _groups(process)), default=math.inf)


def _groups(process: Path) -> Iterator[tuple[Path, _Names]]:
    """Yield the folder of each visible group that the process is in."""
    own_groups = _own_groups(process)
    for line in _text(process / "mountinfo").splitlines():
        place, _, filesystem = line.partition(" - ")
        if filesystem.startswith("cgroup2 "):
            names = _V2
        elif filesystem.startswith("cgroup ") and "memory" in filesystem.split()[-1].split(","):
            names = _V1
        else:
            continue
        top_group, mount_point = place.split()[3:5]
        # A container sees only a branch of the tree, while its own group may be named from the root.
        own = own_groups.get(names, PurePosixPath(top_group))
        below_top = own.relative_to(top_group) if own.is_relative_to(top_group) else PurePosixPath()
        for group in (below_top, *below_top.parents):
            yield Path(mount_point, group), names


def _own_groups(process: Path) -> dict[_Names, PurePosixPath]:
    groups = {}
    for line in _text(process / "cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers:
            groups[_V2] = PurePosixPath(path)
        elif "memory" in controllers.split(","):
            groups[_V1] = PurePosixPath(path)
    return groups


def _left_in(group: Path, names: _Names) -> float:
    limit = _text(group / names.limit)
    if not limit.isdigit():
        return math.inf
    usage = int(_text(group / names.usage) or 0)
    # The kernel drops cached files before it kills a process, so they count as free.
    statistics = (line.split() for line in _text(group / "memory.stat").splitlines())
    cached = sum(int(fields[1]) for fields in statistics if fields[0] in names.cached)
    return int(limit) - max(usage - cached, 0)


def _text(path: Path) -> str:
    """Read a file of the kernel. One that is absent or closed to us is empty."""
    try:
        return path.read_text(encoding="utf-8", errors="replace").strip()
    except OSError:
        return ""
