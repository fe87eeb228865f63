"""Before any domain is prepared: refuse a study that is beyond a limit, or whose results cannot all fit in memory.

The limits and the formulas are those of the filters. The working memory of a simulation also depends on the variogram
and on how far kriging reaches, which are not known yet. The least that it can be is counted here, so that no study that
could run is refused for it, and the filter checks the rest.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from pv_reserves import filters
from pv_reserves.accessor.sources import block_model
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._steps import memory_needs
from pv_reserves.filters._steps.blast_holes import BlastHoles, HoleSupport, control_for, hole_points, sampling_of
from pv_reserves.filters._steps.gaussian import DISCRETIZATION_IN_3D
from pv_reserves.filters._steps.setting import Setting, neighbourhood
from pv_reserves.filters._steps.uncertainty import DOMAIN
from pv_reserves.geostats.histograms.support import MOST_GAUSSIAN_CLASSES
from pv_reserves.geostats.simulation import panel_lu, sgs, spectral
from pv_reserves.geostats.simulation.nodes import Nodes
from pv_reserves.geostats.spatial.geometry import Counts
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.variography.notation import parse
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime import memory
from pv_reserves.runtime.memory import Need
from pv_reserves.study.file import schema
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import collecting_notes, naming_domain
from pv_reserves.study.stages.boundaries import IN_DOMAIN, joined_solids
from pv_reserves.study.stages.build_domains import Domain
from pv_reserves.study.stages.metals import metals_beside
from pv_reserves.study.stages.methods import BLOCK_SAMPLES
from pv_reserves.study.stages.prepare import default_panel

FILTERS: dict[str, Any] = {
    "kriging": filters.Krige,
    "simulation": filters.Simulate,
    "uc": filters.UniformConditioning,
    "mik": filters.IndicatorKrige,
    "multigaussian": filters.MultiGaussianKrige,
    "disjunctive": filters.DisjunctiveKrige,
    "panel_lu": filters.SimulatePanels,
    "grade_control": filters.SimulateGradeControl,
}
"""The filter of each method, which declares the limits and the defaults of its section."""

KRIGED_ARRAYS = 8
"""Kriging leaves the estimate, six measures of its quality, and the proportion that was estimated."""

_ANY_SEARCH = Search(radii=1, max_samples=BLOCK_SAMPLES)
"""The radii of a search follow from the variogram, and change no limit."""


def check_limits(domains: Sequence[Domain]) -> None:
    """Raise an InputError if a method is beyond a limit, or if the results of all do not fit together."""
    needs = []
    for domain in domains:
        # The stages that follow raise the same notes again.
        with naming_domain(domain.name), collecting_notes():
            needs += needs_of(domain)
    # Every result is kept until the files are written, while only one method works at a time.
    total = sum(need.kept for need in needs) + max(need.working for need in needs)
    remedy = "Use fewer methods, realizations or classes, or larger blocks."
    if len(domains) > 1:
        remedy += f" Each of the {len(domains)} domains has results for the whole model, so you could run them apart."
    memory.require(total, "The whole study", remedy)


def needs_of(domain: Domain) -> list[Need]:
    """Check each method of a domain by itself, and list the memory that they need."""
    study = domain.study
    with _naming_section("search"):
        _search_of(study.search)
    methods = {}
    for name in dict.fromkeys(["kriging", *study.reserves.methods]):
        with _naming_section(name):
            methods[name] = _filter_of(study, name)

    setting = _outline(domain)
    needs = []
    for name, method in methods.items():
        with _naming_section(name):
            need = _need_of(name, method, domain, setting)
            need.require()
        needs.append(need)
    return needs


@contextmanager
def _naming_section(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"[{name}] {error}") from None


def _filter_of(study: Study, name: str) -> Any:
    """Give a method's filter the keys of its section, which it refuses if they are beyond their limits."""
    options = getattr(study, name).options()
    options.pop("variograms", None)
    options.pop("decorrelation", None)  # With several grades, the other keys have the same limits as with one.
    if "search" in options:
        options["search"] = _search_of(options["search"])
    return FILTERS[name](**options)


def _search_of(section: schema.Search) -> Search:
    return replace(_ANY_SEARCH, **section.options("max_samples"))


def _outline(domain: Domain) -> Setting:
    """Lay out a domain's model and samples. Its `cells` are only those that hold a sample, which kriging will reach."""
    study = domain.study
    samples = domain.ground.samples
    blocks = Blocks(block_model(block_size=study.blocks.size, **study.blocks.options("origin", "shape", "azimuth")))
    blocks.chosen(None)  # This refuses a model that has no room for any results.

    assays = Samples(samples).assays(study.samples.grade)
    if domain.boundary is not None:
        flagged = samples.reserves.flag(domain.boundary.solid, excluding=joined_solids(domain.earlier), name=IN_DOMAIN)
        inside = np.asarray(flagged[IN_DOMAIN])[assays.rows] > 0
        if inside.any():  # Otherwise preparing the domain will say why it has no samples.
            assays = assays.taken(inside)
    cells = np.unique(blocks.grid.holding(assays.points))
    hood = neighbourhood(_ANY_SEARCH, assays, blocks.grid)
    return Setting(blocks.layout, cells[cells >= 0], assays, _ANY_SEARCH, hood)


