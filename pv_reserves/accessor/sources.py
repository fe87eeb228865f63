"""The functions that start a pipeline, and the one that saves its tables."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyvista as pv

from pv_reserves import filters
from pv_reserves.accessor.running import FilePath, Integers, Numbers, fronts, open_wireframe, run
from pv_reserves.checks import choice
from pv_reserves.errors import DataWarning, InputError, some
from pv_reserves.io import export, omf_file
from pv_reserves.io.atomic import refuse_existing, replacing
from pv_reserves.io.values import MISSING_CODES


def _require_intervals(intervals: Sequence[FilePath]) -> None:
    if not intervals:
        raise InputError(
            "Give the collar, the survey and at least one from-to table. Without a survey, pass None for it."
        )


@fronts(filters.ReadDrillholes)
def read_drillholes(
    collar: FilePath,
    survey: FilePath | None,
    *intervals: FilePath,
    length_unit: str | None = None,
    grade_units: Mapping[str, str] | None = None,
    unsampled: str = "missing",
    unsurveyed: str = "refuse",
    dips: str = "auto",
    columns: Mapping[str, str] | None = None,
    text_columns: Sequence[str] = (),
    missing: Sequence[str | float] = MISSING_CODES,
    below_detection: str = "half",
    negatives: str = "auto",
    decimal: str = "auto",
    encoding: str | None = None,
) -> pv.PolyData:
    _require_intervals(intervals)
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


@fronts(filters.CheckDrillholes)
def check_drillholes(
    collar: FilePath,
    survey: FilePath | None,
    *intervals: FilePath,
    length_unit: str | None = None,
    grade_units: Mapping[str, str] | None = None,
    unsampled: str = "missing",
    unsurveyed: str = "refuse",
    dips: str = "auto",
    columns: Mapping[str, str] | None = None,
    text_columns: Sequence[str] = (),
    missing: Sequence[str | float] = MISSING_CODES,
    below_detection: str = "half",
    negatives: str = "auto",
    decimal: str = "auto",
    encoding: str | None = None,
) -> pd.DataFrame:
    _require_intervals(intervals)
    return run(filters.CheckDrillholes, locals())


@fronts(filters.ReadBlockModel)
def read_block_model(
    file: FilePath,
    *,
    block_size: Numbers | None = None,
    origin: Sequence[float] | None = None,
    shape: Integers | None = None,
    azimuth: float | None = None,
    density: str | None = None,
    fastest: str | None = None,
    length_unit: str | None = None,
    grade_units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    text_columns: Sequence[str] = (),
    missing: Sequence[str | float] = MISSING_CODES,
    below_detection: str = "half",
    negatives: str = "auto",
    decimal: str = "auto",
    encoding: str | None = None,
) -> pv.ImageData:
    return run(filters.ReadBlockModel, locals())


@fronts(filters.ReadWireframe)
def read_wireframe(file: FilePath) -> pv.PolyData:
    return open_wireframe(Path(file))


def read_omf(file: FilePath) -> pv.MultiBlock:
    """For `pyvista.read`: the surfaces and block models of a project, by name."""
    readers: dict[str, Any] = {"SurfaceElement": read_wireframe, "VolumeElement": read_block_model}
    elements = omf_file.elements(Path(file))
    if others := [name for name, kind in elements.items() if kind not in readers]:
        warnings.warn(f"{some(others)} are points or lines, and are left out.", DataWarning, stacklevel=2)
    return pv.MultiBlock({name: readers[kind](f"{file}#{name}") for name, kind in elements.items() if kind in readers})


def write_table(table: pd.DataFrame, file: FilePath, *, overwrite: bool = False) -> None:
    """Save a table as `.csv` or `.xlsx`, in which no text can become a formula."""
    path, writers = Path(file), {".csv": export.write_csv, ".xlsx": export.write_excel}
    write = writers[choice("The suffix of the file", path.suffix.lower(), writers)]
    if not table.columns.is_unique or not len(table.columns):
        raise InputError("The table needs columns with different names. Rename them.")
    refuse_existing([path], overwrite)
    with replacing(path) as draft:
        write(draft, {str(name): table[name].to_numpy() for name in table})
