"""The normal-score transform and its inverse."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from pv_reserves.errors import InputError
from pv_reserves.geostats.spatial.search import Search, find, prepare
from pv_reserves.runtime.compiled import Array, inlined, kernel, subroutine

LIGHTEST = 1e-3
"""No sample weighs less than this share of the mean weight: one with no weight at all would have no score."""


class Tails(NamedTuple):
    """How grades continue beyond the lowest and the highest sample. A limit of None is that sample itself."""

    minimum: float | None = None
    maximum: float | None = None
    lower_power: float = 1.0
    upper_power: float = 1.0
    hyperbolic: bool = False


class ScoreTable(NamedTuple):
    """Grade as a function of score: linear between the knots, with tails beyond them."""

    scores: Array
    grades: Array
    slopes: Array
    first_knot: Array  # the last knot at or below the start of each of many equal steps of the score
    steps_per_score: float
    below: float  # the probability below the first knot
    above: float
    minimum: float
    maximum: float
    lower_power: float
    upper_power: float
    hyperbolic: bool


def _midpoint_scores(weights: Array) -> Array:
    """Return the score G^-1((cumulative weight - half its own) / total) of each weight, given in order of grade."""
    weights = np.maximum(weights, LIGHTEST * weights.mean())
    return ndtri((np.cumsum(weights) - weights / 2) / weights.sum())


def despiked_order(values: Array, points: Array) -> Array:
    """The order of the grades, with equal ones ranked by their surroundings (Verly's despiking).

    A zero among zeros comes before a zero beside ore. Surroundings are the mean rank of the 8, then 32, nearest
    samples; what is still tied is shuffled, always in the same way.
    """
    _, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(sizes) - (sizes - 1) / 2)[group]
    tied = sizes[group] > 1
    near, wide = np.zeros((2, len(values)))
    if tied.any():
        local = points - points[0]
        everywhere = Search(radii=4 * np.abs(local).max() + 1, max_samples=min(32, len(values)))
        around = ranks[find(prepare(everywhere, local), local[tied]).samples]
        near[tied] = around[:, :8].sum(axis=1)
        wide[tied] = around.sum(axis=1)
    return np.lexsort((np.random.default_rng(0).permutation(len(values)), wide, near, values))


def normal_scores(
    values: Array, weights: Array, points: Array, *, despike: bool, reference: tuple[Array, Array] | None = None
) -> Array:
    """The score of each value, in its own weighted histogram or in a `reference` (values, weights).

    Equal values share the score of the middle of their spike, or with `despike` spread across it.
    """
    order = despiked_order(values, points) if despike else np.argsort(values, kind="stable")
    scores = np.empty(len(values))
    if despike and reference is None:
        scores[order] = _midpoint_scores(weights[order])
        return scores
    knots, grades = knots_of(values, weights) if reference is None else knots_of(*reference)
    ordered = values[order]
    weights = np.maximum(weights[order], LIGHTEST * weights.mean())
    # `within` is how far through its spike each value lies, from 0 to 1.
    within: Array | float = 0.5
    if despike:
        _, first, group = np.unique(ordered, return_index=True, return_inverse=True)
        before = np.cumsum(weights) - weights
        within = (before - before[first][group] + weights / 2) / np.bincount(group, weights)[group]
    # A value that equals the grade of a knot matches that one knot, or both ends of a spike, from `low` to `high`.
    # Any other value is interpolated between the knots.
    low, high = np.searchsorted(grades, ordered, "left"), np.searchsorted(grades, ordered, "right") - 1
    start, stop = ndtr(knots[np.minimum(low, high)]), ndtr(knots[high])
    scores[order] = np.where(low <= high, ndtri(start + within * (stop - start)), np.interp(ordered, grades, knots))
    return scores


def knots_of(values: Array, weights: Array) -> tuple[Array, Array]:
    """Return the knots of the transform: increasing scores, and their grades.

    A spike of equal grades gets a knot at each of its two ends, and the grade is constant between them.
    """
    order = np.argsort(values, kind="stable")
    grades = values[order]
    weights = np.maximum(weights[order], LIGHTEST * weights.mean())
    scores = _midpoint_scores(weights)
    _, first, sizes = np.unique(grades, return_index=True, return_counts=True)
    # Whichever way a spike is ranked, its scores lie within half its lightest weight of its two edges.
    margin = np.minimum.reduceat(weights, first) / 2
    total = weights.sum()
    top = np.cumsum(weights)[first + sizes - 1]
    bottom = np.concatenate([[0], top[:-1]])
    spikes = sizes > 1
    scores[first[spikes]] = ndtri((bottom + margin)[spikes] / total)
    scores[(first + sizes - 1)[spikes]] = ndtri((top - margin)[spikes] / total)
    ends = np.union1d(first, first + sizes - 1)
    return scores[ends], grades[ends]


def score_table(values: Array, weights: Array, tails: Tails) -> ScoreTable:
    """Build the back-transform of some weighted samples."""
    return table_through(*knots_of(values, weights), tails)


def table_through(scores: Array, grades: Array, tails: Tails) -> ScoreTable:
    """Build the back-transform that passes through the given knots, and continues with the `tails`."""
    minimum = grades[0] if tails.minimum is None else tails.minimum
    if tails.maximum is not None:
        maximum = tails.maximum
    elif tails.hyperbolic:
        maximum = math.inf
    else:
        maximum = grades[-1]
    if minimum > grades[0] or maximum < grades[-1]:
        raise InputError(
            f"The grades run from {grades[0]:g} to {grades[-1]:g}, beyond minimum={minimum:g} and maximum={maximum:g}. "
            "Widen those limits, or cap the samples first with top_cut."
        )
    if tails.hyperbolic and (grades[-1] <= 0 or (tails.upper_power <= 1 and math.isinf(maximum))):
        raise InputError("A hyperbolic tail needs positive grades, and a maximum or an upper_power above 1 (try 1.5).")
    steps = max(4 * len(scores), 4096)
    steps_per_score = steps / max(scores[-1] - scores[0], 1e-9)
    first_knot = np.searchsorted(scores, scores[0] + np.arange(steps + 1) / steps_per_score, "right") - 1
    return ScoreTable(
        scores=scores,
        grades=grades,
        slopes=np.diff(grades) / np.diff(scores),
        first_knot=np.minimum(first_knot, len(scores) - 2).astype(np.uint32),
        steps_per_score=float(steps_per_score),
        below=float(ndtr(scores[0])),
        above=float(ndtr(-scores[-1])),
        minimum=float(minimum),
        maximum=float(maximum),
        lower_power=float(tails.lower_power),
        upper_power=float(tails.upper_power),
        hyperbolic=tails.hyperbolic,
    )


def with_open_top(table: ScoreTable) -> ScoreTable:
    """Let grades go on rising beyond the highest sample, by as much per unit of score as they do just below it.

    The highest sample itself takes no part in that slope, since it may be an outlier. A tail that was stated is kept,
    and so is a spike at the top, which is the mark of a cap.
    """
    top, highest = table.scores[-1], table.grades[-1]
    if len(table.grades) < 3 or table.maximum != highest or table.grades[-2] == highest:
        return table
    slope = table.grades[-2] - np.interp(table.scores[-2] - 1, table.scores, table.grades)
    tails = Tails(table.minimum, None, table.lower_power)
    return table_through(np.append(table.scores, top + 2), np.append(table.grades, highest + 2 * slope), tails)


@subroutine
def _tail(table: ScoreTable, score: float) -> float:
    """Return the grade of a score that lies beyond the knots.

    Let r be the share of the tail's probability that lies beyond the score, and w the tail's power. Then:

    - in the lower tail, z = minimum + (lowest - minimum) r^(1/w);
    - in the upper tail, z = highest + (maximum - highest) (1 - r)^(1/w);
    - in a hyperbolic upper tail, z = highest r^(-1/w), up to the maximum.
    """
    lowest, highest = table.grades[0], table.grades[-1]
    if score <= table.scores[0]:
        beyond = 0.5 * math.erfc(-score / math.sqrt(2)) / table.below
        return table.minimum + (lowest - table.minimum) * beyond ** (1 / table.lower_power)
    beyond = 0.5 * math.erfc(score / math.sqrt(2)) / table.above
    if math.isnan(beyond):
        return math.nan
    if table.hyperbolic:
        return min(highest * beyond ** (-1 / table.upper_power), table.maximum)
    return highest + (table.maximum - highest) * max(1 - beyond, 0.0) ** (1 / table.upper_power)


@inlined
def _between_knots(score: float, knot: int, scores: Array, grades: Array, slopes: Array) -> float:
    while scores[knot + 1] < score:
        knot += 1
    return grades[knot] + slopes[knot] * (score - scores[knot])


@kernel
def back_transform_in_place(table: ScoreTable, values: Array) -> None:
    """Turn a flat array of scores into grades."""
    scores = table.scores
    grades = table.grades
    slopes = table.slopes
    first_knot = table.first_knot
    low, high = scores[0], scores[-1]
    for i in range(len(values)):
        score = values[i]
        if low < score < high:
            step = np.uint32((score - low) * table.steps_per_score)
            values[i] = _between_knots(score, first_knot[step], scores, grades, slopes)
        else:
            values[i] = _tail(table, np.float64(score))


def back_transform(table: ScoreTable, scores: Array) -> Array:
    grades = np.array(scores, order="C")
    back_transform_in_place(table, grades.reshape(-1))
    return grades
