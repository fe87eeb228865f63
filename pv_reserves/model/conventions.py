"""What can be told of an array that has no description, because it comes from a table or from an older release.

This is the one place where a name is taken apart, or a history is searched.
"""

from typing import Any


def metal_of(grade: str) -> str:
    return grade.removesuffix("_capped")


def prefix_for(prefix: str, main: tuple[str, ...], other: tuple[str, ...]) -> str:
    """Turn the prefix that a user gave for the `main` grade into one for an `other`. Each is a grade and its metal."""
    for old, new in zip(main, other, strict=True):
        if old != new and f"{prefix}_".startswith(f"{old}_"):
            return new + prefix.removeprefix(old)
    return f"{prefix}_{other[0]}"


def ending_of(name: str) -> str:
    """The last part of a name, such as `_sim`, which what is made from that array takes over."""
    _, underscore, ending = name.rpartition("_")
    return underscore + ending if underscore else ""


def from_version_1(metadata: dict[str, Any], names: list[str]) -> dict[str, Any]:
    """Describe what metadata of version 1 left to the history and to the `names` of the arrays."""
    arrays = {name: dict(about) for name, about in metadata["arrays"].items()}
    migrated = metadata | {"arrays": arrays, "version": 2}

    def describe(name: str, **about: Any) -> None:
        if name in names:
            arrays.setdefault(name, {}).update(about)

    for step in metadata["history"]:
        parameters, results = step["parameters"], step["results"]
        if step["filter"] == "Flag" and "volume" in results:
            describe(parameters["name"], kind="flag")
        elif step["filter"] == "Composite":
            for name in names:
                describe(f"{name}_length", kind="length")
        elif step["filter"] == "ModelDomain" and "boundary_error" in names:
            migrated["codes"] = parameters["codes"]
        elif step["filter"] == "EstimateDensity":
            describe(f"{parameters['density']}_kriged", metal_gain=results.get("metal_gain"))
        elif step["filter"] == "Cosimulate":
            for grade in parameters["grades"]:
                describe(f"{grade}_sim", by_mass_with=parameters["density"])
    for name, about in metadata["arrays"].items():
        if "joint" in about:
            describe(f"{name}_r1" if about["joint"] else f"{name}_mean", shows=name)
    return migrated
