"""Checks of the model against its samples."""

import math

import numpy as np
import pandas as pd

from pv_reserves import filters
from pv_reserves.accessor.running import apply
from pv_reserves.geostats.histograms.declustering import weighted_moments
from pv_reserves.geostats.spatial.geometry import angles_of, is_flat
from pv_reserves.geostats.spatial.spacing import sparse_spacing
from pv_reserves.geostats.validation.variogram_fit import Miss, misses, ranges_in_sheet
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.study.checks.verdict import Verdict, declustered_mean, graded, length_in_words, weighted_assays
from pv_reserves.study.methods import ESTIMATED
from pv_reserves.study.stages.following import sheet_of
from pv_reserves.study.stages.results import DomainResults
from pv_reserves.views.report import Severity
from pv_reserves.views.sections import COORDINATES
from pv_reserves.views.tables import figures, tonnage
from pv_reserves.views.words import label_of, method_name

MEAN_LIMITS = {"caution": 0.05, "serious": 0.15}
LOWEST_MEAN_SLOPE = 0.6
MOST_VARIANCE = 1.5
"""Kriged blocks that vary this many times as much as true ones contradict the variogram."""

MISS_LIMITS = {"caution": 2.2, "serious": 3.0}
"""Ratios between the points of the scores and their model. In 48 sound studies of known deposits the worst was 1.9."""

NOISE_OF_GRADES = 2.0
"""The limits for the grade itself are this many times as wide. A few high grades took its points to 2.5 times a sound
model, and to a quarter of it, so points below that model are not judged."""

AXIS_LIMITS = {"caution": 1.5, "serious": 2.0}
"""Ratios of the range across a sheet to the shortest along it. In the sheets among those studies it was below 0.9."""

TELLING_SPACINGS = 2.0
"""A range along a sheet that spans this many drill spacings still links the holes, so it is never serious."""

EDITOR = "`pv-reserves variogram` shows the points and saves a model"


def relative_difference(value: float, reference: float) -> float:
    """Divide the difference by the size of the reference, unless that is zero."""
    if reference == 0:
        return value
    return (value - reference) / abs(reference)


def above_or_below(difference: float) -> str:
    """Put a relative difference in words, such as '8.0% above'."""
    if abs(difference) < 0.0005:
        return "equal to"
    direction = "above" if difference > 0 else "below"
    return f"{abs(difference):.1%} {direction}"


def variograms(domain: DomainResults) -> Verdict:
    inputs = domain.inputs
    models = {inputs.grade: inputs.grade_variogram.model}
    if inputs.score_variogram is not None:
        models[f"{inputs.grade}_ns"] = inputs.score_variogram.model
    experimental = inputs.samples.reserves.experimental_variogram
    tables = [experimental(array, variogram=model, lags=20, follow=inputs.follow) for array, model in models.items()]
    if "hole" in inputs.samples.point_data and not is_flat(inputs.points):
        tables.append(experimental(list(models)[-1], rule="downhole"))
    stated = " ".join(f"{label_of(array)}: {model}." for array, model in models.items())
    faults = [_miss(domain, array, models[array], table) for array, table in zip(models, tables, strict=False)]
    faults += [_short_axis(domain, array, model) for array, model in models.items()]
    worst = max(faults, key=lambda fault: fault.severity)
    if worst.severity == Severity.PASSED:
        return Verdict(stated, tuple(tables))
    return worst._replace(finding=f"{worst.finding} {stated}", tables=tuple(tables))


def _miss(domain: DomainResults, array: str, model: Variogram, table: pd.DataFrame) -> Verdict:
    """Set a model against its experimental points, direction by direction."""
    is_grade = array == domain.inputs.grade
    if is_grade:  # Kriging takes only the shape of its model.
        assays = weighted_assays(domain)
        model = model.rescaled(weighted_moments(assays.values, assays.weights)[1] or model.sill)
    found: list[Miss] = []
    for _, own in table.fillna({"azimuth": 0, "dip": 0}).groupby("direction"):
        columns = (own[name].to_numpy() for name in ("distance", "gamma", "pairs"))
        found += misses(model, own["azimuth"].iloc[0], own["dip"].iloc[0], *columns)[: 1 if is_grade else 2]
    if not found:
        return Verdict("")
    miss = max(found)
    if miss.gamma < miss.model:
        advice = f"Grades are more continuous than the model says: lower its nugget or lengthen its ranges. {EDITOR}."
    elif miss.gamma <= MISS_LIMITS["caution"] * model.sill:
        advice = f"Grades are less continuous than the model says: raise its nugget or shorten its ranges. {EDITOR}."
    else:
        advice = (
            "Grades differ more in one direction than over the whole domain, which no range can mend. Look for waste "
            "inside the domain, or a trend across it, and tighten the domain or split it."
        )
    distance = length_in_words(miss.distance, domain.study.samples.length_unit)
    return Verdict(
        f"The variogram of {label_of(array)} misses its experimental points: at {distance} they are at "
        f"{miss.gamma / model.sill:.2g} times the sill, and the model at {miss.model / model.sill:.2g}.",
        severity=graded(miss.ratio / (NOISE_OF_GRADES if is_grade else 1), **MISS_LIMITS),
        advice=_to_follow(domain) + advice,
    )


