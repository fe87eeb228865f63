"""Each method of a study: it adds its grades to the block model, and names the array that holds them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pv_reserves.geostats.estimation.default_search import PANEL_SAMPLES, default_search
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.variography.variogram import from_mapping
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


def _run(ready: Preparation, method: Callable[..., Any], section: Any, search: Search, **fixed: Any) -> Any:
    """Run a method with its section of the study, and write back what it used."""
    options = section.options() | {"search": ready.completed(section.search, search), "mask": ESTIMATED}
    blocks = method(ready.samples, ready.grade, **options | fixed)
    used = last_step(blocks)
    if "variograms" in used:
        used["variograms"] = [str(from_mapping(model)) for model in used["variograms"]]
    fill_in(section, used)
    return blocks


def _gaussian(ready: Preparation, method: Callable[..., Any], section: Any, samples: int = 32, **fixed: Any) -> Any:
    """Simple kriging of scores does without samples, so the search must only reach as far as kriging's."""
    search = default_search(ready.score_variogram, ready.points, whole_range=True)
    search = replace(search, min_samples=1, max_samples=samples, passes=(1, 4 * ready.search.passes[-1]))
    blocks = _run(
        ready, method, section, search, variogram=ready.score_variogram, **ready.study.tails.options(), **fixed
    )
    fill_in(ready.study.tails, last_step(blocks))
    return blocks


def simulation(ready: Preparation, blocks: Any) -> tuple[Any, str]:
    blocks, name = (
        _gaussian(ready, blocks.reserves.simulate, ready.study.simulation, keep_scores=10),
        f"{ready.grade}_sim",
    )
    return blocks.reserves.summarize(name), name


def multigaussian(ready: Preparation, blocks: Any) -> tuple[Any, str]:
    return _gaussian(ready, blocks.reserves.multigaussian_krige, ready.study.multigaussian), f"{ready.grade}_mg"


def disjunctive(ready: Preparation, blocks: Any) -> tuple[Any, str]:
    return _gaussian(ready, blocks.reserves.disjunctive_krige, ready.study.disjunctive), f"{ready.grade}_dk"


def panel_lu(ready: Preparation, blocks: Any) -> tuple[Any, str]:
    fixed = {"panel": ready.study.blocks.panel, "cutoffs": ready.study.reserves.main_cutoff}
    blocks = _gaussian(ready, blocks.reserves.simulate_panels, ready.study.panel_lu, PANEL_SAMPLES, **fixed)
    return blocks, f"{ready.grade}_lu"


def grade_control(ready: Preparation, blocks: Any) -> tuple[Any, str]:
    method, name = blocks.reserves.simulate_grade_control, f"{ready.grade}_gc"
    blocks = _gaussian(ready, method, ready.study.grade_control, PANEL_SAMPLES, control_variogram=ready.grade_variogram)
    return blocks.reserves.misclassification(name, cutoff=ready.study.reserves.main_cutoff, prefix=name), name


def uc(ready: Preparation, blocks: Any) -> tuple[Any, str]:
    """A panel's centre can be farther from the samples than its blocks, hence one more pass."""
    search = replace(
        ready.search,
        max_samples=max(PANEL_SAMPLES, ready.search.max_samples),
        passes=(*ready.search.passes, 2 * ready.search.passes[-1]),
    )
    fixed = {"variogram": ready.grade_variogram, "panel": ready.study.blocks.panel}
    return _run(ready, blocks.reserves.uniform_conditioning, ready.study.uc, search, **fixed), f"{ready.grade}_uc"


def mik(ready: Preparation, blocks: Any) -> tuple[Any, str]:
    blocks = _run(
        ready, blocks.reserves.indicator_krige, ready.study.mik, ready.search, variogram=ready.grade_variogram
    )
    return blocks, f"{ready.grade}_mik"


METHODS: dict[str, Callable[[Preparation, Any], tuple[Any, str]]] = {
    method.__name__: method
    for method in (kriging, simulation, uc, mik, multigaussian, disjunctive, panel_lu, grade_control)
}
