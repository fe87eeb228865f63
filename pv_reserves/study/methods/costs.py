"""The memory that each method needs, before its samples are prepared. Each function also refuses what is over a limit.

The limits and the formulas are those of the filters. The working memory of a simulation also depends on the variogram
and on how far kriging reaches, which are not known yet. The least that it can be is counted here, so that no study that
could run is refused for it, and the filter checks the rest.
"""

import math
from typing import NamedTuple

from pv_reserves import filters
from pv_reserves.errors import InputError
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._steps import memory_needs
from pv_reserves.filters._steps.blast_holes import BlastHoles, HoleSupport, control_for, hole_points, sampling_of
from pv_reserves.filters._steps.gaussian import DISCRETIZATION_IN_3D
from pv_reserves.filters._steps.setting import Setting
from pv_reserves.filters._steps.uncertainty import DOMAIN
from pv_reserves.geostats.histograms.support import MOST_GAUSSIAN_CLASSES
from pv_reserves.geostats.simulation import panel_lu, sgs, spectral
from pv_reserves.geostats.simulation.nodes import Nodes
from pv_reserves.geostats.spatial.geometry import Counts
from pv_reserves.geostats.variography.notation import parse
from pv_reserves.geostats.variography.variogram import pack
from pv_reserves.runtime.memory import Need

KRIGED_ARRAYS = 8
"""Kriging leaves the estimate, six measures of its quality, and the proportion that was estimated."""


class Outline(NamedTuple):
    """What is known of a domain before it is prepared."""

    setting: Setting  # Its rows are only the blocks that hold a sample, which kriging is sure to reach.
    samples: Samples
    grade: str
    panel: Counts
    is_modelled: bool
    grades: int  # How many are estimated.
    results: int  # How many are kept, which is one more if they make an equivalent.

    @property
    def blocks(self) -> int:
        return self.setting.layout.count

    def discretization(self, stated: Counts | None) -> Counts:
        return self.setting.discretization(stated, DISCRETIZATION_IN_3D)


def of_kriging(method: filters.Krige | filters.KrigeVein, domain: Outline) -> Need:
    arrays = KRIGED_ARRAYS + domain.results - 1
    return Need(f"Kriging {domain.blocks:,} blocks", "Use larger blocks.", kept=8.0 * arrays * domain.blocks)


def of_classes(method: filters.MultiGaussianKrige | filters.DisjunctiveKrige, domain: Outline) -> Need:
    return memory_needs.for_classes(method.classes, domain.blocks)


def of_uniform_conditioning(method: filters.UniformConditioning, domain: Outline) -> Need:
    return _of_all_grades(memory_needs.for_classes(method.classes, domain.blocks), domain, fields=1)


def of_indicator_kriging(method: filters.IndicatorKrige, domain: Outline) -> Need:
    is_corrected = method.correction == "discrete_gaussian" and method.discretization != (1, 1, 1)
    if is_corrected and method.classes > MOST_GAUSSIAN_CLASSES:
        raise InputError(f"classes must be at most {MOST_GAUSSIAN_CLASSES:,} with the discrete Gaussian correction.")
    return memory_needs.for_classes(method.classes, domain.blocks)


def of_simulation(method: filters.Simulate, domain: Outline) -> Need:
    setting = domain.setting
    nodes = Nodes(setting.grid, setting.cells, domain.discretization(method.discretization))
    memory_needs.refuse_too_many_points(nodes)
    working = 0.0
    if nodes.count:
        hood = setting.hood._replace(max_samples=method.search.max_samples)
        by_fft = spectral.least_memory(nodes, hood, is_fitted=method.lattice == "fitted")
        ways = {"sgs": sgs.memory_needed(nodes, hood), "fft": by_fft}
        working = min(ways.values()) if method.method == "auto" else ways[method.method]
    job = (
        f"Simulating {method.realizations:,} realizations of {domain.blocks:,} blocks, "
        f"each of {nodes.per_block:,} points,"
    )
    need = memory_needs.for_realizations(nodes, domain.blocks, method.realizations, working)._replace(job=job)
    need = _of_all_grades(need, domain, fields=domain.grades)
    if not domain.is_modelled or (method.uncertain is not None and DOMAIN not in method.uncertain):
        return need
    factors = memory_needs.for_uncertain_ground(domain.blocks, len(setting.rows), method.realizations)
    return need._replace(kept=need.kept + factors.kept, working=max(need.working, factors.working))


def of_panel_lu(method: filters.SimulatePanels, domain: Outline) -> Need:
    memory_needs.for_classes(method.classes, domain.blocks).require()
    points = math.prod(domain.panel) * math.prod(domain.discretization(method.discretization))
    # The realizations are kept with the classes, so that another cutoff needs no new ones.
    values = min(method.classes, method.realizations) + method.realizations
    return _of_panels(points, method.realizations, values, domain)


def of_grade_control(method: filters.SimulateGradeControl, domain: Outline) -> Need:
    grid = domain.setting.grid
    discretization = domain.discretization(method.discretization)
    holes = BlastHoles(**{name: getattr(method, name) for name in BlastHoles.parameters()})
    any_model = pack(parse("1 nugget"), grid.direction)  # The number of holes does not depend on it.
    support = HoleSupport(**{name: getattr(method, name) for name in HoleSupport.parameters()})
    unheard = Log("")  # The filter gives the same warnings when it runs.
    sampling = sampling_of(support, domain.samples, domain.grade, grid.size[2], discretization[2], unheard)
    control = control_for(holes, sampling, any_model, domain.setting.assays)
    points = math.prod(method.panel) * math.prod(discretization) + hole_points(control, grid, method.panel)
    # Each realization has a true grade and an estimate.
    return _of_panels(points, method.realizations, 2 * method.realizations, domain)


def _of_all_grades(need: Need, domain: Outline, fields: int) -> Need:
    """Keep the results of every grade and of their equivalent, while so many `fields` are worked on at once."""
    if domain.grades == 1:
        return need
    job = f"{need.job.rstrip(',')}, for {domain.grades} grades,"
    return need._replace(job=job, kept=need.kept * domain.results, working=need.working * fields)


def _of_panels(points: int, realizations: int, values_per_block: int, domain: Outline) -> Need:
    panel_lu.check_size(points, realizations)
    working = panel_lu.memory_needed(points, realizations)
    return memory_needs.for_panel_values(values_per_block, domain.blocks)._replace(working=working)
