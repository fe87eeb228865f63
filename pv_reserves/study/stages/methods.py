"""The methods of a study. Each runs its filter on the block model, with its own section of the study."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._steps.boundary import has_uncertain_boundary
from pv_reserves.filters._steps.uncertainty import DOMAIN, FEWEST_SAMPLES, HISTOGRAM, VARIOGRAM
from pv_reserves.geostats.estimation.default_search import PANEL_SAMPLES, default_search
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.variography.notation import from_mapping
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.file import schema
from pv_reserves.study.file.schema import Study
from pv_reserves.study.history import values_used
from pv_reserves.study.messages import repeat_notes
from pv_reserves.study.stages.joint import joint_options, with_factors

ESTIMATED = "estimated"
"""The array of the proportion of each block that every method reports on: the domain, as far as kriging reaches."""

GAUSSIAN_METHODS = frozenset({"simulation", "multigaussian", "disjunctive", "panel_lu", "grade_control"})
"""The methods that need the variogram of the normal scores."""

BLOCK_SAMPLES = 32
"""The most samples that a Gaussian method uses by default, where it searches from each block."""


class NotedVariogram(NamedTuple):
    """A model and the notes on its fit, which are said under the first method that relies on it."""

    model: Variogram
    notes: tuple[str, ...]
    is_fitted: bool


@dataclass(frozen=True)
class Inputs:
    """What all methods of a domain estimate from."""

    samples: Any  # The samples of the domain, with their weights and normal scores.
    grade: str  # The array to estimate, which is the capped grade if there is a top cut.
    points: Array  # The coordinates of the samples that have a grade.
    mask: str | None  # The array of the proportion of each block in the domain, if anything limits it.
    grade_variogram: NotedVariogram
    score_variogram: NotedVariogram | None  # None if the study neither states it nor has a Gaussian method.
    search: Search  # The search of kriging.
    density: float | str  # A number, or the array of the blocks that has their densities.
    other_grades: tuple[str, ...]  # The other arrays to estimate, which are also capped if they have a top cut.
    factor_variograms: Mapping[str, Variogram]  # Those that the study states for a joint simulation, by grade.

    @property
    def grades(self) -> list[str]:
        return [self.grade, *self.other_grades]

    @property
    def varying_density(self) -> str | None:
        """The array of densities, for a filter that needs only to weigh blocks against each other."""
        return self.density if isinstance(self.density, str) else None


class Outcome(NamedTuple):
    """What a method returns."""

    study: Study  # The study with the defaults that the method chose.
    blocks: Any
    array: str  # The array that holds the method's estimate or distribution of the main grade.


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


def _run(name: str, method: Callable, study: Study, inputs: Inputs, search: Search, **fixed: Any) -> tuple[Study, Any]:
    """Call an accessor method with the section `name` of the study. `search` is the default for that section."""
    section = getattr(study, name)
    search = completed_search(section.search, search)
    options = section.options() | fixed | {"search": search, "mask": ESTIMATED}
    blocks = method(inputs.samples, inputs.grade, **options)

    used = values_used(blocks)
    if "variograms" in used:
        used["variograms"] = [str(from_mapping(model)) for model in used["variograms"]]
    section = section.filled_in(used).replaced(search=section.search.filled_in(vars(search)))
    return study.replaced(**{name: section}), blocks


def _run_gaussian(
    name: str, method: Callable, study: Study, inputs: Inputs, max_samples: int, **fixed: Any
) -> tuple[Study, Any]:
    """Call a method that works on normal scores, with their variogram and the study's tails."""
    assert inputs.score_variogram is not None
    repeat_notes(inputs.score_variogram.notes)
    variogram = inputs.score_variogram.model
    # Simple kriging of scores needs no least number of samples. Its last pass reaches every block that was kriged.
    search = replace(
        default_search(variogram, inputs.points, whole_range=True),
        min_samples=1,
        max_samples=max_samples,
        passes=(1, 4 * inputs.search.passes[-1]),
    )
    study, blocks = _run(name, method, study, inputs, search, variogram=variogram, **study.tails.options(), **fixed)
    return study.replaced(tails=study.tails.filled_in(values_used(blocks))), blocks


def kriging(study: Study, inputs: Inputs, blocks: Any) -> Outcome:
    repeat_notes(inputs.grade_variogram.notes)
    kriged = blocks.reserves.krige(
        inputs.samples,
        inputs.grade,
        variogram=inputs.grade_variogram.model,
        search=inputs.search,
        mask=inputs.mask,
        other_grades=inputs.other_grades or None,
        estimated=ESTIMATED,
        **study.kriging.options(),
    )
    array = f"{inputs.grade}_kriged"
    return Outcome(study.replaced(kriging=study.kriging.filled_in(values_used(kriged))), kriged, array)


def _uncertain(stated: Sequence[str] | None, inputs: Inputs, *, has_boundary: bool) -> list[str]:
    """The sources of uncertainty that apply. By default, they are all that the study does not fix."""
    assert inputs.score_variogram is not None
    can_infer = len(np.unique(inputs.points, axis=0)) >= FEWEST_SAMPLES
    if stated is not None:
        if DOMAIN in stated and not has_boundary:
            repeat_notes(["Only a modelled domain has an uncertain boundary. This one is taken as known."])
        return [source for source in stated if source != DOMAIN or has_boundary]
    variogram = inputs.score_variogram
    applies = {
        HISTOGRAM: can_infer,
        VARIOGRAM: can_infer and variogram.is_fitted and bool(variogram.model.structures),
        DOMAIN: has_boundary,
    }
    return [source for source, does in applies.items() if does]


