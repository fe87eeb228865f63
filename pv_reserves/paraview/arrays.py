"""Which arrays make sense in each drop-down list. The first of a list is the one that the filter starts on."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.data import Data
from pv_reserves.io.centroids import DENSITY
from pv_reserves.model import conventions
from pv_reserves.model.arrays import UNDESCRIBED, Description, Kind

PLACES = ("hole", "from", "to", "pair", "role", "held_out")
SHARES: tuple[Kind, ...] = ("flag", "share")
MOST_CODES = 200
ON_SCORES = ("ExperimentalVariogram", "FitVariogram")


def kinds(data: Data) -> dict[str, str | None]:
    """The kind of each array, as it is described, or else as it is named."""
    if isinstance(data, Blocks):
        named_after = [grade for name in data.estimates if (grade := data.about(name).grade)]
    else:
        named_after = data.names
    return {name: data.about(name).kind or conventions.kind_of(name, named_after) for name in data.names}


def _of_kind(data: Data, *wanted: Kind) -> list[str]:
    return [name for name, kind in kinds(data).items() if kind in wanted]


def _newest_first(data: Data) -> list[tuple[str, Description]]:
    """The arrays that have a description. The metadata lists them in the order in which they were added."""
    return [(name, data.about(name)) for name in reversed(data.metadata["arrays"]) if name in data]


def _first(preferred: list[Any], names: list[str]) -> list[str]:
    """Put the `names` that are `preferred` in front, in that order."""
    return list(dict.fromkeys([name for name in preferred if name in names] + names))


def _own(data: Data) -> list[str]:
    return [name for name in data.names if not name.startswith("vtk")]


def _numeric(data: Data) -> list[str]:
    return [name for name in _own(data) if data.attributes.GetArray(name) is not None]


def _single(data: Data, names: list[str]) -> list[str]:
    return [name for name in names if data.attributes.GetAbstractArray(name).GetNumberOfComponents() == 1]


def _serves_another(about: Description) -> bool:
    marks = (about.scales, about.error_of, about.categories, about.names, about.cutoff, about.shows)
    return any(mark is not None for mark in marks)


def _measurements(data: Data) -> list[str]:
    kind = kinds(data)
    return [
        name for name in _numeric(data) if kind[name] in (None, "density") and not _serves_another(data.about(name))
    ]


def _is_density(data: Data, name: str) -> bool:
    return data.about(name).kind == "density" or bool(DENSITY.search(name))


def grades(data: Data, *, scores_first: bool = False) -> list[str]:
    """The grades of samples or drillholes, starting with the one that the step before worked on."""
    worked_on: list[str | None] = []
    for name, about in _newest_first(data):
        if about.scores and about.sources and not scores_first:
            worked_on.append(about.sources[0])
        else:
            worked_on.append(name if about.sources or about.value_of or about.sampled else about.belongs_to)

    def place(name: str) -> tuple[bool, bool, bool]:
        is_no_grade = bool(data.about(name).scores) or _is_density(data, name)
        return is_no_grade, not data.unit_of(name), name != data.active_name

    return _first(worked_on, sorted(_single(data, _measurements(data)), key=place))


def _estimate_behind(data: Data, name: str | None) -> str | None:
    """The estimate that an array is, or that it was made from."""
    if name is None:
        return None
    about = data.about(name)
    source = about.localizes or about.read_from or about.shows
    if source is not None:
        return source if source in data else None
    return name if about.method or about.value_of else None


def estimates(data: Data) -> list[str]:
    """The distributions and estimates of a block model, starting with the one that the step before worked on."""
    if not isinstance(data, Blocks):
        cross_validated = [
            name for name, about in _newest_first(data) if about.kind == "auxiliary" and about.belongs_to
        ]
        return _first(cross_validated, _numeric(data))
    names = [name for name in _measurements(data) if not data.about(name).scores]
    worked_on = [found for name, _ in _newest_first(data) if (found := _estimate_behind(data, name))]
    if worked_on:
        # A step that adds several grades adds its main one first, and leaves that one active.
        newest = data.about(worked_on[0])
        alike = [name for name in names if data.about(name).method == newest.method and name in worked_on]
        joint = [
            name for name in alike if newest.simulated_with and data.about(name).simulated_with == newest.simulated_with
        ]
        active = _estimate_behind(data, data.active_name)
        worked_on[:0] = [active] if active and active in alike else joint[:1]
    return _first([*worked_on, data.active_name], names)


def masks(data: Data) -> list[str]:
    """The shares of each block, starting with the one that the step before made or kept to."""
    possible = {*_of_kind(data, *SHARES), *(name for name in _measurements(data) if data.about(name) == UNDESCRIBED)}
    names = [name for name in _single(data, _numeric(data)) if name in possible]
    return _first(masks_in_use(data), [name for name in names if ((data[name] >= 0) & (data[name] <= 1)).all()])


def masks_in_use(data: Data) -> list[str]:
    used = [name if about.kind in SHARES else about.proportion for name, about in _newest_first(data)]
    return [name for name in used if name and name in data]


def estimated_density(data: Data) -> str | None:
    return next((name for name, about in _newest_first(data) if about.kind == "density"), None)


def codes(data: Data) -> list[str]:
    """The arrays that put samples or blocks in a few groups."""
    texts = [name for name in _own(data) if name not in _numeric(data) and name != "hole"]
    amounts = _of_kind(data, "length", "count", "weight")
    whole = []
    for name in _single(data, _numeric(data)):
        distinct = np.unique(data[name][np.isfinite(data[name])])
        is_code = 0 < len(distinct) <= MOST_CODES and (distinct == np.round(distinct)).all()
        if is_code and name not in amounts:
            whole.append(name)
    worked_on = [name for name, about in _newest_first(data) if about.kind in ("flag", "domain")]
    return _first(worked_on, texts + whole + (["hole"] if "hole" in data else []))


def densities(data: Data) -> list[str]:
    return sorted(_single(data, _measurements(data)), key=lambda name: not _is_density(data, name))


def _truths(data: Data) -> list[str]:
    if not isinstance(data, Blocks):
        return grades(data)
    names = _single(data, _measurements(data))
    truths = [name for name in names if data.about(name).sampled or conventions.is_named_as_truth(name)]
    return _first(truths, sorted(names, key=lambda name: data.about(name).grade is not None))


def _scores(data: Data) -> list[str]:
    return sorted(_numeric(data), key=lambda name: not data.about(name).scores)


def _single_estimates(data: Data) -> list[str]:
    rankings = [about.ranked_by for _, about in _newest_first(data) if about.ranked_by and about.ranked_by in data]
    return _single(data, _first(estimates(data), _measurements(data) + rankings))


def _grades_or_estimates(data: Data) -> list[str]:
    return estimates(data) if isinstance(data, Blocks) else grades(data)


def _made_together(data: Data) -> list[str]:
    """The newest estimate, and those of other grades by the same method."""
    names = estimates(data)
    return [name for name in names if data.about(name).method == data.about(names[0]).method]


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
    "variance": lambda data: _of_kind(data, "variance"),
    "scores": _scores,
    "mask": masks,
    "within": masks,
    "density": densities,
    "domain": codes,
    "by": codes,
    "categories": lambda data: [name for name in data.names if data.about(name).categories],
    "pair": _numeric,
    "role": _numeric,
}
EXCEPTIONS: dict[tuple[str, str], Chooser] = {
    ("Select", "array"): lambda data: _first(codes(data), _own(data)),
    ("SimulateCategories", "grade"): codes,
    ("MarkDistribution", "array"): lambda data: _first([n for n in _numeric(data) if data[n].ndim > 1], _numeric(data)),
    ("Reblock", "arrays"): lambda data: [name for name in estimates(data) if data.about(name).joint is not False],
    ("Swath", "arrays"): lambda data: [name for name in estimates(data) if name in Blocks(data.vtk).estimates],
    ("MetalValue", "grades"): _made_together,
    ("VariogramReproduction", "array"): _scores,
    ("WriteBlockModel", "arrays"): lambda data: [name for name in _own(data) if not data.about(name).shows],
    **{(kind, "grade"): lambda data: grades(data, scores_first=True) for kind in ON_SCORES},
}


def offered(kind: str, parameter: str, data: Data) -> list[str]:
    """The arrays of the `data` for one parameter of one kind of filter."""
    return EXCEPTIONS.get((kind, parameter), BY_PARAMETER[parameter])(data)
