"""Keep a missing assay of another grade missing, where reading or compositing would put a value in its place."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pv_reserves.filters._core import metadata
from pv_reserves.study.file import schema
from pv_reserves.study.messages import collecting_notes, repeat_notes

MOST_DIFFERENCE = 0.2
"""A part of a composite stands for the whole if their main grades differ by no more than this share of the higher."""

_ZEROED = "It is zero there, as asked."
_PARTLY_ZEROED = "It is zero in core that has no assay of any grade, as asked, and stays missing in the rest."


def without_false_zeros(zeroed: Any, plain: Any, section: schema.Samples) -> Any:
    """Take back the zeros of the other grades in core that was assayed for something, and so is not known as barren.

    `zeroed` and `plain` are the same drillholes, read with unsampled = "zero" and without.
    """
    stated = pd.DataFrame({name: plain[name] for name in ("hole", "from", *section.grades)})
    intervals = pd.DataFrame({"hole": zeroed["hole"], "from": zeroed["from"]})
    blank = intervals.merge(stated, how="left", on=["hole", "from"], validate="one_to_one")[section.grades].isna()
    is_assayed = ~blank.all(axis=1)
    holes = zeroed.copy()
    for name in section.other_grades or ():
        holes.cell_data[name][(blank[name] & is_assayed).to_numpy()] = np.nan

    about = metadata.read(holes)
    step = about["history"][-1]
    step["warnings"] = [corrected_note(note, section) for note in step["warnings"]]
    for finding in step["results"]["findings"]:
        if _is_about_zeros(f"{finding['problem']}. {finding['action']}", section):
            finding["action"] = _PARTLY_ZEROED
    metadata.write(holes, about)
    return holes


def corrected_note(note: str, section: schema.Samples) -> str:
    """Put right what the reader says of the blanks of another grade."""
    return note.replace(_ZEROED, _PARTLY_ZEROED) if _is_about_zeros(note, section) else note


def _is_about_zeros(note: str, section: schema.Samples) -> bool:
    return note.endswith(_ZEROED) and any(f" {name} is unsampled" in f" {note}" for name in section.other_grades or ())


def without_untypical_parts(
    composites: Any, holes: Any, composite: Callable[[Any], Any], section: schema.Samples
) -> Any:
    """Take another grade from each composite in which it was assayed only on a richer or a poorer part.

    Gold that was assayed on the one rich metre of four is not the grade of all four. The main grade tells how typical
    the assayed part is. `composite` is the function that made the `composites` from the `holes`.
    """
    main = section.grade
    partial = {
        name: np.isfinite(composites[name]) & (composites[f"{name}_length"] < 0.999 * composites[f"{main}_length"])
        for name in section.other_grades or ()
    }
    names = [name for name in partial if partial[name].any()]
    if not names:
        return composites
    marked = holes.copy(deep=False)
    for name in names:
        marked.cell_data.set_array(np.where(np.isfinite(holes[name]), holes[main], np.nan), f"{main} beside {name}")
    with collecting_notes():  # The composites have already raised these.
        parts = composite(marked)

    result = composites.copy()
    whole = composites[main]
    for name in names:
        part = parts[f"{main} beside {name}"]
        untypical = partial[name] & (np.abs(part - whole) > MOST_DIFFERENCE * np.fmax(np.abs(part), np.abs(whole)))
        if untypical.any():
            result.point_data[name][untypical] = np.nan
            note = (
                f"{name} is left out of {untypical.sum():,} composites, in which it was assayed only on a part that is "
                f"richer or poorer in {main} than the whole."
            )
            repeat_notes([note])
    return result
