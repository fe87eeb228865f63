"""What a study tells a joint simulation of several grades, and what it records of one so that it can be repeated."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core.parameters import FIT
from pv_reserves.filters._steps.several_grades import in_order
from pv_reserves.geostats.variography.notation import from_mapping
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import repeat_notes
from pv_reserves.study.stages.metals import capped_names


def wholes_of(study: Study) -> dict[str, Any]:
    """The key `within`, in the names of the arrays that are simulated."""
    names: dict[Any, str] = capped_names(study)
    return {names[part]: names.get(whole, whole) for part, whole in (study.samples.within or {}).items()}


def leading_grade(study: Study, samples: Any) -> str:
    """Find the array that is simulated first. Its weights serve for all, and its factor is its normal scores."""
    counts = {name: int(np.isfinite(samples[name]).sum()) for name in capped_names(study).values()}
    return in_order(counts, wholes_of(study))[0]


def joint_options(
    study: Study, samples: Any, scores: Variogram, factors: Mapping[str, Variogram], *, is_stated: bool
) -> dict[str, Any]:
    """Choose the parameters of `cosimulate`. `is_stated` tells whether the user gave the model of the `scores`.

    That model is the one of the main grade's factor only if the main grade leads, and the factors are not rotated.
    """
    names = capped_names(study)
    main = study.samples.grade
    leader = leading_grade(study, samples)
    decorrelation = study.simulation.decorrelation
    if main in factors:
        obstacle = f"[variograms] factors has a model for {main}. To simulate with scores, remove that key and "
        obstacle += "[simulation] decorrelation"
    elif leader != names[main]:
        obstacle = f"{main} is simulated given {leader.removesuffix('_capped')}, which has more assays or is its whole"
    elif decorrelation == "maf":
        obstacle = "[simulation] decorrelation = 'maf' mixes the grades. To simulate with scores, state 'stepwise'"
    else:
        obstacle = ""

    models = dict(factors)
    if not obstacle:
        models[main] = scores
        if is_stated and decorrelation in (None, "auto"):
            decorrelation = "stepwise"
    elif factors and main not in factors:
        raise InputError(f"[variograms] factors needs a model for {main} too, because {obstacle}.")
    elif is_stated:
        repeat_notes([f"The simulation does not use [variograms] scores, because {obstacle}."])
    return {
        "variograms": [models[grade] for grade in names if grade in models] or FIT,
        "decorrelation": decorrelation or "auto",
        "within": wholes_of(study) or None,
    }


def with_factors(study: Study, used: Mapping[str, Any]) -> Study:
    """Record the decorrelation and the models that were `used`.

    If the main grade was simulated with [variograms] scores, that stays its only model, so that an edit of it counts.
    """
    main = study.samples.grade
    models = {
        grade: str(from_mapping(one)) for grade, one in zip(study.samples.grades, used["variograms"], strict=True)
    }
    is_first = used["order"][0] == capped_names(study)[main]
    if is_first and used["decorrelation"] == "stepwise" and main not in (study.variograms.factors or ()):
        del models[main]
    return study.replaced(
        variograms=study.variograms.replaced(factors=models),
        simulation=study.simulation.replaced(decorrelation=used["decorrelation"]),
    )
