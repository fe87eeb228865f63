"""Prices of metals as they are quoted, such as '4.20/lb' or '2400 USD/oz'."""

import re
from typing import NamedTuple

from pv_reserves import units
from pv_reserves.errors import InputError
from pv_reserves.filters._core.log import Log

_CURRENCY = r"[A-Z]{0,2}\$|[€£¥]|[A-Z]{3}"
_PRICE = re.compile(rf"({_CURRENCY})?\s*(\d+\.?\d*|\.\d+)\s*({_CURRENCY})?\s*(?:/|per )\s*(\w+)")

UNUSUAL = {"%": ("oz", "g"), "g/t": ("t", "lb")}
"""A metal whose grade is in one of these units is seldom sold by those weights."""


class Price(NamedTuple):
    amount: float
    currency: str | None
    weight: str

    @classmethod
    def read(cls, text: str) -> "Price":
        found = _PRICE.fullmatch(text.strip())
        if not found or found[4] not in units.GRAMS or not float(found[2]) or (found[1] and found[3]):
            raise InputError(
                f"Cannot read the price {text!r}. Write an amount above zero and the weight of metal that it buys, "
                f"such as '9000/t', '4.20/lb' or '2400 USD/oz'. The weights are {', '.join(units.GRAMS)}."
            )
        return cls(float(found[2]), found[1] or found[3], found[4])

    def per_unit_of(self, grade: str, unit: str, log: Log) -> float:
        """The value of a tonne of rock that has one `unit` of the grade."""
        if self.weight in UNUSUAL.get(unit, ()):
            log.warn(f"{grade} is in {unit} and its price is per {self.weight}, which is unusual. Check both units.")
        per_tonne, weight = units.METAL[unit]
        return self.amount * per_tonne * units.GRAMS[weight] / units.GRAMS[self.weight]
