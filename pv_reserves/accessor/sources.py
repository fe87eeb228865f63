"""The functions that start a pipeline, and the one that saves its tables."""

import warnings
from pathlib import Path
from typing import Any

import pandas as pd
import pyvista as pv

from pv_reserves.accessor.generated.functions import (
    block_model,
    check_drillholes,
    read_block_model,
    read_drillholes,
    read_samples,
    read_wireframe,
)
from pv_reserves.accessor.types import FilePath
from pv_reserves.checks import choice
from pv_reserves.errors import DataWarning, InputError, some
from pv_reserves.io import export, omf_file
from pv_reserves.io.atomic import refuse_existing, replacing

__all__ = [
    "block_model",
    "check_drillholes",
    "read_block_model",
    "read_drillholes",
    "read_omf",
    "read_samples",
    "read_wireframe",
    "write_table",
]


def read_omf(file: FilePath) -> pv.MultiBlock:
    """For `pyvista.read`: the surfaces and block models of a project, by name."""
    readers: dict[str, Any] = {"SurfaceElement": read_wireframe, "VolumeElement": read_block_model}
    elements = omf_file.elements(Path(file))
    others = [name for kind, name in elements if kind not in readers]
    if others:
        warnings.warn(f"{some(others)} are points or lines, and are left out.", DataWarning, stacklevel=2)
    project = pv.MultiBlock()
    for kind, name in elements:
        if kind in readers:
            project.append(readers[kind](f"{file}#{name}"), name)
    return project


def write_table(table: pd.DataFrame, file: FilePath, *, overwrite: bool = False) -> None:
    """Save a table as `.csv` or `.xlsx`, in which no text can become a formula.

    Parameters
    ----------
    table : pandas.DataFrame
        A table, such as `grade_tonnage` gives.
    file : str or path
        The file to write. Its suffix chooses the format; `.xlsx` needs the extra `excel`.
    overwrite : bool, default: False
        Replace the file if it exists.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pv_reserves as pvr
    >>> table = pvr.examples.blocks().reserves.grade_tonnage("CU_true", cutoffs=[0.5, 1.0], density=2.7)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     pvr.write_table(table, f"{folder}/reserves.csv")
    ...     len(pathlib.Path(folder, "reserves.csv").read_bytes().splitlines())
    3
    """
    path = Path(file)
    writers = {".csv": export.write_csv, ".xlsx": export.write_excel}
    write = writers[choice("The suffix of the file", path.suffix.lower(), writers)]
    if not table.columns.is_unique or not len(table.columns):
        raise InputError("The table needs columns with different names. Rename them.")
    refuse_existing([path], overwrite)
    with replacing(path) as draft:
        write(draft, {str(name): table[name].to_numpy() for name in table})
