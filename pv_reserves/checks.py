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

    def _accepts(self, value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
            return False
        if not self.low <= value <= self.high or not math.isfinite(value):
            return False
        if self.above_low and value == self.low:
            return False
        return not self.whole or bool(value == int(value))

    def one(self, name: str, value: Any) -> Any:
        """Check that `value` is within the limits, and return it as an int or a float."""
        if not self._accepts(value):
            raise InputError(f"{name} must be {self}; got {value!r}.")
        return int(value) if self.whole else float(value)

    def many(self, name: str, values: Any) -> tuple[Any, ...]:
        """Check one or more numbers, and return them as a tuple."""
        values = as_tuple(values)
        if not values:
            raise InputError(f"{name} is empty: give at least one number.")
        return tuple(self.one(f"each of {name}", value) for value in values)

    def three(self, name: str, values: Any) -> tuple[Any, Any, Any]:
        """Check a number for each axis, and return the three. A single number stands for all three."""
        numbers = self.many(name, values)
        if not isinstance(values, Iterable):
            return numbers[0], numbers[0], numbers[0]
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
    """Turn a sequence into a tuple. Anything else, including a string, becomes a tuple of one item."""
    return tuple(values) if isinstance(values, Iterable) and not isinstance(values, str) else (values,)


def choice(name: str, value: Any, choices: Iterable[str]) -> str:
    """Check that `value` is one of the `choices`, and return it."""
    choices = list(choices)
    if value not in choices:
        raise InputError(f"{name} cannot be {value!r}. {suggest(value, choices)}")
    return str(value)
