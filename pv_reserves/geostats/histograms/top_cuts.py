"""Tell whether the highest grades are outliers, and where to cap them."""

import numpy as np
from scipy.special import ndtri

from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.runtime.compiled import Array

FEWEST_SAMPLES = 50
ANCHORS = (0.6, 0.95)
"""The probabilities at which the line meets the samples: high enough to follow the ore, and below any outliers."""
RARE = 0.01
"""One sample is an outlier if a whole data set has only this chance of holding so high a grade."""
TOO_MANY = 5
"""This many samples are outliers if they are all above the grade that only one should exceed."""


def suggested_cap(values: Array) -> float | None:
    """Suggest the highest grade that the bulk of the samples accounts for, or None if they have no outliers.

    The upper part of the log-probability plot is continued as a straight line. The cap is the grade that one of the
    samples should exceed on that line. There must be `FEWEST_SAMPLES` values above zero.
    """
    logarithms = np.log(values[values > 0])
    count = len(logarithms)
    low, high = np.quantile(logarithms, ANCHORS)
    if low == high:
        return None
    slope, intercept = np.polyfit(ndtri(ANCHORS), [low, high], 1)
    cap, rarely_reached = intercept + slope * ndtri([1 - 1 / count, 1 - RARE / count])
    if logarithms.max() > rarely_reached or np.count_nonzero(logarithms > cap) >= TOO_MANY:
        return rounded(np.exp(cap), 2)
    return None
