"""The metals of a study: the names of their arrays, and the equivalent grade that their prices make."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pv_reserves.accessor.running import finished
from pv_reserves.accessor.types import PolyData
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._steps.parts import Part
from pv_reserves.filters._steps.prices import Price
from pv_reserves.geostats.reserves.value import value_factors
from pv_reserves.study.file.schema import Study
from pv_reserves.views.drilling import located
from pv_reserves.views.words import grade_name, in_words


class Arrays(NamedTuple):
    """The arrays of one method."""

    main: str  # That of the main grade.
    selected: str  # That to which the cutoffs apply: the equivalent grade if there are prices, and otherwise `main`.
    others: Mapping[str, str]  # For each metal that has columns of its own, its array.

    def in_blocks(self, blocks: Blocks, density: float | str) -> Part:
        """The inventory of the ground that they were estimated in."""
        return Part.of(blocks, self.selected, density, list(self.others.values()))


def selected_grade(study: Study) -> str:
    """Name the grade to which the cutoffs apply."""
    return f"{study.samples.grade}_equivalent" if study.reserves.prices else study.samples.grade


def selected_in_words(study: Study) -> str:
    return in_words(selected_grade(study)) if study.reserves.prices else grade_name(study.samples.grade)


def reported_metals(study: Study) -> list[str]:
    """List the metals that have columns of their own. With an equivalent grade, the main one is among them."""
    return study.samples.grades[0 if study.reserves.prices else 1 :]


def estimates_of(study: Study, blocks: Blocks, method: str) -> dict[str, str]:
    """Find the array of each grade that a method has estimated, the main one first."""
    made = {blocks.about(name).grade: name for name in blocks.estimates if blocks.about(name).method == method}
    return {grade: made[array] for grade, array in study.samples.capped_names.items() if array in made}


def arrays_of(study: Study, blocks: Blocks, method: str) -> Arrays:
    """Find all the arrays of a method. If the study has prices, the blocks must have its equivalent."""
    estimates = estimates_of(study, blocks, method)
    selected = main = estimates[study.samples.grade]
    if study.reserves.prices:
        selected = next(name for name in blocks.names if main in (blocks.about(name).value_of or ()))
    return Arrays(main, selected, {metal: estimates[metal] for metal in reported_metals(study) if metal in estimates})


def priced_grades(study: Study) -> list[str]:
    """List the grades of the equivalent, the main one first. One without a price, such as sulphur, is only reported."""
    return [grade for grade in study.samples.grades if grade in (study.reserves.prices or ())]


def pricing(study: Study) -> dict[str, Any]:
    """The `prices` and the `recoveries`, in the order of the priced grades."""
    section = study.reserves
    assert section.prices is not None
    grades = priced_grades(study)
    recoveries = section.recoveries or dict.fromkeys(grades, 1.0)
    return {"prices": [section.prices[name] for name in grades], "recoveries": [recoveries[name] for name in grades]}


def equivalent_factors(study: Study) -> dict[str, float]:
    """For each priced grade, what one unit of it adds to the equivalent."""
    stated = pricing(study)
    units = {grade: study.samples.units[grade] for grade in priced_grades(study)}
    unheard = Log("")  # `metal_value` gives the same warnings.
    values = [
        Price.read(price).per_unit_of(grade, str(unit), unheard)
        for price, (grade, unit) in zip(stated["prices"], units.items(), strict=True)
    ]
    return dict(zip(units, map(float, value_factors(values, stated["recoveries"], equivalent=True)), strict=True))


def _prices_in_words(study: Study) -> str:
    terms = zip(priced_grades(study), *pricing(study).values(), strict=True)
    return "; ".join(f"{grade_name(grade)} at {price} with {100 * share:g}% recovery" for grade, price, share in terms)


def selection_in_words(study: Study) -> list[str]:
    """Say what ore is selected on. With one grade, that needs no saying."""
    if not study.samples.other_grades:
        return []
    name = selected_in_words(study)
    if not study.reserves.prices:
        return [f"Ore is selected on {name} alone. The other grades are those of that ore."]
    units = study.samples.units
    main, *others = (f"{grade_name(grade)} ({units[grade]})" for grade in priced_grades(study))
    _, *factors = equivalent_factors(study).values()
    formula = " + ".join([main, *(f"{factor:.4g} x {other}" for factor, other in zip(factors, others, strict=True))])
    return [
        f"The cutoffs apply to {name} = {formula}. A grade or a metal that is not named is that equivalent.",
        f"It rests on {_prices_in_words(study)}. Each metal's own figures are in the ground, before recovery.",
    ]


def with_selection(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Add the columns that tell the reader of a file that its `grade` and `cutoff` are an equivalent."""
    if not study.reserves.prices:
        return table
    return table.assign(grade_name=selected_grade(study), prices=_prices_in_words(study))


def with_equivalent(dataset: PolyData, study: Study) -> PolyData:
    """Give samples or drillholes the equivalent of the assays that they have, to compare it with the cutoffs.

    Nothing is estimated from it, because a metal without an assay adds nothing to it.
    """
    if not study.reserves.prices:
        return dataset
    data = located(dataset).copy()
    names = {grade: name if name in data else grade for grade, name in study.samples.capped_names.items()}
    main, *others = (factor * data.numbers(names[grade]) for grade, factor in equivalent_factors(study).items())
    data.add(selected_grade(study), main + np.nansum(others, axis=0), unit=study.samples.grade_unit)
    return finished(data)
