"""What a study tells a joint simulation of several grades, and what it records of one so that it can be repeated."""

from typing import Any

import numpy as np

from pv_reserves.accessor.types import PolyData
from pv_reserves.errors import InputError
from pv_reserves.filters._core.parameters import FIT
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._steps.several_grades import in_order
from pv_reserves.filters.simulation.cosimulate import Cosimulated
from pv_reserves.study.file import schema
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import repeat_notes
from pv_reserves.study.methods import Inputs


def wholes_of(section: schema.Samples) -> dict[str, Any]:
    """The key `within`, in the names of the arrays that are simulated."""
    names: dict[Any, str] = section.capped_names
    return {names[part]: names.get(whole, whole) for part, whole in (section.within or {}).items()}


def leading_grade(section: schema.Samples, samples: PolyData) -> str:
    """Find the array that is simulated first. Its weights serve for all, and its factor is its normal scores."""
    counts = {name: int(np.isfinite(samples[name]).sum()) for name in section.capped_names.values()}
    return in_order(counts, wholes_of(section))[0]


def joint_options(section: schema.Samples, decorrelation: str | None, inputs: Inputs) -> dict[str, Any]:
    """Choose the parameters of `cosimulate`.

    The model of the scores is that of the main grade's factor only if that grade leads, and no factors are rotated.
    """
    assert inputs.score_variogram is not None
    scores, is_stated = inputs.score_variogram.model, not inputs.score_variogram.is_fitted
    factors = inputs.factor_variograms
    names = section.capped_names
    main = section.grade
    leader = leading_grade(section, inputs.samples)
    if main in factors:
        obstacle = f"[variograms] factors has a model for {main}. To simulate with scores, remove that key and "
        obstacle += "[simulation] decorrelation"
    elif leader != names[main]:
        metal = Samples(inputs.samples).metal_of(leader)
        obstacle = f"{main} is simulated given {metal}, which has more assays or is its whole"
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
        "grades": inputs.grades,
        "variograms": [models[grade] for grade in names if grade in models] or FIT,
        "decorrelation": decorrelation or "auto",
        "within": wholes_of(section) or None,
    }


def with_factors(study: Study, used: Cosimulated) -> Study:
    """Record the decorrelation and the models that were `used`.

    If the main grade was simulated with [variograms] scores, that stays its only model, so that an edit of it counts.
    """
    main = study.samples.grade
    models = {grade: str(model) for grade, model in zip(study.samples.grades, used.variograms, strict=True)}
    is_first = used.order[0] == study.samples.capped_names[main]
    if is_first and used.decorrelation == "stepwise" and main not in (study.variograms.factors or ()):
        del models[main]
    return study.replaced(
        variograms=study.variograms.replaced(factors=models),
        simulation=study.simulation.replaced(decorrelation=used.decorrelation),
    )
