"""The header in which Leapfrog states the grid of a block model that it exports as CSV."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.geostats.spatial.geometry import Counts, counts, turned
from pv_reserves.runtime.compiled import Array

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_ANGLES = ("azimuth", "dip", "pitch")


class Header(NamedTuple):
    """What the header states. Sizes and counts are those of the parent blocks."""

    size: Array
    corner: Array | None
    shape: Counts | None
    direction: Array | None
    sub_blocked: bool
    octree: bool


def _opening_lines(path: Path) -> list[str]:
    with path.open("rb") as file:
        # The entries are ASCII, so this serves for UTF-16 too.
        return file.read(50_000).replace(b"\0", b"").decode("ascii", errors="ignore").lower().splitlines()


def _entries(path: Path) -> dict[str, str]:
    """Read the `name: value` lines that follow a # at the top of the file, or else those of its `.txt` companion."""
    lines = []
    for line in _opening_lines(path):
        line = line.strip(' \t",;')  # A spreadsheet adds quotes and separators.
        if line and not line.startswith("#"):
            break
        lines.append(line)
    sidecar = path.with_name(f"{path.name}.txt")
    if not any(lines) and sidecar.is_file():
        lines = _opening_lines(sidecar)
    pairs = (re.fullmatch(r"[#\s]*([a-z][a-z -]*?)\s*[:=]\s*(.*)", line) for line in lines)
    return {" ".join(pair[1].split()): pair[2] for pair in pairs if pair}


def _numbers(file: str, entries: dict[str, str], name: str, count: int) -> Array | None:
    if name not in entries:
        return None
    text = re.split(r"=|(?<=.)\(", entries[name])[0]  # A total or an explanation may follow.
    found = re.findall(_NUMBER, text)
    if len(found) != count:
        found = re.findall(_NUMBER, text.replace(",", "."))
    if len(found) != count or "rad" in text:
        wanted = "one angle in degrees" if count == 1 else f"{count} numbers"
        raise InputError(f"{file}: the header's {name!r} is {entries[name]!r}, and needs {wanted}. Correct it.")
    return np.array(found, float)


def _direction(file: str, entries: dict[str, str]) -> Array | None:
    """Turn clockwise by the azimuth, tilt the y axis down by the dip, and turn clockwise again by the pitch."""
    angles = [_numbers(file, entries, name, 1) for name in _ANGLES]
    convention = entries.get("rotation type", "leapfrog")
    azimuth, dip, pitch = (0.0 if angle is None else float(angle[0]) for angle in angles)
    if all(angle is None for angle in angles) and "leapfrog" in convention:
        return None
    if "leapfrog" not in convention and (azimuth or dip or pitch or any(angle is None for angle in angles)):
        raise InputError(
            f"{file}: the header's rotation type is {convention!r}, and only Leapfrog's own is understood. Export the "
            "model with that, or remove the header and give block_size."
        )
    sin, cos = np.sin(np.radians(dip)), np.cos(np.radians(dip))
    return turned(azimuth) @ np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]]) @ turned(pitch)


def read_header(path: Path) -> Header | None:
    """Return what the header of a text file states, or None if it states no block size."""
    stated = _entries(path)
    entries = {name.replace("parent ", ""): value for name, value in stated.items()}
    size = _numbers(path.name, entries, "block size", 3)
    if size is None:
        return None
    shape, corner, centroid = (
        _numbers(path.name, entries, name, 3) for name in ("size in blocks", "minimum corner", "minimum centroid")
    )
    if size.min() <= 0 or (shape is not None and (shape.min() < 1 or (shape % 1).any())):
        raise InputError(f"{path.name}: the header needs block sizes above zero and whole counts. Correct it.")
    direction = _direction(path.name, entries)
    if corner is None and centroid is not None:
        corner = centroid - (size if direction is None else direction @ size) / 2
    splitting = " ".join(f"{name} {value}" for name, value in stated.items() if re.match("sub-? ?block", name))
    return Header(
        size,
        corner,
        None if shape is None else counts(shape),
        direction,
        sub_blocked=bool(splitting) or "parent block size" in stated,
        octree="octree" in splitting,
    )
