"""From the scores of points to the grades of blocks. Each point is back-transformed before it is averaged."""

import numpy as np

from pv_reserves.geostats.histograms.normal_scores import ScoreTable, back_transform
from pv_reserves.runtime.compiled import Array, allocating_kernel

REACH = 8
STEPS_PER_SCORE = 4096


@allocating_kernel
def _mean_grades(chords: Array, scores: Array, means: Array) -> None:
    """`scores` is (block, point, realization), and `chords` holds the grade and its rise at each step of the score."""
    count = scores.shape[2]
    total = np.empty(count)
    steps = np.empty(count, np.uint32)
    rests = np.empty(count, np.float32)
    for block in range(len(means)):
        total[:] = 0
        for point in range(scores.shape[1]):
            for r in range(count):
                place = min(max(scores[block, point, r], np.float32(-REACH)), np.float32(REACH))
                place *= np.float32(STEPS_PER_SCORE)
                whole = np.floor(place)
                steps[r] = np.int32(whole) + REACH * STEPS_PER_SCORE
                rests[r] = place - whole
            for r in range(count):
                total[r] += chords[steps[r], 0] + chords[steps[r], 1] * rests[r]
        for r in range(count):
            means[block, r] = total[r] / scores.shape[1]


class Averager:
    """Turns the scores of points into the mean grades of blocks.

    A block of one point gets the exact back-transform. For a block of several points, the back-transform is
    interpolated in a table with 4096 steps per unit of score, which needs no search. Without a `table`, the values are
    averaged as they are.
    """

    def __init__(self, table: ScoreTable | None) -> None:
        self.table = table
        if table is not None:
            grades = back_transform(table, np.linspace(-REACH, REACH, 2 * REACH * STEPS_PER_SCORE + 1))
            grades = grades.astype(np.float32)
            self.chords = np.column_stack([grades, np.diff(grades, append=grades[-1])])

    def of_points(self, scores: Array) -> Array:
        """The grade of each of the (point, realization) scores, by the same interpolation as a block's points get."""
        grades = np.empty(scores.shape, np.float32)
        _mean_grades(self.chords, np.ascontiguousarray(scores)[:, None], grades)
        return grades

    def __call__(self, scores: Array, per_block: int) -> Array:
        """(block, realization) grades, from (point, realization) scores in which a block's points are consecutive."""
        scores = scores.reshape(-1, per_block, scores.shape[1])
        if self.table is None:
            return scores.mean(axis=1, dtype=float).astype(np.float32)
        if per_block == 1:
            return back_transform(self.table, scores[:, 0])
        blocks, _, realizations = scores.shape
        means = np.empty((blocks, realizations), np.float32)
        _mean_grades(self.chords, np.ascontiguousarray(scores), means)
        return means
