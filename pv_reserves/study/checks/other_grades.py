"""Checks of each of the other grades: its samples, its mean, and how it varies with the main grade."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from pv_reserves.accessor.types import BlockModel
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.log import Log
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._steps.several_grades import several_grades
from pv_reserves.filters.simulation.cosimulate import Cosimulated
from pv_reserves.geostats.spatial.geometry import Grid
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.validation import relations
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.checks.model import MEAN_LIMITS, above_or_below, relative_difference
from pv_reserves.study.checks.verdict import Verdict, graded, top_cut_advice
from pv_reserves.study.methods import ESTIMATED
from pv_reserves.study.stages.joint import leading_grade, wholes_of
from pv_reserves.study.stages.results import DomainResults
from pv_reserves.views.tables import figures
from pv_reserves.views.words import grade_name, method_name, quantity, with_unit

REALIZATIONS = 4
MOST_DOTS = 2500
LAGS = (1, 2, 3, 4, 6, 8, 11, 15)
"""The lags of the cross variograms, in blocks."""

FEWEST_PAIRS = 10


class Pairs(NamedTuple):
    """Places that have both the main grade and another."""

    points: Array  # in the frame of the block model
    main: Array
    other: Array
    weights: Array

    @property
    def scores(self) -> tuple[Array, Array]:
        return relations.scores_of(self.main, self.weights), relations.scores_of(self.other, self.weights)

    @property
    def correlation(self) -> float:
        return relations.correlation(*self.scores, self.weights)

    def cross_variogram(self, lags: Array) -> relations.CrossVariogram:
        return relations.cross_variogram(self.points, *self.scores, self.weights, lags)


def _weights(domain: DomainResults) -> Array:
    """The weight of each sample, which is that of the fullest grade, and zero in a sample without that grade."""
    found = Samples(domain.inputs.samples)
    assays = found.assays(leading_grade(domain.study.samples, domain.inputs.samples))
    return np.nan_to_num(found.spread(assays, assays.weights))


def samples(domain: DomainResults, grade: str) -> Verdict:
    """Say how fully a grade was assayed, and how much of its metal rests on a few samples."""
    section = domain.study.samples
    unit = section.units[grade]
    array = domain.study.samples.capped_names[grade]
    weights = _weights(domain)
    values = np.asarray(domain.inputs.samples[array])
    assayed = np.isfinite(values)
    lacking = float(np.average(~assayed, weights=weights))
    metal = np.abs(values * weights)[assayed][np.argsort(-values[assayed])]
    share = metal[: math.ceil(len(metal) / 100)].sum() / metal.sum() if metal.any() else 0.0

    sentences = [f"{assayed.sum():,} samples have {grade_name(grade)}."]
    advice = []
    if lacking > 0:
        sentences.append(f"For {lacking:.1%} of the ground it is not assayed, and is inferred from the other grades.")
    if lacking > 0.25:
        advice.append("That assumes the same relation in core that was never assayed: assay some of it.")
    sentences.append(f"The highest 1% of them hold {share:.1%} of its metal.")
    if grade in section.top_cuts:
        sentences.append(f"That is after the top cut of {quantity(section.top_cuts[grade], unit)}.")
    if share > 0.1:
        advice.append("Consider a top cut, in other_top_cuts.")
    tables: list[pd.DataFrame] = []
    if values[assayed].min() >= 0 and metal.any():
        weighted = domain.inputs.samples.copy(deep=False)
        weighted.point_data.set_array(weights, f"{array}_weight")
        tables, suggestion = top_cut_advice(weighted, array, unit)
        sentences += suggestion
    for table in tables:
        table.attrs["grade_unit"] = unit
    severity = max(graded(share, caution=0.1, serious=0.3), graded(lacking, note=0.25, caution=0.5))
    return Verdict(" ".join(sentences), tuple(tables), severity, " ".join(advice))


def means(domain: DomainResults, grade: str) -> Verdict:
    """Compare each method's mean with that of the samples, in which a missing assay has its expected value."""
    inputs = domain.inputs
    several = several_grades(Samples(inputs.samples), inputs.grades, Log(""), wholes_of(domain.study.samples))
    expected = float(
        np.average(several.expected(domain.study.samples.capped_names[grade]), weights=several.samples.weights)
    )
    blocks = Blocks(domain.blocks)
    differences = {}
    for method, arrays in domain.arrays.items():
        if grade in arrays.others:
            model = blocks.distribution(arrays.others[grade])
            mean = np.average(model.means[model.known], weights=blocks[ESTIMATED][model.known])
            differences[method] = relative_difference(float(mean), expected)
    unit = domain.study.samples.units[grade]
    sentences = [f"The declustered mean of {grade_name(grade)} is {figures(expected)} {unit or ''}".rstrip() + "."]
    sentences += [f"That by {method_name(name)} is {above_or_below(gap)} it." for name, gap in differences.items()]
    return Verdict(
        " ".join(sentences),
        severity=graded(max(map(abs, differences.values())), **MEAN_LIMITS),
        advice="Review its top cut, and whether the domain suits this metal as it does the main one.",
    )


