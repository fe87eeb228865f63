"""How the model was made, in words and pictures: its domains, its limits, its grades and its classes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from pv_reserves.errors import some
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Drillholes, Samples
from pv_reserves.geostats.reserves import precision
from pv_reserves.study.checks.verdict import length_in_words
from pv_reserves.study.methods import ESTIMATED, METHODS
from pv_reserves.study.outputs.report.resources import block_size, main_cutoff
from pv_reserves.study.outputs.statement_text import SUGGESTED
from pv_reserves.study.stages.boundaries import listed
from pv_reserves.study.stages.metals import selected_grade, selected_in_words, with_equivalent
from pv_reserves.study.stages.results import DomainResults, Results
from pv_reserves.views.classes import CLASS_SCALE
from pv_reserves.views.long_section import NO_HOLES, long_section, steep_sheet
from pv_reserves.views.overview import plan_and_sections
from pv_reserves.views.report import Picture, Section
from pv_reserves.views.scale import Scale
from pv_reserves.views.subject import Subject
from pv_reserves.views.words import grade_name, method_name, quantity


def subject_of(results: Results) -> Subject:
    blocks = Blocks(results.blocks)
    study = results.study
    samples = Samples(with_equivalent(results.samples, study))
    grade = _drawn_grade(results)
    array = results.maps[study.reserves.main_method].selected
    cutoff = results.study.cutoff
    return Subject(
        blocks=blocks,
        array=array,
        samples=samples,
        holes=None
        if results.drilling.drillholes is None
        else Drillholes(with_equivalent(results.drilling.drillholes, study)),
        grade=grade,
        scale=Scale.for_values(selected_in_words(study), blocks.scalars(array), samples.about(grade)),
        cutoff=cutoff,
        solids=tuple(part.solid for part in results.parts.values() if part.solid is not None),
        topography=results.topography,
    )


def _drawn_grade(results: Results) -> str:
    """Name the array of the samples that is on the scale of the cutoffs."""
    return selected_grade(results.study) if results.study.reserves.prices else results.grade


def _for_each_domain(results: Results, describe: Callable[[DomainResults], str]) -> list[str]:
    """Write a paragraph on each domain, or a single one if it would be the same for all."""
    texts = [describe(part) for part in results.parts.values()]
    if len(set(texts)) == 1:
        return texts[:1]
    return [f"{name}: {text}" for name, text in zip(results.domains, texts, strict=True)]


def _length(part: DomainResults, length: float) -> str:
    return length_in_words(length, part.study.samples.length_unit)


def _lengths(part: DomainResults, lengths: tuple[float, ...]) -> str:
    """Write the axes of an ellipsoid."""
    return " x ".join([*(_length(part, length).split(" ")[0] for length in lengths[:-1]), _length(part, lengths[-1])])


def limits(results: Results) -> list[Section]:
    """Say which ground is reported."""
    return [
        Section("How the ground was divided", _for_each_domain(results, _domain)),
        Section("Topography and reach", [_topography(results), *_for_each_domain(results, _reach)]),
    ]


def _domain(part: DomainResults) -> str:
    section = part.study.blocks
    if section.wireframe is not None:
        sentences = [f"The domain is the inside of {section.wireframe.name}, and only the samples in it are used."]
    elif section.codes is not None:
        wanted = [f"{column} is {some(listed(codes), 20)}" for column, codes in section.codes.items()]
        sentences = [f"The domain is modelled from the core whose {' and whose '.join(wanted)}.", _solid(part)]
        sentences.append("Samples belong to it by their own code.")
    elif section.shell is not None:
        wanted = [f"{column} above {threshold:g}" for column, threshold in section.shell.items()]
        sentences = [f"The domain is a grade shell, modelled from the core with {' and '.join(wanted)}.", _solid(part)]
    else:
        return "The study has no domain. All samples are one population, and any of them may inform any block."
    if section.excluding:
        sentences.append("Ground that it shares with an earlier domain or an excluded solid is not counted in it.")
    if part.study.follow:
        sentences.append("Variograms, searches and estimates follow the solid's roof and floor through any folds.")
    return " ".join(sentences)


def _solid(part: DomainResults) -> str:
    used = part.study.solid.options()
    sentences = []
    if used["unlogged"] != "unknown":
        sentences.append("Core that was not logged or assayed is outside it, unless it is lost or awaits results.")
    if used["form"] == "sheet":
        sentences.append("It is built as sheets, each from its middle surface and its true thickness.")
    else:
        azimuth, dip, rake = used["angles"]
        ratios = " : ".join(f"{length / min(used['ranges']):.2g}" for length in used["ranges"])
        sentences.append(
            f"Signed distances to its contacts are interpolated, with an anisotropy of {ratios} "
            f"at azimuth {azimuth:.0f}, dip {dip:.0f} and rake {rake:.0f}."
        )
    reach = _length(part, used["max_distance"]) if "max_distance" in used else "about one drill spacing"
    sentences.append(f"Where no hole closes it off, it stops within {reach} of the data.")
    if used["min_length"]:
        sentences.append(f"Intercepts shorter than {_length(part, used['min_length'])} are left out.")
    if used["max_waste"]:
        sentences.append(f"Internal waste of up to {_length(part, used['max_waste'])} is taken in.")
    sentences.append("The solid, in solid.vtp, is one reading of the holes.")
    return " ".join(sentences)


def _topography(results: Results) -> str:
    topography = results.study.blocks.topography
    if isinstance(topography, Path):
        return f"Only the ground below the surface in {topography.name} is reported."
    if topography == "collars":
        return (
            "No surveyed surface was given, so only the ground below a surface through the collars is reported. It "
            "knows nothing of hills, valleys or workings between the holes. It is in topography.vtp."
        )
    return "No topography limits the model."


def _reach(part: DomainResults) -> str:
    blocks = Blocks(part.blocks)
    reported = blocks[ESTIMATED] > 0
    low, middle, high = (_length(part, value) for value in np.quantile(blocks["spacing"][reported], [0.1, 0.5, 0.9]))
    limit = part.study.blocks.max_distance
    if limit == "none":
        rule = "No distance from the data limits what is reported, other than the search of kriging."
    elif limit == "auto":
        rule = "Ground is reported only within a reach of the samples that follows the local drill spacing."
    else:
        assert limit is not None
        rule = f"Ground is reported only within {_length(part, float(limit))} of a sample."
    return (
        f"{rule} The drill spacing at the reported blocks is typically {middle}, and mostly from {low} to {high}. "
        f"The farthest block is {_length(part, blocks['distance'][reported].max())} from a sample."
    )


def method(results: Results) -> Section:
    study = results.study
    assert study.blocks.shape is not None
    shape = " x ".join(map(str, study.blocks.shape))
    grid = f"The model has {shape} blocks of {block_size(results)}."
    return Section("Method", [grid, *_for_each_domain(results, _estimation)])


def _estimation(part: DomainResults) -> str:
    study = part.study
    sentences = []
    if study.samples.composite_length is not None:
        weighted = "length and density" if isinstance(study.blocks.density, str) else "length"
        length = quantity(study.samples.composite_length, study.samples.length_unit)
        sentences.append(f"Assays are composited to {length}, weighted by {weighted}.")
    if not study.samples.top_cuts:
        sentences.append("No top cut is applied.")
    elif study.samples.other_grades:
        units = study.samples.units
        caps = [f"{grade_name(name)} at {quantity(cap, units[name])}" for name, cap in study.samples.top_cuts.items()]
        sentences.append(f"The top cuts are {' and '.join(caps)}.")
    else:
        assert study.samples.top_cut is not None
        sentences.append(f"Grades are capped at {quantity(study.samples.top_cut, study.samples.grade_unit)}.")
    search = study.search
    assert search.radii is not None
    sentences.append(
        f"Kriging uses {search.min_samples} to {search.max_samples} samples within {_lengths(part, search.radii)}."
    )
    if search.passes is not None and max(search.passes) > 1:
        sentences.append(f"Where there are too few, that search is widened up to {max(search.passes):g} times.")
    if study.reserves.main_method == "simulation":
        sentences.append(f"The statement is the mean of {study.simulation.realizations} conditional simulations.")
        if study.samples.other_grades:
            rotated = ", rotated by MAF" if study.simulation.decorrelation == "maf" else ""
            sentences.append(f"The grades are simulated jointly, as stepwise conditional factors{rotated}.")
    else:
        sentences.append(f"The statement is by {method_name(study.reserves.main_method)}.")
    if isinstance(study.blocks.density, str):
        sentences.append(f"Density is kriged from {study.blocks.density}, and follows the grade if they are related.")
    else:
        sentences.append(f"The density is {study.blocks.density:g} t/m³.")
    return " ".join(sentences)


def grades(results: Results, subject: Subject) -> Section:
    name = results.study.reserves.main_method
    kind = "Kriged grades" if METHODS[name].is_smooth else f"Localized grades by {method_name(name)}"
    caption = f"{kind}, where the holes cut the most ore. Dots are the samples in the same layer of blocks."
    if subject.blocks.grid.shape[2] > 1:
        caption += " The black line is the solid." if subject.solids else ""
        caption += " The brown line is the topography." if subject.topography is not None else ""
    if (np.isfinite(subject.values) & ~subject.in_window).any():
        caption += " Some reported blocks are far from the drilled deposit, and outside every picture."
    if results.study.reserves.prices:
        caption += (
            f" The grade is {selected_in_words(results.study)}. That of a sample counts the metals assayed in it."
        )
    pictures = [Picture(caption, lambda: plan_and_sections(subject, subject.values, subject.scale))]
    pictures += _other_metals(results, subject)
    pictures += _long_sections(results, subject)

    # Each domain has its own probabilities, so with several those are only in the domains' own reports.
    parts = list(results.parts.values())
    blocks = Blocks(parts[0].blocks)
    if len(parts) == 1 and not METHODS[name].is_smooth:
        probability = next(
            array
            for array in blocks.names
            if blocks.about(array).probability and blocks.about(array).read_from == parts[0].arrays[name].selected
        )
        scale = Scale.for_values("Probability", blocks[probability], blocks.about(probability))
        caption = f"The probability that a block is above {main_cutoff(results)}."
        pictures.append(Picture(caption, lambda: plan_and_sections(subject, blocks[probability], scale)))
    return Section("Plans and sections", pictures=pictures)


def _other_metals(results: Results, subject: Subject) -> list[Picture]:
    """Draw each metal that has columns of its own, on the same cuts as the grade that selects the ore."""
    pictures = []
    for metal, array in results.maps[results.study.reserves.main_method].others.items():
        values = subject.blocks.scalars(array)
        scale = Scale.for_values(grade_name(metal), values, subject.blocks.about(array))
        assayed = metal if results.domains else results.study.samples.capped_names[metal]
        own = subject.showing(array, assayed, scale)
        pictures.append(
            Picture(f"{grade_name(metal)} in the same blocks.", partial(plan_and_sections, own, values, scale))
        )
    return pictures


def _long_sections(results: Results, subject: Subject) -> list[Picture]:
    """Draw each domain that is a thin, steep sheet as it is seen from the side. No layer of blocks shows much of it."""
    pictures = []
    for name, part in results.parts.items():
        blocks = Blocks(part.blocks)
        sheet = steep_sheet(blocks.layout, blocks[ESTIMATED]) if part.study.blocks.boundary else None
        if sheet is not None:
            of_domain = f" of {name}" if results.domains else ""
            caption = (
                f"A long section{of_domain}. The expected grades are averaged across the body, "
                "and its width is measured level. Dots are the intercepts."
            )
            fit = None if part.boundary is None else part.boundary.fit
            barren = NO_HOLES if fit is None else fit.barren
            caption += " Crosses are barren holes." if len(barren) else ""
            grades = blocks.distribution(part.arrays[part.study.reserves.main_method].selected).means
            assays = Samples(with_equivalent(part.samples, part.study)).assays(_drawn_grade(part), weighted=False)
            pictures.append(
                Picture(caption, partial(long_section, blocks, sheet, grades, assays, subject.scale, barren))
            )
    return pictures


def classes(results: Results, subject: Subject) -> list[Section]:
    if "class" not in subject.blocks:
        return []
    values = np.where(subject.blocks[ESTIMATED] > 0, subject.blocks["class"], 0)
    picture = Picture("The classes, and the samples.", lambda: plan_and_sections(subject, values, CLASS_SCALE))
    return [Section("Suggested classes", [*_for_each_domain(results, _class_rule), SUGGESTED], pictures=[picture])]


def _class_rule(part: DomainResults) -> str:
    section = part.study.classification
    if section.method == "none":
        return "The ground is not classified."
    if section.method == "spacing":
        return _spacing_rule(part)
    return (
        f"A class is suggested by the probability that a production volume is within {section.tolerance:.0%} of its "
        f"estimate: at least {section.measured:.0%} for Measured, and {section.indicated:.0%} for Indicated."
    )


def _spacing_rule(part: DomainResults) -> str:
    used = part.study.classification.options()
    sentences = [
        f"{name} is suggested at drill spacings of up to {_length(part, used[name.lower()])}."
        if used[name.lower()] > 0
        else f"Nothing is suggested as {name}."
        for name in ("Measured", "Indicated")
    ]
    sentences.append("The rest of the reported ground is Inferred.")
    years, spacing, error = part.precision
    if years is not None and spacing is not None:
        life = "that is usual for this tonnage" if part.study.classification.mine_life is None else "that was stated"
        sentences.append(
            f"Those are the widest spacings at which the variogram gives the grade of a quarter's and of a year's "
            f"production within {precision.TOLERANCE:.0%} at {precision.CONFIDENCE:.0%} confidence, from at least "
            f"{precision.FEWEST_HOLES} holes, in the mine life of {years:.0f} years {life}. "
            f"At the present spacing of about {_length(part, spacing)}, a year's grade is "
            f"known within {error:.0%}. To use other spacings, state them in [classification]."
        )
    sentences.append("The classes are smoothed, and take no account of the quality of the data or of the solid.")
    return " ".join(sentences)
