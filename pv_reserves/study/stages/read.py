"""Stage 1: read the drillholes or the point samples, once for all domains."""

from dataclasses import dataclass
from typing import Any

from pv_reserves.accessor.sources import read_drillholes, read_samples
from pv_reserves.filters._core import metadata
from pv_reserves.study import schema
from pv_reserves.study.history import values_used
from pv_reserves.study.messages import collecting_notes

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
)
"""The keys of [samples] that are passed to the reader under their own names."""


@dataclass(frozen=True)
class Data:
    """The data as they are in the files."""

    dataset: Any
    drilled: bool  # Whether the data set holds drillholes, and not point samples.
    used: dict[str, Any]  # The value that the reader used for each of READING_KEYS.
    notes: tuple[str, ...]

    @property
    def drillholes(self) -> Any | None:
        return self.dataset if self.drilled else None


def read_data(section: schema.Samples) -> Data:
    with collecting_notes() as notes:
        dataset = read_dataset(section)
    used = values_used(dataset) | {"length_unit": metadata.read(dataset)["length_unit"]}
    return Data(
        dataset=dataset,
        drilled=section.file is None,
        used={key: used.get(key) for key in READING_KEYS},
        notes=tuple(notes),
    )


def read_dataset(section: schema.Samples) -> Any:
    options = section.options(*READING_KEYS)
    if section.grade_unit is not None:
        options["grade_units"] = {section.grade: section.grade_unit}
    if section.file is not None:
        return read_samples(section.file, **options)
    assert section.collar is not None and section.assay is not None
    tables = section.assay if isinstance(section.assay, list) else [section.assay]
    return read_drillholes(section.collar, section.survey, *tables, **options)
