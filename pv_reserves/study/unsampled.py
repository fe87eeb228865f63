"""Keep a missing assay of another grade missing, where the reader would put a zero in its place."""

import numpy as np
import pandas as pd

from pv_reserves.accessor.types import PolyData
from pv_reserves.filters._core import metadata
from pv_reserves.findings import Finding
from pv_reserves.study.file import schema

_ZEROED = "It is zero there, as asked."
_PARTLY_ZEROED = "It is zero in core that has no assay of any grade, as asked, and stays missing in the rest."


def without_false_zeros(zeroed: PolyData, plain: PolyData, section: schema.Samples) -> PolyData:
    """Take back the zeros of the other grades in core that was assayed for something, and so is not known as barren.

    `zeroed` and `plain` are the same drillholes, read with unsampled = "zero" and without.
    """
    stated = pd.DataFrame({name: plain[name] for name in ("hole", "from", *section.grades)})
    intervals = pd.DataFrame({"hole": zeroed["hole"], "from": zeroed["from"]})
    blank = intervals.merge(stated, how="left", on=["hole", "from"], validate="one_to_one")[section.grades].isna()
    is_assayed = ~blank.all(axis=1)
    holes = zeroed.copy()
    for name in section.other_grades or ():
        np.asarray(holes.cell_data[name])[(blank[name] & is_assayed).to_numpy()] = np.nan

    about = metadata.read(holes)
    step = about["history"][-1]
    step["warnings"] = [corrected_note(note, section) for note in step["warnings"]]
    for finding in step["results"]["findings"]:
        if _is_about_zeros(f"{finding['problem']}. {finding['action']}", section):
            finding["action"] = _PARTLY_ZEROED
    metadata.write(holes, about)
    return holes


def corrected_finding(finding: Finding, section: schema.Samples) -> Finding:
    is_wrong = _is_about_zeros(f"{finding.problem}. {finding.action}", section)
    return finding._replace(action=_PARTLY_ZEROED) if is_wrong else finding


def corrected_note(note: str, section: schema.Samples) -> str:
    """Put right what the reader says of the blanks of another grade."""
    return note.replace(_ZEROED, _PARTLY_ZEROED) if _is_about_zeros(note, section) else note


def _is_about_zeros(note: str, section: schema.Samples) -> bool:
    return note.endswith(_ZEROED) and any(f" {name} is unsampled" in f" {note}" for name in section.other_grades or ())
