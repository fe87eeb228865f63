"""`dataset.reserves`. PyVista imports this package, through an entry point, when that name is first used."""

from pv_reserves.runtime.loading import without_collection

with without_collection():
    import pyvista as pv

    from pv_reserves.accessor.blocks import BlockModelAccessor
    from pv_reserves.accessor.samples import SamplesAccessor

pv.register_dataset_accessor("reserves", pv.ImageData)(BlockModelAccessor)
for _points in (pv.PolyData, pv.UnstructuredGrid, pv.PointSet):
    pv.register_dataset_accessor("reserves", _points)(SamplesAccessor)