def simulated_points(domain: DomainResults) -> BlockModel:
    """Draw a few realizations of the study's model at the centres of the blocks. Those have the support of samples."""
    study = domain.study
    used = domain.simulated
    assert isinstance(used, Cosimulated)
    return domain.blocks.reserves.cosimulate(
        domain.inputs.samples,
        domain.inputs.grades,
        variograms=used.variograms,
        decorrelation=used.decorrelation,
        within=wholes_of(study.samples) or None,
        seed=study.simulation.seed,
        lattice=study.simulation.lattice or "grid",
        **study.tails.options(),
        search=Search(**study.simulation.search.options()),
        method="sgs" if used.method == "sgs" else "auto",
        mask=ESTIMATED,
        follow=domain.inputs.follow,
        discretization=(1, 1, 1),
        realizations=REALIZATIONS,
    )


def relation(domain: DomainResults, grade: str, points: Callable[[], BlockModel]) -> Verdict:
    """Set the scatter plot and the cross variogram of the samples beside those of the simulated `points`."""
    study = domain.study
    arrays = [domain.inputs.grade, study.samples.capped_names[grade]]
    blocks = Blocks(points())
    places = blocks.grid.to_local(np.asarray(domain.inputs.samples.points))
    main, other = (np.asarray(domain.inputs.samples[array]) for array in arrays)
    weights = _weights(domain)
    both = np.isfinite(main) & np.isfinite(other)
    sampled = Pairs(places[both], main[both], other[both], weights[both])

    # Where the assaying was selective, the pairs stand only for the ground that is nearest to them.
    rows = np.flatnonzero(blocks[ESTIMATED])
    counted = np.flatnonzero(np.isfinite(main) | np.isfinite(other))
    rows = rows[both[counted[cKDTree(places[counted]).query(blocks.layout.centres(rows))[1]]]]
    if np.count_nonzero(sampled.weights) < FEWEST_PAIRS or len(rows) < FEWEST_PAIRS:
        raise InputError(f"Too little of the ground has samples of both {arrays[0]} and {arrays[1]}.")
    centres = blocks.layout.centres(rows)
    realizations = zip(*(blocks[f"{array}_sim"][rows].T for array in arrays), strict=True)
    simulated = [Pairs(centres, first, second, blocks[ESTIMATED][rows]) for first, second in realizations]

    realized = float(np.mean([one.correlation for one in simulated]))
    names = [study.samples.grade, grade]
    facts = {
        "labels": [with_unit(grade_name(name), study.samples.units[name]) for name in names],
        "limits": [_limits(sampled.main), _limits(sampled.other)],
    }
    dots = min(MOST_DOTS, len(sampled.weights))
    scatters = [_scatter(sampled, "Samples", dots, facts), _scatter(simulated[0], "Simulated points", dots, facts)]
    return Verdict(
        f"The normal scores of the two have a correlation of {sampled.correlation:.2f} in the declustered samples, and "
        f"of {realized:.2f} in {REALIZATIONS} realizations of the same model at the support of samples.",
        (*scatters, *_cross_variograms(blocks.grid, sampled, simulated)),
        graded(abs(realized - sampled.correlation), caution=0.15),
        "The ore may hold more or less of this metal than is stated. Look for zones in which the two are related "
        "differently, and make those domains.",
    )


def _limits(values: Array) -> tuple[float, float]:
    """The range of an axis. Zeros would keep it from being logarithmic, so it starts at the low grades above them."""
    positive = values[values > 0]
    low = np.quantile(positive, 0.002) if values.min() >= 0 and positive.size else values.min()
    return float(low), float(values.max())


def _scatter(pairs: Pairs, title: str, dots: int, facts: dict[str, Any]) -> pd.DataFrame:
    """Draw dots by their weights, so that the cloud is declustered."""
    chosen = np.random.default_rng(0).choice(len(pairs.weights), dots, p=pairs.weights / pairs.weights.sum(dtype=float))
    table = pd.DataFrame({"main_grade": pairs.main[chosen], "other_grade": pairs.other[chosen]})
    table.attrs = facts | {"title": f"{title}, correlation {pairs.correlation:.2f}"}
    return table


def _cross_variograms(grid: Grid, sampled: Pairs, simulated: list[Pairs]) -> list[pd.DataFrame]:
    """Tabulate them along each axis of the model, up to half of its ground. A very small model has no table."""
    reach = np.ptp(simulated[0].points, axis=0) / 2
    steps = [(axis, lag) for axis in range(3) for lag in LAGS if lag * grid.size[axis] <= reach[axis]]
    if not steps:
        return []
    lags = np.array([np.eye(3)[axis] * lag * grid.size[axis] for axis, lag in steps])
    of_samples = sampled.cross_variogram(lags)
    found = [one.cross_variogram(lags) for one in simulated]
    gammas = np.array([one.gamma for one in found])
    columns = {
        "axis": ["xyz"[axis] for axis, _ in steps],
        "distance": found[0].distance,
        "realized": gammas.mean(axis=0),
        "realized_low": gammas.min(axis=0),
        "realized_high": gammas.max(axis=0),
        "sample_distance": of_samples.distance,
        "sample_gamma": of_samples.gamma,
        "pairs": of_samples.pairs,
    }
    return [pd.DataFrame(columns)]
