"""The first step of the filters that hold an estimate against the truth."""

from typing import NamedTuple

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core.data import Data
from pv_reserves.filters._core.log import Log
from pv_reserves.runtime.compiled import Array


class Compared(NamedTuple):
    """The samples or blocks that have both an estimate and a truth."""

    rows: Array
    estimates: Array  # (row, component)
    truths: Array


def compared(data: Data, estimate: str, truth: str, log: Log) -> Compared:
    truths = data.numbers(truth)
    estimates = data.numeric(estimate, data[estimate]).reshape(len(truths), -1)
    if estimates.dtype.kind != "f":
        estimates = estimates.astype(float)
    rows = np.flatnonzero(np.isfinite(truths) & np.isfinite(estimates).all(axis=1))
    if not len(rows):
        raise InputError(f"Nowhere do both {estimate!r} and {truth!r} have a value. Check that they overlap.")
    estimate_support = data.about(estimate).support
    truth_support = data.about(truth).support
    if estimates.shape[1] > 1 and {estimate_support, truth_support} == {"point", "block"}:
        log.warn(
            f"{estimate!r} is at {estimate_support} support and the truth at {truth_support} support, so their "
            "spreads must differ."
        )
    log.record(compared=len(rows))
    return Compared(rows, estimates[rows], truths[rows])
