"""Read what a user types in a field of text, and write values back in the same way."""

import re
from collections.abc import Mapping
from typing import Any

from pv_reserves.checks import as_tuple
from pv_reserves.errors import InputError


def words(text: str | None) -> list[str]:
    return [word.strip() for word in re.split("[,;]", text or "") if word.strip()]


def numbers_or_name(text: str | None) -> Any:
    """Anything but numbers is passed on as a name, for the parameter itself to accept or refuse."""
    try:
        numbers = [float(word) for word in re.split(r",\s+|\s+", (text or "").strip()) if word]
    except ValueError:
        return str(text).strip()
    return numbers[0] if len(numbers) == 1 else numbers or None


def mapping(text: str | None) -> dict[str, str] | None:
    pairs = [[part.strip() for part in word.split("=")] for word in words(text)]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(f"Cannot read {text!r}. Write pairs such as 'CU = %, AU = g/t'.")
    return {pair[0]: pair[1] for pair in pairs} or None


def codes(text: str | None) -> dict[str, list[str]] | None:
    typed = mapping(text) or {}
    return {column: [code.strip() for code in listed.split("|")] for column, listed in typed.items()} or None


def cutoffs(text: str | None) -> dict[str, Any] | None:
    return {column: numbers_or_name(grade) for column, grade in (mapping(text) or {}).items()} or None


def models(text: str | None) -> list[str] | None:
    return [part.strip() for part in text.split("|")] if text else None


def joined(value: Any, separator: str) -> str:
    """Write one value, or several."""
    return separator.join(map(str, as_tuple(value)))


def pairs(values: Mapping[str, Any], separator: str = " | ") -> str:
    return ", ".join(f"{key} = {joined(value, separator)}" for key, value in values.items())
