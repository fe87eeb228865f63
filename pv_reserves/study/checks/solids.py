"""Checks of a domain's solid against plain arithmetic on its holes. One that fails may cause others to."""

import numpy as np

from pv_reserves.accessor.types import PolyData
from pv_reserves.drillholes.intervals import has_value
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.collars import whole_holes
from pv_reserves.filters._core.regions import region_of
from pv_reserves.filters._core.samples import CodeMatch, Drillholes
from pv_reserves.filters._steps.solid_checks import (
    MANY_STRAYS,
    WRONG_THICKNESS,
    Modelled,
)
from pv_reserves.geostats.domains.polygons import MOST_CORE_POINTS
from pv_reserves.geostats.domains.runs import Runs, core_of
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.study.checks.verdict import Verdict, graded, length_in_words
from pv_reserves.study.methods import ESTIMATED
from pv_reserves.study.stages.results import DomainResults
from pv_reserves.views.report import Severity
from pv_reserves.views.words import quantity

VOLUME_LIMITS = {"caution": 1.3, "serious": 1.6}
"""Of the ratio to the polygons, either way. No solid of benchmarks/awkward.py reaches the serious limit."""

MOSTLY_CROSSED = 0.7
"""Polygons measure a body only if this share of it is in holes that go right through."""

IN_STUDY = 'solid.{} = "{}"'


def _fit(domain: DomainResults) -> Modelled:
    assert domain.boundary is not None and domain.boundary.fit is not None
    return domain.boundary.fit


def _thickness_in_words(domain: DomainResults, thickness: float) -> str:
    return length_in_words(thickness, domain.study.samples.length_unit)


def against_holes(domain: DomainResults) -> Verdict:
    """Judge what was measured when the solid was made: how well it honours the holes, and how far they close it."""
    fit = _fit(domain)
    finer = "A finer resolution honours more of the core. " if domain.study.solid.form == "massive" else ""
    return Verdict(
        f"By length, the solid holds {1 - fit.missed:.0%} of the domain's intercepts, and takes in other core of "
        f"{fit.added:.0%} of that length. {fit.open:.0%} of its surface is closed off by no hole.",
        severity=max(
            graded(max(fit.missed, fit.added), caution=0.1, serious=0.3),
            graded(fit.open, note=0.2, caution=0.5),
        ),
        advice=f"Review the solid. {finer}Where it is open, its volume follows max_distance and not the geology.",
    )


def thickness(domain: DomainResults) -> Verdict:
    fit = _fit(domain)
    limits = {"caution": WRONG_THICKNESS / 2, "serious": WRONG_THICKNESS}
    logged, at_holes = (_thickness_in_words(domain, value) for value in (fit.logged_thickness, fit.thickness_at_holes))
    finding = f"At the holes the solid is {at_holes} thick, and they log {logged}."
    severity = graded(abs(fit.thickness_at_holes / fit.logged_thickness - 1), **limits)
    if fit.between is not None:
        modelled, expected, strays, _ = fit.between
        finding += (
            f" Halfway between those that log {_thickness_in_words(domain, expected)}, it is "
            f"{_thickness_in_words(domain, modelled)}."
        )
        if strays > MANY_STRAYS / 2:
            finding += f" At {strays:.0%} of those places it is under half or over twice as thick as its holes."
        of_strays = graded(strays, caution=MANY_STRAYS / 2, serious=MANY_STRAYS)
        severity = max(severity, graded(abs(modelled / expected - 1), **limits), of_strays)
    return Verdict(
        finding, severity=severity, advice=f"The tonnes are out by as much. {fit.remedy(IN_STUDY)}", is_cause=True
    )


def _reported_volume(domain: DomainResults) -> float:
    blocks = Blocks(domain.blocks)
    return float(blocks[ESTIMATED].sum() * blocks.grid.cell_volume)


def reports_its_polygons(domain: DomainResults) -> bool:
    """Whether the reported ground of a modelled solid is about as much as the polygons of its holes give, or more."""
    return _reported_volume(domain) * VOLUME_LIMITS["caution"] >= _fit(domain).polygon_volume


