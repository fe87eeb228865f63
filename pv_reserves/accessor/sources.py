"""The functions that start a pipeline."""

from collections.abc import Mapping, Sequence

import pyvista as pv

from pv_reserves import filters
from pv_reserves.accessor.running import FilePath, Integers, Numbers, fronts, run
from pv_reserves.io.values import MISSING_CODES


@fronts(filters.ReadDrillholes)
def read_drillholes(
    collar: FilePath,
    survey: FilePath,
    *intervals: FilePath,
    length_unit: str | None = None,
    grade_units: Mapping[str, str] | None = None,
    unsampled: str = "missing",
    dips: str = "auto",
    columns: Mapping[str, str] | None = None,
    text_columns: Sequence[str] = (),
    missing: Sequence[str | float] = MISSING_CODES,
    below_detection: str = "half",
    negatives: str = "auto",
    decimal: str = "auto",
    encoding: str | None = None,
) -> pv.PolyData:
    return run(filters.ReadDrillholes, locals())


@fronts(filters.ReadSamples)
def read_samples(
    file: FilePath,
    *,
    length_unit: str | None = None,
    grade_units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    text_columns: Sequence[str] = (),
    missing: Sequence[str | float] = MISSING_CODES,
    below_detection: str = "half",
    negatives: str = "auto",
    decimal: str = "auto",
    encoding: str | None = None,
) -> pv.PolyData:
    return run(filters.ReadSamples, locals())


@fronts(filters.BlockModel)
def block_model(
    *,
    block_size: Numbers,
    origin: Sequence[float] | None = None,
    shape: Integers | None = None,
    azimuth: float = 0.0,
    around: pv.DataSet | None = None,
    margin: Numbers = (0.0, 0.0, 0.0),
    length_unit: str | None = None,
) -> pv.ImageData:
    """
    >>> block_model(origin=(1000, 2000, 0), block_size=(10, 10, 5), shape=(30, 20, 4)).n_cells
    2400
    """
    return run(filters.BlockModel, locals())
