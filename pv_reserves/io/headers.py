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

_UNIT = "m|ft|feet|met(?:re|er|ro)s|deg(?:rees)?"
_DATUM = r"(?:utm|nad|wgs|gda|mga|amg|agd|sad|psad|sirgas|etrs|epsg|bng|nztm|zone|zona)\d*[ns]?|z\d+[ns]?"
_PLACE = (
    f"{_UNIT}|{_DATUM}|collar|coord(?:inate|enada|onnee)?s?|loc(?:ation)?|pos(?:ition)?|local|mine|grid|world|nat|orig"
    "|final|survey(?:ed)?|gps|dgps|hole|dh|sample|mid(?:point)?|cent(?:re|er|roid)|block|asl|masl|amsl|ahd"
)
# A lone E or N needs the name of a grid beside it. Otherwise Mn and "Hole N" would be northings.
_GRID = f"(?!zon[ea]\\D)(?:{_DATUM})|local|mine|grid|collar|coord"
_ANGLE = f"{_UNIT}|{_DATUM}|collar|hole|dh|survey(?:ed)?|angle|true|grid|local|mine|nat|orig|final|corr(?:ected)?"
_INTERVAL = f"{_UNIT}|depth|prof|sample|samp|interval|int|assay|geol|lith|litho|dh|downhole"


def _phrase(core: str, around: str, *, alone: bool = True) -> str:
    """A pattern for one of the `core` words, among any number of the words that may stand `around` it."""
    phrase = f"(?:{around})*(?:{core})(?:{around})*"
    return phrase if alone else f"(?!(?:{core})$){phrase}"


_PHRASES = {
    "hole": _phrase(
        "hole|bh|dh|ddh|bhid|dhid|well(?=id|name|no)|collar(?=id|name|no)|sondaje|sondeo|taladro|pozo|barreno|furo|sondagem|sondage|forage|trou",
        "drill|bore|id|identifier|no|nr|num|number|numero|name|nombre|nome|nom|code|codigo|cod|ref|n|de|del|do|du|dh",
    ),
    "x": _phrase("x|east(?:ing)?s?|este|leste", _PLACE) + "|" + _phrase("e", _GRID, alone=False),
    "y": _phrase("y|north(?:ing)?s?|norte|nord", _PLACE) + "|" + _phrase("n", _GRID, alone=False),
    "z": _phrase("z|elev(?:ation|acion|acao)?|rl|reducedlevel|cota|altitude", _PLACE),
    "length": _phrase(
        "depth|length|eoh|endofhole", f"{_UNIT}|total|tot|max(?:imum)?|final|hole|dh|drill(?:ed)?|eoh|of"
    ),
    "depth": _phrase("depth|distance|dist", f"{_UNIT}|survey|downhole|dh|measured|station|reading|at"),
    "azimuth": _phrase("az|azi|azm|azim|azimuth|azimute?|bearing|brg", _ANGLE),
    "dip": _phrase("dip|incl|inclination|inclinacion|inclinacao", _ANGLE),
    "from": _phrase("from|desde|start|top", _INTERVAL),
    "to": _phrase("to|hasta|end|bottom|base", _INTERVAL),
}
"""Headers that are put together from words, such as UTM_East. They count only where no usual name is found."""

_GEOGRAPHIC = {
    "x": _phrase("lon|long|lng|longitude?", f"{_PLACE}|dd|dec(?:imal)?|dms|x|e|w"),
    "y": _phrase("lat|latitude?", f"{_PLACE}|dd|dec(?:imal)?|dms|y|n|s"),
}
_NO_GEOMETRY_ALONE = (
    "est",
    "a",
    "de",
    "ate",
    "at",
    "inc",
    "md",
    "td",
    "top",
    "base",
    "start",
    "end",
    "dist",
    "distance",
)


def _plain(header: str) -> str:
    """Reduce a header to lower-case letters and digits, without accents or a unit."""
    header = unicodedata.normalize("NFKD", header).lower()
    # Some mine software calls the block sizes _EAST, _NORTH and _RL, or size(X), size(Y) and size(Z).
    header = {"_east": "dx", "_north": "dy", "_rl": "dz"}.get(header, header)
    header = re.sub(r"^size\s*\(([xyz])\)$", r"d\1", header)
    # A unit is written like "depth (m)", "depth in metres" or "depth_m".
    header = re.sub(r"\s*[(\[].*[)\]]$|\s+in\s+\w+$|[\s_](m|ft|deg)$", "", header)
    return re.sub(r"[^a-z0-9]", "", header)


def _is_phrase(header: str, role: str) -> bool:
    return role in _PHRASES and re.fullmatch(_PHRASES[role], _plain(header)[:60]) is not None


def geographic_axis(header: str) -> str | None:
    """Return 'x' for the header of a longitude, 'y' for that of a latitude, and otherwise None."""
    return next((axis for axis, phrase in _GEOGRAPHIC.items() if re.fullmatch(phrase, _plain(header)[:60])), None)


def is_geographic(header: str) -> bool:
    """Whether a header names a longitude or a latitude."""
    return geographic_axis(header) is not None


def is_placing(header: str) -> bool:
    """Whether a header plainly names a coordinate, a depth or an angle."""
    plain = _plain(header)
    if plain in _NO_GEOMETRY_ALONE:
        return False
    roles = ("x", "y", "z", "depth", "azimuth", "dip", "from", "to")
    # A coordinate may be that of either end of an interval, as in X_FROM.
    ends = re.fullmatch("[xyz](from|to|top|bottom|start|end)|(from|to|top|bottom|start|end)[xyz]", plain)
    return bool(ends) or any(plain in USUAL_NAMES[role].split() or _is_phrase(header, role) for role in roles)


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
        if plain & set(names.split())
        or stated.get(role, "").lower() in lower
        or any(_is_phrase(h, role) for h in headers)
    }


def _phrases_for(role: str, headers: Sequence[str], stated: Mapping[str, str], *, required: bool) -> list[str]:
    """The headers that name a role in several words. An optional role is taken only if there is no doubt."""
    taken = {name.lower() for name in stated.values()}
    candidates = [name for name in headers if _is_phrase(name, role) and name.lower() not in taken]
    if required:
        return candidates
    if role in ("x", "y", "z") and not {"x", "y"} <= roles_among(headers, stated):
        return []
    return candidates if len(candidates) == 1 else []


def recognize(
    file: str, headers: Sequence[str], required: Sequence[str], optional: Sequence[str], stated: Mapping[str, str]
) -> dict[str, str]:
    """Find the column for each role.

    A `stated` name is used in every table that has it. Otherwise the usual names are tried, and for a required role
    some less certain names after them. Phrases such as UTM_East come last.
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
        if not candidates:
            candidates = _phrases_for(role, headers, stated, required=role in required)
        if len(candidates) == 1:
            found[role] = candidates[0]
        elif candidates or role in required:
            trouble = f"{some(candidates)} could each be" if candidates else f"none of {some(headers, 12)} looks like"
            raise InputError(f"{file}: {trouble} the {role!r} column. Name it with columns={{{role!r}: 'its header'}}.")
    return found
