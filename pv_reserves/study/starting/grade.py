"""Tell which column is the grade, where the user has not said."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from pv_reserves.runtime.compiled import Array

ELEMENT = re.compile(r"(au|ag|cu|ni|zn|pb|mo|co|fe|u3o8|pt|pd|sn|li2o|grade|ley|teor|teneur)(?![a-z])", re.IGNORECASE)

BULK_ORES = {r"t?fe(?!2?o)t?": 55.0, r"al2o3": 45.0, r"mn(?!o)": 35.0, r"cr2o3": 38.0, r"p2o5": 22.0, r"[gn]?cv": 20.0}
"""The columns of bulk ores, each with the grade of a saleable one: in percent, and for coal in MJ/kg."""


def _saleable(name: str) -> float | None:
    return next((grade for start, grade in BULK_ORES.items() if re.match(rf"{start}(?![a-z])", name, re.I)), None)


def likely_grade(names: Sequence[str], columns: Mapping[str, Array] | None = None) -> str | None:
    """Take the first column that is named like a metal, or else the only column.

    Iron is assayed in every bulk ore. So if it comes first, or no metal does, the `columns` tell which is of ore grade.
    """
    metal = next((name for name in names if ELEMENT.match(name)), None)
    bulk = {name: grade for name in names if (grade := _saleable(name))}
    if bulk and (metal is None or metal.lower().startswith("fe")):
        if columns is None:
            return next(iter(bulk))
        return max(bulk, key=lambda name: np.nanquantile(columns[name], 0.9) / bulk[name])
    return metal or (names[0] if len(names) == 1 else None)
