"""The samples from which several grades are kriged together, with the assays that are missing filled in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.errors import InputError, some
from pv_reserves.filters._core import common
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._steps.setting import Setting, neighbourhood
from pv_reserves.filters._steps.several_grades import Several, is_selective, several_grades
from pv_reserves.geostats.histograms.stepwise import FEWEST_PAIRS
from pv_reserves.geostats.spatial.places import places
from pv_reserves.runtime.compiled import Array

OTHER_GRADES = common.OTHER_GRADES.but(
    help="Other grades of the samples, which are estimated with the variogram and the search of the main one. Where "
    "they were not assayed, they are inferred from the rest.",
    port=1,
)


class Completed(NamedTuple):
    """No two samples of a grade lie at one place."""

    main: Assays
    others: dict[str, Assays]
    guide: str | None = None  # the grade that decided where the main one was assayed, if that had to be filled in


def completed(samples: Samples, grade: str, other_grades: Sequence[str] | None, log: Log) -> Completed:
    """The main `grade` keeps its own assays, and so its estimates, unless a fuller grade shows them to be selective."""
    main = samples.assays(grade)
    if not other_grades:
        return Completed(samples.without_twins(main), {})
    names = [grade, *other_grades]
    if len(set(names)) < len(names):
        raise InputError(f"other_grades must differ from {grade} and from one another; got {some(list(other_grades))}.")
    others = {name: samples.assays(name) for name in other_grades}
    if all(np.array_equal(assays.rows, main.rows) for assays in others.values()):
        return Completed(samples.without_twins(main), {name: samples.without_twins(others[name]) for name in others})

    fitting = log.aside()
    several = several_grades(samples, names, fitting)
    log.record(order=several.names, assays=fitting.facts["assays"])

    filled = {name: _filled(several, name) for name in other_grades}
    guides = {name: _guide(several, name, log) for name in names}
    if guides[grade] is not None:
        return Completed(_filled(several, grade), filled, guides[grade])
    return Completed(samples.without_twins(main), filled)


def _guide(several: Several, name: str, log: Log) -> str | None:
    """The grade that decided where this one was assayed, if the rest can be inferred from it. If not, it warns."""
    number = several.names.index(name)
    scores, assayed = several.transform.scores, several.transform.assayed
    guide = next((k for k in range(len(scores)) if is_selective(scores[k], assayed[k], assayed[number])), None)
    if guide is None:
        return None
    if guide < number and _is_related(several, number):
        return several.names[guide]
    log.warn(
        f"{name} is missing in samples whose {several.names[guide]} is unlike the rest. It is estimated from its own "
        "assays, so its mean may be biased. Give those samples a grade, or leave their ground out."
    )
    return None


def _is_related(several: Several, number: int) -> bool:
    return several.transform.pairs[number] >= FEWEST_PAIRS


def _filled(several: Several, name: str) -> Assays:
    """A grade in the samples that say something of it. The mean of the whole domain is no sample."""
    number = several.names.index(name)
    assayed = several.transform.assayed
    informed = np.any(assayed[: number + 1], axis=0) if _is_related(several, number) else assayed[number]
    return several.samples._replace(values=several.expected(name)).taken(informed)


def paired_with(main: Assays, other: Assays) -> Array:
    """The `other` grade in each of the `main` samples. It is NaN where it is missing, or in all if few have it."""
    place, first = places(np.vstack([main.points, other.points]))
    values = np.full(len(first), np.nan)
    values[place[len(main.rows) :]] = other.values
    paired = values[place[: len(main.rows)]]
    enough = np.isfinite(paired).sum() >= min(FEWEST_PAIRS, len(paired))
    return paired if enough else np.full(len(paired), np.nan)


def setting_for(assays: Assays, main: Setting) -> Setting:
    """The blocks and the search of the main grade, with the samples of another."""
    same_places = np.array_equal(assays.rows, main.assays.rows)
    hood = main.hood if same_places else neighbourhood(main.search, assays, main.grid)
    return main._replace(assays=assays, hood=hood)


def report_lacking(main: Array, estimates: Array, name: str, log: Log) -> None:
    """Say if another grade has no `estimates` in blocks that have the `main` one."""
    lacking = np.count_nonzero(np.isfinite(main) & np.isnan(estimates))
    if lacking:
        log.warn(
            f"{lacking:,} estimated blocks have too few samples of {name} within the search, and their {name} is NaN. "
            "A wider search, or more passes, would reach them."
        )
