"""Units of length, grade and metal. Density is always in tonnes per cubic metre."""

from typing import Any

METRES = {"m": 1.0, "ft": 0.3048}
"""Metres in each unit of length."""

METAL = {"%": (1e-2, "t"), "ppm": (1e-6, "t"), "g/t": (1e-3, "kg")}
"""For each unit of grade, the metal in one tonne at a grade of one, and its unit."""

GRAMS = {"t": 1e6, "kg": 1e3, "g": 1.0, "lb": 453.59237, "oz": 31.1034768}
"""Grams in each weight that metal is sold by. The ounce is the troy ounce."""

OUNCES_IN_KG = GRAMS["kg"] / GRAMS["oz"]
"""Troy ounces in a kilogram. Metal whose grade is in g/t is shown in both."""

UNSTATED_METAL = (1.0, "t x grade")


def per_tonne_of(currency: str) -> str:
    """The unit of a value of rock, such as a net smelter return."""
    return f"{currency}/t"


def metal_of(grade_unit: str | None) -> tuple[float, str]:
    """What one tonne holds at a grade of one, and the unit of that. For a value per tonne it is money."""
    if not grade_unit:
        return UNSTATED_METAL
    if grade_unit in METAL:
        return METAL[grade_unit]
    return (1.0, grade_unit.removesuffix("/t")) if grade_unit.endswith("/t") else UNSTATED_METAL


DENSEST = 23.0
"""No rock is denser than osmium, so a higher density is in another unit."""

USUAL_DENSITY = 2.7
"""That of granite and of most silicate rock, for where none is known."""

ROCK_DENSITIES = (0.9, 8.0)
"""From dry lignite and laterite to massive galena."""


MEASURED_DENSITIES = (0.5, 9.0)
"""One piece of core can be lighter or heavier than a whole block. A value beyond these stands for 'not measured'."""


def is_possible_density(density: Any) -> Any:
    """For one density or an array of them."""
    return (density > 0) & (density <= DENSEST)


def is_usual_density(density: Any) -> Any:
    lightest, heaviest = ROCK_DENSITIES
    return (density >= lightest) & (density <= heaviest)
