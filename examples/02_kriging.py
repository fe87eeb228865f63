"""Fit a variogram, cross-validate it, and krige a block model. Run `pv-reserves demo` first, for the data."""

import pyvista as pv

import pv_reserves as pvr

samples = pv.read("reserves-demo/samples.vtp")
lens = pv.read("reserves-demo/data/lens.vtp")

variogram = samples.reserves.fit_variogram("CU")
search = pvr.Search(
    radii=(120, 90, 40), angles=variogram.structures[-1].angles, min_samples=4, max_per_hole=6, passes=(1, 2)
)
print(variogram)

blocks = pvr.block_model(around=lens, block_size=(20, 20, 10), azimuth=25).reserves.flag(lens)
blocks = blocks.reserves.krige(samples, "CU", variogram=variogram, search=search, mask="domain")
checked = samples.reserves.cross_validate("CU", variogram=variogram, search=search)

charts = [
    samples.reserves.experimental_variogram("CU", variogram=variogram),
    checked.reserves.conditional_bias("CU_cv", "CU"),
    blocks.reserves.swath("CU_kriged", samples, "CU", axis="y"),
]
blocks.reserves.plot("CU_kriged", samples=samples, charts=charts)
