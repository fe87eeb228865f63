"""The tables of a drillhole database, as they were read."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.findings import Findings
from pv_reserves.runtime.compiled import Array


class Records(NamedTuple):
    """The rows of one file, in its own order."""

    file: str
    rows: Array
    holes: Array  # names
    columns: dict[str, Array]

    def take(self, index: Array) -> "Records":
        return Records(self.file, self.rows[index], self.holes[index], {k: v[index] for k, v in self.columns.items()})

    def numbers(self, name: str) -> Array:
        """A column of numbers, which is all NaN if the table does not have it."""
        return self.columns.get(name, np.full(len(self.rows), np.nan))

    def points(self) -> Array:
        """The coordinates of each row. Without an elevation column they lie at z = 0."""
        return np.column_stack([self.columns.get(axis, np.zeros(len(self.rows))) for axis in "xyz"])

    def placed(self) -> Array:
        """Tell which rows have all their coordinates."""
        return np.isfinite(self.points().sum(axis=1))

    def report(
        self,
        findings: Findings,
        which: Array,
        problem: str,
        action: str,
        *,
        fatal: bool = False,
        settings: dict[str, Any] | None = None,
    ) -> None:
        """Record a problem of some rows. Unless `settings` has a better way, leaving out their holes settles it."""
        holes = self.holes[which]
        if fatal and settings is None:
            settings = excluding(holes)
        details = (f"hole {hole}" for hole in holes)
        findings.add(self.file, problem, action, self.rows[which], details, fatal=fatal, settings=settings)


class Tables(NamedTuple):
    """A whole database. A table that could not be read is None or left out, and `complete` is then False."""

    collars: Records | None
    surveys: list[Records]  # the survey table, or the angles of the interval tables that carry them
    intervals: list[Records]
    grades: list[str]  # the interval columns that hold grades, and not densities, angles or sample numbers
    labels: list[str]  # the interval columns that only name a sample
    complete: bool


def excluding(holes: Iterable[str]) -> dict[str, Any] | None:
    """The setting that leaves out these holes, or None if they have no names."""
    names = [str(hole) for hole in dict.fromkeys(holes) if hole]
    return {"exclude_holes": names} if names else None


def hole_codes(names: Array, holes: Array) -> Array:
    """The place of each of `holes` among the `names`, or -1."""
    code = {name: number for number, name in enumerate(names.tolist())}
    return np.array([code.get(name, -1) for name in holes.tolist()], int)
