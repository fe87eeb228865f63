"""Which arrays make sense in each drop-down list. The first of a list is the one that the filter starts on."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data
from pv_reserves.io.centroids import DENSITY

PLACES = ("hole", "from", "to", "pair", "role", "held_out")
BESIDE_A_GRADE = (
    *("_weight", "_length", "_adjustment", "_cv", "_variance", "_cv_error"),
    *("_slope", "_efficiency", "_samples", "_pass", "_ranking", "_correction", "_ccdf", "_count", "_source"),
    *("_panel", "_panel_kriged", "_confidence", "_category", "_destination", "_likeliest", "_grade", "_estimate"),
)
"""The endings of arrays that a filter adds to describe another."""

ABOUT_THE_GROUND = ("within_reach", "estimated", "proportion", "distance", "spacing", "extrapolated", "class")
MOST_CODES = 200
ON_SCORES = ("ExperimentalVariogram", "FitVariogram")


def _steps(data: Data) -> Iterator[tuple[str, dict[str, Any]]]:
    """The filter and the parameters of each step that made the data, from the last to the first."""
    for step in reversed(data.metadata["history"]):
        yield step["filter"], step["parameters"]


def _first(preferred: list[Any], names: list[str]) -> list[str]:
    """Put the `names` that are `preferred` in front, in that order."""
    return list(dict.fromkeys([name for name in preferred if name in names] + names))


def _own(data: Data) -> list[str]:
    return [name for name in data.names if not name.startswith("vtk")]


def _numeric(data: Data) -> list[str]:
    return [name for name in _own(data) if data.attributes.GetArray(name) is not None]


def _single(data: Data, names: list[str]) -> list[str]:
    return [name for name in names if data.attributes.GetAbstractArray(name).GetNumberOfComponents() == 1]


def _flags(data: Data) -> list[str]:
    return [parameters["name"] for kind, parameters in _steps(data) if kind == "Flag"]


def _describes_another(data: Data, name: str) -> bool:
    """An assay that is called `CU_grade` in its file is still a grade, because nothing else starts with `CU`."""
    about = data.about(name)
    if {"scales", "error_of", "categories", "names", "cutoff"} & about.keys():
        return True
    if not isinstance(data, Blocks):
        return any(name.removesuffix(ending) in data for ending in BESIDE_A_GRADE if name.endswith(ending))
    is_ours = any(name.startswith(f"{data.about(other).get('grade')}_") for other in data.estimates)
    return data.about(name).shows is not None or (is_ours and (name.endswith(BESIDE_A_GRADE) or "_p_" in name))


def _measurements(data: Data) -> list[str]:
    others = {*PLACES, *ABOUT_THE_GROUND, *_flags(data)}
    return [name for name in _numeric(data) if name not in others and not _describes_another(data, name)]


def grades(data: Data, *, scores_first: bool = False) -> list[str]:
    """The grades of samples or drillholes, starting with the one that the step before worked on."""
    worked_on: list[str | None] = []
    for kind, parameters in _steps(data):
        grade = parameters.get("grade")
        if kind == "TopCut":
            worked_on.append(f"{grade}_capped")
        elif kind == "EquivalentGrade":
            worked_on.append(f"{parameters['grades'][0]}_equivalent")
        elif kind == "NormalScores" and scores_first:
            worked_on.append(f"{grade}_ns")
        elif kind == "SampleModel":
            worked_on.append(parameters["array"])
        worked_on += [grade, *(parameters.get("needed_columns") or ())[:1]]
    names = _single(data, _measurements(data))
    names.sort(key=lambda name: (bool(data.about(name).get("scores") or DENSITY.search(name)), not data.unit_of(name)))
    return _first(worked_on, names)


def estimates(data: Data) -> list[str]:
    """The distributions and estimates of a block model, starting with the one that the step before worked on."""
    if not isinstance(data, Blocks):
        return _first([f"{grade}_cv" for grade in grades(data)], _numeric(data))
    names = [name for name in _measurements(data) if not data.about(name).get("scores")]
    newest = names[::-1]
    worked_on: list[str | None] = []
    for kind, parameters in _steps(data):
        grade = parameters.get("grade") or (parameters["grades"][0] if kind == "Cosimulate" else None)
        if kind == "MetalValue":
            worked_on += [name for name in newest if data.about(name).get("grade") not in _sampled_grades(data)][:1]
        worked_on += [parameters.get("array"), *(parameters.get("arrays") or ())]
        worked_on += [name for name in newest if name in data.estimates and data.about(name).get("grade") == grade][:1]
    of_methods = [name for name in newest if name in data.estimates]
    return _first([*worked_on, *of_methods, data.active_name], names)


def _sampled_grades(data: Data) -> list[str | None]:
    named: list[str | None] = [None]
    for _, parameters in _steps(data):
        named += [parameters.get("grade"), *(parameters.get("grades") or ()), *(parameters.get("other_grades") or ())]
    return named


def masks(data: Data) -> list[str]:
    """The shares of each block, starting with the one that the step before made or kept to."""
    shares = []
    for name in _single(data, _numeric(data)):
        values = data[name]
        is_ours = name in _flags(data) or name in ABOUT_THE_GROUND[:3]
        if (is_ours or (name in _measurements(data) and not data.about(name))) and (
            (values >= 0) & (values <= 1)
        ).all():
            shares.append(name)
    return _first(masks_in_use(data), shares)


def masks_in_use(data: Data) -> list[str]:
    used = []
    for kind, parameters in _steps(data):
        made = {"Flag": parameters.get("name"), "DistanceToData": "within_reach", "Reblock": "proportion"}.get(kind)
        used += [made, parameters.get("estimated"), parameters.get("mask")]
    return [name for name in used if name and name in data]


def codes(data: Data) -> list[str]:
    """The arrays that put samples or blocks in a few groups."""
    texts = [name for name in _own(data) if name not in _numeric(data) and name != "hole"]
    whole = []
    for name in _single(data, _numeric(data)):
        distinct = np.unique(data[name][np.isfinite(data[name])])
        is_code = 0 < len(distinct) <= MOST_CODES and (distinct == np.round(distinct)).all()
        if is_code and name not in ("from", "to") and not name.endswith(("_length", "_samples", "_weight")):
            whole.append(name)
    worked_on = [parameters.get("name" if kind == "Flag" else "domain") for kind, parameters in _steps(data)]
    return _first(worked_on, texts + whole + (["hole"] if "hole" in data else []))


def densities(data: Data) -> list[str]:
    return sorted(_single(data, _measurements(data)), key=lambda name: not DENSITY.search(name))


def _truths(data: Data) -> list[str]:
    if not isinstance(data, Blocks):
        return grades(data)
    names = _single(data, _measurements(data))
    return sorted(names, key=lambda name: (not name.endswith(("_sampled", "_true")), "grade" in data.about(name)))


def _scores(data: Data) -> list[str]:
    return sorted(_numeric(data), key=lambda name: not data.about(name).get("scores"))


def _single_estimates(data: Data) -> list[str]:
    return _single(
        data, _first(estimates(data), _measurements(data) + [n for n in data.names if n.endswith("_ranking")])
    )


def _grades_or_estimates(data: Data) -> list[str]:
    return estimates(data) if isinstance(data, Blocks) else grades(data)


def _made_together(data: Data) -> list[str]:
    """The newest estimate, and those of other grades by the same method."""
    names = estimates(data)
    return [name for name in names if data.about(name).get("method") == data.about(names[0]).get("method")]


Chooser = Callable[[Data], list[str]]

BY_PARAMETER: dict[str, Chooser] = {
    "grade": grades,
    "grades": _grades_or_estimates,
    "other_grades": _grades_or_estimates,
    "array": estimates,
    "arrays": estimates,
    "estimate": estimates,
    "simulated_with": estimates,
    "rank_by": _single_estimates,
    "trend": _single_estimates,
    "truth": _truths,
    "variance": lambda data: [name for name in _numeric(data) if name.endswith("variance")],
    "scores": _scores,
    "mask": masks,
    "within": masks,
    "density": densities,
    "domain": codes,
    "by": codes,
    "categories": lambda data: [name for name in data.names if "categories" in data.about(name)],
    "pair": _numeric,
    "role": _numeric,
}
EXCEPTIONS: dict[tuple[str, str], Chooser] = {
    ("Select", "array"): lambda data: _first(codes(data), _own(data)),
    ("SimulateCategories", "grade"): codes,
    ("MarkDistribution", "array"): lambda data: _first([n for n in _numeric(data) if data[n].ndim > 1], _numeric(data)),
    ("Reblock", "arrays"): lambda data: [name for name in estimates(data) if data.about(name).get("joint", True)],
    ("Swath", "arrays"): lambda data: [name for name in estimates(data) if name in Blocks(data.vtk).estimates],
    ("MetalValue", "grades"): _made_together,
    ("VariogramReproduction", "array"): _scores,
    ("WriteBlockModel", "arrays"): lambda data: [name for name in _own(data) if not data.about(name).shows],
    **{(kind, "grade"): lambda data: grades(data, scores_first=True) for kind in ON_SCORES},
}


def offered(kind: str, parameter: str, data: Data) -> list[str]:
    """The arrays of the `data` for one parameter of one kind of filter."""
    return EXCEPTIONS.get((kind, parameter), BY_PARAMETER[parameter])(data)
