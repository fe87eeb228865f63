"""The filter that suggests classes of resource."""

import numpy as np

from pv_reserves.checks import COUNT, FRACTION, POSITIVE
from pv_reserves.errors import InputError
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.blocks import Blocks, Distribution
from pv_reserves.filters._core.parameters import Number, NumberOrArray, ThreeOrArray
from pv_reserves.filters._recovery import AddsArrays, ReadsDistribution
from pv_reserves.geostats.reserves import classification
from pv_reserves.geostats.reserves.reblocking import reblock
from pv_reserves.geostats.spatial.geometry import Counts
from pv_reserves.runtime.compiled import Array


class UsesConfidence(Filter):
    group = "Classification"
    tolerance = Number("How far a volume's grade may be from its estimate, as a share of it.", 0.15, POSITIVE)
    measured = Number("The probability of being within the tolerance that suggests Measured.", 0.9, FRACTION)
    indicated = Number("The probability of being within the tolerance that suggests Indicated.", 0.75, FRACTION)

    def _check_levels(self) -> None:
        if self.indicated > self.measured:
            raise InputError(f"indicated={self.indicated:g} asks more than measured={self.measured:g}. Lower it.")


class Classify(ReadsDistribution, AddsArrays, UsesConfidence):
    """Add `<grade>_confidence`, the probability that a block's production volume is within the tolerance of its mean
    grade, and the `<grade>_category` that it suggests: 1 Measured, 2 Indicated, 3 Inferred, and 0 without a grade.

    For the common rule of 15% at 90% on a quarter's and on a year's production, give both volumes and `indicated=0.9`.
    It is a suggestion to the competent person: it knows nothing of data quality or of the geological model.
    """

    volume = ThreeOrArray("Blocks per production volume along each axis, or an array of their labels.", limits=COUNT)
    indicated_volume = ThreeOrArray("A larger volume on which Indicated is judged.", None, COUNT)
    density = NumberOrArray("The array of densities, if they vary.", None, POSITIVE)
    proportion = NumberOrArray(
        "The share of each block that counts. By default, the mask of the estimate.", None, FRACTION
    )

    def execute(self, blocks: Blocks) -> Blocks:
        self._check_levels()
        distribution, result = self._distribution(blocks), blocks.copy()
        distribution.require_joint("Classification")
        if distribution.grades.shape[1] < 20:
            self._warn(f"{distribution.grades.shape[1]} realizations are too few for a probability. Simulate 100.")
        share = blocks.proportions_for(distribution, self.proportion) * distribution.known
        if not share.any():
            raise InputError(
                f"The proportion is zero wherever {self.array!r} has grades. Check that it is the right one."
            )
        tonnes = share * blocks.densities(self.density or 1.0, share > 0)
        small = large = self._confidence(blocks, distribution, tonnes, self.volume)
        result.add(self._name(distribution, "confidence"), small)
        if self.indicated_volume is not None:
            large = self._confidence(blocks, distribution, tonnes, self.indicated_volume)
            result.add(self._name(distribution, "indicated_confidence"), large)
        category = classification.categories(small >= self.measured, large >= self.indicated, share > 0)
        result.add(self._name(distribution, "category"), category)
        return result

    def _confidence(self, blocks: Blocks, distribution: Distribution, tonnes: Array, volume: str | Counts) -> Array:
        labels = (
            blocks.labels(volume, np.flatnonzero(tonnes))[1] if isinstance(volume, str) else blocks.grid.parents(volume)
        )
        labels = np.maximum(labels, 0)
        grades = reblock(distribution.grades, labels, tonnes, labels.max() + 1)
        return np.where(tonnes > 0, classification.confidence(grades, self.tolerance)[labels], np.nan)
