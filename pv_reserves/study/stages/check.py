"""Stage 5: check a domain, and give each check a plain verdict.

The thresholds are customary ones. A check that fails asks the user to take a look, and does not stop the study.
"""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from pv_reserves.errors import DataWarning, InputError
from pv_reserves.geostats.spatial.geometry import is_flat
from pv_reserves.study.messages import Say
from pv_reserves.study.methods import ESTIMATED
from pv_reserves.study.stages.estimate import Estimated
from pv_reserves.views.charts.common import recorded
from pv_reserves.views.report import Check
from pv_reserves.views.tables import figures, tonnage

MEAN_TOLERANCE = 0.05
SLOPE_TOLERANCE = 0.2
ACCURACY_TOLERANCE = 0.1
VARIOGRAM_TOLERANCE = 0.12
FEWEST_SAMPLES = 100
TOP_PERCENT_METAL = 0.1
MOST_UNSAMPLED = 0.05
LOWEST_MEAN_SLOPE = 0.6


class Verdict(NamedTuple):
    """What one check found. The advice is shown only if it did not pass."""

    finding: str
    tables: tuple[pd.DataFrame, ...] = ()
    passed: bool = True
    advice: str = ""


Test = Callable[[Estimated], Verdict]


def check(domain: Estimated, say: Say) -> tuple[Check, ...]:
    say("Checking the model")
    checks = tuple(_make_check(title, test, domain) for title, test in _tests_for(domain).items())
    for made in checks:
        if not made.passed:
            say(f"  Warning: {made.finding}")
    return checks


def _tests_for(domain: Estimated) -> dict[str, Test]:
    """List the tests that apply to a domain, by their titles, in the order of the report."""
    tests: dict[str, Test] = {}
    if domain.study.samples.file is None:
        tests["Unsampled core"] = _unsampled_core
    tests["Samples and declustering"] = _declustering
    tests["High grades"] = _high_grades
    tests["Variograms"] = _variograms
    tests["Cross-validation"] = _cross_validation
    tests["Kriging plan"] = _kriging_plan
    tests["Mean grade and swaths"] = _means
    if domain.inputs.score_variogram is not None:
        tests["Local uncertainty"] = _local_uncertainty
    if "simulation" in domain.arrays:
        tests["Histogram and variogram reproduction"] = _reproduction
    if "grade_control" in domain.arrays:
        tests["Grade control"] = _grade_control
    return tests


def _make_check(title: str, test: Test, domain: Estimated) -> Check:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # The estimates have already raised the same warnings.
            verdict = test(domain)
    except InputError as error:
        return Check(title, f"This check could not be made. {error}", passed=False)
    finding = verdict.finding
    if verdict.advice and not verdict.passed:
        finding = f"{finding} {verdict.advice}"
    return Check(title, finding, verdict.passed, verdict.tables)


def _declustered_mean(domain: Estimated) -> float:
    return recorded(domain.inputs.samples.reserves.histogram(domain.inputs.grade))["mean"]


def _relative_difference(value: float, reference: float) -> float:
    """Divide the difference by the size of the reference, unless that is zero."""
    if reference == 0:
        return value
    return (value - reference) / abs(reference)


def _above_or_below(difference: float) -> str:
    """Put a relative difference in words, such as '8.0% above'."""
    direction = "above" if difference > 0 else "below"
    return f"{abs(difference):.1%} {direction}"


def _unsampled_core(domain: Estimated) -> Verdict:
    return Verdict(
        f"{domain.unsampled_share:.1%} of the drilling in the domain has no grade.",
        passed=domain.unsampled_share <= MOST_UNSAMPLED,
        advice="That ground takes the grades of the assayed core. If it was left unassayed for being barren, the "
        'reserves are too high: set unsampled = "zero", or tighten the domain.',
    )


