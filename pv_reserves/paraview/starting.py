"""The values that a filter starts with when it is chosen from the menu.

They are set as a user would set them, so a saved state or a trace has them. A script gets the plain defaults, which are
those of Python.
"""

from typing import Any

import numpy as np

from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data
from pv_reserves.filters._core.parameters import REQUIRED, NumberOrArray
from pv_reserves.filters._steps.boundary import has_uncertain_boundary
from pv_reserves.filters._steps.uncertainty import DOMAIN, FEWEST_SAMPLES, HISTOGRAM, VARIOGRAM
from pv_reserves.geostats.spatial.geometry import power_of_ten
from pv_reserves.paraview import arrays

CURVES = ("GradeTonnage", "ChangeOfSupport", "CompareSelection")
FEWEST_CUTOFFS = 12


def starting_values(kind: type[Filter], inputs: dict[str, Data]) -> dict[str, Any]:
    """Choose parameters from the data on the `inputs`, which are given by their names."""
    parameters = kind.parameters()
    values = {}
    for name in {"grades", "arrays"} & parameters.keys():
        data = inputs.get(kind.inputs[parameters[name].port].name)  # type: ignore[attr-defined]
        values[name] = None if data is None else tuple(arrays.offered(kind.__name__, name, data))
    blocks = inputs.get("blocks")
    if isinstance(blocks, Blocks):
        values |= _for_blocks(kind, blocks, inputs.get("samples"))
    return {name: value for name, value in values.items() if name in parameters and value}


def _for_blocks(kind: type[Filter], blocks: Blocks, samples: Data | None) -> dict[str, Any]:
    parameters = kind.parameters()
    array = next(iter(arrays.estimates(blocks)), None) if "array" in parameters else None
    mask = next(iter(arrays.masks_in_use(blocks)), None)
    values: dict[str, Any] = {"mask": mask if kind.__name__ != "WriteBlockModel" else None}
    if kind.__name__ == "ChangeOfSupport":
        values["proportion"] = mask
    if isinstance(parameters.get("density"), NumberOrArray):
        values["density"] = arrays.estimated_density(blocks)
    if "panel" in parameters and parameters["panel"].default is REQUIRED:
        usual = (5, 5, 1) if blocks.grid.shape[2] == 1 else (5, 5, 2)
        values["panel"] = tuple(blocks.about(array).panel or usual) if array else usual
    if kind.__name__ in CURVES and array is not None:
        values["cutoffs"] = _cutoffs_for(blocks[array])
    elif kind.__name__ in CURVES and samples is not None and arrays.grades(samples):
        values["cutoffs"] = _cutoffs_for(samples[arrays.grades(samples)[0]])
    if "uncertain" in parameters and samples is not None and samples.vtk.GetNumberOfPoints() >= FEWEST_SAMPLES:
        has_boundary = has_uncertain_boundary(blocks, mask) and DOMAIN in parameters["uncertain"].choices  # type: ignore[attr-defined]
        values["uncertain"] = (HISTOGRAM, VARIOGRAM, DOMAIN) if has_boundary else (HISTOGRAM, VARIOGRAM)
    return values


def high_grade(grades: Any) -> float:
    """The grade that a scale or a curve should reach. It leaves out the highest few."""
    some = np.ravel(grades)[:: 2 * (grades.size // 1_000_000) + 1]
    some = some[np.isfinite(some)]
    return float(np.quantile(some, 0.98)) if some.size else 0.0


def _cutoffs_for(grades: Any) -> tuple[float, ...] | None:
    high = high_grade(grades)
    if high <= 0:
        return None
    decade = power_of_ten(high / FEWEST_CUTOFFS)
    step = max(size * decade for size in (1, 2, 5) if size * decade <= high / FEWEST_CUTOFFS or size == 1)
    return tuple(np.round(np.arange(0, high + step, step), 12).tolist())
