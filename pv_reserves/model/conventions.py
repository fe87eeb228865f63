"""What can be told of an array that has no description, because it comes from a table or from an older release.

This is the one place where a name is taken apart, or a history is searched.
"""

import re
from collections.abc import Collection, Iterable
from typing import Any

KIND_BY_NAME = {
    **dict.fromkeys(("hole", "pair", "role", "held_out"), "label"),
    **dict.fromkeys(("from", "to", "distance", "spacing"), "length"),
    **dict.fromkeys(("within_reach", "estimated", "proportion"), "share"),
    "extrapolated": "quality",
    "class": "class",
}
KIND_BY_ENDING = {
    "_weight": "weight",
    "_length": "length",
    "_variance": "variance",
    "_category": "class",
    **dict.fromkeys(("_samples", "_count"), "count"),
    **dict.fromkeys(("_ccdf", "_confidence"), "probability"),
    **dict.fromkeys(("_slope", "_efficiency", "_correction"), "quality"),
    **dict.fromkeys(("_pass", "_source", "_panel", "_destination", "_likeliest"), "label"),
    **dict.fromkeys(("_adjustment", "_cv", "_cv_error", "_ranking", "_panel_kriged"), "auxiliary"),
    **dict.fromkeys(("_grade", "_estimate"), "auxiliary"),
}


def kind_of(name: str, grades: Collection[str]) -> str | None:
    """What an array holds, if it is named after one of the `grades`, or has a name that the filters reserve.

    An assay that is called `CU_grade` in its file is still a grade, as long as there is no grade `CU`.
    """
    if name in KIND_BY_NAME:
        return KIND_BY_NAME[name]
    rests = [name.removeprefix(grade) for grade in grades if name.startswith(f"{grade}_")]
    if any(rest.startswith("_p_") for rest in rests):
        return "probability"
    return next((kind for ending, kind in KIND_BY_ENDING.items() if any(rest.endswith(ending) for rest in rests)), None)


def is_named_as_truth(name: str) -> bool:
    return name.endswith(("_sampled", "_true"))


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
            describe(f"{parameters['density']}_kriged", kind="density", metal_gain=results.get("metal_gain"))
        elif step["filter"] == "Cosimulate":
            for grade in parameters["grades"]:
                describe(f"{grade}_sim", by_mass_with=parameters["density"])
    for name, about in metadata["arrays"].items():
        if "joint" in about:
            describe(f"{name}_r1" if about["joint"] else f"{name}_mean", shows=name)
    return migrated


_ENDINGS_IN_WORDS = {
    "_capped": "capped {}",
    "_equivalent": "{} equivalent",
    "_ns": "normal scores of {}",
    "_cv": "{} from other holes",
    "_kriged": "kriged {}",
    "_sim": "simulated {}",
    "_back": "simulated points of {}",
    "_localized": "localized {}",
    "_uc": "{} by uniform conditioning",
    "_mik": "{} by indicator kriging",
    "_mg": "{} by multiGaussian kriging",
    "_dk": "{} by disjunctive kriging",
    "_lu": "{} by panel LU",
    "_gc": "{} with grade control",
}


def phrase_and_grade(name: str) -> tuple[str, str]:
    """Say what an array holds: 'CU_capped_ns' is 'normal scores of capped {}' of the grade 'CU'."""
    for ending, phrase in _ENDINGS_IN_WORDS.items():
        if name.endswith(ending) and name != ending:
            inner, grade = phrase_and_grade(name.removesuffix(ending))
            return phrase.format(inner), grade
    return "{}", name


def without_unit(header: str) -> str:
    """Shorten a header that states a unit, if it is only a name and that unit: 'CU_pct' is 'CU'."""
    parts = re.fullmatch(r"([^\W_]+)[_ (\[]+[^ ]{1,4}", header)
    return parts[1] if parts else header


def first_word(header: str) -> str:
    return re.split(r"[_ (\[%]", header)[0] or header


def is_named_as_scores(name: str) -> bool:
    return name.endswith("_ns")


def metals_among(columns: Iterable[str]) -> list[str]:
    """The metals that have columns of their own in a table, such as `AU_grade`."""
    return [column.removesuffix("_metal_unit") for column in columns if column.endswith("_metal_unit")]


def columns_of_metal(columns: Iterable[str], metal: str) -> dict[str, str]:
    """The columns of another metal, each under the name that the main grade has for it."""
    own = [column for column in columns if column.startswith((f"{metal}_grade", f"{metal}_metal"))]
    return {column.removeprefix(f"{metal}_"): column for column in own}


def facts_of_old_table(history: list[dict[str, Any]]) -> dict[str, Any]:
    """What a table is a table of, if it was stored by a release that said so only in the history."""
    return history[-1]["parameters"] | history[-1]["results"] if history else {}