def _declustering(domain: Estimated) -> Verdict:
    inputs = domain.inputs
    histogram = inputs.samples.reserves.histogram(inputs.grade)
    tables = [histogram]
    if domain.study.declustering.method == "cell":
        cells = domain.study.declustering.options("cell_size", "origins")
        scan = inputs.samples.reserves.declustering_scan(inputs.grade, azimuth=domain.study.blocks.azimuth, **cells)
        tables.append(scan)
    count = len(inputs.points)
    facts = recorded(histogram)
    return Verdict(
        f"{count:,} samples have a mean of {facts['naive_mean']:.4g}, and of {facts['mean']:.4g} once declustered.",
        tuple(tables),
        passed=count >= FEWEST_SAMPLES,
        advice="So few samples leave the histogram and the variogram uncertain, which no risk band here includes.",
    )


def _high_grades(domain: Estimated) -> Verdict:
    inputs = domain.inputs
    grades = inputs.samples[inputs.grade]
    weights = inputs.samples.point_data.get(f"{inputs.grade}_weight", 1)
    richest_first = np.argsort(-grades)[: len(inputs.points)]  # Samples without a grade sort last.
    metal = np.abs(grades * weights)[richest_first]
    top_percent = math.ceil(len(metal) / 100)
    share = metal[:top_percent].sum() / metal.sum() if metal.any() else 0.0
    return Verdict(
        f"The highest 1% of the samples hold {share:.1%} of the metal.",
        passed=share <= TOP_PERCENT_METAL,
        advice="Consider a top cut.",
    )


def _variograms(domain: Estimated) -> Verdict:
    inputs = domain.inputs
    models = {inputs.grade: inputs.grade_variogram.model}
    if inputs.score_variogram is not None:
        models[f"{inputs.grade}_ns"] = inputs.score_variogram.model
    experimental = inputs.samples.reserves.experimental_variogram
    tables = [experimental(array, variogram=model, lags=20) for array, model in models.items()]
    if "hole" in inputs.samples.point_data and not is_flat(inputs.points):
        tables.append(experimental(list(models)[-1], rule="downhole"))
    return Verdict(" ".join(f"{array}: {model}." for array, model in models.items()), tuple(tables))


def _cross_validation(domain: Estimated) -> Verdict:
    inputs = domain.inputs
    validated = inputs.samples.reserves.cross_validate(
        inputs.grade, variogram=inputs.grade_variogram.model, search=inputs.search, mean=domain.study.kriging.mean
    )
    table = validated.reserves.conditional_bias(f"{inputs.grade}_cv", inputs.grade)
    slope = table["slope"].iloc[0]
    correlation = table["correlation"].iloc[0]
    return Verdict(
        "Kriged from other holes, samples regress on their estimates with a slope of "
        f"{slope:.2f} (correlation {correlation:.2f}).",
        (table,),
        passed=abs(slope - 1) <= SLOPE_TOLERANCE,
        advice="Kriging is conditionally biased where holes are this far apart: review the variogram and the search.",
    )


def _kriging_plan(domain: Estimated) -> Verdict:
    inputs = domain.inputs
    table = domain.blocks.reserves.kriging_plan(
        inputs.samples,
        inputs.grade,
        variogram=inputs.grade_variogram.model,
        search=inputs.search,
        mask=ESTIMATED,
        blocks_tried=5000,
        **domain.study.kriging.options("discretization"),
    )
    nearest_to_study = (table["max_samples"] - inputs.search.max_samples).abs().argmin()
    row = table.iloc[nearest_to_study]
    variance_kept = row["variance"] / row["target_variance"] if row["target_variance"] != 0 else np.nan
    return Verdict(
        f"With {row['max_samples']:.0f} samples, kriged blocks have a mean slope of {row['slope']:.2f}, "
        f"and {variance_kept:.0%} of the variance of true blocks.",
        (table,),
        passed=row["slope"] >= LOWEST_MEAN_SLOPE,
        advice="Single blocks are poorly known: plan on panels.",
    )


