"""Find the logged codes that carry the grade, for `init` to propose and for a study without a domain to name."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.accessor.types import PolyData
from pv_reserves.errors import some
from pv_reserves.geostats.histograms.description import values_at_shares
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.starting.choices import Drilled, in_holes_of, lowest_mineralized
from pv_reserves.study.starting.code_columns import CODE_NAME, ORE_NAME, code_columns, is_of_sampling, is_remarks
from pv_reserves.study.starting.lines import line, one_line

LEAST_CONTRAST = 1.5
"""Codes make a domain only if their mean grade is this many times that of the rest, or if they are a bulk ore."""
CLEAR_SHARE, CLEAR_CONTRAST = 0.75, 4
"""Codes clearly hold the ore if they have this share of it, at this many times the grade of the rest. The diorites of
Wolfpass, which are only the richer part of one porphyry, have 2.3 times."""
BULK_CONTRAST, BULK_STEP = 1.2, 2
"""A bulk ore has at least this many times the grade of its waste, as iron ore at 55% has beside rock at 45%. Its
grade is so even that this is a step of so many of its standard deviations, which no metal in traces comes near."""
BULK_VARIATION, LEAST_BULK_SHARE = 0.2, 0.05
"""The richest codes are parted from a protore, such as hematite from iron formation, only if their coefficient of
variation is under the first, and if they are the second's share of the two. A base metal seldom has under 0.4."""
ORE_ONLY_SHARE = 0.8
"""A column is an interpretation of the ore alone if the ore codes are over this share of all that it codes, and
that is under this share of the core."""
OF_ORE_ONLY, OF_REMARKS = 2.0, 0.5
"""How columns are weighed against each other. Someone has already chosen the ore in the first kind. The second has
so many wordings that it fits the grades by chance, and the next hole will have a new one."""


class Contrast(NamedTuple):
    """Some of the assayed core beside the rest. A mean is NaN if its part has no assay."""

    metal_share: float
    ore_share: float  # Of the metal in all the core that is as rich as most of this part.
    mean: float
    deviation: float
    mean_of_rest: float

    @classmethod
    def of(cls, holes: PolyData, grade: str, inside: Array) -> "Contrast":
        assayed = np.isfinite(holes[grade])
        grades, lengths, inside = holes[grade][assayed], (holes["to"] - holes["from"])[assayed], inside[assayed]
        mean, deviation = _moments(grades[inside], lengths[inside])
        metal = lengths * grades
        poorest = max(mean / 4, float(values_at_shares(grades[inside], lengths[inside], 0.1))) if inside.any() else 0
        shares = (float(part[inside].sum() / (part.sum() or 1)) for part in (metal, metal * (grades >= poorest)))
        return cls(next(shares), next(shares), mean, deviation, _moments(grades[~inside], lengths[~inside])[0])

    @property
    def is_bulk(self) -> bool:
        """Whether the part stands apart by the evenness of its grade, as iron ore, bauxite, manganese and coal do."""
        rest = self.mean_of_rest
        return self.mean >= BULK_CONTRAST * rest and self.mean - rest >= BULK_STEP * self.deviation

    @property
    def is_clear(self) -> bool:
        return self.ore_share >= CLEAR_SHARE and (self.is_bulk or not self.mean < CLEAR_CONTRAST * self.mean_of_rest)

    def __str__(self) -> str:
        means = " against ".join(f"{mean:.3g}" for mean in (self.mean, self.mean_of_rest) if np.isfinite(mean))
        return f"{self.metal_share:.0%} of the metal in the core, at {means}"


class OreCodes(NamedTuple):
    """The codes of one column that carry the grade."""

    column: str
    codes: list[Any]
    intervals: Array  # Whether each interval has one of the codes.
    merit: float  # The variance of the logarithm of the grade between these codes and the rest, by the column's weight.
    contrast: Contrast

    @property
    def key(self) -> str:
        """The line of a domain that selects these codes."""
        return f"codes = {{ {line(self.column, self.codes)} }}"

    def __str__(self) -> str:
        return one_line(f"The core whose {self.column} is {some(map(str, self.codes), 8)} holds {self.contrast}.")


class _Core(NamedTuple):
    """All that was drilled in the deposit. The last row stands for the core that no table lists.

    Core without an assay counts as barren, so that a waste rock is not judged by the few veins sampled in it. Grades
    are compared by their logarithms, so that a small, very rich code does not leave the other ore codes out.
    """

    rows: Array  # Which intervals these are.
    lengths: Array
    grades: Array
    logarithms: Array

    @classmethod
    def of(cls, holes: PolyData, deposit: Drilled, lowest: float) -> "_Core":
        rows = in_holes_of(deposit, holes)
        lengths = (holes["to"] - holes["from"])[rows]
        _, hole = np.unique(holes["hole"][rows], return_inverse=True)
        ends = np.zeros(hole.max() + 1)
        np.maximum.at(ends, hole, holes["to"][rows])
        grades = np.append(np.fmax(holes[deposit.grade][rows], 0), 0)
        return cls(rows, np.append(lengths, max(ends.sum() - lengths.sum(), 0)), grades, np.log(grades + lowest))

    def share(self, rows: Array) -> float:
        return float(np.average(rows, weights=self.lengths))

    def between(self, inside: Array) -> float:
        """The variance of the logarithms that lies between some rows and the rest."""
        share = self.share(inside)
        centred = self.logarithms - np.average(self.logarithms, weights=self.lengths)
        excess = np.average(inside * centred, weights=self.lengths)
        return float(excess**2 / (share * (1 - share))) if 0 < share < 1 else 0.0


