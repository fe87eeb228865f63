"""Checks of how ore is parted from waste: by no domain, or by a grade shell."""

import numpy as np

from pv_reserves.accessor.types import PolyData
from pv_reserves.study.checks.verdict import Verdict, graded, selected_assays
from pv_reserves.study.stages.results import DomainResults
from pv_reserves.study.starting.choices import Drilled
from pv_reserves.study.starting.ore_codes import OreCodes, ore_codes
from pv_reserves.views.report import Severity
from pv_reserves.views.words import quantity

BARREN = 0.25
"""Rock is nearly barren below this share of the main cutoff."""


def no_domain(domain: DomainResults, holes: PolyData | None) -> Verdict:
    """Without a domain, ore and barren rock are one population. The harm grows with the share of barren rock."""
    study = domain.study
    grades = selected_assays(domain)
    grades = grades[np.isfinite(grades)]
    cutoff = study.cutoff
    limit = BARREN * (cutoff if cutoff > 0 else grades.mean())
    barren = float(np.mean(grades < limit)) if limit > 0 else 0.0
    severity = max(graded(barren, caution=0.05, serious=0.25), Severity.NOTE if holes is None else Severity.CAUTION)
    ore = None if holes is None else _clearest_codes(domain, holes)
    if ore is not None and ore.contrast.is_clear:
        severity = Severity.SERIOUS

    size = "far too" if severity == Severity.SERIOUS else "too"
    sentences = [
        f"Ore and waste are estimated together, so the statement may be {size} low or {size} high: a thin, rich body "
        "is diluted away, and a wide one is smeared into the waste."
    ]
    if barren > 0:
        threshold = quantity(float(f"{limit:.2g}"), study.samples.grade_unit)
        sentences.append(f"{barren:.0%} of the samples are nearly barren, below {threshold}.")
    ways = "a wireframe" if holes is None else "codes, a shell or a wireframe"
    advice = f"Add [[domains]] with {ways}, unless all this rock is one body."
    lines = ""
    if ore is not None:
        sentences.append(str(ore))
        advice = "Mend this first, since other checks may fail because of it. Add these lines to the end of the study:"
        lines = f'[[domains]]\nname = "ore"\n{ore.key}'
    return Verdict(" ".join(sentences), severity=severity, advice=advice, lines=lines, is_cause=True)


def _clearest_codes(domain: DomainResults, holes: PolyData) -> OreCodes | None:
    section = domain.study.samples
    assert section.composite_length is not None
    samples = domain.inputs.samples
    assayed = samples.reserves.select(section.grade, minimum=float(np.nanmin(samples[section.grade])))
    found = ore_codes(holes, Drilled(assayed, section.grade, section.composite_length))
    return max(found, key=lambda ore: ore.contrast.is_clear, default=None)


def grade_shell(domain: DomainResults) -> Verdict:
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