def _short_axis(domain: DomainResults, array: str, model: Variogram) -> Verdict:
    """In a sheet, grades change fastest from floor to roof."""
    sheet = sheet_of(domain.boundary)
    if sheet is None or model.sill <= model.nugget or is_flat(domain.inputs.points):
        return Verdict("")
    along, across = ranges_in_sheet(model, sheet.frame.axes)
    severity = graded(across / along, **AXIS_LIMITS)
    if severity == Severity.SERIOUS and along > TELLING_SPACINGS * sparse_spacing(domain.inputs.points):
        severity = Severity.CAUTION
    unit = domain.study.samples.length_unit
    angles = ", ".join(str(round(angle)) for angle in angles_of(*sheet.frame.axes[:2]))
    return Verdict(
        f"The variogram of {label_of(array)} has its short axis along the sheet: its range is "
        f"{length_in_words(along, unit)} in one direction along it, and {length_in_words(across, unit)} across it.",
        severity=severity,
        advice=f"{_to_follow(domain)}Unless grades do run from floor to roof, state a model in [variograms] with the "
        f"angles {angles}, which lie in the sheet, and with its third range the shortest. {EDITOR}.",
    )


def _to_follow(domain: DomainResults) -> str:
    """The first remedy for a folded sheet that is not followed."""
    sheet = sheet_of(domain.boundary)
    if domain.inputs.follow is None and sheet is not None and sheet.is_folded:
        return "The sheet is folded, so first try follow = true. "
    return ""


def cross_validation(domain: DomainResults) -> Verdict:
    inputs = domain.inputs
    validated = inputs.samples.reserves.cross_validate(
        inputs.grade,
        variogram=inputs.grade_variogram.model,
        search=inputs.search,
        mean=domain.study.kriging.mean,
        follow=inputs.follow,
    )
    table = validated.reserves.conditional_bias(f"{inputs.grade}_cv", inputs.grade)
    slope = table["slope"].iloc[0]
    correlation = table["correlation"].iloc[0]
    return Verdict(
        "Kriged from other holes, samples regress on their estimates with a slope of "
        f"{slope:.2f} (correlation {correlation:.2f}).",
        (table,),
        severity=graded(abs(slope - 1), caution=0.2),
        advice="Kriging is conditionally biased where holes are this far apart: review the variogram and the search.",
    )


def kriging_plan(domain: DomainResults) -> Verdict:
    inputs = domain.inputs
    table = domain.blocks.reserves.kriging_plan(
        inputs.samples,
        inputs.grade,
        variogram=inputs.grade_variogram.model,
        search=inputs.search,
        mask=ESTIMATED,
        blocks_tried=5000,
        follow=inputs.follow,
        **domain.study.kriging.options("discretization"),
    )
    nearest_to_study = (table["max_samples"] - inputs.search.max_samples).abs().argmin()
    row = table.iloc[nearest_to_study]
    variance_kept = row["variance"] / row["target_variance"] if row["target_variance"] != 0 else np.nan
    finding = f"With {row['max_samples']:.0f} samples, kriged blocks have a mean slope of {row['slope']:.2f}"
    if variance_kept > MOST_VARIANCE:
        return Verdict(
            f"The variogram does not describe these samples. {finding}, and vary {variance_kept:.1f} times as much as "
            "it says that true blocks do. Kriging should smooth.",
            (table,),
            severity=graded(variance_kept, caution=MOST_VARIANCE, serious=3),
            advice="The tonnes above every cutoff rest on that variogram. Look for ore and waste in one domain, a "
            "trend, or extreme grades.",
        )
    return Verdict(
        f"{finding}, and {variance_kept:.0%} of the variance of true blocks.",
        (table,),
        severity=Severity.PASSED if row["slope"] >= LOWEST_MEAN_SLOPE else Severity.NOTE,
        advice="Single blocks are poorly known: plan on panels.",
    )


