"""Checks of the samples that a domain is estimated from."""

import math

import numpy as np
import pandas as pd

from pv_reserves import filters
from pv_reserves.accessor.running import apply
from pv_reserves.accessor.types import PolyData
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.collars import whole_holes
from pv_reserves.filters._core.samples import Drillholes
from pv_reserves.geostats.spatial.geometry import COINCIDENT
from pv_reserves.study.checks.verdict import Verdict, graded, selected_assays, top_cut_advice, weighted_assays
from pv_reserves.study.methods import ESTIMATED
from pv_reserves.study.stages.results import DomainResults
from pv_reserves.views.report import Severity
from pv_reserves.views.words import quantity

FEWEST_SAMPLES = 100


def unsampled_core(domain: DomainResults) -> Verdict:
    if domain.study.blocks.boundary:
        where = "in the domain "
        advice = (
            "That ground takes the grades of the assayed core. If it was left unassayed for being barren, the "
            'resources are too high: set unsampled = "zero", or tighten the domain.'
        )
    else:
        where = ""
        advice = (
            "Near the assayed core, that ground takes its grades. Choose a domain first: core outside it needs no "
            'assay. If what is left unassayed in it is barren, set unsampled = "zero".'
        )
    return Verdict(
        f"{domain.unsampled_share:.1%} of the drilling {where}has no grade.",
        severity=graded(domain.unsampled_share, caution=0.05, serious=0.25),
        advice=advice,
    )


def holes_ending_in_ore(domain: DomainResults, holes: PolyData) -> Verdict:
    """Count the holes whose last sample is in the domain, and above the lowest cutoff that is not zero."""
    study = domain.study
    cutoff = min((cutoff for cutoff in study.reserves.cutoffs if cutoff > 0), default=0.0)
    samples = domain.inputs.samples
    ore = selected_assays(domain) > cutoff
    ore_ends = pd.Series(np.asarray(samples["to"])[ore]).groupby(np.asarray(samples["hole"])[ore]).max()
    whole = whole_holes(Drillholes(holes))
    hole_ends = pd.Series(whole.table.bottoms).groupby(whole.names[whole.table.holes]).max()
    count = int((ore_ends.to_numpy() >= hole_ends[ore_ends.index.astype(str)].to_numpy() - COINCIDENT).sum())
    above = quantity(cutoff, study.samples.grade_unit)
    return Verdict(
        f"Of the {len(ore_ends):,} holes that cut ore above {above}, {count:,} end in it.",
        severity=graded(count / max(len(ore_ends), 1), note=0.1, caution=0.3),
        advice="They do not show where the ore stops. Past their ends its thickness comes from other holes and from "
        "[blocks] max_distance, so the tonnes may be too low or too high. Deepen some of them.",
    )


def declustering(domain: DomainResults) -> Verdict:
    inputs = domain.inputs
    histogram = filters.Histogram(grade=inputs.grade)
    tables = [apply(histogram, inputs.samples)]
    method = domain.study.declustering.method
    if method == "cell":
        cells = domain.study.declustering.options("cell_size", "origins")
        scan = inputs.samples.reserves.declustering_scan(inputs.grade, azimuth=domain.study.blocks.azimuth, **cells)
        tables.append(scan)
    finding = f"{len(inputs.points):,} samples have a mean of {histogram.result.naive_mean:.4g}"
    if method == "none":
        finding += ", and are not declustered."
    else:
        finding += f", and of {histogram.result.mean:.4g} with {method} declustering weights."
    weighted = len(weighted_assays(domain).values)
    if weighted < len(inputs.points):
        finding += (
            f" The weight is zero for {len(inputs.points) - weighted:,} of them, which stand for no reported ground."
        )
    return Verdict(
        finding,
        tuple(tables),
        Severity.CAUTION if weighted < FEWEST_SAMPLES else Severity.PASSED,
        "With so few samples, the variogram and the risk band rest largely on assumptions.",
    )


def high_grades(domain: DomainResults) -> Verdict:
    samples = domain.inputs.samples
    section = domain.study.samples
    assays = weighted_assays(domain)
    metal = np.abs(assays.values * assays.weights)[np.argsort(-assays.values)]
    top_percent = math.ceil(len(metal) / 100)
    share = metal[:top_percent].sum() / metal.sum() if metal.any() else 0.0
    sentences = [f"The highest 1% of the samples hold {share:.1%} of the metal."]
    if section.top_cut is not None:
        sentences.append(f"That is after the top cut of {quantity(section.top_cut, section.grade_unit)}.")

    tables: list[pd.DataFrame] = []
    if assays.values.min() >= 0 and metal.any():
        tables, suggestion = top_cut_advice(samples, domain.inputs.grade, section.grade_unit)
        sentences += suggestion
    return Verdict(
        " ".join(sentences),
        tuple(tables),
        graded(share, caution=0.1, serious=0.3),
        "Consider a top_cut, or a domain for the high grades if they lie together.",
    )


def density(domain: DomainResults) -> Verdict:
    if not isinstance(domain.density, str):
        return Verdict(
            f"One density of {domain.density:g} t/m³ is assumed for all the rock.",
            severity=Severity.NOTE,
            advice="Tonnes and metal are in proportion to it. If it was measured, give density the column's name.",
        )
    column = domain.study.blocks.density
    samples = domain.inputs.samples
    measured = np.asarray(samples[column])[np.isfinite(samples[domain.inputs.grade])] > 0
    blocks = Blocks(domain.blocks)
    ground = blocks[ESTIMATED]
    reported = ground > 0
    mean = np.average(blocks[domain.density][reported], weights=ground[reported])
    sentences = [f"{measured.mean():.0%} of the samples have a measured {column}. The blocks average {mean:.2f} t/m³."]
    sources = blocks[f"{column}_source"]
    from_grade, from_mean = (np.average(sources == source, weights=ground) for source in (2, 3))
    if from_grade > 0:
        sentences.append(f"In {from_grade:.1%} of the ground no measurement is near, so it follows the grade.")
    if from_mean > 0:
        sentences.append(f"In {from_mean:.1%} of the ground no measurement is near, and the mean is used.")
    return Verdict(
        " ".join(sentences),
        severity=max(graded(from_grade + from_mean, note=0.05, caution=0.3), graded(1 - measured.mean(), note=0.5)),
        advice="Check that the measured core is typical of the ore.",
    )
