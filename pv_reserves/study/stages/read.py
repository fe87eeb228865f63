"""Stage 1: read the drillholes or the point samples, once for all domains."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pv_reserves.accessor.sources import read_drillholes, read_samples
from pv_reserves.drillholes.locations import WRECKS_EXTENT
from pv_reserves.errors import InputError
from pv_reserves.filters._core import metadata
from pv_reserves.findings import Finding, FindingsError
from pv_reserves.study.file import schema
from pv_reserves.study.file.remedies import for_study
from pv_reserves.study.history import values_used
from pv_reserves.study.messages import collecting_notes
from pv_reserves.study.stages.missing_assays import corrected_note, without_false_zeros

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
class Data:
    """The data as they are in the files."""

    dataset: Any
    drilled: bool  # Whether the data set holds drillholes, and not point samples.
    used: dict[str, Any]  # The value that the reader used for each of READING_KEYS.
    notes: tuple[str, ...]
    findings: tuple[Finding, ...]

    @property
    def drillholes(self) -> Any | None:
        return self.dataset if self.drilled else None


def columns_used(study: schema.Study) -> list[str]:
    """The columns, besides the grade, in which a bad value must stop the study."""
    places: list[schema.Blocks | schema.Domain] = [study.blocks, *study.domains]
    names = [place.density for place in places if isinstance(place.density, str)]
    names += study.samples.other_grades or ()
    return names + [name for place in places for name in place.shell or ()]


def read_data(section: schema.Samples, needed: Sequence[str] = ()) -> Data:
    try:
        with collecting_notes() as notes:
            dataset = read_dataset(section, needed)
    except FindingsError as error:
        message = "\n".join(for_study(finding, section) for finding in error.found if finding.fatal)
        raise FindingsError(message, error.found) from None
    if section.unsampled == "zero" and section.other_grades:
        with collecting_notes():
            plain = read_dataset(section.replaced(unsampled="missing"), needed)
        dataset = without_false_zeros(dataset, plain, section)
        notes = [corrected_note(note, section) for note in notes]
    used = values_used(dataset) | {"length_unit": metadata.read(dataset)["length_unit"]}
    return Data(
        dataset=dataset,
        drilled=section.file is None,
        used={key: used.get(key) for key in READING_KEYS},
        notes=tuple(notes),
        findings=tuple(Finding(*(found[key] for key in Finding._fields)) for found in used["findings"]),
    )


def wrecks_extent(finding: Finding) -> bool:
    return finding.problem.endswith(WRECKS_EXTENT)


def check_extent(study: schema.Study, data: Data) -> None:
    """Refuse to lay the block model around samples of which some are plainly misplaced."""
    if study.blocks.shape is not None or study.blocks.boundary or study.domains:
        return
    for finding in data.findings:
        if wrecks_extent(finding):
            raise InputError(
                f"{for_study(finding, study.samples)}\nIf the coordinates are right, state the model's extent under "
                "[blocks], with origin and shape or with a wireframe."
            )


def read_dataset(section: schema.Samples, needed: Sequence[str] = ()) -> Any:
    options = section.options(*READING_KEYS)
    if section.grade:
        options["needed_columns"] = list(dict.fromkeys([section.grade, *needed]))
    units = {grade: unit for grade, unit in section.units.items() if unit is not None}
    if units:
        options["grade_units"] = units
    if section.file is not None:
        return read_samples(section.file, **options)
    assays = section.assay if isinstance(section.assay, list) else [section.assay]
    # Without a collar table, the first table of intervals is a flat one that has the collars.
    collar, *intervals = [path for path in (section.collar, *assays) if path is not None]
    return read_drillholes(collar, section.survey, *intervals, **options)
