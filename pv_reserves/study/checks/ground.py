"""Checks of the ground that is reported: its top, and how far it is from the data."""

import numpy as np

from pv_reserves.accessor.types import PolyData
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.model.accounting import Ledger, account
from pv_reserves.study.checks import solids
from pv_reserves.study.checks.verdict import Verdict, graded, length_in_words
from pv_reserves.study.methods import ESTIMATED
from pv_reserves.study.stages.flagging import LEAST_LOSS
from pv_reserves.study.stages.results import DomainResults
from pv_reserves.views.report import Severity
from pv_reserves.views.words import quantity

RICHER = 1.1
"""Extrapolated ore is notably richer than the drilled ore above this many times its grade."""


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else 0.0


def ground_in_the_air(domain: DomainResults, holes: PolyData) -> Verdict:
    """Measure the reported ground above the surface through the collars, for a study that has no topography."""
    blocks = domain.blocks
    west, east, south, north, *_ = blocks.bounds
    surface = holes.reserves.topography(margin=float(np.hypot(east - west, north - south)))
    flagged = blocks.reserves.flag(surface, where="above", name="air", beyond="exclude", resolution=1)
    share = float(np.average(flagged["air"], weights=blocks[ESTIMATED]))
    return Verdict(
        f"With no topography, {share:.0%} of the reported ground is above the surface through the collars.",
        severity=graded(share, caution=0.02, serious=0.1),
        advice='Unless the holes were drilled from underground, that is air. Set [blocks] topography to "collars", '
        "or to a surveyed surface.",
    )


def left_out(domain: DomainResults) -> Verdict:
    """Measure the part of a domain that the reach, or the search of kriging, keeps out of the statement."""
    blocks = domain.blocks
    share = max(1 - _share(blocks[ESTIMATED].sum(), blocks["domain"].sum()), 0)
    if share < LEAST_LOSS:
        return Verdict("All of the domain is near enough to the samples to be reported.")
    finding = f"{share:.1%} of the domain is too far from the samples, and is not in the statement."
    if solids.is_too_large(domain):
        advice = "The solid is thicker than its logs, so do not report more of it. Mend the solid first."
        return Verdict(finding, severity=Severity.NOTE, advice=advice)
    if domain.solid is not None and solids.reports_its_polygons(domain):
        advice = "That is where the solid runs on beyond the drilling. What is reported is all that the holes support."
        return Verdict(finding, severity=graded(share, note=0.02), advice=advice)
    remedy = "widen [search]" if domain.study.blocks.max_distance == "none" else "state a larger [blocks] max_distance"
    return Verdict(
        finding,
        severity=graded(share, note=0.02, caution=0.1, serious=0.5),
        advice="That is right where the solid runs on beyond the drilling. If the geology shows that the body is "
        f"there, the statement is too low: {remedy}.",
    )


def extrapolation(domain: DomainResults) -> Verdict:
    """Measure the metal that lies beyond the outermost data, and that which is far from any sample."""
    blocks = Blocks(domain.blocks)
    reported = blocks[ESTIMATED] > 0
    # Far from the holes the spacing grows with the distance, so it is measured between them.
    between = reported & (blocks["extrapolated"] < 0.5)
    spacing = float(np.median(blocks["spacing"][between if between.any() else reported]))
    whole = metal_in(domain.by_extrapolation)
    beyond = _share(metal_in(domain.by_extrapolation.where("extrapolated", True)), whole)
    far = _share(metal_in(account(domain.inventory.within(blocks["distance"] > spacing), [domain.study.cutoff])), whole)
    finding = f"Of the metal above the main cutoff, {beyond:.0%} lies beyond the outermost samples, not between them."
    if far >= 0.01:
        length = length_in_words(spacing, domain.study.samples.length_unit)
        finding += f" {far:.0%} has no sample within {length}, which is the usual drill spacing."
    if domain.study.blocks.boundary:
        advice = "The domain is open there, so only more drilling can confirm that metal. Review where the solid ends."
    else:
        advice = "No hole shows that this ground is mineralized. Limit it with a domain, or [blocks] max_distance."
    return Verdict(
        finding,
        severity=max(graded(beyond, note=0.15, caution=0.3, serious=0.6), graded(far, caution=0.05, serious=0.2)),
        advice=advice,
    )


def extrapolated_grade(domain: DomainResults) -> Verdict:
    """Compare the ore beyond the holes with that between them. A rich outer hole spreads its grade unchecked."""
    ores = [domain.by_extrapolation.where("extrapolated", side).ore for side in (True, False)]
    tonnes = np.array([np.mean(ore.tonnes) for ore in ores])
    metal = np.array([np.mean(ore.metal) for ore in ores])
    if tonnes.min() <= 0.01 * tonnes.sum() or metal.min() <= 0:
        return Verdict("Nearly all the ore is on one side of the outermost samples, so there is nothing to compare.")
    beyond, between = metal / tonnes
    unit = domain.study.samples.grade_unit
    finding = (
        f"Above the main cutoff, the ground beyond the outermost samples averages {quantity(rounded(beyond), unit)}, "
        f"and that between them {quantity(rounded(between), unit)}."
    )
    if beyond <= RICHER * between:
        return Verdict(finding)
    excess = float(tonnes[0] * (beyond - between) / metal.sum())
    return Verdict(
        f"The least drilled ground is the richest. {finding} The difference is {excess:.0%} of the metal.",
        severity=graded(excess, note=0.01, caution=0.03, serious=0.2),
        advice="A few rich samples at the edge of the drilling decide that grade. Consider a top_cut or a smaller "
        "[blocks] max_distance, until more holes confirm it.",
    )


def metal_in(ledger: Ledger) -> float:
    """The expected sum of tonnes times grade, in a ledger that has one cutoff."""
    return float(ledger.ore.metal.mean())
