"""Variogram models as mappings and as text, which are the forms that files, metadata and studies hold."""

import re
from collections.abc import Mapping
from typing import Any

from pv_reserves.checks import NOT_NEGATIVE, as_tuple, choice
from pv_reserves.errors import InputError
from pv_reserves.geostats.variography.variogram import STRUCTURES, Variogram, kind_of


def to_mapping(variogram: Variogram) -> dict[str, Any]:
    """The form that variogram files and metadata hold."""
    structures = [
        {"type": kind_of(s), "sill": s.sill, "ranges": list(s.ranges), "angles": list(s.angles)}
        for s in variogram.structures
    ]
    return {"nugget": variogram.nugget, "structures": structures}


def from_mapping(mapping: Mapping[str, Any]) -> Variogram:
    """The inverse of `to_mapping`."""
    for key in mapping:
        choice("A key of a variogram", key, ("nugget", "structures"))
    structures = []
    for entry in as_tuple(mapping.get("structures", ())):
        if not isinstance(entry, Mapping) or not {"type", "sill", "ranges"} <= entry.keys():
            raise InputError(f"Each structure needs a type, a sill and ranges; got {entry!r}.")
        for key in entry:
            choice("A key of a structure", key, ("type", "sill", "ranges", "angles"))
        kind = STRUCTURES[choice("The type of a structure", entry["type"], STRUCTURES)]
        structures.append(kind(sill=entry["sill"], ranges=entry["ranges"], angles=entry.get("angles", (0, 0, 0))))
    return Variogram(nugget=mapping.get("nugget", 0.0), structures=structures)


# A plus sign separates two terms, unless it is in an exponent or between brackets.
_BETWEEN_TERMS = re.compile(r"(?<![\d.]e)\+(?![^(]*\))")
_TERM = re.compile(
    r"\s*(?P<sill>[-+\d.]+(?:e[-+]?\d+)?)"
    r"\s*\*?\s*(?P<type>[a-z]+)\s*"
    r"(?:\((?P<ranges>[^;()]+)(?:;(?P<angles>[^;()]+))?\))?\s*"
)


def _numbers(text: str | None) -> list[float]:
    """Read numbers that are separated by commas. If the text was left out, they are three zeros."""
    if text is None:
        return [0.0, 0.0, 0.0]
    return [float(word) for word in text.split(",")]


def parse(text: str) -> Variogram:
    """Read a model from the text that `str` gives. Angles may be left out, and one range stands for three."""
    nugget = 0.0
    structures = []
    for term in _BETWEEN_TERMS.split(text.lower()):
        unreadable = InputError(
            f"Cannot read {term.strip()!r} in the variogram. Write it like "
            "'0.2 nugget + 0.8 spherical(100, 50, 20; 45, -10, 0)': sill, type, three ranges, three angles."
        )
        match = _TERM.fullmatch(term)
        if match is None:
            raise unreadable
        is_nugget = match["type"] == "nugget"
        has_ranges = match["ranges"] is not None
        if is_nugget == has_ranges:  # A nugget has no ranges, and a structure must have them.
            raise unreadable
        try:
            sill = float(match["sill"])
            ranges = _numbers(match["ranges"])
            angles = _numbers(match["angles"])
        except ValueError:
            raise unreadable from None
        if is_nugget:
            nugget += NOT_NEGATIVE.one("nugget", sill)
        else:
            one_or_three = ranges[0] if len(ranges) == 1 else ranges
            structures.append({"type": match["type"], "sill": sill, "ranges": one_or_three, "angles": angles})
    return from_mapping({"nugget": nugget, "structures": structures})
