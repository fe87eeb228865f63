"""`dataset.reserves`. PyVista imports this package, through an entry point, when that name is first used."""

from typing import Any

from pv_reserves.runtime.loading import without_collection

with without_collection():
    import pyvista as pv

    from pv_reserves.accessor.blocks import BlockModelAccessor
    from pv_reserves.accessor.samples import SamplesAccessor
    from pv_reserves.filters._core.geometry import is_sparse

pv.register_dataset_accessor("reserves", pv.ImageData)(BlockModelAccessor)
for _points in (pv.PolyData, pv.PointSet):
    pv.register_dataset_accessor("reserves", _points)(SamplesAccessor)


@pv.register_dataset_accessor("reserves", pv.UnstructuredGrid)
class _UnstructuredAccessor:
    """The methods of block models if the data set is a sparse one, and otherwise those of samples and drillholes."""

    def __new__(cls, dataset: Any) -> Any:
        return BlockModelAccessor(dataset) if is_sparse(dataset) else SamplesAccessor(dataset)
