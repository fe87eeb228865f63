"""The filter that compares a model with its samples, slice by slice."""

import math
from typing import NamedTuple

import numpy as np

from pv_reserves.checks import COUNT
from pv_reserves.errors import InputError
from pv_reserves.filters._core import common
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import ArrayNames, Choice, Number
from pv_reserves.filters._core.ports import BLOCKS, SAMPLES
from pv_reserves.filters._core.samples import Samples
from pv_reserves.geostats.spatial.inverse_distance import inverse_distance
from pv_reserves.geostats.spatial.search import Search, prepare
from pv_reserves.geostats.validation import statistics

USUAL_SLICES = 20


class SwathMeans(NamedTuple):
    """The mean of each array over all slices, and that of the `nearest` samples."""

    means: dict[str, float]


class Swath(Filter):
    """Tabulate mean grades in slices across the model.

    Returns
    -------
    pandas.DataFrame
        A row for each slice, with these columns.

        - `position`: its easting, northing or elevation; across a rotated model, its distance from the corner.
        - The mean of each array, of the `nearest` sample to each block, and of the declustered `samples`.
        - `sample_count` and `blocks`: how many of each it has.
        - `axis`: the axis that the slices step along.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.examples.simulated().reserves.swath("CU_sim", pvr.examples.samples(), "CU", axis="z")
    >>> table[["position", "CU_sim", "samples"]].round(2)
       position  CU_sim  samples
    0     105.0    0.62     0.62
    1     115.0    0.74     0.74
    2     125.0    0.82     0.83
    """

    called_as = Call("swath", "arrays", "samples", "grade")
    inputs = (BLOCKS, SAMPLES)
    produces = Table
    arrays = ArrayNames("Estimates or distributions per block. They are compared where all have grades.")
    grade = common.GRADE
    axis = Choice("The model's axis to step along.", ("x", "y", "z"), "x")
    width = Number("Blocks per slice. By default, what gives about 20 slices.", None, COUNT)
    result: SwathMeans

    def execute(self, blocks: Blocks, samples: Samples) -> Table:
        grid = blocks.grid
        assays = samples.assays(self.grade)
        models = [blocks.distribution(name) for name in self.arrays]
        share = blocks.proportions_for(models[0], None) * np.all([model.known for model in models], axis=0)
        rows = np.flatnonzero(share)
        if not len(rows):
            raise InputError("No block has a grade in all of the arrays. Make a swath of each.")
        weights = share[rows]
        points = grid.to_local(assays.points)
        everywhere = Search(radii=4 * (np.abs(points).max() + grid.size @ grid.shape), max_samples=1)
        of_blocks = {model.name: model.means[rows] for model in models}
        of_blocks["nearest"] = inverse_distance(
            prepare(everywhere, points), assays.values, blocks.layout.centres(rows), np.inf
        )
        self.result = SwathMeans(
            {name: float(np.average(values, weights=weights)) for name, values in of_blocks.items()}
        )
        self._log.record(**self.result._asdict())

        axis = "xyz".index(self.axis)
        length = grid.shape[axis]
        width = self.width or math.ceil(length / USUAL_SLICES)
        count = math.ceil(length / width)
        edges = np.minimum(np.arange(count + 1) * width, length) * grid.size[axis]
        block_slices = blocks.layout.indices(rows)[:, axis] // width
        inside = (points[:, axis] >= 0) & (points[:, axis] < edges[-1])
        sample_slices = (points[inside, axis] // (width * grid.size[axis])).astype(int)

        columns = {"position": grid.start(axis) + (edges[:-1] + edges[1:]) / 2}
        for name, values in of_blocks.items():
            columns[name] = statistics.weighted_means(block_slices, values, weights, count)
        sampled = assays.taken(inside)
        columns["samples"] = statistics.weighted_means(sample_slices, sampled.values, sampled.weights, count)
        columns["sample_count"] = np.bincount(sample_slices, minlength=count)
        columns["blocks"] = np.bincount(block_slices, weights, count)
        return Table.of(columns | {"axis": self.axis})
