"""Checks of the ground that is reported: its domain, its top, and how far it is from the data."""

from typing import Any

import numpy as np

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.steps.totals import Part
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.checks.verdict import Verdict, graded, length_in_words
from pv_reserves.study.history import values_used
from pv_reserves.study.methods import ESTIMATED
from pv_reserves.study.stages.estimate import Estimated, main_method
from pv_reserves.views.report import Severity
from pv_reserves.views.words import quantity

BARREN = 0.25
"""Rock is nearly barren below this share of the main cutoff."""


def no_domain(domain: Estimated) -> Verdict:
    """Without a domain, ore and barren rock are one population. The harm grows with the share of barren rock."""
    study = domain.study
    grades = np.asarray(domain.inputs.samples[domain.inputs.grade])
    grades = grades[np.isfinite(grades)]
    cutoff = study.reserves.main_cutoff
    assert cutoff is not None
    limit = BARREN * (cutoff if cutoff > 0 else grades.mean())
    barren = float(np.mean(grades < limit)) if limit > 0 else 0.0
    finding = "No domain separates ore from waste, so grades smear across every contact."
    if barren > 0:
        threshold = quantity(float(f"{limit:.2g}"), study.samples.grade_unit)
        finding += f" {barren:.0%} of the samples are nearly barren, below {threshold}."
    if study.samples.file is None:
        ways, least = "codes, a shell or a wireframe", Severity.CAUTION
    else:
        ways, least = "a wireframe", Severity.NOTE
    return Verdict(
        finding,
        severity=max(graded(barren, caution=0.05, serious=0.25), least),
        advice=f"That adds tonnes at a lower grade. Add [[domains]] with {ways}, unless all this rock is one body.",
    )


def solid_against_holes(domain: Estimated, solid: Any) -> Verdict:
    """Judge what was measured when the solid was made: how well it honours the holes, and how far they close it."""
    facts = values_used(solid, "ModelDomain")
    return Verdict(
        f"By length, the solid holds {1 - facts['missed']:.0%} of the domain's intercepts, and takes in other core of "
        f"{facts['added']:.0%} of that length. {facts['open']:.0%} of its surface is closed off by no hole.",
        severity=max(
            graded(max(facts["missed"], facts["added"]), caution=0.1, serious=0.3),
            graded(facts["open"], note=0.2, caution=0.5),
        ),
        advice="Review the solid. A finer resolution honours more of the core. Where the solid is open, its volume "
        "follows max_distance and not the geology.",
    )


def _share(part: float, whole: float) -> float:
    return float(part / whole) if whole > 0 else 0.0


def grade_shell(domain: Estimated) -> Verdict:
    study = domain.study
    assert study.blocks.shell is not None and study.reserves.main_cutoff is not None
    finding = (
        "The domain is a grade shell, which flatters its own grade: along the holes it leaves out waste that it cannot "
        "leave out between them."
    )
    severity = Severity.CAUTION
    threshold = study.blocks.shell.get(study.samples.grade)
    if threshold is None or threshold <= study.reserves.main_cutoff / 2:
        finding += " That matters less here, where it is not drawn near the main cutoff."
        severity = Severity.NOTE
    return Verdict(
        finding,
        severity=severity,
        advice="Prefer logged codes, or draw the shell at half the main cutoff or less, and compare the results.",
    )


def ground_in_the_air(domain: Estimated, holes: Any) -> Verdict:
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


def extrapolation(domain: Estimated) -> Verdict:
    """Measure the metal that lies beyond the outermost data, and that which is far from any sample."""
    blocks = domain.blocks
    reported = blocks[ESTIMATED] > 0
    # Far from the holes the spacing grows with the distance, so it is measured between them.
    between = reported & (blocks["extrapolated"] < 0.5)
    spacing = float(np.median(blocks["spacing"][between if between.any() else reported]))
    part = Part.of(Blocks(blocks), domain.arrays[main_method(domain.study)], domain.density)
    cutoff = domain.study.reserves.main_cutoff
    assert cutoff is not None
    whole = metal_in(part, cutoff)
    beyond = _share(metal_in(part, cutoff, blocks["extrapolated"]), whole)
    far = _share(metal_in(part, cutoff, blocks["distance"] > spacing), whole)
    length = length_in_words(spacing, domain.study.samples.length_unit)
    return Verdict(
        f"Of the metal above the main cutoff, {beyond:.0%} is extrapolated beyond the outermost samples, and "
        f"{far:.0%} is more than the usual drill spacing of {length} from any sample.",
        severity=max(graded(beyond, note=0.15, caution=0.3, serious=0.6), graded(far, caution=0.05, serious=0.2)),
        advice="No hole shows that this ground is mineralized. Limit it with [blocks] max_distance, or with a domain.",
    )


def metal_in(part: Part, cutoff: float, share: Array | None = None) -> float:
    """Find the expected sum of tonnes times grade above a cutoff, in a share of each block's reported ground."""
    if share is not None:
        part = part.within(np.nan_to_num(share))
    return float(np.mean(part.ore([cutoff]).metal))
