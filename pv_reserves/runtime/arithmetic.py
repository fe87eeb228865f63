"""Small numerical helpers that several subjects share."""

import math


def nan_if_zero(divisor: float) -> float:
    """Replace a divisor of zero with NaN, so that an undefined ratio comes out as NaN without a warning."""
    return math.nan if divisor == 0 else divisor
