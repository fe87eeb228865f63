"""The steps that all methods share: samples, block model, declustering, variograms and search."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from pv_reserves.accessor.sources import block_model, read_drillholes, read_samples, read_wireframe
from pv_reserves.drillholes.intervals import is_measurement
from pv_reserves.filters._core import metadata as _metadata
from pv_reserves.filters._core.parameters import Model
from pv_reserves.filters._core.samples import Drillholes, Wireframe
from pv_reserves.geostats.estimation.default_search import default_search
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.geometry import is_flat
from pv_reserves.geostats.spatial.search import Search
from pv_reserves.geostats.variography.variogram import Variogram
from pv_reserves.io.variogram_file import SUFFIXES
from pv_reserves.study import schema

_READING = ("length_unit", "columns", "text_columns", "missing", "below_detection", "negatives", "decimal", "encoding")


def last_step(data: Any) -> dict[str, Any]:
    """The parameters of the step that made `data`, with the values that it chose for its defaults."""
    step = data.reserves.history[-1]
    return dict(step["parameters"] | step["results"])


def fill_in(section: schema.Section, used: dict[str, Any]) -> None:
    """Give the keys that the study left out the values that were used."""
    filled = type(section).model_validate(
        {name: used.get(name) if value is None else value for name, value in section}, context={"folder": Path()}
    )
    for name, value in filled:
        setattr(section, name, value)


def read_data(section: schema.Samples) -> Any:
    """The drillholes, or the point samples."""
    reading = section.options(*_READING, "unsampled", "unsurveyed", "dips")
    reading["grade_units"] = section.grade_unit and {section.grade: section.grade_unit}
    if section.file:
        data = read_samples(section.file, **reading)
    else:
        assert section.collar and section.assay
        tables = section.assay if isinstance(section.assay, list) else [section.assay]
        data = read_drillholes(section.collar, section.survey, *tables, **reading)
    used = last_step(data) | {"length_unit": _metadata.read(data)["length_unit"]}
    fill_in(section, {name: used.get(name) for name in (*_READING, "unsampled", "unsurveyed", "dips")})
    return data


def unsampled_share(holes: Any, grade: str) -> float:
    """Of the drilling, or of what is flagged as `in_domain`. Gaps within a hole count if both their ends do."""
    table = Drillholes(holes).intervals()
    if grade not in table.columns or not is_measurement(table.columns[grade]):
        return 0.0
    inside = table.columns.get("in_domain", np.ones(len(table.holes))) > 0
    gaps = (table.tops[1:] - table.bottoms[:-1])[(np.diff(table.holes) == 0) & inside[1:] & inside[:-1]].sum()
    blank = table.lengths[inside & np.isnan(table.columns[grade])].sum()
    return float((blank + gaps) / (table.lengths[inside].sum() + gaps or 1))


@dataclass
class Preparation:
    """Each property runs its step once, and writes the defaults that it used into `study`."""

    study: schema.Study
    folder: Path
    unsampled: float = 0.0  # the share of the drilling in the domain that has no grade

    @cached_property
    def data(self) -> Any:
        return read_data(self.study.samples)

    @cached_property
    def wireframe(self) -> pv.PolyData | None:
        return read_wireframe(self.study.blocks.wireframe) if self.study.blocks.wireframe else None

    @cached_property
    def excluded(self) -> pv.PolyData | None:
        """The solids that take ground from the wireframe, as the parts of one data set."""
        meshes = [Wireframe(read_wireframe(file)).mesh() for file in self.study.blocks.excluding or ()]
        if not meshes:
            return None
        joined = pv.PolyData.from_regular_faces(*solids.joined(meshes))
        joined.cell_data["part"] = np.repeat(np.arange(len(meshes)), [len(mesh.triangles) for mesh in meshes])
        return joined

    @property
    def grade(self) -> str:
        section = self.study.samples
        return section.grade if section.top_cut is None else f"{section.grade}_capped"

    @cached_property
    def _in_domain(self) -> Any:
        section, samples = self.study.samples, self.data
        if self.wireframe:
            samples = samples.reserves.flag(self.wireframe, name="in_domain", excluding=self.excluded)
        if not section.file:
            self.unsampled = unsampled_share(samples, section.grade)
            section.min_coverage = section.min_coverage or 0.0
            samples = samples.reserves.composite(
                length=section.composite_length,
                domain="in_domain" if self.wireframe else None,
                residual="merge",
                min_coverage=section.min_coverage,
            )
        if self.wireframe:
            samples = samples.reserves.select("in_domain")
        return samples if section.top_cut is None else samples.reserves.top_cut(section.grade, cap=section.top_cut)

    @cached_property
    def blocks(self) -> Any:
        """The empty model, with the proportion of each block that is in the domain and underground as `domain`."""
        section, flat = self.study.blocks, is_flat(self._in_domain.points)
        blocks: Any = block_model(
            block_size=section.size,
            around=None if section.shape else self.wireframe or self._in_domain,
            length_unit=self.study.samples.length_unit,
            **section.options("origin", "shape", "azimuth"),
        )
        fill_in(section, last_step(blocks) | {"panel": (5, 5, 1 if flat else 2)})
        if section.topography:
            blocks = blocks.reserves.flag(
                section.topography, where="below", name="rock" if self.wireframe else "domain"
            )
        if self.wireframe:
            blocks = blocks.reserves.flag(
                self.wireframe, within="rock" if section.topography else None, excluding=self.excluded
            )
        return blocks

    @property
    def mask(self) -> str | None:
        return "domain" if self.study.blocks.wireframe or self.study.blocks.topography else None

    @cached_property
    def samples(self) -> Any:
        """Declustered, and with normal scores."""
        section, samples = self.study.declustering, self._in_domain
        options = section.options() | {"azimuth": self.study.blocks.azimuth}
        if section.method in ("polygonal", "kriging") and self.mask:
            options |= {"blocks": self.blocks, "mask": self.mask}
        if section.method == "kriging":
            options["variogram"] = samples.reserves.fit_variogram(
                self.grade, weighted=False, azimuth=options["azimuth"]
            )
        if section.method != "none":
            samples = samples.reserves.decluster(self.grade, **options)
            fill_in(section, last_step(samples))
        return samples.reserves.normal_scores(self.grade)

    def _variogram(self, key: str, array: str) -> Variogram:
        given = getattr(self.study.variograms, key)
        if given is None:
            model = self.samples.reserves.fit_variogram(array, azimuth=self.study.blocks.azimuth)
        else:
            model = Model("").convert(self.folder / given if given.lower().endswith(SUFFIXES) else given)
        setattr(self.study.variograms, key, str(model))
        return model

    @cached_property
    def grade_variogram(self) -> Variogram:
        return self._variogram("grade", self.grade)

    @cached_property
    def score_variogram(self) -> Variogram:
        return self._variogram("scores", f"{self.grade}_ns")

    @property
    def points(self) -> Any:
        return np.asarray(self.samples.points)[np.isfinite(self.samples[self.grade])]

    def completed(self, section: schema.Search, default: Search) -> Search:
        """The default, with what the study says in its place. Radii without angles are not rotated."""
        given = section.options()
        if "radii" in given:
            given = {"angles": (0, 0, 0), "passes": (1,)} | given
        if "max_samples" in given:
            given = {"min_samples": min(default.min_samples, given["max_samples"])} | given
        search = replace(default, **given)
        fill_in(section, vars(search))
        return search

    @cached_property
    def search(self) -> Search:
        """A wireframe is there to be filled, so within one the search widens where it must."""
        default = default_search(self.grade_variogram, self.points)
        return self.completed(self.study.search, replace(default, passes=(1, 2, 4) if self.wireframe else (1,)))