def volume(domain: DomainResults) -> Verdict:
    """Too much is judged on the reported ground. Too little is judged on the solid, which the topography may cut."""
    fit = _fit(domain)
    reported = _reported_volume(domain)
    unit = f"{domain.study.samples.length_unit or 'm'}³"
    finding = (
        f"The solid has {rounded(fit.volume):,.0f} {unit}, of which {rounded(reported):,.0f} are reported. Each "
        f"intercept's thickness times the area of its polygon gives {rounded(fit.polygon_volume):,.0f}."
    )
    too_large, too_small = reported / fit.polygon_volume, fit.polygon_volume / fit.volume
    if too_large < too_small:
        advice = f"The statement may be {too_small:.1f} times too low. {fit.remedy(IN_STUDY)}"
    else:
        advice = f"The statement may be {too_large:.1f} times too high. "
        is_too_thick = thickness(domain).severity > Severity.NOTE
        advice += (
            fit.remedy(IN_STUDY) if is_too_thick else "State a smaller solid.max_distance, unless geology supports it."
        )
    severity = graded(max(too_large, too_small), **VOLUME_LIMITS)
    if too_large > too_small and fit.crossed < MOSTLY_CROSSED and not is_too_large(domain):
        finding += " That is too little, because many holes start or end in the domain."
        return Verdict(finding, severity=min(severity, Severity.NOTE), advice="Review the solid where it is open.")
    return Verdict(finding, severity=severity, advice=advice, is_cause=True)


def waste_inside(domain: DomainResults, holes: PolyData) -> Verdict:
    """Measure the core in the domain's ground that gives it no sample. The blocks there have the grades of the ore."""
    whole = whole_holes(Drillholes(holes))
    table = whole.table
    grades = table.columns[domain.study.samples.grade]
    codes = domain.study.blocks.codes
    if codes is None:
        # An interval that is listed, and only lacks the grade, is left to the check of unsampled core.
        is_own = np.any([has_value(column) for column in table.columns.values()], axis=0)
    else:
        is_own = np.all([CodeMatch.of(table.columns[name], codes[name]).matches for name in codes], axis=0)
    intervals = Runs(table.holes, table.tops, table.bottoms, is_own, grades)
    core = core_of(intervals, table.lengths.sum() / MOST_CORE_POINTS, whole.paths.locate)
    blocks = Blocks(domain.blocks)
    ground = region_of(blocks, "domain")
    assert ground is not None
    # A hole without any such core may only await its results.
    is_logged = np.isin(core.holes, table.holes[is_own | np.isfinite(grades)])
    core = core.taken(is_logged & ground.contains(core.points))
    foreign = core.taken(~core.inside)
    share = foreign.lengths.sum() / (core.lengths.sum() or 1)
    what = "is in no table" if codes is None else "does not have its code"
    if share < 0.005:
        return Verdict(f"Next to none of the core in the domain {what}.")

    kriged = blocks[f"{domain.inputs.grade}_kriged"]
    of_blocks = float(np.average(np.nan_to_num(kriged), weights=blocks[ESTIMATED]))
    of_foreign = float(np.average(np.nan_to_num(grades[foreign.runs]), weights=foreign.lengths))
    unit = domain.study.samples.grade_unit
    return Verdict(
        f"{share:.0%} of the core in the domain {what}. It averages {quantity(rounded(of_foreign, 2), unit)}, with no "
        f"assay counted as none, and the blocks average {quantity(rounded(of_blocks), unit)}.",
        severity=graded(share * (1 - of_foreign / of_blocks) if of_blocks > 0 else 0, caution=0.1, serious=0.25),
        advice="That rock is reported at the grade of the ore, so the metal is too high. "
        + (
            _fit(domain).remedy(IN_STUDY)
            if domain.solid is not None
            else 'Tighten the wireframe, or set unsampled = "zero".'
        ),
        is_cause=True,
    )


def is_too_large(domain: DomainResults) -> bool:
    """Whether a modelled solid is so much thicker than its logs that reporting more of it would do harm."""
    if domain.solid is None:
        return False
    fit = _fit(domain)
    between = 1 if fit.between is None else fit.between.modelled / fit.between.logged
    return max(fit.thickness_at_holes / fit.logged_thickness, between) > 1 + WRONG_THICKNESS
