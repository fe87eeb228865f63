"""Filters that test a model against a truth: a reference model, dense production samples or held-out holes."""

import numpy as np

from pv_reserves.checks import COUNT, SEED, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._compositing import SAMPLES
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data, Table
from pv_reserves.filters._core.parameters import ArrayName, Choice, Number
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._gridding import BLOCKS
from pv_reserves.filters._validation import Comparison
from pv_reserves.geostats.reserves import recovery
from pv_reserves.geostats.validation.statistics import weighted_means
from pv_reserves.runtime.compiled import Array


class HoldOut(Filter):
    """Add `held_out`, which is 1 in a random share of the holes and 0 in the rest.

    Select the 0s to estimate from, and the 1s as a truth. Samples without an array `hole` are each a hole of their own.
    """

    inputs = (SAMPLES,)
    share = Number("The share of the holes to hold out.", 0.2, Limits(0, 1, above_low=True))
    seed = Number("The same seed holds out the same holes.", 0, SEED)

    def execute(self, samples: Samples) -> Samples:
        holes = np.arange(len(samples.points))
        holes = np.unique(samples.scalars("hole"), return_inverse=True)[1] if "hole" in samples else holes
        total, result = holes.max() + 1, samples.copy()
        if not 0 < (count := round(self.share * total)) < total:
            raise InputError(f"share={self.share:g} holds out {count} of {total} holes. Both parts need at least one.")
        self._record(holes=total, held_out=count)
        result.add("held_out", (np.random.default_rng(self.seed).permutation(total) < count)[holes].astype(np.int32))
        return result


class SamplesToBlocks(Filter):
    """Add `<grade>_sampled`, the grade of the samples in each block, and their `_sampled_count`: a truth to test on.

    The mean of dense production samples stands for a block. Held-out holes are too sparse for that: take the sample
    nearest the centre, and compare it with a model at point support on small blocks.
    """

    inputs = (BLOCKS, SAMPLES)
    grade = ArrayName("The grade of the samples.", port=1)
    statistic = Choice("The mean of a block's samples, or the one nearest its centre.", ("mean", "nearest"), "mean")
    min_samples = Number("A block with fewer samples gets no grade.", 1, COUNT)

    def execute(self, blocks: Blocks, samples: Samples) -> Blocks:
        assays, grid, result = samples.assays(self.grade, weighted=False), blocks.grid, blocks.copy()
        local, cells = grid.to_local(assays.points), grid.holding(assays.points)
        inside = cells >= 0
        cells, values = cells[inside], assays.values[inside]
        counts = np.bincount(cells, minlength=grid.count)
        if counts.max() < self.min_samples:
            raise InputError(
                f"No block holds {self.min_samples} samples. Check their coordinates, or lower min_samples."
            )
        if not inside.all():
            self._warn(f"{(~inside).sum():,} of {len(local):,} samples are outside the block model, and are not used.")
        grades = weighted_means(cells, values, np.ones(len(cells)), grid.count)
        if self.statistic == "nearest":
            order = np.argsort(np.linalg.norm(local[inside] - grid.centres(cells), axis=1), kind="stable")
            sampled, first = np.unique(cells[order], return_index=True)
            grades[sampled] = values[order][first]
        elif (typical := np.median(counts[counts >= self.min_samples])) < 4:
            self._warn(
                f"A block's mean typically rests on {typical:g} samples, and varies far more than its true grade."
            )
        about = {
            "unit": samples.about(self.grade).get("unit"),
            "support": "block" if self.statistic == "mean" else "point",
        }
        result.add(f"{self.grade}_sampled", np.where(counts >= self.min_samples, grades, np.nan), **about)
        result.add(f"{self.grade}_sampled_count", counts.astype(np.int32))
        return result


class Calibration(Comparison):
    cutoff = Number("Ore is grade strictly above this.")
    classes = Number("The number of classes of the prediction.", 10, COUNT)

    def _predictions(self, data: Data) -> tuple[Array, Array, Array, Array]:
        """The probability of ore and the ore grade, and then whether the truth is ore, and its grade."""
        _, grades, truths = self._pairs(data)
        if grades.shape[1] == 1:
            raise InputError(f"{self.estimate!r} is a single estimate. Give the distribution that predicts the ore.")
        probability, grade = recovery.ore_probability(grades, self.cutoff)
        return probability, grade, recovery.is_ore(truths.astype(np.float32), self.cutoff), truths

    def _table(self, what: str, groups: Array, predicted: Array, actual: Array) -> Table:
        counts = np.bincount(groups)
        means = (weighted_means(groups, values, np.ones(len(groups)), len(counts)) for values in (predicted, actual))
        columns = dict(zip((f"predicted_{what}", f"actual_{what}"), means, strict=True)) | {"count": counts}
        return Table.of({name: values[counts > 0] for name, values in columns.items()} | {"cutoff": self.cutoff})


class ProbabilityCalibration(Calibration):
    """Tabulate the `predicted_probability` of ore against the share that truly is ore (`actual_probability`).

    Classes are of equal width, and each has its `count`. Without conditional bias the two are equal: McLennan and
    Deutsch's equation 8.
    """

    def execute(self, data: Data) -> Table:
        probability, _, ore, _ = self._predictions(data)
        groups = np.minimum((probability * self.classes + 1e-9).astype(int), self.classes - 1)
        return self._table("probability", groups, probability, ore * 1.0)


class OreGradeCalibration(Calibration):
    """Tabulate the `predicted_grade` of ore against the `actual_grade`, over the blocks that truly are ore.

    Classes have equal counts. Without conditional bias the two are equal: McLennan and Deutsch's equation 8.
    """

    def execute(self, data: Data) -> Table:
        probability, predicted, ore, truths = self._predictions(data)
        if unforeseen := np.count_nonzero(ore & (probability == 0)):
            self._warn(
                f"{unforeseen:,} blocks are truly ore and were given no chance of it, so they have no ore grade."
            )
        rows = np.flatnonzero(ore & (probability > 0))
        if not len(rows):
            raise InputError(f"No block is both predicted and found above {self.cutoff:g}. Lower the cutoff.")
        rows = rows[np.argsort(predicted[rows], kind="stable")]
        return self._table("grade", np.arange(len(rows)) * self.classes // len(rows), predicted[rows], truths[rows])
