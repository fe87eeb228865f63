"""The samples from which several grades are kriged together, with the assays that are missing filled in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pv_reserves.errors import InputError, some
from pv_reserves.filters._core import common
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.samples import Assays, Samples
from pv_reserves.filters._core.steps.setting import Setting, neighbourhood
from pv_reserves.filters._core.steps.several_grades import Several, is_selective, several_grades
from pv_reserves.geostats.histograms.stepwise import FEWEST_PAIRS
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
    main_is_inferred: bool = False  # whether it was assayed so selectively that it had to be filled in too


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

    fitting = Log(log.filter_name)  # Its facts would replace those that the filter records of the main grade.
    several = several_grades(samples, names, fitting)
    for message in fitting.warnings:
        log.warn(message)
    log.record(order=several.names, assays=fitting.facts["assays"])

    filled = {name: _filled(several, name) for name in other_grades}
    number = several.names.index(grade)
    guides = _guides(several, number)
    if guides and guides[0] < number and _is_related(several, number):
        return Completed(_filled(several, grade), filled, main_is_inferred=True)
    if guides:
        log.warn(
            f"{grade} is missing in samples whose {several.names[guides[0]]} is unlike the rest. It is estimated from "
            "its own assays, so its mean may be biased. Give those samples a grade, or leave their ground out."
        )
    return Completed(samples.without_twins(main), filled)


def _guides(several: Several, number: int) -> list[int]:
    """The grades that are different where this one was not assayed."""
    scores, assayed = several.transform.scores, several.transform.assayed
    return [k for k in range(len(scores)) if is_selective(scores[k], assayed[k], assayed[number])]


def _is_related(several: Several, number: int) -> bool:
    return several.transform.pairs[number] >= FEWEST_PAIRS


def _filled(several: Several, name: str) -> Assays:
    """A grade in the samples that say something of it. The mean of the whole domain is no sample."""
    number = several.names.index(name)
    assayed = several.transform.assayed
    informed = np.any(assayed[: number + 1], axis=0) if _is_related(several, number) else assayed[number]
    return several.samples._replace(values=several.expected(name)).taken(informed)


def setting_for(assays: Assays, main: Setting) -> Setting:
    """The blocks and the search of the main grade, with the samples of another."""
    same_places = np.array_equal(assays.rows, main.assays.rows)
    hood = main.hood if same_places else neighbourhood(main.search, assays, main.grid)
    return main._replace(assays=assays, hood=hood)


def beside(main: Array, estimates: Array, name: str, log: Log) -> Array:
    """Keep the `estimates` of another grade in the blocks that have the `main` one, and say if it lacks any."""
    lacking = np.count_nonzero(np.isfinite(main) & np.isnan(estimates))
    if lacking:
        log.warn(
            f"{lacking:,} estimated blocks have too few samples of {name} within the search, and their {name} is NaN. "
            "A wider search, or more passes, would reach them."
        )
    return np.where(np.isfinite(main), estimates, np.nan)
