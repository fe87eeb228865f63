"""Turn what a user passed into a clean value, or say what is wrong with it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pv_reserves.errors import InputError, suggest


@dataclass(frozen=True)
class Limits:
    """The finite numbers that a parameter accepts."""

    low: float = -math.inf
    high: float = math.inf
    whole: bool = False
    above_low: bool = False

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        bounds = []
        if math.isfinite(self.low):
            bounds.append(f"above {self.low:g}" if self.above_low else f"at least {self.low:g}")
        if math.isfinite(self.high):
            bounds.append(f"at most {self.high:g}")
        return f"{kind}, {' and '.join(bounds)}" if bounds else kind

    def one(self, name: str, value: Any) -> Any:
        """`value` as an int or a float within the limits."""
        if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
            inside = self.low <= value <= self.high and not (self.above_low and value == self.low)
            if inside and math.isfinite(value) and (not self.whole or value == int(value)):
                return int(value) if self.whole else float(value)
        raise InputError(f"{name} must be {self}; got {value!r}.")

    def many(self, name: str, values: Any) -> tuple[Any, ...]:
        """One or more numbers, as a tuple."""
        values = as_tuple(values)
        if not values:
            raise InputError(f"{name} is empty: give at least one number.")
        return tuple(self.one(f"each of {name}", value) for value in values)

    def three(self, name: str, values: Any) -> tuple[Any, Any, Any]:
        """Three numbers; a single one stands for all three."""
        numbers = self.many(name, values) * (1 if isinstance(values, Iterable) else 3)
        if len(numbers) != 3:
            raise InputError(f"{name} needs three numbers, one per axis; got {values!r}.")
        return numbers[0], numbers[1], numbers[2]


ANY = Limits()
POSITIVE = Limits(0, above_low=True)
NOT_NEGATIVE = Limits(0)
FRACTION = Limits(0, 1)
COUNT = Limits(1, whole=True)
SEED = Limits(0, whole=True)


def as_tuple(values: Any) -> tuple[Any, ...]:
    """A sequence as a tuple, and anything else (a string too) as a tuple of one."""
    return tuple(values) if isinstance(values, Iterable) and not isinstance(values, str) else (values,)


def choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """`value`, if it is among `choices`."""
    choices = list(choices)
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggest(value, choices)}")
    return str(value)
