"""What a check returns, and the arithmetic and words that several checks share."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pv_reserves import filters
from pv_reserves.accessor.running import apply
from pv_reserves.accessor.types import PolyData
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.stages.metals import selected_grade, with_equivalent
from pv_reserves.study.stages.results import DomainResults
from pv_reserves.views.report import Severity
from pv_reserves.views.words import quantity


class Verdict(NamedTuple):
    """What one check found. The advice is shown only if it did not pass."""

    finding: str
    tables: tuple[pd.DataFrame, ...] = ()
    severity: Severity = Severity.PASSED
    advice: str = ""
    lines: str = ""  # What to add to the study file.
    is_cause: bool = False  # Whether other checks may fail only because this one does.


def graded(value: float, *, note: float = np.inf, caution: float = np.inf, serious: float = np.inf) -> Severity:
    """Return the worst severity whose limit a value exceeds. A value that could not be worked out calls for caution."""
    if np.isnan(value):
        return Severity.CAUTION
    for severity, limit in ((Severity.SERIOUS, serious), (Severity.CAUTION, caution), (Severity.NOTE, note)):
        if value > limit:
            return severity
    return Severity.PASSED


def weighted_assays(domain: DomainResults) -> Assays:
    """The samples that have a say in the histogram. One that stands for no reported ground has a weight of zero."""
    assays = Samples(domain.inputs.samples).assays(domain.inputs.grade)
    return assays.taken(assays.weights > 0)


def selected_assays(domain: DomainResults) -> Array:
    """The grade of each sample that the cutoffs apply to."""
    study = domain.study
    name = selected_grade(study) if study.reserves.prices else domain.inputs.grade
    return np.asarray(with_equivalent(domain.inputs.samples, study)[name])


def declustered_mean(domain: DomainResults) -> float:
    assays = weighted_assays(domain)
    return float(np.average(assays.values, weights=assays.weights))


def length_in_words(length: float, unit: str | None) -> str:
    number = f"{length:,.0f}" if length >= 10 else f"{length:.2g}"
    return f"{number} {unit or 'm'}"


def top_cut_advice(samples: PolyData, grade: str, unit: str | None) -> tuple[list[pd.DataFrame], list[str]]:
    """The charts of a grade's upper tail, and a sentence on the cap that they suggest, if they suggest one."""
    analysis = filters.TopCutAnalysis(grade=grade)
    tables = [samples.reserves.log_probability(grade), apply(analysis, samples)]
    found = analysis.result
    if found.suggested_cap is None:
        return tables, []
    cap = quantity(found.suggested_cap, unit)
    return tables, [f"A cap of {cap} would remove {found.metal_removed:.1%} of it, and is not applied."]