def simulation(study: Study, inputs: Inputs, blocks: Any) -> Outcome:
    has_boundary = has_uncertain_boundary(Blocks(blocks), ESTIMATED)
    uncertain = _uncertain(study.simulation.uncertain, inputs, has_boundary=has_boundary)
    study = study.replaced(simulation=study.simulation.replaced(uncertain=uncertain))
    # The scores of a few realizations are kept for the check of histogram and variogram reproduction.
    simulate = partial(_cosimulate, study, inputs, blocks) if inputs.other_grades else blocks.reserves.simulate
    study, simulated = _run_gaussian("simulation", simulate, study, inputs, BLOCK_SAMPLES, keep_scores=10)
    if inputs.other_grades:
        study = with_factors(study, values_used(simulated))
    for grade in inputs.grades:
        simulated = simulated.reserves.summarize(f"{grade}_sim")
    return Outcome(study, simulated, f"{inputs.grade}_sim")


def _cosimulate(
    study: Study, inputs: Inputs, blocks: Any, samples: Any, grade: str, variogram: Variogram, **options: Any
) -> Any:
    """Simulate all the grades, given the arguments that would simulate the main one."""
    assert inputs.score_variogram is not None
    is_stated = not inputs.score_variogram.is_fitted
    options |= joint_options(study, samples, variogram, inputs.factor_variograms, is_stated=is_stated)
    return blocks.reserves.cosimulate(samples, [grade, *inputs.other_grades], **options)


def multigaussian(study: Study, inputs: Inputs, blocks: Any) -> Outcome:
    study, blocks = _run_gaussian("multigaussian", blocks.reserves.multigaussian_krige, study, inputs, BLOCK_SAMPLES)
    return Outcome(study, blocks, f"{inputs.grade}_mg")


def disjunctive(study: Study, inputs: Inputs, blocks: Any) -> Outcome:
    study, blocks = _run_gaussian("disjunctive", blocks.reserves.disjunctive_krige, study, inputs, BLOCK_SAMPLES)
    return Outcome(study, blocks, f"{inputs.grade}_dk")


def panel_lu(study: Study, inputs: Inputs, blocks: Any) -> Outcome:
    uncertain = _uncertain(study.panel_lu.uncertain, inputs, has_boundary=False)
    study = study.replaced(panel_lu=study.panel_lu.replaced(uncertain=uncertain))
    fixed = {"panel": study.blocks.panel, "cutoffs": study.reserves.main_cutoff, "density": inputs.varying_density}
    study, blocks = _run_gaussian("panel_lu", blocks.reserves.simulate_panels, study, inputs, PANEL_SAMPLES, **fixed)
    return Outcome(study, blocks, f"{inputs.grade}_lu")


def grade_control(study: Study, inputs: Inputs, blocks: Any) -> Outcome:
    study, blocks = _run_gaussian(
        "grade_control",
        blocks.reserves.simulate_grade_control,
        study,
        inputs,
        PANEL_SAMPLES,
        control_variogram=inputs.grade_variogram.model,
    )
    array = f"{inputs.grade}_gc"
    blocks = blocks.reserves.misclassification(array, cutoff=study.reserves.main_cutoff, prefix=array)
    return Outcome(study, blocks, array)


def uniform_conditioning(study: Study, inputs: Inputs, blocks: Any) -> Outcome:
    # The centre of a panel can be farther from the samples than its blocks are, so the search gets one more pass.
    search = replace(
        inputs.search,
        max_samples=max(PANEL_SAMPLES, inputs.search.max_samples),
        passes=(*inputs.search.passes, 2 * inputs.search.passes[-1]),
    )
    study = study.replaced(uc=study.uc.filled_in({"blast_hole_support": "bench"}))
    fixed: dict[str, Any] = {"variogram": inputs.grade_variogram.model, "panel": study.blocks.panel}
    if inputs.other_grades:
        fixed["other_grades"] = inputs.other_grades
    study, blocks = _run("uc", blocks.reserves.uniform_conditioning, study, inputs, search, **fixed)
    return Outcome(study, blocks, f"{inputs.grade}_uc")


def indicator_kriging(study: Study, inputs: Inputs, blocks: Any) -> Outcome:
    variogram = inputs.grade_variogram.model
    study, blocks = _run("mik", blocks.reserves.indicator_krige, study, inputs, inputs.search, variogram=variogram)
    return Outcome(study, blocks, f"{inputs.grade}_mik")


METHODS: dict[str, Callable[[Study, Inputs, Any], Outcome]] = {
    "kriging": kriging,
    "simulation": simulation,
    "uc": uniform_conditioning,
    "mik": indicator_kriging,
    "multigaussian": multigaussian,
    "disjunctive": disjunctive,
    "panel_lu": panel_lu,
    "grade_control": grade_control,
}
