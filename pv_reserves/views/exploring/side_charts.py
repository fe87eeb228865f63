"""What stands beside the explorer's scene: its three charts, and the facts of what has been picked."""

from functools import lru_cache

import numpy as np

from pv_reserves.filters._core.samples import Drillholes, Samples
from pv_reserves.geostats.validation.statistics import weighted_means
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.classes import CLASSES, UNCLASSIFIED
from pv_reserves.views.diagrams import Curve, Diagram
from pv_reserves.views.drilling import grades_of
from pv_reserves.views.exploring.explored import ExploredModel
from pv_reserves.views.exploring.method import WHOLE, Method, probabilities_in
from pv_reserves.views.exploring.selection import View
from pv_reserves.views.sections import COORDINATES
from pv_reserves.views.slicing import ACROSS_STRIKE
from pv_reserves.views.style import REFERENCE, SERIES
from pv_reserves.views.tables import figures, tonnage_scale
from pv_reserves.views.words import in_words, with_unit

MOST_SLICES = 40


class Charts:
    """Makes the charts of each view of one model. The grade-tonnage curves run over the `cutoffs`."""

    def __init__(self, explored: ExploredModel, cutoffs: Array) -> None:
        self._explored = explored
        self._cutoffs = cutoffs
        self._swath_curves = lru_cache(8)(self._means_by_slice)

    def of(self, view: View) -> list[Diagram]:
        return [self._tonnes(view), self._swath(view), _distribution(view)]

    def _tonnes(self, view: View) -> Diagram:
        chosen = view.chosen
        tables = {
            label: view.memory.reserves(method.within(chosen.domain, chosen.category), *self._cutoffs)
            for label, method in self._explored.methods.items()
        }
        divisor, prefix = tonnage_scale(max(table["tonnes"].max() for table in tables.values()))
        curves = []
        for number, (label, table) in enumerate(tables.items()):
            colour = SERIES[number % len(SERIES)]
            if "tonnes_p10" in table and label == chosen.method:
                low, high = (table[f"tonnes_{edge}"] / divisor for edge in ("p10", "p90"))
                curves.append(Curve(self._cutoffs, low, colour, style="band", top=high))
            curves.append(Curve(self._cutoffs, table["tonnes"] / divisor, colour, label.replace("_", " ")))
        x_label = with_unit("Cutoff", view.method.distribution.unit)
        return Diagram("Tonnes above cutoff", x_label, f"{prefix}t", curves, chosen.cutoff)

    def _swath(self, view: View) -> Diagram:
        explored = self._explored
        direction = view.chosen.direction
        if direction is None or (explored.is_flat and explored.series(direction).is_plan):
            direction = ACROSS_STRIKE if abs(explored.grid.direction[2, 2]) > 1 - 1e-9 else "y"
        series = explored.series(direction)
        axis = int(np.abs(series.normal).argmax())
        is_coordinate = series.normal[axis] > 1 - 1e-12
        start = 0.0 if is_coordinate else series.levels[explored.occupied(direction)[0]]
        x_label = COORDINATES[axis] if is_coordinate else "Distance from the first section"
        curves = [curve._replace(x=curve.x - start) for curve in self._swath_curves(view.metal, direction)]
        marker = view.section.level - start if view.section and view.section.series is series else None
        x_label = with_unit(x_label, explored.length_unit)
        return Diagram("Swath", x_label, view.grade_scale.title, curves, marker, from_zero=False)

    def _means_by_slice(self, method: Method, direction: str | float) -> list[Curve]:
        """The mean grade of the blocks, and of the samples in them, in slices that are parallel to the sections."""
        explored = self._explored
        series = explored.series(direction)
        first, last = explored.occupied(direction)
        width = (last - first) // MOST_SLICES + 1
        count = (last - first) // width + 1
        places = series.levels[first] + (np.arange(count) * width + (width - 1) / 2) * series.step

        def means(numbers: Array, values: Array, weights: Array) -> Array:
            slices = np.clip((numbers - first) // width, 0, count - 1)
            counted = np.isfinite(values) & (weights > 0)
            return weighted_means(slices[counted], values[counted], weights[counted], count)

        of_blocks = means(series.numbers(explored.grid.to_world(method.layout.centres())), method.means, method.tonnes)
        curves = [Curve(places, of_blocks, SERIES[0], "blocks")]
        if samples := _samples_in(explored, method):
            points, values, weights = map(np.concatenate, zip(*samples, strict=True))
            curves.append(Curve(places, means(series.numbers(points), values, weights), REFERENCE, "samples", "points"))
        return curves


def _samples_in(explored: ExploredModel, method: Method) -> list[tuple[Array, Array, Array]]:
    """The places, grades and weights of the samples in each part. Their weights add up to the part's tonnes."""
    found = []
    for name, part in method.parts.items():
        data = explored.composites.get(name, explored.drilling)
        if isinstance(data, Drillholes):
            points, weights = data.midpoints(), data.numbers("to") - data.numbers("from")
        elif isinstance(data, Samples):
            weighed_as = next(filter(None, map(data.weight_name, (part.distribution.grade, *data.names))), None)
            points = data.points
            weights = np.ones(len(points)) if weighed_as is None else np.nan_to_num(data.numbers(weighed_as))
        else:
            continue
        values = grades_of(data, part.distribution.grade, part.distribution.metal)
        rows = part.blocks.layout.holding(_on_the_bench(explored, points) if explored.is_flat else points)
        weights = weights * ((rows >= 0) & (part.tonnes[rows] > 0) & np.isfinite(values))
        if weights.any():
            found.append((points, values, weights * part.tonnes.sum() / weights.sum()))
    return found


def _on_the_bench(explored: ExploredModel, points: Array) -> Array:
    return np.column_stack([points[:, :2], np.full(len(points), explored.centres[0, 2])])


def _distribution(view: View) -> Diagram:
    """The probability that the picked block is above each grade, in the domain that has most of it."""
    cell, method, cutoff = view.chosen.block, view.method, view.chosen.cutoff
    labels = with_unit(in_words(method.distribution.metal), method.distribution.unit), "Probability above"
    if cell is None:
        return Diagram("Click a block", *labels, [])
    row = method.row_of(cell)
    if row is None:
        return Diagram("The block is not estimated", *labels, [])
    name, own = method.main_part(row)
    grades = method.parts[name].distribution.grades[own]
    probability = probabilities_in(method.parts[name], np.array([own]), cutoff)[0]
    block = "Block" if name == WHOLE else f"Block in {name}"
    title = f"{block}: mean {grades.mean():.3g}, P(ore) {probability:.2f}"
    # The curve is a staircase that steps down at each grade, so every grade and every level is used twice.
    steps = np.append(min(0, grades.min()), np.sort(grades).repeat(2))
    levels = np.linspace(1, 0, len(grades) + 1).repeat(2)[:-1]
    return Diagram(title, *labels, [Curve(steps, levels, SERIES[0])], cutoff)


def picked_facts(view: View) -> dict[str, str]:
    if view.chosen.interval is not None:
        return _of_interval(view, view.chosen.interval)
    return {} if view.chosen.block is None else _of_block(view, view.chosen.block)


def _place(point: Array) -> str:
    east, north, up = (f"{round(value, 1):,.10g}" for value in point)
    return f"{east} E, {north} N, elevation {up}"


def _of_block(view: View, cell: int) -> dict[str, str]:
    grid, method = view.explored.grid, view.method
    facts = {"Block": _place(grid.to_world(grid.centres(np.array([cell])))[0])}
    row = method.row_of(cell)
    if row is None:
        return facts
    for one in (method, *method.others.values()):
        grade = view.memory.grades(one, view.chosen.realization)[row]
        facts[in_words(one.distribution.metal)] = f"{figures(grade)} {one.distribution.unit or ''}".rstrip()
    facts["Tonnes"] = figures(method.tonnes[row])
    if view.explored.domains:
        shares = {
            name: method.parts[name].tonnes[own] / method.tonnes[row] for name, own in method.parts_in(row).items()
        }
        facts["Domain"] = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
    if view.explored.categories:
        names = {code: name for name, code in CLASSES.items()}
        facts["Class"] = names.get(method.classes(np.array([row]))[0], UNCLASSIFIED)
    name, own = method.main_part(row)
    blocks = method.parts[name].blocks
    if "distance" in blocks:
        facts["Distance to data"] = f"{figures(blocks['distance'][own])} {view.explored.length_unit or ''}".rstrip()
    return facts


def _of_interval(view: View, row: int) -> dict[str, str]:
    data = view.explored.drilling
    assert data is not None
    facts = {"Hole": str(data["hole"][row])} if "hole" in data else {}
    if isinstance(data, Samples):
        facts["Sample"] = _place(data.points[row])
    if "from" in data and "to" in data:
        facts["Interval"] = f"{data['from'][row]:g} to {data['to'][row]:g} {view.explored.length_unit or ''}".rstrip()
    for one in (view.method, *view.method.others.values()):
        grade = grades_of(data, one.distribution.grade, one.distribution.metal)[row]
        text = f"{grade:.4g} {one.distribution.unit or ''}".rstrip() if np.isfinite(grade) else "not assayed"
        facts[in_words(one.distribution.metal)] = text
    return facts | {
        name: str(data[name][row]) for name in data.names if data.attributes.GetArray(name) is None and name != "hole"
    }