def _means(domain: Estimated) -> Verdict:
    inputs = domain.inputs
    assert domain.study.blocks.shape is not None
    axes = [axis for axis, count in zip("xyz", domain.study.blocks.shape, strict=True) if count > 1]
    if not axes:
        axes = ["x"]
    arrays = list(domain.arrays.values())
    swaths = tuple(domain.blocks.reserves.swath(arrays, inputs.samples, inputs.grade, axis=axis) for axis in axes)

    means = recorded(swaths[0])["means"]
    declustered = _declustered_mean(domain)
    differences = {method: _relative_difference(means[array], declustered) for method, array in domain.arrays.items()}
    sentences = [
        f"The mean by {method.replace('_', ' ')} is {_above_or_below(difference)} the declustered mean."
        for method, difference in differences.items()
    ]
    nearest = _relative_difference(means["nearest"], declustered)
    sentences.append(f"That of the nearest neighbour is {_above_or_below(nearest)} it.")
    passed = all(abs(difference) <= MEAN_TOLERANCE for difference in differences.values())
    return Verdict(" ".join(sentences), swaths, passed)


def _local_uncertainty(domain: Estimated) -> Verdict:
    inputs = domain.inputs
    assert inputs.score_variogram is not None
    scores = f"{inputs.grade}_ns"
    validated = inputs.samples.reserves.cross_validate(
        scores, variogram=inputs.score_variogram.model, search=inputs.search, mean=0
    )
    table = validated.reserves.accuracy(f"{scores}_cv", scores, variance=f"{scores}_cv_variance")
    inside = np.interp(0.8, table["probability"], table["inside"])
    return Verdict(
        f"Left out with their hole, {inside:.0%} of the samples fall within their 80% interval.",
        (table,),
        passed=(table["inside"] - table["probability"]).abs().max() <= ACCURACY_TOLERANCE,
        advice="The local uncertainty is not fair: review the variogram of the scores.",
    )


def _reproduction(domain: Estimated) -> Verdict:
    inputs = domain.inputs
    assert inputs.score_variogram is not None
    scores = f"{inputs.grade}_sim_scores"
    blocks = domain.blocks.reserves
    points = blocks.back_transform(scores, inputs.samples, inputs.grade, **domain.study.tails.options())
    point_quantiles = points.reserves.compare_quantiles(f"{inputs.grade}_back", inputs.samples, inputs.grade)
    block_quantiles = blocks.compare_quantiles(domain.arrays["simulation"], inputs.samples, inputs.grade)
    difference = _relative_difference(recorded(point_quantiles)["model_mean"], _declustered_mean(domain))

    variogram = blocks.variogram_reproduction(scores, variogram=inputs.score_variogram.model.rescaled())
    # Beyond the range, a variogram shows little but the chance features of this one deposit.
    rising = variogram[variogram["model"] <= max(0.9, variogram["model"].min())]
    miss = (rising["realized"] - rising["model"]).abs().max()
    return Verdict(
        f"Simulated points have a mean {_above_or_below(difference)} the declustered mean, "
        f"and a variogram within {miss:.2f} of the model at short lags.",
        (point_quantiles, variogram, block_quantiles),
        passed=abs(difference) <= MEAN_TOLERANCE and miss <= VARIOGRAM_TOLERANCE,
        advice="The data and the model disagree: look for a trend, and review the declustering and the domain.",
    )


def _grade_control(domain: Estimated) -> Verdict:
    reserves = domain.study.reserves
    assert reserves.main_cutoff is not None
    table = domain.blocks.reserves.compare_selection(
        domain.arrays["grade_control"],
        cutoffs=np.union1d(reserves.cutoffs, reserves.main_cutoff),
        density=domain.study.blocks.density,
    )
    row = table.set_index("cutoff").loc[reserves.main_cutoff]
    received = _ore(row["tonnes"], row["grade"])
    perfect = _ore(row["perfect_tonnes"], row["perfect_grade"])
    claimed = _ore(row["claimed_tonnes"], row["claimed_grade"])
    return Verdict(
        f"Above {reserves.main_cutoff:g}, with grade control the mill receives {received}, against {perfect} "
        f"with perfect selection. Grade control will claim {claimed}, with a slope of {row['slope']:.2f}. "
        f"Ore loss is {tonnage(row['ore_loss_tonnes'])} and dilution {tonnage(row['dilution_tonnes'])}.",
        (table,),
    )


def _ore(tonnes: float, grade: float) -> str:
    if not math.isfinite(grade):
        return f"{tonnage(tonnes)} at no grade"
    return f"{tonnage(tonnes)} at {figures(grade)}"
