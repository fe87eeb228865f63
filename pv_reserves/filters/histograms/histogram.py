"""The filter that tabulates the histogram of the samples."""

from typing import NamedTuple

import numpy as np

from pv_reserves.checks import Limits
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.parameters import ArrayName, Number
from pv_reserves.filters._core.ports import SAMPLES
from pv_reserves.filters._core.samples import Samples
from pv_reserves.geostats.histograms.declustering import weighted_moments


class Moments(NamedTuple):
    """Of the samples. All but the first are declustered."""

    naive_mean: float
    mean: float
    variance: float


class Histogram(Filter):
    """Tabulate the share of the samples in classes of grade, with and without their declustering weights.

    The last class also holds the highest 0.5% of the samples, so that outliers do not squeeze the rest.

    Returns
    -------
    pandas.DataFrame
        A row for each class, from `low` to `high` around its `grade`, with the `naive` and the `declustered` share.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> pvr.examples.samples().reserves.histogram("CU", bins=3).round(2)
       grade   low  high  naive  declustered
    0   0.51  0.21  0.80   0.72         0.72
    1   1.09  0.80  1.38   0.22         0.22
    2   1.67  1.38  1.96   0.06         0.06
    """

    called_as = Call("histogram", "grade")
    inputs = (SAMPLES,)
    produces = Table
    grade = ArrayName("The grade.")
    bins = Number("The number of classes.", 30, Limits(1, 1000, whole=True))
    result: Moments

    def execute(self, samples: Samples) -> Table:
        assays = samples.assays(self.grade)
        values = assays.values
        edges = np.histogram_bin_edges(values, self.bins, (values.min(), np.quantile(values, 0.995)))
        columns = {"grade": (edges[:-1] + edges[1:]) / 2, "low": edges[:-1], "high": edges[1:]}
        for name, weights in (("naive", np.ones(len(values))), ("declustered", assays.weights)):
            columns[name] = np.histogram(np.minimum(values, edges[-1]), edges, weights=weights / weights.sum())[0]
        mean, variance = weighted_moments(values, assays.weights)
        self.result = Moments(float(values.mean()), mean, variance)
        self._log.record(**self.result._asdict())
        return Table.of(columns)
