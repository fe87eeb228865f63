"""A program written against a release keeps working: nothing public goes, moves or changes its default."""

import json
from pathlib import Path

import pytest
from surface import broken_promises, public_surface

RELEASES = sorted((Path(__file__).parents[1] / "stored").glob("surface_*.json"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_the_released_surface_is_whole(release):
    assert broken_promises(json.loads(release.read_text(encoding="utf-8")), public_surface()) == []


@pytest.mark.parametrize(
    ("current", "broken"),
    [
        ({}, ["krige is gone"]),
        ({"krige": ["takes grade", "seed = 0"]}, ["krige no longer holds: grade is argument 1"]),
        ({"krige": ["grade is argument 1", "takes grade", "seed = 1"]}, ["krige no longer holds: seed = 0"]),
        ({"krige": ["grade is argument 1", "takes grade", "seed = 0", "requires mask"]}, ["krige newly requires mask"]),
        ({"krige": ["grade is argument 1", "grade = None", "seed = 0", "mask = None"]}, []),
    ],
)
def test_a_break_is_told_from_an_addition(current, broken):
    released = {"krige": ["grade is argument 1", "takes grade", "requires grade", "seed = 0"]}
    assert broken_promises(released, current) == broken
