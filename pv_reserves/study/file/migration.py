"""Bring a study of an older version up to date. Each key that was added since gets the value that switches it off."""

from typing import Any

from pv_reserves.study.file.schema import VERSION

UPGRADE = (
    "This study has version 1, so it reports ground above the collars and at any distance from the data, and has no "
    "classes. Its risk band takes the histogram and the variogram as known, and is too narrow. To mend all that, "
    f"change its first key to version = {VERSION}."
)

_BEFORE: dict[int, dict[str, Any]] = {
    2: {
        "blocks": {"topography": "none", "max_distance": "none", "rays": 4},
        "declustering": {"method": "cell"},
        "classification": {"method": "none"},
        "mik": {"block_mean": "indicators"},
        "uc": {"blast_hole_support": "points"},
        "grade_control": {"blast_hole_support": "points"},
        "simulation": {"uncertain": []},
        "panel_lu": {"uncertain": []},
    },
    3: {"follow": False, "blocks": {"layout": "dense"}, "simulation": {"lattice": "grid"}},
}
"""For each version, the keys with which a study does what it did before that version."""


def migrated(document: dict[str, Any], version: int) -> dict[str, Any]:
    result = dict(document)
    for later in range(version + 1, VERSION + 1):
        for name, keys in _BEFORE[later].items():
            section = result.get(name, {})
            if not isinstance(keys, dict):
                result.setdefault(name, keys)
            elif isinstance(section, dict):  # Anything else is refused later, with the other mistakes.
                result[name] = keys | section
    return result
