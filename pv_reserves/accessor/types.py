"""The types in the accessor's signatures."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import pyvista as pv

from pv_reserves.geostats.variography.variogram import Variogram

FilePath = str | os.PathLike[str]
Numbers = float | Sequence[float]
Integers = int | Sequence[int]
Names = str | Sequence[str]
Words = str | float | Sequence[str | float]
Model = Variogram | FilePath | Mapping[str, Any]
Models = Model | Sequence[Model]
DataSet = TypeVar("DataSet", bound=pv.DataSet)

if TYPE_CHECKING:
    # PyVista attaches `reserves` at run time, which an editor cannot see. These classes exist only to tell it.
    from pv_reserves.accessor.blocks import BlockModelAccessor
    from pv_reserves.accessor.samples import SamplesAccessor

    class ImageData(pv.ImageData):
        reserves: BlockModelAccessor

    class UnstructuredGrid(pv.UnstructuredGrid):
        reserves: BlockModelAccessor

    class PolyData(pv.PolyData):
        reserves: SamplesAccessor

else:
    ImageData = pv.ImageData
    UnstructuredGrid = pv.UnstructuredGrid
    PolyData = pv.PolyData

BlockModel: TypeAlias = ImageData | UnstructuredGrid
"""A dense block model, or a sparse one."""
