"""Recoverable mineral reserves from drillholes, as filters for PyVista and ParaView.

Read data or make a block model here, and go on through `dataset.reserves`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pv_reserves._version import __version__
from pv_reserves.errors import DataWarning, InputError

if TYPE_CHECKING:
    from pv_reserves import examples, filters
    from pv_reserves.accessor.sources import (
        block_model,
        check_drillholes,
        read_block_model,
        read_drillholes,
        read_samples,
        read_wireframe,
        write_table,
    )
    from pv_reserves.geostats.reserves.paired import paired_sampling
    from pv_reserves.geostats.spatial.search import Search
    from pv_reserves.geostats.variography.variogram import Exponential, Gaussian, Spherical, Variogram
    from pv_reserves.io.variogram_file import read_variogram, write_variogram
    from pv_reserves.study.commands.runner import run_study
    from pv_reserves.study.commands.viewing import view, write_sections
    from pv_reserves.views.charts import chart

__all__ = [
    "DataWarning",
    "Exponential",
    "Gaussian",
    "InputError",
    "Search",
    "Spherical",
    "Variogram",
    "__version__",
    "block_model",
    "chart",
    "check_drillholes",
    "examples",
    "filters",
    "paired_sampling",
    "read_block_model",
    "read_drillholes",
    "read_samples",
    "read_variogram",
    "read_wireframe",
    "run_study",
    "view",
    "write_sections",
    "write_table",
    "write_variogram",
]

# Imported on first use: that keeps `import pv_reserves` quick, and PyVista out of ParaView.
_HOMES = {
    "accessor.sources": (
        "check_drillholes",
        "read_block_model",
        "read_wireframe",
        "write_table",
        "block_model",
        "read_drillholes",
        "read_samples",
    ),
    "geostats.reserves.paired": ("paired_sampling",),
    "geostats.spatial.search": ("Search",),
    "geostats.variography.variogram": ("Exponential", "Gaussian", "Spherical", "Variogram"),
    "io.variogram_file": ("read_variogram", "write_variogram"),
    "study.commands.runner": ("run_study",),
    "study.commands.viewing": ("view", "write_sections"),
    "views.charts": ("chart",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    if name in __all__:
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
