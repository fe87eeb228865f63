"""Find the logged codes that carry the grade, for `init` to propose and for a study without a domain to name."""

from typing import Any, NamedTuple

import numpy as np

from pv_reserves.accessor.types import PolyData
from pv_reserves.errors import some
from pv_reserves.io.quantities import is_label
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.starting.choices import Drilled, in_holes_of, lowest_mineralized
from pv_reserves.study.starting.lines import line, one_line

MOST_CODES = 200
"""A column with more different values than this holds sample numbers or remarks."""
LEAST_CONTRAST = 1.5
"""Codes make a domain only if their mean grade is this many times that of the rest."""
CLEAR_SHARE, CLEAR_CONTRAST = 0.6, 4
"""Codes clearly hold the metal if they have this share of it, at this many times the grade of the rest."""


class Contrast(NamedTuple):
    """Some of the assayed core beside the rest. A mean is NaN if its part has no assay."""

    metal_share: float
    mean: float
    mean_of_rest: float

    @classmethod
    def of(cls, holes: PolyData, grade: str, inside: Array) -> "Contrast":
        assayed = np.isfinite(holes[grade])
        lengths = holes["to"] - holes["from"]
        metal = np.where(assayed, lengths * holes[grade], 0)
        mean, mean_of_rest = (
            float(metal[part].sum() / lengths[part].sum()) if part.any() else np.nan
            for part in (assayed & inside, assayed & ~inside)
        )
        return cls(float(metal[inside].sum() / (metal.sum() or 1)), mean, mean_of_rest)

    @property
    def is_clear(self) -> bool:
        return self.metal_share >= CLEAR_SHARE and not self.mean < CLEAR_CONTRAST * self.mean_of_rest

    def __str__(self) -> str:
        means = " against ".join(f"{mean:.3g}" for mean in (self.mean, self.mean_of_rest) if np.isfinite(mean))
        return f"{self.metal_share:.0%} of the metal in the core, at {means}"


class OreCodes(NamedTuple):
    """The codes of one column that carry the grade."""

    column: str
    codes: list[Any]
    intervals: Array  # Whether each interval has one of the codes.
    explained: float  # The variance of the logarithm of the grade that lies between these codes and the rest.
    contrast: Contrast

    @property
    def key(self) -> str:
        """The line of a domain that selects these codes."""
        return f"codes = {{ {line(self.column, self.codes)} }}"

    def __str__(self) -> str:
        return one_line(f"The core whose {self.column} is {some(map(str, self.codes), 8)} holds {self.contrast}.")


def code_columns(arrays: Any) -> list[str]:
    """List the arrays of some samples or intervals that hold codes."""
    names = [name for name in arrays if name != "hole" and arrays[name].dtype.kind != "f" and not is_label(name)]
    return [name for name in names if 2 <= len(np.unique(arrays[name])) <= min(MOST_CODES, len(arrays[name]) / 2)]


def ore_codes(holes: PolyData, deposit: Drilled) -> list[OreCodes]:
    """Rank the columns from the best, without those that select the same intervals as a better one."""
    splits = [_best_split(holes, deposit, column) for column in code_columns(holes.cell_data)]
    kept: list[OreCodes] = []
    for split in sorted(filter(None, splits), key=lambda split: -split.explained):
        if not any(np.array_equal(split.intervals, better.intervals) for better in kept):
            kept.append(split)
    return kept


def _best_split(holes: PolyData, deposit: Drilled, column: str) -> OreCodes | None:
    """Rank the codes by grade, and cut the list where the two parts differ most.

    Core without an assay counts as barren here, so that a waste rock is not judged by the few veins sampled in it.
    Grades are compared by their logarithms, so that a small, very rich code does not leave the other ore codes out.
    """
    kept = in_holes_of(deposit, holes) & (holes[column] != "" if holes[column].dtype.kind == "U" else True)
    codes, index = np.unique(holes[column][kept], return_inverse=True)
    lowest = lowest_mineralized(deposit.grades)
    if len(codes) < 2 or lowest <= 0:
        return None
    lengths = (holes["to"] - holes["from"])[kept]
    grades = np.fmax(holes[deposit.grade][kept], 0)
    logarithms = np.log(grades + lowest)
    shares = np.bincount(index, lengths) / lengths.sum()
    excess = np.bincount(index, lengths * (logarithms - np.average(logarithms, weights=lengths))) / lengths.sum()

    ranked = np.argsort(-excess / shares)
    share_above = np.cumsum(shares[ranked])[:-1]
    explained = np.cumsum(excess[ranked])[:-1] ** 2 / (share_above * (1 - share_above))
    chosen = ranked[: explained.argmax() + 1]
    inside = np.isin(index, chosen)
    mean, mean_of_rest = (np.average(grades[part], weights=lengths[part]) for part in (inside, ~inside))
    if mean <= LEAST_CONTRAST * mean_of_rest:
        return None
    intervals = np.isin(holes[column], codes[chosen])
    contrast = Contrast.of(holes, deposit.grade, intervals)
    return OreCodes(column, codes[chosen].tolist(), intervals, explained.max(), contrast)
