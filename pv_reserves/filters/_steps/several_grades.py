"""The samples of several grades, which may be unequally assayed and be parts of one another, as independent factors."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from pv_reserves.errors import InputError, some
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._steps.setting import report_weights
from pv_reserves.geostats.histograms.normal_scores import Tails, back_transform
from pv_reserves.geostats.histograms.stepwise import FEWEST_PAIRS, STAND_INS, Stepwise
from pv_reserves.geostats.simulation.joint import Whole
from pv_reserves.geostats.spatial.places import places
from pv_reserves.runtime.compiled import Array

MOST_GRADES = 10
NEARLY_AS_FULL = 0.9
"""A grade keeps its place in the order unless it has fewer assays than this share of a later one's."""

NOTABLE_SHIFT = 0.25
STANDARD_ERRORS = 3
MOST_EXCESSES = 0.5
EXCESS_TOLERANCE = 1.02


class Several(NamedTuple):
    """The grades are in the order of the transform, which need not be the one in which they were named."""

    names: list[str]
    samples: Assays  # every place that has any of the grades; its values mean nothing
    assays: Array  # (grade, sample), and NaN where there is none
    wholes: list[Whole | None]
    transform: Stepwise

    def expected(self, name: str) -> Array:
        """A grade in every sample: its assay, or else its mean given the grades that come before it."""
        number = self.names.index(name)
        transform = self.transform
        step = transform.steps[number]
        scores = [step.scores(transform.scores[:number], np.full(len(self.samples.rows), f)) for f in STAND_INS]
        means = back_transform(step.table, np.array(scores)).mean(axis=0, dtype=float)
        whole = self.wholes[number]
        if whole is not None:
            means *= whole.remainder([self.expected(earlier) for earlier in self.names[:number]])
        return np.where(np.isfinite(self.assays[number]), self.assays[number], means)


def several_grades(
    samples: Samples,
    grades: Sequence[str],
    log: Log,
    within: Mapping[str, str] | None = None,
    tails: Tails | None = None,
) -> Several:
    """Transform the `grades`. `within` names the whole of each part, and the `tails` are those of the first grade."""
    if not 2 <= len(grades) <= MOST_GRADES or len(set(grades)) < len(grades):
        raise InputError(f"Name 2 to {MOST_GRADES} different grades; got {some(list(grades), 12)}.")
    within = within or {}
    _check_wholes(within, grades)
    names = in_order({name: len(samples.assays(name).rows) for name in grades}, within)
    report_weights(samples, names[0], log)
    located, assays = _at_places(samples, names)
    wholes = [_whole_of(name, names, within) for name in names]

    transform = Stepwise(located.points, located.weights)
    filled: list[Array] = []
    for name, values, whole in zip(names, assays, wholes, strict=True):
        remainder = 1.0 if whole is None else whole.remainder(filled)
        shares = values if whole is None else _shares(name, within[name], values, np.asarray(remainder), log)
        transform.add(shares, tails if tails and name == grades[0] and whole is None else Tails())
        filled.append(np.where(np.isfinite(values), values, remainder * transform.values(len(filled))))
    several = Several(names, located, assays, wholes, transform)
    _report_assaying(several, log)
    return several


def _check_wholes(within: Mapping[str, str], grades: Sequence[str]) -> None:
    for part, whole in within.items():
        if part not in grades:
            raise InputError(f"within names {part!r}, which is not among the grades. Add it, or take it out.")
        if whole not in grades and not _constant(whole) > 0:
            raise InputError(f"{part} is within {whole!r}. Give one of the grades, or a total such as 100.")


