"""Check a reader's options against its files, so that their problems are listed with those of the data."""

from collections.abc import Mapping

import numpy as np

from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.parameters import Texts
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._steps.reading import Units, finish_reading
from pv_reserves.io.records import Files
from pv_reserves.io.rules import Rules
from pv_reserves.runtime.compiled import Array

EXCLUDE_HOLES = Texts("The names of holes to leave out of every table, with any problems that they have.", ())


def check_options(columns: Mapping[str, Array], stated: Units, files: Files, *, complete: bool) -> None:
    """Record each thing that `finish_reading` would refuse, where that stops at the first.

    Unless the reading was `complete`, a column that seems not to exist may be in a file that could not be read.
    """
    if complete:
        with files.findings.going_on():
            files.check_names()
    trials = [Units(length_unit=stated.length_unit)]
    for name, unit in (stated.grade_units or {}).items():
        if complete or name in columns:
            trials.append(Units(grade_units={name: unit}))

    data = Samples.at(np.zeros((max(map(len, columns.values()), default=0), 3)))
    for name, column in columns.items():
        # Only the names of the other columns matter, and text is slow to copy.
        data.add(name, column if name in (stated.grade_units or {}) else np.zeros(len(column), np.int8))
    for trial in trials:
        length_units = files.length_units if trial.length_unit and len(files.length_units) == 1 else {}
        needed = all(files.rules.needs(name) for name in trial.grade_units or ())
        rules = Rules(needed_columns=None if needed else ())
        with files.findings.going_on():
            finish_reading(data, trial, Files(rules, {}, None, length_units=length_units), Log("check"))
