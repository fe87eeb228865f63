"""Stage 3: prepare what all methods of a domain share: samples, blocks, weights, variograms and the search."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pv_reserves.drillholes.intervals import is_measurement
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.parameters import FIT
from pv_reserves.filters._core.samples import Drillholes, Samples
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.histograms.declustering import subdivision
from pv_reserves.geostats.spatial.geometry import is_flat
from pv_reserves.io.variogram_file import stated_variogram
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.file import schema
from pv_reserves.study.file.schema import Study
from pv_reserves.study.history import values_used
from pv_reserves.study.messages import Say, collecting_notes, repeat_notes
from pv_reserves.study.stages.boundaries import IN_DOMAIN, joined_solids
from pv_reserves.study.stages.build_domains import Domain
from pv_reserves.study.stages.ground import flagged_blocks, reported_mask
from pv_reserves.study.stages.joint import leading_grade
from pv_reserves.study.stages.metals import capped_names
from pv_reserves.study.stages.methods import GAUSSIAN_METHODS, Inputs, NotedVariogram, completed_search
from pv_reserves.study.stages.missing_assays import without_untypical_parts
from pv_reserves.study.stages.read import Data

POINTS_PER_SAMPLE = 20
FEWEST_POINTS = 20_000


@dataclass(frozen=True)
class Prepared:
    """A domain that is ready to be estimated."""

    study: Study  # The study with the defaults that have been chosen so far.
    inputs: Inputs
    blocks: Any  # The empty model. `domain` is the proportion of each block in the domain, if anything limits it.
    unsampled_share: float  # The share of the drilling in the domain that has no grade.


def prepare(domain: Domain, data: Data, folder: Path, say: Say) -> Prepared:
    """Prepare a domain. The paths of variogram files are relative to `folder`."""
    say("Reading and declustering the samples")
    repeat_notes(data.notes)
    for boundary in (domain.boundary, *domain.earlier):
        if boundary is not None and (boundary is domain.boundary or not boundary.is_modelled):
            repeat_notes(boundary.notes)
    study = _with_reading_defaults(domain.study, data)
    grade = capped_names(study)[study.samples.grade]
    flagged = domain.flagged(data)
    unsampled = unsampled_share(flagged, study.samples.grade) if data.drilled else 0.0
    selected = _samples_in_domain(study, domain, flagged)

    solid = None if domain.boundary is None else domain.boundary.solid
    blocks = flagged_blocks(study, domain.ground, solid, joined_solids(domain.earlier))
    mask = reported_mask(study.blocks, blocks)
    if mask is not None and not blocks[mask].any():
        raise InputError(
            "No block is within reach of the samples. Check [blocks] origin against the samples, and max_distance."
        )
    study = _with_declustering_points(study, selected.n_points, blocks, mask)
    samples, score_variogram = _weighted(study, selected, grade, blocks, mask, folder)
    points = np.asarray(samples.points)[np.isfinite(samples[grade])]
    say(f"  {len(points):,} samples of {grade}")
    others = tuple(capped_names(study).values())[1:]
    for other in others:
        say(f"  {len(Samples(samples).assays(other).rows):,} samples of {other}")
    study = study.replaced(blocks=study.blocks.filled_in({"panel": default_panel(selected.points)}))
    say(f"  {' x '.join(str(count - 1) for count in blocks.dimensions)} blocks")

    grade_variogram = _variogram(study, study.variograms.grade, samples, grade, folder)
    # A solid, or the ground within reach, is there to be filled, so the search then widens where it must.
    passes = (1,) if solid is None and study.blocks.max_distance == "none" else (1, 2, 4)
    search = completed_search(study.search, replace(default_search(grade_variogram.model, points), passes=passes))

    density = study.blocks.density
    if isinstance(density, str):
        blocks = blocks.reserves.estimate_density(
            samples,
            density,
            grade=grade,
            variogram=grade_variogram.model,
            search=search,
            mask="domain" if "domain" in blocks.cell_data else None,
        )
        _report_metal_gain(blocks)
        density = f"{density}_kriged"
    factors = {name: stated_variogram(text, folder) for name, text in (study.variograms.factors or {}).items()}
    inputs = Inputs(samples, grade, points, mask, grade_variogram, score_variogram, search, density, others, factors)
    return Prepared(_with_input_defaults(study, inputs), inputs, blocks, unsampled)


def _report_metal_gain(blocks: Any) -> None:
    gain = values_used(blocks).get("metal_gain", 0)
    if abs(gain) > 0.01:
        repeat_notes(
            [
                "Density varies with grade, so the statement weighs grades by mass. The grades of the block model are "
                "means by volume: multiplied by their densities in other software, they give a different metal content."
            ]
        )


def unsampled_share(holes: Any, grade: str) -> float:
    """Find the share of the drilled length that has no grade.

    If the holes are flagged with `in_domain`, only the drilling in the domain counts. A gap between two intervals of
    a hole is in the domain if both of those intervals are.
    """
    table = Drillholes(holes).intervals()
    if grade not in table.columns or not is_measurement(table.columns[grade]):
        return 0.0
    inside = table.columns.get(IN_DOMAIN, np.ones(len(table.holes))) > 0
    gap_counts = (np.diff(table.holes) == 0) & inside[1:] & inside[:-1]
    gaps = (table.tops[1:] - table.bottoms[:-1])[gap_counts].sum()
    blank = table.lengths[inside & np.isnan(table.columns[grade])].sum()
    drilled = table.lengths[inside].sum() + gaps
    if drilled == 0:
        return 0.0
    return float((blank + gaps) / drilled)


def _samples_in_domain(study: Study, domain: Domain, flagged: Any) -> Any:
    """Composite the data if they are drillholes, keep what is in the domain, and apply the top cuts."""
    section = study.samples
    samples = flagged

    def composite(holes: Any) -> Any:
        return holes.reserves.composite(
            length=section.composite_length,
            domain=None if domain.boundary is None else IN_DOMAIN,
            residual="merge",
            min_coverage=section.min_coverage,
            density=study.blocks.density if isinstance(study.blocks.density, str) else None,
        )

    if section.file is None:
        samples = without_untypical_parts(composite(flagged), flagged, composite, section)
    if domain.boundary is not None:
        samples = samples.reserves.select(IN_DOMAIN)
    for grade, cap in section.top_cuts.items():
        samples = samples.reserves.top_cut(grade, cap=cap)
    return samples


def _with_declustering_points(study: Study, samples: int, blocks: Any, mask: str | None) -> Study:
    """Kriging weights vary smoothly, so they need far fewer points than polygons do."""
    if study.declustering.method != "kriging" or mask is None:
        return study
    wanted = max(POINTS_PER_SAMPLE * samples, FEWEST_POINTS)
    per_block = np.minimum(subdivision(Blocks(blocks).grid, wanted / np.count_nonzero(blocks[mask])), 100).tolist()
    return study.replaced(declustering=study.declustering.filled_in({"discretization": per_block}))


def _weighted(
    study: Study, samples: Any, grade: str, blocks: Any, mask: str | None, folder: Path
) -> tuple[Any, NotedVariogram | None]:
    """Give the samples their weights and normal scores, and settle the variogram of those scores if it is needed.

    Polygonal and kriging weights share out the ground that will be reported. Kriging weights need that variogram, so
    it is fitted with polygonal weights first, unless the study has no other use for it and states the grade's.
    """
    section = study.declustering
    options = section.options() | {"azimuth": study.blocks.azimuth}
    if section.method != "cell" and mask is not None:
        options |= {"blocks": blocks, "mask": mask}

    def scored(**changes: Any) -> Any:
        weighted = samples if section.method == "none" else samples.reserves.decluster(grade, **options | changes)
        leader = leading_grade(study, samples)
        if leader != grade and section.method != "none":
            # The weights of the fullest grade serve for all that are estimated jointly. It takes the same cells.
            cells = {"cell_size": values_used(weighted)["cell_size"]} if section.method == "cell" else {}
            weighted = weighted.reserves.decluster(leader, **options | changes | cells)
        return weighted.reserves.normal_scores(grade)

    def variogram_of(scored_samples: Any) -> NotedVariogram:
        return _variogram(study, study.variograms.scores, scored_samples, f"{grade}_ns", folder)

    is_needed = study.variograms.scores is not None or GAUSSIAN_METHODS.intersection(study.reserves.methods)
    if section.method != "kriging":
        final = scored()
        return final, variogram_of(final) if is_needed else None
    if not is_needed and study.variograms.grade not in (None, FIT):
        return scored(variogram=_variogram(study, study.variograms.grade, samples, grade, folder).model), None
    with collecting_notes():  # The final weights raise the same notes.
        provisional = scored(method="polygonal")
    variogram = variogram_of(provisional)
    return scored(variogram=variogram.model), variogram


def _variogram(study: Study, stated: str | None, samples: Any, array: str, folder: Path) -> NotedVariogram:
    """Read the model that the study states, as text or as a file. If it states none, fit one to the array."""
    with collecting_notes() as notes:
        if stated is None or stated == FIT:
            model = samples.reserves.fit_variogram(array, azimuth=study.blocks.azimuth)
        else:
            model = stated_variogram(stated, folder)
    return NotedVariogram(model, tuple(notes), is_fitted=stated in (None, FIT))


def _with_reading_defaults(study: Study, data: Data) -> Study:
    samples = study.samples.filled_in(data.used)
    if data.drilled:
        samples = samples.filled_in({"min_coverage": 0.0})
    return study.replaced(samples=samples)


def default_panel(points: Array) -> tuple[int, int, int]:
    return (5, 5, 1) if is_flat(points) else (5, 5, 2)


def _with_input_defaults(study: Study, inputs: Inputs) -> Study:
    declustering = study.declustering
    if declustering.method != "none":
        declustering = declustering.filled_in(values_used(inputs.samples, "Decluster"))
    variograms = schema.Variograms(
        grade=str(inputs.grade_variogram.model),
        scores=None if inputs.score_variogram is None else str(inputs.score_variogram.model),
        factors={name: str(model) for name, model in inputs.factor_variograms.items()} or None,
    )
    return study.replaced(
        declustering=declustering, variograms=variograms, search=study.search.filled_in(vars(inputs.search))
    )
