"""Units of length, grade and metal. Density is always in tonnes per cubic metre."""

METRES = {"m": 1.0, "ft": 0.3048}
"""Metres in each unit of length."""

METAL = {"%": (1e-2, "t"), "ppm": (1e-6, "t"), "g/t": (1e-3, "kg")}
"""For each unit of grade, the metal in one tonne at a grade of one, and its unit."""

OUNCES_IN_KG = 1000 / 31.1034768
"""Troy ounces in a kilogram. Metal whose grade is in g/t is shown in both."""

UNSTATED_METAL = (1.0, "t x grade")
