"""Recognize which column holds the hole name, the easting, the dip and so on."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from pv_reserves.checks import choice
from pv_reserves.errors import InputError, some


def _axis(letter: str, words: str) -> str:
    """List the usual headers of a coordinate: its letter, the given `words`, and forms such as xcollar and collarx."""
    around = ("collar", "coord", "location", "loc", "utm", "mid", "pt", "c", "centre", "center", "centroid", "world")
    return " ".join([letter, words, *(f"{letter}{word} {word}{letter}" for word in around)])


USUAL_NAMES = {
    "hole": "hole holeid bhid dhid drillhole drillholeid borehole boreholeid holename holeno holenumber dh ddh "
    "sondaje sondeo taladro pozo barreno furo idfuro sondagem sondage forage trou",
    "x": _axis("x", "east easting eastings este leste est"),
    "y": _axis("y", "north northing northings norte nord"),
    "z": _axis("z", "elev elevation rl collarrl cota elevacion elevacao altitude"),
    **{f"d{axis}": f"d{axis} {axis}inc {axis}size size{axis} {axis}dim dim{axis} {axis}length" for axis in "xyz"},
    "length": "maxdepth totaldepth enddepth finaldepth holedepth holelength eoh td depth length "
    "largo profundidad profundidade profondeur longueur",
    "depth": "at depth atdepth distance surveydepth md prof profundidad profundidade profondeur distancia",
    "azimuth": "az azi azm azim azimuth brg bearing azimut azimute",
    "dip": (
        "dip inclination incl inc plunge inclinacion buzamiento manteo mergulho inclinacao pendage inclinaison plongee"
    ),
    "from": "from depthfrom fromdepth mfrom sampfrom geolfrom desde de",
    "to": "to depthto todepth mto sampto geolto hasta ate a",
}
_LAST_RESORT = {"hole": "id name", "depth": "from depthfrom desde de"}


def _plain(header: str) -> str:
    """Reduce a header to lower-case letters and digits, without accents or a unit."""
    header = unicodedata.normalize("NFKD", header).lower()
    # Some mine software calls the block sizes _EAST, _NORTH and _RL, or size(X), size(Y) and size(Z).
    header = {"_east": "dx", "_north": "dy", "_rl": "dz"}.get(header, header)
    header = re.sub(r"^size\s*\(([xyz])\)$", r"d\1", header)
    # A unit is written like "depth (m)", "depth in metres" or "depth_m".
    header = re.sub(r"\s*[(\[].*[)\]]$|\s+in\s+\w+$|[\s_](m|ft|deg)$", "", header)
    return re.sub(r"[^a-z0-9]", "", header)


_LENGTH_UNITS = {"m": "m|met(re|er|ro)s", "ft": "ft|feet|pies"}
_GRADE_UNITS = {"%": "%|pct|perc(ent)?", "g/t": "g/t|gpt|g_t", "ppm": "ppm", "ppb": "ppb", "oz/t": "oz/t|opt"}


def length_unit_of(header: str) -> str | None:
    """Return the unit of length at the end of a header, or None."""
    for unit, words in _LENGTH_UNITS.items():
        if re.search(rf"[\s_(\[]({words})[)\]]?$", header.lower()):
            return unit
    return None


def grade_unit_of(header: str) -> str | None:
    """Return the unit of grade that a header states, or None."""
    for unit, words in _GRADE_UNITS.items():
        if re.search(rf"(?<=.)({words})(?![a-z])", header.lower()):
            return unit
    return None


def roles_among(headers: Sequence[str], stated: Mapping[str, str]) -> set[str]:
    """Return the roles that at least one of the `headers` could have."""
    plain = {_plain(name) for name in headers}
    lower = {name.lower() for name in headers}
    return {
        role
        for role, names in USUAL_NAMES.items()
        if plain & set(names.split()) or stated.get(role, "").lower() in lower
    }


def recognize(
    file: str, headers: Sequence[str], required: Sequence[str], optional: Sequence[str], stated: Mapping[str, str]
) -> dict[str, str]:
    """Find the column for each role.

    A `stated` name is used in every table that has it. Otherwise the usual names are tried, and for a required role
    some less certain names after them.
    """
    for role in stated:
        choice("A key of columns", role, USUAL_NAMES)
    found = {}
    for role in (*required, *optional):
        candidates = [name for name in headers if name.lower() == stated.get(role, "").lower()]
        if not candidates:
            candidates = [name for name in headers if _plain(name) in USUAL_NAMES[role].split()]
        if not candidates and role in required:
            candidates = [name for name in headers if _plain(name) in _LAST_RESORT.get(role, "").split()]
        if len(candidates) == 1:
            found[role] = candidates[0]
        elif candidates or role in required:
            trouble = f"{some(candidates)} could each be" if candidates else f"none of {some(headers, 12)} looks like"
            raise InputError(f"{file}: {trouble} the {role!r} column. Name it with columns={{{role!r}: 'its header'}}.")
    return found