def means(domain: DomainResults) -> Verdict:
    inputs = domain.inputs
    assert domain.study.blocks.shape is not None
    axes = [axis for axis, count in zip("xyz", domain.study.blocks.shape, strict=True) if count > 1]
    if not axes:
        axes = ["x"]
    arrays = [own.main for own in domain.arrays.values()]
    algorithms = [filters.Swath(arrays=arrays, grade=inputs.grade, axis=axis) for axis in axes]
    swaths = tuple(apply(algorithm, domain.blocks, inputs.samples) for algorithm in algorithms)

    for axis, swath in zip(axes, swaths, strict=True):
        from_corner = axis != "z" and domain.study.blocks.azimuth != 0
        swath.attrs["position"] = "Distance from the corner" if from_corner else COORDINATES["xyz".index(axis)]

    means = algorithms[0].result.means
    declustered = declustered_mean(domain)
    differences = {method: relative_difference(means[own.main], declustered) for method, own in domain.arrays.items()}
    sentences = [
        f"The mean by {method_name(method)} is {above_or_below(difference)} the declustered mean."
        for method, difference in sorted(differences.items(), key=lambda item: -abs(item[1]))
    ]
    if domain.study.declustering.method != "polygonal":  # Polygonal weights give the mean of the nearest neighbour.
        nearest = relative_difference(means["nearest"], declustered)
        sentences.append(f"That of the nearest neighbour is {above_or_below(nearest)} it.")
    return Verdict(
        " ".join(sentences),
        swaths,
        graded(max(abs(difference) for difference in differences.values()), **MEAN_LIMITS),
        "The swaths show where they differ. Review the declustering, the top cut and the domain.",
    )


def local_uncertainty(domain: DomainResults) -> Verdict:
    inputs = domain.inputs
    assert inputs.score_variogram is not None
    scores = f"{inputs.grade}_ns"
    validated = inputs.samples.reserves.cross_validate(
        scores, variogram=inputs.score_variogram.model, search=inputs.search, mean=0, follow=inputs.follow
    )
    table = validated.reserves.accuracy(f"{scores}_cv", scores, variance=f"{scores}_cv_variance")
    inside = np.interp(0.8, table["probability"], table["inside"])
    return Verdict(
        f"Left out with their hole, {inside:.0%} of the samples fall within their 80% interval.",
        (table,),
        severity=graded((table["inside"] - table["probability"]).abs().max(), caution=0.1),
        advice="The local uncertainty is not fair: review the variogram of the scores.",
    )


def reproduction(domain: DomainResults) -> Verdict:
    inputs = domain.inputs
    assert inputs.score_variogram is not None
    scores = f"{inputs.grade}_sim_scores"
    blocks = domain.blocks.reserves
    points = blocks.back_transform(scores, inputs.samples, inputs.grade, **domain.study.tails.options())
    of_points = filters.CompareQuantiles(array=f"{inputs.grade}_back", grade=inputs.grade)
    point_quantiles = apply(of_points, points, inputs.samples)
    block_quantiles = blocks.compare_quantiles(domain.arrays["simulation"].main, inputs.samples, inputs.grade)
    difference = relative_difference(of_points.result.model_mean, declustered_mean(domain))

    variogram = blocks.variogram_reproduction(
        scores, variogram=inputs.score_variogram.model.rescaled(), follow=inputs.follow
    )
    # Beyond the range, a variogram shows little but the chance features of this one deposit.
    rising = variogram[variogram["model"] <= max(0.9, variogram["model"].min())]
    miss = (rising["realized"] - rising["model"]).abs().max()
    of_mean = graded(abs(difference), **MEAN_LIMITS)
    of_variogram = graded(miss, caution=0.12)
    sentences = [
        f"The mean of the simulated points is {above_or_below(difference)} the declustered mean.",
        f"The variogram of the realizations departs from its model by up to {miss:.0%} of the sill.",
    ]
    return Verdict(
        " ".join(reversed(sentences) if of_variogram > of_mean else sentences),
        (point_quantiles, variogram, block_quantiles),
        severity=max(of_mean, of_variogram),
        advice="The data and the model disagree: look for a trend, and review the declustering and the domain.",
    )


def grade_control(domain: DomainResults) -> Verdict:
    reserves = domain.study.reserves
    assert reserves.main_cutoff is not None
    table = domain.blocks.reserves.compare_selection(
        domain.arrays["grade_control"].main,
        cutoffs=sorted({*reserves.cutoffs, reserves.main_cutoff}),
        density=domain.density,
    )
    row = table[table["cutoff"] == reserves.main_cutoff].iloc[0]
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
