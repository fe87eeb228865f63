"""Run one method on a domain, with its own section of the study."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.accessor.running import apply_to, by_port
from pv_reserves.accessor.types import BlockModel
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._steps.boundary import has_uncertain_boundary
from pv_reserves.filters._steps.uncertainty import DOMAIN, FEWEST_SAMPLES, HISTOGRAM, VARIOGRAM
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.variography.notation import from_mapping
from pv_reserves.study.file import schema
from pv_reserves.study.messages import repeat_notes
from pv_reserves.study.methods import ESTIMATED, METHODS, Inputs, Method
from pv_reserves.study.stages.joint import joint_options


class Outcome(NamedTuple):
    blocks: BlockModel
    section: schema.Section  # With the defaults that the method chose.
    tails: schema.Tails  # Likewise.
    result: Any  # That of the method's filter, whose type the filter declares.


def completed_search(section: schema.Search, default: Search) -> Search:
    """Lay the keys that a study states over a default search."""
    stated = section.options()
    if "radii" in stated:
        # Stated radii mean what they say: they are neither rotated nor widened unless the study asks for it.
        stated.setdefault("angles", (0, 0, 0))
        stated.setdefault("passes", (1,))
    if "max_samples" in stated:
        stated.setdefault("min_samples", min(default.min_samples, stated["max_samples"]))
    return replace(default, **stated)


def run_method(
    name: str, section: schema.Section, tails: schema.Tails, sampled: schema.Samples, inputs: Inputs, blocks: BlockModel
) -> Outcome:
    """It is given no prices, cutoffs or pit, so that a later run with other ones can reuse its outcome."""
    method = METHODS[name]
    section = section.filled_in(method.defaults)
    if method.uncertain:
        section = section.replaced(uncertain=_uncertain(method, section.options().get("uncertain"), inputs, blocks))
    variogram = inputs.score_variogram if method.is_gaussian else inputs.grade_variogram
    assert variogram is not None
    repeat_notes(variogram.notes)
    search = method.search(inputs)
    if isinstance(section, schema.Searching) and search is not None:
        search = completed_search(section.search, search)
        section = section.replaced(search=section.search.filled_in(vars(search)))

    options: dict[str, Any] = (
        section.options() | {"search": search, "mask": ESTIMATED} | dict(method.parameters(inputs))
    )
    if method.is_gaussian:
        options |= tails.options()
    if inputs.other_grades and method.joint_filter is not None:
        algorithm = method.joint_filter(**options | joint_options(sampled, options.get("decorrelation"), inputs))
    else:
        if inputs.other_grades and method.carries_other_grades:
            options["other_grades"] = inputs.other_grades
        algorithm = method.filter(**{"grade": inputs.grade, "variogram": variogram.model} | options)
    ports = by_port(algorithm, blocks=blocks, samples=inputs.samples, follow=inputs.follow, wireframe=inputs.solid)
    blocks = apply_to(algorithm, *ports)

    used = algorithm.used
    if "variograms" in used:
        used["variograms"] = [str(from_mapping(model)) for model in used["variograms"]]
    tails = tails.filled_in(used) if method.is_gaussian else tails
    return Outcome(blocks, section.filled_in(used), tails, algorithm.result)


def _uncertain(method: Method, stated: Sequence[str] | None, inputs: Inputs, blocks: BlockModel) -> list[str]:
    """The sources of uncertainty that apply. By default, they are all that the study does not fix."""
    has_boundary = has_uncertain_boundary(Blocks(blocks), ESTIMATED)
    if stated is not None:
        if DOMAIN in stated and not has_boundary:
            repeat_notes(["Only a modelled domain has an uncertain boundary. This one is taken as known."])
        return [source for source in stated if source != DOMAIN or has_boundary]
    variogram = inputs.score_variogram
    assert variogram is not None
    can_infer = len(np.unique(inputs.points, axis=0)) >= FEWEST_SAMPLES
    applies = {
        HISTOGRAM: can_infer,
        VARIOGRAM: can_infer and variogram.is_fitted and bool(variogram.model.structures),
        DOMAIN: has_boundary,
    }
    return [source for source in method.uncertain if applies[source]]
