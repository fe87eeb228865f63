"""Read all the files that a study names, so that its stages need none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pv_reserves import filters
from pv_reserves.accessor.running import apply
from pv_reserves.accessor.sources import read_wireframe
from pv_reserves.accessor.types import PolyData
from pv_reserves.drillholes.locations import WRECKS_EXTENT
from pv_reserves.errors import InputError
from pv_reserves.filters._core import metadata
from pv_reserves.filters._core.base import Filter
from pv_reserves.findings import Finding, FindingsError
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.io.variogram_file import stated_variogram
from pv_reserves.study.file import schema
from pv_reserves.study.file.remedies import for_study
from pv_reserves.study.messages import collecting_notes, naming_domain
from pv_reserves.study.unsampled import corrected_finding, corrected_note, without_false_zeros

READING_KEYS = (
    "length_unit",
    "columns",
    "text_columns",
    "missing",
    "below_detection",
    "negatives",
    "decimal",
    "encoding",
    "unsampled",
    "unsurveyed",
    "dips",
    "overlaps",
    "exclude_holes",
    "merge_case",
)
"""The keys of [samples] that are passed to the reader under their own names."""


@dataclass(frozen=True)
class Drilling:
    """The drillholes or the point samples, as they are in the files."""

    dataset: PolyData
    drilled: bool  # Whether the data set holds drillholes, and not point samples.
    used: dict[str, Any]  # The value that the reader used for each of READING_KEYS.
    notes: tuple[str, ...]
    findings: tuple[Finding, ...]
    dips: str | None  # The convention that they were read by.

    @property
    def drillholes(self) -> PolyData | None:
        return self.dataset if self.drilled else None


class WireframeFile(NamedTuple):
    wireframe: PolyData
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Data:
    drilling: Drilling
    wireframes: Mapping[Path, WireframeFile]  # Solids, the topography and the pit.
    variograms: Mapping[str, Variogram]  # By what the study states, which is a model or its file.


def read_data(study: schema.Study, folder: Path) -> Data:
    """`folder` is that of the study file."""
    drilling = read_drilling(study.samples, columns_used(study))
    check_extent(study, drilling)
    section = study.blocks
    excluded = [other if isinstance(other, Path) else other.wireframe for other in section.excluding or ()]
    wireframes = _wireframes([section.wireframe, *excluded, section.topography, section.pit])
    variograms = _variograms(study.variograms, folder)
    for domain in study.domains:
        with naming_domain(domain.name):
            wireframes |= _wireframes([domain.wireframe])
            variograms |= _variograms(domain.variograms, folder)
    return Data(drilling, wireframes, variograms)


def _wireframes(stated: Sequence[Path | str | None]) -> dict[Path, WireframeFile]:
    found = {}
    for path in stated:
        if isinstance(path, Path):
            with collecting_notes() as notes:
                wireframe = read_wireframe(path)
            found[path] = WireframeFile(wireframe, tuple(notes))
    return found


def _variograms(section: schema.Variograms, folder: Path) -> dict[str, Variogram]:
    return {text: stated_variogram(text, folder) for text in section.stated}


def columns_used(study: schema.Study) -> list[str]:
    """The columns, besides the grade, in which a bad value must stop the study."""
    places: list[schema.Blocks | schema.Domain] = [study.blocks, *study.domains]
    names = [place.density for place in places if isinstance(place.density, str)]
    names += study.samples.other_grades or ()
    return names + [name for place in places for name in place.shell or ()]


def read_drilling(section: schema.Samples, needed: Sequence[str] = ()) -> Drilling:
    reader = _reader(section, needed)
    try:
        with collecting_notes() as notes:
            dataset = apply(reader)
    except FindingsError as error:
        message = "\n".join(for_study(finding, section) for finding in error.found if finding.fatal)
        raise FindingsError(message, error.found) from None
    findings = reader.result.findings
    if section.unsampled == "zero" and section.other_grades:
        with collecting_notes():
            plain = apply(_reader(section.replaced(unsampled="missing"), needed))
        dataset = without_false_zeros(dataset, plain, section)
        notes = [corrected_note(note, section) for note in notes]
        findings = tuple(corrected_finding(finding, section) for finding in findings)
    used = reader.used | {"length_unit": metadata.read(dataset)["length_unit"]}
    return Drilling(
        dataset=dataset,
        drilled=section.file is None,
        used={key: used.get(key) for key in READING_KEYS},
        notes=tuple(notes),
        findings=findings,
        dips=reader.result.dips,
    )


def wrecks_extent(finding: Finding) -> bool:
    return finding.problem.endswith(WRECKS_EXTENT)


def check_extent(study: schema.Study, drilling: Drilling) -> None:
    """Refuse to lay the block model around samples of which some are plainly misplaced."""
    if study.blocks.shape is not None or study.blocks.boundary or study.domains:
        return
    for finding in drilling.findings:
        if wrecks_extent(finding):
            raise InputError(
                f"{for_study(finding, study.samples)}\nIf the coordinates are right, state the model's extent under "
                "[blocks], with origin and shape or with a wireframe."
            )


def _reader(section: schema.Samples, needed: Sequence[str]) -> Filter:
    options = section.options(*READING_KEYS)
    if section.grade:
        options["needed_columns"] = list(dict.fromkeys([section.grade, *needed]))
    units = {grade: unit for grade, unit in section.units.items() if unit is not None}
    if units:
        options["grade_units"] = units
    if section.file is not None:
        return filters.ReadSamples(file=section.file, **options)
    assays = section.assay if isinstance(section.assay, list) else [section.assay]
    # Without a collar table, the first table of intervals is a flat one that has the collars.
    collar, *intervals = [path for path in (section.collar, *assays) if path is not None]
    return filters.ReadDrillholes(collar=collar, survey=section.survey, intervals=intervals, **options)
