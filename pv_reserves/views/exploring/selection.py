"""What the user has chosen to see, and the blocks, colours and tonnes that follow from it. It needs no OpenGL."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pv_reserves.filters._core.data import Table
from pv_reserves.model.arrays import Description
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.classes import CLASS_SCALE
from pv_reserves.views.drilling import grades_of
from pv_reserves.views.exploring.explored import ENOUGH_POINTS, ExploredModel
from pv_reserves.views.exploring.method import Method
from pv_reserves.views.layers import above
from pv_reserves.views.scale import Scale
from pv_reserves.views.slicing import Section, rim_of
from pv_reserves.views.tables import figures, tonnage
from pv_reserves.views.words import in_words, with_unit

GRADE, PROBABILITY, SPREAD, CLASS = COLOURINGS = ("grade", "probability of ore", "spread", "class")


@dataclass(frozen=True)
class Selection:
    method: str
    cutoff: float
    realization: int = 0
    metal: str | None = None
    domain: str | None = None
    category: str | None = None
    colour_by: str = GRADE
    direction: str | float | None = None  # of the section, if there is one
    position: float = 0.5
    corridor: float | None = None
    block: int | None = None
    interval: int | None = None  # of the drillholes, or a sample


class Drawing(NamedTuple):
    """What a section holds. The places are on the paper, and the colours are red, green and blue from 0 to 255."""

    cells: Array  # Of the grid.
    corners: Array
    block_colours: Array
    ore: Array  # The segments around the blocks that are above the cutoff.
    rows: Array  # The interval or sample of each segment.
    segments: Array
    segment_colours: Array
    is_assayed: Array
    holes: dict[str, Array]  # Where to write the name of each.
    outlines: dict[str, Array]
    ground: Array

    def names(self, name_size: Array) -> dict[str, Array]:
        """The `holes` whose names do not overlap, if each takes this width and height of the paper."""
        kept: dict[str, Array] = {}
        for name, place in self.holes.items():
            if not kept or (np.abs(np.array(list(kept.values())) - place) > name_size).any(axis=1).all():
                kept[name] = place
        return kept

    def marks(self, section: Section) -> Array:
        """The segments, or a dot for each where they are samples or are seen from above."""
        is_end_on = section.series.is_plan or not np.diff(self.segments, axis=1).any()
        return self.segments.mean(axis=1, keepdims=True) if is_end_on else self.segments


class Memory:
    """Keeps the results that are slow to work out, and that most changes leave as they are."""

    def __init__(self, explored: ExploredModel) -> None:
        self.explored = explored
        self.reserves = lru_cache(256)(self._reserves)
        self.grades = lru_cache(4)(Method.grades)
        self.scale = lru_cache(32)(self._scale)

    @staticmethod
    def _reserves(method: Method, *cutoffs: float) -> Table:
        return method.reserves(np.array(cutoffs))

    def _scale(self, label: str, metal: str | None, colour_by: str) -> Scale:
        method = self.explored.methods[label]
        method = method if metal is None else method.others[metal]
        about = method.distribution.about
        name = in_words(method.distribution.metal)
        if colour_by == CLASS:
            return CLASS_SCALE
        if colour_by == PROBABILITY:
            return Scale.for_values("Probability of ore", np.zeros(0), Description(probability=True))
        if colour_by == SPREAD:
            count = method.layout.count
            spreads = method.spreads(np.arange(0, count, 2 * (count // ENOUGH_POINTS) + 1))
            return Scale.for_values(with_unit(f"Standard deviation of {name}", about.unit), spreads)
        return Scale.for_values(name, method.grades(0), about)


@dataclass(frozen=True, eq=False)
class View:
    """One selection of a model."""

    memory: Memory
    chosen: Selection

    @property
    def explored(self) -> ExploredModel:
        return self.memory.explored

    @property
    def method(self) -> Method:
        """The grade to which the cutoff applies, in the chosen ground."""
        return self.explored.methods[self.chosen.method].within(self.chosen.domain, self.chosen.category)

    @property
    def metal(self) -> Method:
        """The grade that gives the colours."""
        return self.method if self.chosen.metal is None else self.method.others[self.chosen.metal]

    @property
    def grades(self) -> Array:
        return self.memory.grades(self.method, self.chosen.realization)

    @property
    def metal_grades(self) -> Array:
        return self.memory.grades(self.metal, self.chosen.realization)

    def _scale_of(self, colour_by: str) -> Scale:
        """All methods share the scale of the main one, so that they can be compared, unless it has another grade."""
        explored, chosen = self.explored, self.chosen
        main, own = (explored.methods[label] for label in (explored.main_method, chosen.method))
        is_shared = main.distribution.grade == own.distribution.grade and chosen.metal in (None, *main.others)
        label = explored.main_method if is_shared and colour_by != SPREAD else chosen.method
        return self.memory.scale(label, chosen.metal, colour_by)

    @property
    def scale(self) -> Scale:
        return self._scale_of(self.chosen.colour_by)

    @property
    def grade_scale(self) -> Scale:
        return self._scale_of(GRADE)

    def values(self, rows: Array) -> Array:
        """What these rows of the `method` are coloured by."""
        if self.chosen.colour_by == GRADE:
            return self.metal_grades[rows]
        distinct, places = np.unique(rows, return_inverse=True)
        if self.chosen.colour_by == CLASS:
            return self.method.classes(distinct)[places]
        if self.chosen.colour_by == SPREAD:
            return self.metal.spreads(distinct)[places]
        return self.method.probabilities(distinct, self.chosen.cutoff)[places]

    @cached_property
    def assays(self) -> Array:
        """The grade of each interval or sample."""
        assert self.explored.drilling is not None
        return grades_of(self.explored.drilling, self.metal.distribution.grade, self.metal.distribution.metal)

    @property
    def shown_assays(self) -> Array:
        """A grade has no colour on a scale of something else."""
        return self.assays if self.chosen.colour_by == GRADE else np.full(len(self.assays), np.nan)

    @property
    def section(self) -> Section | None:
        if self.chosen.direction is None:
            return None
        series = self.explored.series(self.chosen.direction)
        return series.section(series.number_at(self.chosen.position))

    @property
    def corridor(self) -> float | None:
        if self.chosen.corridor is None and self.section is not None:
            return self.explored.usual_corridor(self.section.series)
        return self.chosen.corridor

    @cached_property
    def drawing(self) -> Drawing:
        section, explored = self.section, self.explored
        assert section is not None
        assert self.corridor is not None
        cut, corners = section.blocks(self.method.layout)
        ore = rim_of(corners[above(self.grades[cut], self.chosen.cutoff)])

        rows, segments, assays, holes = np.zeros(0, int), np.zeros((0, 2, 2)), np.zeros(0), {}
        if explored.segments is not None:
            kept, segments = section.clipped(explored.segments.ends, self.corridor)
            rows = explored.segments.rows[kept]
            assays = self.shown_assays[rows]
            if explored.segments.holes is not None:
                ends = segments.reshape(-1, 2)
                upwards = np.argsort(ends[:, 1])
                holes = dict(zip(explored.segments.holes[rows].repeat(2)[upwards].tolist(), ends[upwards], strict=True))

        nothing = np.zeros((0, 2, 2))
        outlines = {
            name: section.outline(solid) if self.chosen.domain in (None, name) else nothing
            for name, solid in explored.solids.items()
        }
        return Drawing(
            cells=self.method.layout.cells_of(cut),
            corners=corners,
            block_colours=self.scale.rgb(self.values(cut)),
            ore=ore,
            rows=rows,
            segments=segments,
            segment_colours=self.grade_scale.rgb(assays),
            is_assayed=np.isfinite(assays),
            holes=holes,
            outlines=outlines,
            ground=nothing if explored.topography is None else section.outline(explored.topography),
        )

    @property
    def location(self) -> str:
        """Where the section is, and how far it reaches for holes."""
        explored = self.explored
        if self.section is None:
            return ""
        text = self.section.describe(explored.bounds.mean(axis=0), explored.length_unit)
        if explored.drilling is None or self.corridor is None or np.isinf(self.corridor):
            return text
        return f"{text}. Drilling within {self.corridor / 2:g} {explored.length_unit or 'units'} on each side"

    @property
    def subject(self) -> str:
        """Say which grades and which ground are on show."""
        chosen = self.chosen
        words = [chosen.method, self.method.describe(chosen.realization)]
        if self.explored.domains:
            words.append(chosen.domain or "all domains")
        return ", ".join(words if chosen.category is None else [*words, chosen.category])

    @property
    def caption(self) -> str:
        table = self.memory.reserves(self.method, self.chosen.cutoff)
        unit = table["grade_unit"][0]
        tonnes = table["tonnes"][0]
        name = f" {in_words(self.method.distribution.metal)}" if self.explored.metals else ""
        text = f"{self.subject}\nExpected above {self.chosen.cutoff:g} {unit}{name}: {tonnage(tonnes)}"
        if tonnes > 0:
            text += f" at {figures(table['grade'][0])} {unit}"
        if "tonnes_p10" in table:
            text += f"  (P10 {tonnage(table['tonnes_p10'][0])}, P90 {tonnage(table['tonnes_p90'][0])})"
        others = [
            f"{figures(table[f'{metal}_grade'][0])} {table[f'{metal}_grade_unit'][0]} {in_words(metal)}"
            for metal in self.method.others
        ]
        return f"{text}\nwith {', '.join(others)}" if others and tonnes > 0 else text