def ore_codes(holes: PolyData, deposit: Drilled) -> list[OreCodes]:
    """Rank the choices from the best, without those that select the same intervals as a better one."""
    lowest = lowest_mineralized(deposit.grades)
    if lowest <= 0:
        return []
    core = _Core.of(holes, deposit, lowest)
    columns = [name for name in code_columns(holes.cell_data) if not is_of_sampling(name)]
    found = [ore for column in columns for ore in _choices_in(column, holes, deposit.grade, core)]
    kept: list[OreCodes] = []
    for ore in sorted(found, key=lambda ore: (not ore.contrast.is_clear, -ore.merit)):
        if not any(np.array_equal(ore.intervals, better.intervals) for better in kept):
            kept.append(ore)
    return kept


def _choices_in(column: str, holes: PolyData, grade: str, core: _Core) -> Iterator[OreCodes]:
    """Yield the codes that stand out from the rest of the core, after those that stand out from them as a bulk ore."""
    texts = holes[column].astype(str)
    stated = {str(code): code for code in np.unique(holes[column]).tolist()}
    logged = np.append(texts[core.rows], "")
    coded = core.share(logged != "")
    weight = OF_REMARKS if is_remarks(column, holes[column]) else 1.0

    def choice(codes: list[str], merit: float) -> OreCodes:
        intervals = np.isin(texts, codes)
        return OreCodes(
            column, [stated[code] for code in codes], intervals, merit, Contrast.of(holes, grade, intervals)
        )

    # Blanks are the waste of an interpretation of the ore alone. In a full log they say nothing.
    for compared in (np.ones(len(logged), bool), logged != ""):
        codes = [code for code in _richer_codes(logged, core, compared) if code]
        if not codes:
            continue
        inside = np.isin(logged, codes)
        is_ore_only = core.share(inside) / coded > ORE_ONLY_SHARE > coded
        ore = choice(codes, core.between(inside) * weight * (OF_ORE_ONLY if is_ore_only else 1))
        # If nothing else was assayed, only the column's name can tell that the rest is waste.
        is_named = ORE_NAME.search(column) or (CODE_NAME.search(column) and core.share(inside) < 0.5)
        if np.isnan(ore.contrast.mean_of_rest) and not is_named:
            continue
        top = _richer_codes(logged, core, inside)
        if top and _is_above_protore(core, np.isin(logged, top), inside):
            yield choice(top, ore.merit)
        mean, mean_of_rest = (
            _moments(core.grades[part], core.lengths[part])[0] for part in (inside, compared & ~inside)
        )
        if mean > LEAST_CONTRAST * mean_of_rest or ore.contrast.is_bulk:
            yield ore


def _richer_codes(logged: Array, core: _Core, kept: Array) -> list[str]:
    """Rank the codes of some rows by grade, and cut the list where the two parts differ most."""
    kept = kept & (core.lengths > 0)
    codes, index = np.unique(logged[kept], return_inverse=True)
    if len(codes) < 2:
        return []
    lengths, logarithms = core.lengths[kept], core.logarithms[kept]
    shares = np.bincount(index, lengths) / lengths.sum()
    excess = np.bincount(index, lengths * (logarithms - np.average(logarithms, weights=lengths))) / lengths.sum()
    ranked = np.argsort(-excess / shares)
    share_above = np.cumsum(shares[ranked])[:-1]
    explained = np.cumsum(excess[ranked])[:-1] ** 2 / (share_above * (1 - share_above))
    return list(codes[ranked[: explained.argmax() + 1]].tolist())


def _is_above_protore(core: _Core, top: Array, both: Array) -> bool:
    ore, protore = (part & (core.grades > 0) for part in (top, both & ~top))
    mean, deviation = _moments(core.grades[ore], core.lengths[ore])
    contrast = Contrast(1, 1, mean, deviation, _moments(core.grades[protore], core.lengths[protore])[0])
    is_enough = core.lengths @ top >= LEAST_BULK_SHARE * (core.lengths @ both)
    return bool(is_enough and contrast.is_bulk and deviation <= BULK_VARIATION * mean)


def _moments(grades: Array, lengths: Array) -> tuple[float, float]:
    """The mean and the standard deviation of some core, which are NaN if there is none."""
    if not lengths.sum():
        return np.nan, np.nan
    mean = np.average(grades, weights=lengths)
    return float(mean), float(np.sqrt(np.average((grades - mean) ** 2, weights=lengths)))
