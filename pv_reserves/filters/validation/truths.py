"""Filters that make a truth to test a model on: held-out holes, or dense production samples."""

import numpy as np

from pv_reserves.checks import COUNT, Limits
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import Choice, Number
from pv_reserves.filters._core.ports import BLOCKS, SAMPLES
from pv_reserves.filters._core.samples import Samples
from pv_reserves.geostats.validation import statistics
from pv_reserves.model.arrays import Description

FEWEST_FOR_A_MEAN = 4


class HoldOut(Filter):
    """Mark a random share of the holes, to be left out of an estimate and to test it.

    Select the 0s to estimate from, and the 1s as a truth. Samples without an array `hole` are each a hole of their own.

    Returns
    -------
    pyvista.PolyData
        The samples, with `held_out`, which is 1 in the holes that were drawn and 0 in the rest.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> samples = pvr.examples.samples().reserves.hold_out(share=0.2)
    >>> samples.reserves.select("held_out", values=0).n_points, samples.reserves.select("held_out").n_points
    (120, 30)
    """

    called_as = Call("hold_out")
    inputs = (SAMPLES,)
    share = Number("The share of the holes to hold out.", 0.2, Limits(0, 1, above_low=True))
    seed = common.SEED.but(help="The same seed holds out the same holes.")

    def execute(self, samples: Samples) -> Samples:
        holes = np.arange(len(samples.points))
        if "hole" in samples:
            _, holes = np.unique(samples.scalars("hole"), return_inverse=True)
        total = holes.max() + 1
        count = round(self.share * total)
        if not 0 < count < total:
            raise InputError(f"share={self.share:g} holds out {count} of {total} holes. Both parts need at least one.")
        self._log.record(holes=total, held_out=count)
        drawn = np.random.default_rng(self.seed).permutation(total) < count
        result = samples.copy()
        result.add("held_out", drawn[holes].astype(np.int32), kind="label")
        return result


class SamplesToBlocks(Filter):
    """Give each block the grade of the samples that lie in it, as a truth to test a model on.

    The mean of dense production samples stands for a block. Held-out holes are too sparse for that: take the sample
    nearest the centre, and compare it with a model at point support on small blocks.

    Returns
    -------
    pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, with the grade as `<grade>_sampled`, and the number of samples as `<grade>_sampled_count`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> panels = pvr.block_model(origin=(1000, 2000, 100), block_size=(20, 20, 30), shape=(5, 5, 1))
    >>> panels = panels.reserves.samples_to_blocks(pvr.examples.samples(), "CU")
    >>> print(panels["CU_sampled_count"][0], f"{panels['CU_sampled'][0]:.2f}")
    6 0.93
    """

    called_as = Call("samples_to_blocks", "samples", "grade")
    inputs = (BLOCKS, SAMPLES)
    grade = common.GRADE
    statistic = Choice("The mean of a block's samples, or the one nearest its centre.", ("mean", "nearest"), "mean")
    min_samples = Number("A block with fewer samples gets no grade.", 1, COUNT)

    def execute(self, blocks: Blocks, samples: Samples) -> Blocks:
        layout = blocks.layout
        assays = samples.assays(self.grade, weighted=False)
        rows = layout.holding(assays.points)
        inside = rows >= 0
        rows = rows[inside]
        values = assays.values[inside]
        counts = np.bincount(rows, minlength=layout.count)
        enough = counts >= self.min_samples
        if not enough.any():
            raise InputError(
                f"No block holds {self.min_samples} samples. Check their coordinates, or lower min_samples."
            )
        if not inside.all():
            self._log.warn(
                f"{(~inside).sum():,} of {len(inside):,} samples are outside the block model, and are not used."
            )

        grades = statistics.weighted_means(rows, values, np.ones(len(rows)), layout.count)
        if self.statistic == "nearest":
            distances = np.linalg.norm(layout.grid.to_local(assays.points)[inside] - layout.centres(rows), axis=1)
            order = np.argsort(distances, kind="stable")
            sampled, first = np.unique(rows[order], return_index=True)
            grades[sampled] = values[order][first]
        else:
            typical = np.median(counts[enough])
            if typical < FEWEST_FOR_A_MEAN:
                self._log.warn(
                    f"A block's mean typically rests on {typical:g} samples, and varies far more than its true grade."
                )

        result = blocks.copy()
        about = Description(unit=samples.unit_of(self.grade), support="block" if self.statistic == "mean" else "point")
        result.add(f"{self.grade}_sampled", np.where(enough, grades, np.nan), about, sampled=True)
        result.add(f"{self.grade}_sampled_count", counts.astype(np.int32), kind="count")
        return result