def _constant(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def in_order(counts: dict[str, int], within: Mapping[str, str]) -> list[str]:
    """Put wholes before their parts, and the fullest grades first: they decided which others were assayed."""
    waiting = dict(counts)
    ordered = []
    while waiting:
        free = [name for name in waiting if within.get(name) not in waiting]
        if not free:
            raise InputError(f"{some(list(waiting))} are within one another. A whole cannot be within its own part.")
        fullest = max(waiting[name] for name in free)
        ordered.append(next(name for name in free if waiting[name] >= NEARLY_AS_FULL * fullest))
        del waiting[ordered[-1]]
    return ordered


def _whole_of(name: str, names: list[str], within: Mapping[str, str]) -> Whole | None:
    if name not in within:
        return None
    whole = within[name]
    earlier_parts = tuple(
        number for number, other in enumerate(names[: names.index(name)]) if within.get(other) == whole
    )
    if whole in names:
        return Whole(names.index(whole), 0.0, earlier_parts)
    return Whole(None, _constant(whole), earlier_parts)


def _at_places(samples: Samples, names: list[str]) -> tuple[Assays, Array]:
    """Gather the assays by place. A sample without the first grade takes the weight of the nearest one that has it."""
    each_grade = [samples.assays(name) for name in names]
    rows = np.unique(np.concatenate([assays.rows for assays in each_grade]))
    points = samples.points[rows]
    first = each_grade[0]
    weights = first.weights[cKDTree(first.points).query(points)[1]]
    weights[np.searchsorted(rows, first.rows)] = first.weights
    holes = None if first.holes is None else np.unique(samples.scalars("hole")[rows], return_inverse=True)[1]
    located = samples.without_twins(Assays(rows, points, np.zeros(len(rows)), weights, holes))

    place, _ = places(points)
    merged = []
    for assays in each_grade:
        own = place[np.searchsorted(rows, assays.rows)]
        counts = np.bincount(own, minlength=len(located.rows))
        merged.append(np.bincount(own, assays.values, len(counts)) / np.where(counts > 0, counts, np.nan))
    return located, np.array(merged)


def _shares(name: str, whole: str, values: Array, remainder: Array, log: Log) -> Array:
    """The share of the `remainder` that a part takes. Where nothing remains, the assay says nothing about that."""
    assays = np.count_nonzero(np.isfinite(values))
    excesses = np.count_nonzero(values > EXCESS_TOLERANCE * remainder + 1e-9)
    if excesses > MOST_EXCESSES * assays:
        raise InputError(
            f"{name} is more than {whole} has room for in {excesses:,} of {assays:,} samples. Give both in one unit, "
            "and check which is within which."
        )
    if excesses:
        log.warn(f"{name} is more than {whole} has room for in {excesses:,} samples, and was lowered to fit.")
    if (values < 0).any():
        raise InputError(f"{name} is negative in some samples, so it cannot be a part of {whole}. Correct those.")
    return np.minimum(values / np.where(remainder > 0, remainder, np.nan), 1)


def _report_assaying(several: Several, log: Log) -> None:
    transform = several.transform
    weights = several.samples.weights
    means = {name: np.average(several.expected(name), weights=weights) for name in several.names}
    log.record(
        order=several.names,
        means=means,
        assays=dict(zip(several.names, np.sum(transform.assayed, axis=1), strict=True)),
    )
    for number, name in enumerate(several.names[1:], 1):
        if transform.pairs[number] < FEWEST_PAIRS:
            log.warn(
                f"Only {transform.pairs[number]} samples have both {name} and {some(several.names[:number])}, so they "
                "are taken to be unrelated. Composite them over the same intervals."
            )
            continue
        assayed = transform.assayed[number]
        guide = next(
            (k for k in range(number) if is_selective(transform.scores[k], transform.assayed[k], assayed)), None
        )
        if guide is not None:
            own_mean = np.average(several.assays[number][assayed], weights=weights[assayed] + 1e-9)
            log.warn(
                f"{name} looks selectively assayed: it is missing in {1 - assayed.mean():.0%} of the samples, and "
                f"{several.names[guide]} is different there. Its assays average {own_mean:.3g}. With the rest inferred "
                f"from the other grades, it averages {means[name]:.3g}, and that is what is used."
            )


def is_selective(scores: Array, known: Array, assayed: Array) -> bool:
    """Whether the `known` scores of one grade differ between the samples that have another and those that lack it."""
    having, lacking = scores[known & assayed], scores[known & ~assayed]
    if min(len(having), len(lacking)) < FEWEST_PAIRS:
        return False
    error = np.sqrt(1 / len(having) + 1 / len(lacking))
    return bool(abs(having.mean() - lacking.mean()) > max(NOTABLE_SHIFT, STANDARD_ERRORS * error))
