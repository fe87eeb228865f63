"""Prepare what all methods of a domain share: samples, blocks, weights, variograms and the search."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pv_reserves import filters
from pv_reserves.accessor.running import apply_to, by_port
from pv_reserves.accessor.types import BlockModel, PolyData
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._steps.density import NOTABLE_GAIN
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.histograms.declustering import subdivision
from pv_reserves.geostats.spatial.geometry import is_flat
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.cache import NO_CACHE, StageCache
from pv_reserves.study.data import Data, Drilling
from pv_reserves.study.file import schema
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import Say, collecting_notes, repeat_notes
from pv_reserves.study.methods import METHODS, Inputs, NotedVariogram
from pv_reserves.study.stages.boundaries import flag_members
from pv_reserves.study.stages.domains import Domain, ground_keys
from pv_reserves.study.stages.flagging import flagged_blocks, reported_mask
from pv_reserves.study.stages.following import solid_to_follow, unfolded_samples
from pv_reserves.study.stages.joint import leading_grade
from pv_reserves.study.stages.run_method import completed_search
from pv_reserves.study.stages.samples import samples_in_domain, unsampled_share

OWN_SECTIONS = ("follow", "declustering", "variograms", "search")
"""What this stage takes from a study, besides the keys of its samples and its ground."""

Variograms = Mapping[str, Variogram]

POINTS_PER_SAMPLE = 20
FEWEST_POINTS = 20_000


@dataclass(frozen=True)
class Prepared:
    """A domain that is ready to be estimated."""

    study: Study  # The study with the defaults that have been chosen so far.
    inputs: Inputs
    blocks: (
        BlockModel  # The empty model. `domain` is the proportion of each block in the domain, if anything limits it.
    )
    unsampled_share: float  # The share of the drilling in the domain that has no grade.


def prepare(domain: Domain, data: Data, say: Say, cache: StageCache = NO_CACHE) -> Prepared:
    say("Reading and declustering the samples")
    study = domain.study
    repeat_notes(data.drilling.notes)
    for boundary in (domain.boundary, *domain.earlier):
        if boundary is not None and (boundary is domain.boundary or not boundary.is_modelled):
            repeat_notes(boundary.notes)

    needed = ground_keys(study).replaced(**{name: getattr(study, name) for name in OWN_SECTIONS})
    variograms = {text: data.variograms[text] for text in study.variograms.stated}
    has_scores = any(METHODS[name].is_gaussian for name in study.reserves.methods)
    prepared = cache.run(_prepared, replace(domain, study=needed), data.drilling, variograms, has_scores)

    inputs = prepared.inputs
    for grade in inputs.grades:
        say(f"  {len(Samples(inputs.samples).assays(grade).rows):,} samples of {grade}")
    layout = Blocks(prepared.blocks).layout
    shape = " x ".join(map(str, layout.grid.shape))
    say(f"  {shape} blocks" if layout.is_dense else f"  {layout.count:,} blocks, on a grid of {shape}")
    chosen = {name: getattr(prepared.study, name) for name in ("samples", *OWN_SECTIONS)}
    return replace(prepared, study=study.replaced(blocks=study.blocks.replaced(panel=inputs.panel), **chosen))


def _prepared(domain: Domain, drilling: Drilling, variograms: Variograms, has_scores: bool) -> Prepared:
    """`has_scores` tells whether any method needs the variogram of the normal scores."""
    study = _with_reading_defaults(domain.study, drilling)
    section = study.samples
    grade, *others = section.capped_names.values()
    is_bounded = domain.boundary is not None
    flagged = drilling.dataset
    if domain.boundary is not None:
        flagged = flag_members(flagged, domain.boundary, domain.earlier)
    unsampled = unsampled_share(flagged, section.grade) if drilling.drilled else 0.0
    selected = samples_in_domain(flagged, section, study.blocks.density, is_bounded=is_bounded)

    blocks = flagged_blocks(replace(domain, study=study))
    mask = reported_mask(study.blocks, blocks)
    if mask is not None and not blocks[mask].any():
        raise InputError(
            "No block is within reach of the samples. Check [blocks] origin against the samples, and max_distance."
        )
    study = _with_declustering_points(study, selected.n_points, blocks, mask)
    follow = solid_to_follow(study.follow, domain.boundary)
    study = study.replaced(follow=None if domain.boundary is None else follow is not None)
    weighted = _weighted(study, selected, Reported(blocks, mask, follow), variograms, has_scores)
    samples = weighted.samples
    points = np.asarray(unfolded_samples(samples, follow).points)[np.isfinite(samples[grade])]

    grade_variogram = _variogram(study, study.variograms.grade, samples, grade, variograms, follow)
    # A solid, or the ground within reach, is there to be filled, so the search then widens where it must.
    passes = (1,) if not is_bounded and study.blocks.max_distance == "none" else (1, 2, 4)
    search = completed_search(study.search, replace(default_search(grade_variogram.model, points), passes=passes))
    blocks, density = _with_density(study.blocks.density, blocks, samples, grade, grade_variogram.model, search, follow)
    inputs = Inputs(
        samples=samples,
        grade=grade,
        points=points,
        mask=mask,
        grade_variogram=grade_variogram,
        score_variogram=weighted.score_variogram,
        search=search,
        panel=study.blocks.panel or default_panel(selected.points),
        density=density,
        other_grades=tuple(others),
        factor_variograms={name: variograms[text] for name, text in (study.variograms.factors or {}).items()},
        solid=None if domain.boundary is None else domain.boundary.solid,
        follow=follow,
    )
    return Prepared(
        _with_input_defaults(study.replaced(declustering=weighted.section), inputs), inputs, blocks, unsampled
    )


def _with_density(
    stated: float | str,
    blocks: BlockModel,
    samples: PolyData,
    grade: str,
    variogram: Variogram,
    search: Search,
    follow: PolyData | None,
) -> tuple[BlockModel, float | str]:
    """Estimate the density if it is stated as a column. Returns the blocks, and their array of it or the number."""
    if not isinstance(stated, str):
        return blocks, stated
    mask = "domain" if "domain" in blocks.cell_data else None
    blocks = blocks.reserves.estimate_density(
        samples, stated, grade=grade, variogram=variogram, search=search, mask=mask, follow=follow
    )
    array = f"{stated}_kriged"
    if abs(Blocks(blocks).about(array).metal_gain or 0) > NOTABLE_GAIN:
        note = (
            "Density varies with grade, so the statement weighs grades by mass. The grades of the block model are "
            "means by volume: multiplied by their densities in other software, they give a different metal content."
        )
        repeat_notes([note])
    return blocks, array


def _with_declustering_points(study: Study, samples: int, blocks: BlockModel, mask: str | None) -> Study:
    """Kriging weights vary smoothly, so they need far fewer points than polygons do."""
    if study.declustering.method != "kriging" or mask is None:
        return study
    wanted = max(POINTS_PER_SAMPLE * samples, FEWEST_POINTS)
    per_block = np.minimum(subdivision(Blocks(blocks).grid, wanted / np.count_nonzero(blocks[mask])), 100).tolist()
    return study.replaced(declustering=study.declustering.filled_in({"discretization": per_block}))


class Reported(NamedTuple):
    """The ground that the weights of the samples share out."""

    blocks: BlockModel
    mask: str | None
    follow: PolyData | None


class Weighted(NamedTuple):
    samples: PolyData  # With their weights and normal scores.
    section: schema.Declustering  # With the defaults that were chosen.
    score_variogram: NotedVariogram | None = None


def _weighted(
    study: Study, samples: PolyData, reported: Reported, variograms: Variograms, has_scores: bool
) -> Weighted:
    """Decluster and transform the samples, and settle the variogram of their scores if it is needed.

    Kriging weights need that variogram, so it is fitted with polygonal weights first, unless the study has no other
    use for it and states the grade's.
    """
    grade = study.samples.capped_names[study.samples.grade]
    declustered = partial(_declustered, study, samples, reported)

    def variogram_of(weighted: Weighted) -> NotedVariogram:
        return _variogram(study, study.variograms.scores, weighted.samples, f"{grade}_ns", variograms, reported.follow)

    is_needed = has_scores or study.variograms.scores is not None
    if study.declustering.method != "kriging":
        final = declustered()
        return final._replace(score_variogram=variogram_of(final) if is_needed else None)
    of_grade = variograms.get(study.variograms.grade or "")
    if not is_needed and of_grade is not None:
        return declustered(variogram=of_grade)
    with collecting_notes():  # The final weights raise the same notes.
        provisional = declustered(method="polygonal")
    variogram = variogram_of(provisional)
    return declustered(variogram=variogram.model)._replace(score_variogram=variogram)


def _declustered(study: Study, samples: PolyData, reported: Reported, **changes: Any) -> Weighted:
    """Polygonal and kriging weights share out the ground that will be reported."""
    section = study.declustering
    blocks, mask, follow = reported
    grade = study.samples.capped_names[study.samples.grade]
    if section.method != "none":
        ground = blocks if section.method != "cell" and mask is not None else None
        options = (
            section.options() | {"azimuth": study.blocks.azimuth, "mask": None if ground is None else mask} | changes
        )
        # The weights of the fullest grade serve for all that are estimated jointly. It takes the same cells.
        for name in dict.fromkeys([grade, leading_grade(study.samples, samples)]):
            algorithm = filters.Decluster(grade=name, **options)
            samples = apply_to(
                algorithm,
                *by_port(
                    algorithm, samples=samples, blocks=ground, follow=follow if algorithm.method == "kriging" else None
                ),
            )
            if section.method == "cell":
                options["cell_size"] = algorithm.used["cell_size"]
        section = section.filled_in(algorithm.used)
    return Weighted(samples.reserves.normal_scores(grade), section)


def _variogram(
    study: Study, stated: str | None, samples: PolyData, array: str, variograms: Variograms, follow: PolyData | None
) -> NotedVariogram:
    """Take the model that the study states. If it states none, fit one to the array."""
    if stated is not None and stated in variograms:
        return NotedVariogram(variograms[stated], (), is_fitted=False)
    with collecting_notes() as notes:
        model = samples.reserves.fit_variogram(array, azimuth=study.blocks.azimuth, follow=follow)
    return NotedVariogram(model, tuple(notes), is_fitted=True)


def _with_reading_defaults(study: Study, drilling: Drilling) -> Study:
    samples = study.samples.filled_in(drilling.used)
    if drilling.drilled:
        samples = samples.filled_in({"min_coverage": 0.0})
    return study.replaced(samples=samples)


def default_panel(points: Array) -> tuple[int, int, int]:
    return (5, 5, 1) if is_flat(points) else (5, 5, 2)


def _with_input_defaults(study: Study, inputs: Inputs) -> Study:
    variograms = schema.Variograms(
        grade=str(inputs.grade_variogram.model),
        scores=None if inputs.score_variogram is None else str(inputs.score_variogram.model),
        factors={name: str(model) for name, model in inputs.factor_variograms.items()} or None,
    )
    return study.replaced(variograms=variograms, search=study.search.filled_in(vars(inputs.search)))
