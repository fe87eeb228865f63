"""Before any domain is prepared: refuse a study that is beyond a limit, or whose results cannot all fit in memory."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core import geometry
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.blocks import require_memory_for_results
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._steps.setting import Setting, neighbourhood
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.runtime import memory
from pv_reserves.runtime.memory import Need
from pv_reserves.study.file import schema
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import Say, collecting_notes, naming_domain
from pv_reserves.study.methods import METHODS
from pv_reserves.study.methods.costs import Outline
from pv_reserves.study.methods.inputs import BLOCK_SAMPLES
from pv_reserves.study.stages.boundaries import IN_DOMAIN, joined_solids
from pv_reserves.study.stages.domains import Domain
from pv_reserves.study.stages.metals import reported_metals
from pv_reserves.study.stages.prepare import default_panel

_ANY_SEARCH = Search(radii=1, max_samples=BLOCK_SAMPLES)
"""The radii of a search follow from the variogram, and change no limit."""


def within_limits(choices: Sequence[Sequence[Domain]], say: Say) -> Sequence[Domain]:
    """Take the first of the ways to lay out the domains that is within all limits, or raise why the last is not."""
    *preferred, last = choices
    for domains in preferred:
        try:
            check_limits(domains)
        except InputError:
            continue
        return domains
    check_limits(last)
    if preferred:
        say(
            "The whole grid is too large to hold, so each domain keeps only its own blocks, in blocks.vtu. That draws "
            f"other realizations. To get the same on every machine, start the study with version = {schema.VERSION}"
        )
    return last


def check_limits(domains: Sequence[Domain]) -> None:
    """Raise an InputError if a method is beyond a limit, or if the results of all do not fit together."""
    needs = []
    for domain in domains:
        # The stages that follow raise the same notes again.
        with naming_domain(domain.name), collecting_notes(), _offering_sparse(domain):
            needs += needs_of(domain)
    # Every result is kept until the files are written, while only one method works at a time.
    total = sum(need.kept for need in needs) + max(need.working for need in needs)
    remedy = "Use fewer methods, realizations or classes, or larger blocks."
    if len(domains) > 1 and domains[0].layout.is_dense and not domains[0].is_mostly_empty:
        remedy += f' Each of the {len(domains)} domains holds the whole grid, unless [blocks] layout = "sparse".'
    with _offering_sparse(domains[0]):
        memory.require(total, "The whole study", remedy)


def needs_of(domain: Domain) -> list[Need]:
    """Check each method of a domain by itself, and list the memory that they need."""
    study = domain.study
    with _naming_section("search"):
        _search_of(study.search)
    algorithms = {}
    for name in dict.fromkeys(["kriging", *study.reserves.methods]):
        with _naming_section(name):
            algorithms[name] = _filter_of(study, name)
    outline = _outline(domain)
    needs = []
    for name, algorithm in algorithms.items():
        with _naming_section(name):
            need = METHODS[name].cost(algorithm, outline)
            need.require()
        needs.append(need)
    return needs


@contextmanager
def _naming_section(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"[{name}] {error}") from None


@contextmanager
def _offering_sparse(domain: Domain) -> Iterator[None]:
    """Add the remedy that costs nothing, for a dense model that is mostly empty."""
    try:
        yield
    except memory.TooLargeError as error:
        if not domain.layout.is_dense or not domain.is_mostly_empty:
            raise
        remedy = 'Most of the grid is empty: first try [blocks] layout = "sparse", which keeps only the blocks in use.'
        raise InputError(f"{error} {remedy}") from None


def _filter_of(study: Study, name: str) -> Filter:
    """Give a method's filter the keys of its section, which it refuses if they are beyond their limits."""
    options = getattr(study, name).options()
    options.pop("variograms", None)
    options.pop("decorrelation", None)  # With several grades, the other keys have the same limits as with one.
    if "search" in options:
        options["search"] = _search_of(options["search"])
    return METHODS[name].filter(**options)


def _search_of(section: schema.Search) -> Search:
    return replace(_ANY_SEARCH, **section.options("max_samples"))


def _outline(domain: Domain) -> Outline:
    study, layout = domain.study, domain.layout
    geometry.check_size(layout)
    require_memory_for_results(layout)
    samples = Samples(domain.site.samples)
    assays = samples.assays(study.samples.grade)
    if domain.boundary is not None:
        excluded = joined_solids(domain.earlier)
        flagged = domain.site.samples.reserves.flag(domain.boundary.solid, excluding=excluded, name=IN_DOMAIN)
        inside = np.asarray(flagged[IN_DOMAIN])[assays.rows] > 0
        if inside.any():  # Otherwise preparing the domain will say why it has no samples.
            assays = assays.taken(inside)
    rows = np.unique(layout.holding(assays.points))
    return Outline(
        setting=Setting(layout, rows[rows >= 0], assays, _ANY_SEARCH, neighbourhood(_ANY_SEARCH, assays, layout.grid)),
        samples=samples,
        grade=study.samples.grade,
        panel=study.blocks.panel or default_panel(assays.points),
        is_modelled=domain.boundary is not None and domain.boundary.is_modelled,
        grades=len(study.samples.grades),
        results=1 + len(reported_metals(study)),
    )