def _need_of(name: str, method: Any, domain: Domain, setting: Setting) -> Need:
    study = domain.study
    grid = setting.grid
    if name == "kriging":
        arrays = KRIGED_ARRAYS + len(metals_beside(study))
        return Need(f"Kriging {grid.count:,} blocks", "Use larger blocks.", kept=8.0 * arrays * grid.count)
    if name == "simulation":
        need = _simulation_need(method, setting)
        return _with_boundary(_of_all_grades(need, study, fields=len(study.samples.grades)), method, domain, setting)
    if name == "uc":
        return _of_all_grades(memory_needs.for_classes(method.classes, grid.count), study, fields=1)
    if name == "grade_control":
        return _grade_control_need(method, domain, setting)
    if name == "panel_lu":
        memory_needs.for_classes(method.classes, grid.count).require()
        panel = study.blocks.panel or default_panel(setting.assays.points)
        points = math.prod(panel) * math.prod(_discretization(method, setting))
        return _panel_need(points, method.realizations, min(method.classes, method.realizations), setting)
    is_corrected = name == "mik" and method.correction == "discrete_gaussian" and method.discretization != (1, 1, 1)
    if is_corrected and method.classes > MOST_GAUSSIAN_CLASSES:
        raise InputError(f"classes must be at most {MOST_GAUSSIAN_CLASSES:,} with the discrete Gaussian correction.")
    return memory_needs.for_classes(method.classes, grid.count)


def _of_all_grades(need: Need, study: Study, fields: int) -> Need:
    """Keep the results of every grade and of their equivalent, while so many `fields` are worked on at once."""
    if not study.samples.other_grades:
        return need
    job = f"{need.job.rstrip(',')}, for {len(study.samples.grades)} grades,"
    return need._replace(job=job, kept=need.kept * (1 + len(metals_beside(study))), working=need.working * fields)


def _discretization(method: Any, setting: Setting) -> Counts:
    return setting.discretization(method.discretization, DISCRETIZATION_IN_3D)


def _simulation_need(method: Any, setting: Setting) -> Need:
    nodes = Nodes(setting.grid, setting.cells, _discretization(method, setting))
    memory_needs.refuse_too_many_points(nodes)
    working = 0.0
    if nodes.count:
        hood = setting.hood._replace(max_samples=method.search.max_samples)
        ways = {"sgs": sgs.memory_needed(nodes, hood), "fft": spectral.least_memory(nodes, hood, is_fitted=False)}
        working = min(ways.values()) if method.method == "auto" else ways[method.method]
    job = (
        f"Simulating {method.realizations:,} realizations of {setting.grid.count:,} blocks, "
        f"each of {nodes.per_block:,} points,"
    )
    return memory_needs.for_realizations(nodes, setting.grid.count, method.realizations, working)._replace(job=job)


def _with_boundary(need: Need, method: Any, domain: Domain, setting: Setting) -> Need:
    """Add the factors on the tonnes, which a modelled domain has unless the study takes it as known."""
    stated = domain.study.simulation.uncertain
    if domain.boundary is None or not domain.boundary.is_modelled or (stated is not None and DOMAIN not in stated):
        return need
    factors = memory_needs.for_uncertain_ground(setting.grid.count, len(setting.cells), method.realizations)
    return need._replace(kept=need.kept + factors.kept, working=max(need.working, factors.working))


def _grade_control_need(method: Any, domain: Domain, setting: Setting) -> Need:
    discretization = _discretization(method, setting)
    holes = BlastHoles(**{name: getattr(method, name) for name in BlastHoles.parameters()})
    any_model = pack(parse("1 nugget"), setting.grid.direction)  # The number of holes does not depend on it.
    support = HoleSupport(**{name: getattr(method, name) for name in HoleSupport.parameters()})
    samples = Samples(domain.ground.samples)
    unheard = Log("")  # The filter gives the same warnings when it runs.
    sampling = sampling_of(
        support, samples, domain.study.samples.grade, setting.grid.size[2], discretization[2], unheard
    )
    control = control_for(holes, sampling, any_model, setting.assays)
    points = math.prod(method.panel) * math.prod(discretization)
    points += hole_points(control, setting.grid, method.panel)
    # Each realization has a true grade and an estimate.
    return _panel_need(points, method.realizations, 2 * method.realizations, setting)


def _panel_need(points: int, realizations: int, values_per_block: int, setting: Setting) -> Need:
    panel_lu.check_size(points, realizations)
    working = panel_lu.memory_needed(points, realizations)
    return memory_needs.for_panel_values(values_per_block, setting.grid.count)._replace(working=working)
