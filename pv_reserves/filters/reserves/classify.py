"""The filter that suggests classes of resource."""

import numpy as np
from scipy.ndimage import maximum, minimum

from pv_reserves.checks import COUNT
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import Switch, ThreeOrArray
from pv_reserves.filters._core.ports import BLOCKS
from pv_reserves.filters._steps.confidence import ConfidenceLevels, check_levels
from pv_reserves.filters._steps.distributions import mined_distribution, relative_tonnes
from pv_reserves.geostats.reserves import classification
from pv_reserves.geostats.reserves.reblocking import reblock
from pv_reserves.geostats.spatial.geometry import Counts
from pv_reserves.model.distributions import Distribution
from pv_reserves.runtime.compiled import Array

FEWEST_REALIZATIONS = 20


class Classify(Filter):
    """Suggest a class of resource for each block, from how well the grade of its production volume is known.

    For the common rule of 15% at 90% on a quarter's and on a year's production, give both volumes and `indicated=0.9`.
    It is a suggestion to the competent person: it knows nothing of data quality or of the geological model.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with these arrays.

        - `<grade>_confidence`: the probability that the block's volume is within the tolerance of its mean grade.
        - `<grade>_indicated_confidence`: the same for the `indicated_volume`, if there is one.
        - `<grade>_category`: 1 Measured, 2 Indicated, 3 Inferred, and 0 without a grade.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> blocks = pvr.examples.simulated().reserves.classify("CU_sim", volume=(2, 2, 1), tolerance=0.12)
    >>> print(f"{(blocks['CU_category'] == 1).mean():.0%} of the blocks may be Measured")
    11% of the blocks may be Measured
    """

    called_as = Call("classify", "array")
    inputs = (BLOCKS,)
    array = common.DISTRIBUTION.but(help="Realizations of the whole model.")
    volume = ThreeOrArray("Blocks per production volume along each axis, or an array of their labels.", limits=COUNT)
    indicated_volume = ThreeOrArray("A larger volume on which Indicated is judged.", None, COUNT)
    _levels = ConfidenceLevels()
    density = common.VARYING_DENSITY
    proportion = common.PROPORTION
    prefix = common.PREFIX
    smooth = Switch("Give each block the class of most of the ground within one volume of it, to remove spots.", False)

    def execute(self, blocks: Blocks) -> Blocks:
        check_levels(self._levels)
        distribution = mined_distribution(blocks, self.array, self._log)
        distribution.require_joint("Classification")
        realizations = distribution.grades.shape[1]
        if realizations < FEWEST_REALIZATIONS:
            self._log.warn(f"{realizations} realizations are too few for a probability. Simulate 100.")
        tonnes = relative_tonnes(blocks, distribution, self.proportion, self.density)

        result = blocks.copy()
        prefix = self.prefix or distribution.grade
        small = self._confidence(blocks, distribution, tonnes, self.volume)
        result.add(f"{prefix}_confidence", small, kind="probability", read_from=self.array)
        large = small
        if self.indicated_volume is not None:
            large = self._confidence(blocks, distribution, tonnes, self.indicated_volume)
            result.add(f"{prefix}_indicated_confidence", large, kind="probability", read_from=self.array)
        known = tonnes > 0
        is_measured = small >= self.measured
        is_indicated = is_measured | (large >= self.indicated)
        if self.smooth:
            window = 2 * self._volume_size(blocks, known)
            is_measured = classification.smoothed(is_measured, known, blocks.grid, blocks.layout.cells, window)
            is_indicated = classification.smoothed(is_indicated, known, blocks.grid, blocks.layout.cells, window)
        result.add(
            f"{prefix}_category",
            classification.categories(is_measured, is_indicated, known),
            kind="class",
            read_from=self.array,
        )
        return result

    def _volume_size(self, blocks: Blocks, known: Array) -> Array:
        """The median extent of the production volumes along each axis."""
        rows = np.flatnonzero(known)
        labels = np.unique(blocks.volumes(self.volume, rows)[rows], return_inverse=True)[1]
        present = np.unique(labels)
        extents = [
            maximum(index, labels, present) - minimum(index, labels, present) + 1
            for index in blocks.layout.indices(rows).T
        ]
        return np.median(extents, axis=1) * blocks.grid.size

    def _confidence(self, blocks: Blocks, distribution: Distribution, tonnes: Array, volume: str | Counts) -> Array:
        # A block without a volume has no tonnes, so it can join any.
        labels = np.unique(np.maximum(blocks.volumes(volume, np.flatnonzero(tonnes)), 0), return_inverse=True)[1]
        grades = reblock(distribution.grades, labels, tonnes, labels.max() + 1)
        return np.where(tonnes > 0, classification.confidence(grades, self.tolerance)[labels], np.nan)
