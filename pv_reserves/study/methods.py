"""Each method of a study: it adds its grades to the block model, and names the array that holds them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pv_reserves.geostats.spacing import default_search
from pv_reserves.study.preparation import Preparation, fill_in, last_step

ESTIMATED = "estimated"
"""The proportion of each block that every method reports on: the domain, as far as kriging reaches."""


def kriging(ready: Preparation, blocks: Any) -> tuple[Any, str]:
    section = ready.study.kriging
    blocks = blocks.reserves.krige(
        ready.samples,
        ready.grade,
        variogram=ready.grade_variogram,
        search=ready.search,
        mask=ready.mask,
        **section.options(),
    )
    fill_in(section, last_step(blocks))
    name = f"{ready.grade}_kriged"
    blocks.cell_data[ESTIMATED] = np.isfinite(blocks[name]) * (blocks[ready.mask] if ready.mask else 1.0)
    return blocks, name


def simulation(ready: Preparation, blocks: Any) -> tuple[Any, str]:
    section, name = ready.study.simulation, f"{ready.grade}_sim"
    default = default_search(ready.score_variogram, ready.points, whole_range=True)
    search = ready.completed(section.search, replace(default, min_samples=1, passes=ready.search.passes[-1:]))
    options = section.options() | {"variogram": ready.score_variogram, "search": search, "mask": ESTIMATED}
    blocks = blocks.reserves.simulate(ready.samples, ready.grade, keep_scores=10, **options)
    fill_in(section, last_step(blocks))
    return blocks.reserves.summarize(name), name


METHODS: dict[str, Callable[[Preparation, Any], tuple[Any, str]]] = {"kriging": kriging, "simulation": simulation}
