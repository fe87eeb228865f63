"""What the chart of each table shows."""

from typing import NamedTuple

import numpy as np

from pv_reserves.filters._core.data import Table
from pv_reserves.filters._core.samples import spelled

BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#555b63"
COLOURS = (BLUE, ORANGE, GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#8c6d31")
"""Readers with any common colour blindness can tell these apart."""

MOST_GROUPS = len(COLOURS)


class Series(NamedTuple):
    column: str
    label: str
    colour: str = BLUE
    style: str = "line"  # line, dashed, dotted, points or joined
    on_right: bool = False


class Chart(NamedTuple):
    """The titles may have `{grade}` and `{length}`, which stand for those units in brackets."""

    x: str
    bottom: str
    left: str
    series: tuple[Series, ...]
    right: str = ""
    groups: str = ""  # The column whose values each get curves of their own.
    legend: str = "TopRight"


def _band(low: str, high: str, label: str) -> tuple[Series, Series]:
    return Series(low, label, BLUE, "dashed"), Series(high, "", BLUE, "dashed")


def _against(x: str, y: str, bottom: str, left: str, style: str = "joined") -> Chart:
    return Chart(
        x, bottom, left, (Series(x, "Ideal", GREY, "dashed"), Series(y, "Found", BLUE, style)), legend="TopLeft"
    )


_CURVES = Chart(
    "cutoff",
    "Cutoff{grade}",
    "Tonnes above cutoff",
    (
        Series("tonnes", "Tonnes"),
        *_band("tonnes_p10", "tonnes_p90", "P10 to P90"),
        Series("grade", "Grade", ORANGE, on_right=True),
    ),
    right="Grade above cutoff{grade}",
    groups="{by}",
)

CHARTS = {
    "Accuracy": _against("probability", "inside", "Probability of the interval", "Share of truths inside"),
    "ChangeOfSupport": _CURVES,
    "CompareQuantiles": Chart(
        "samples",
        "Quantile of the samples{grade}",
        "Quantile of the model{grade}",
        (
            Series("samples", "Ideal", GREY, "dashed"),
            Series("model", "Model"),
            *_band("model_low", "model_high", "Realizations"),
        ),
    ),
    "CompareSelection": Chart(
        "cutoff",
        "Cutoff{grade}",
        "Metal",
        (
            Series("metal", "Received"),
            Series("perfect_metal", "Perfect selection", GREY, "dashed"),
            Series("claimed_metal", "Claimed", ORANGE),
        ),
    ),
    "ConditionalBias": Chart(
        "estimate",
        "Estimate{grade}",
        "Truth{grade}",
        (
            Series("truth", "Pairs", BLUE, "points"),
            Series("estimate", "Ideal", GREY, "dashed"),
            Series("regression", "Regression", ORANGE),
        ),
    ),
    "ContactPlot": Chart(
        "distance",
        "Distance from the contact{length}, negative inside",
        "Mean grade{grade}",
        (Series("mean", "Grade", BLUE, "joined"), Series("count", "Intervals", GREY, "dotted", on_right=True)),
        right="Intervals",
    ),
    "DeclusteringScan": Chart(
        "size_x",
        "Cell size{length}",
        "Mean grade{grade}",
        (Series("mean", "Declustered", BLUE, "joined"), Series("naive_mean", "Naive", GREY, "dashed")),
    ),
    "ExperimentalVariogram": Chart(
        "distance",
        "Distance{length}",
        "Variogram",
        (
            Series("gamma", "Samples", BLUE, "points"),
            Series("model", "Model"),
            Series("pairs", "Pairs", GREY, "dotted", on_right=True),
        ),
        right="Pairs (dotted)",
        groups="direction",
        legend="BottomRight",
    ),
    "GradeControlSweep": Chart(
        "spacing",
        "Blast-hole spacing{length}",
        "Profit",
        (Series("profit", "Grade control", BLUE, "points"), Series("perfect_profit", "Perfect", GREY, "points")),
    ),
    "GradeTonnage": _CURVES,
    "Histogram": Chart(
        "grade",
        "Grade{grade}",
        "Share of the samples",
        (Series("naive", "Naive", GREY, "dashed"), Series("declustered", "Declustered")),
    ),
    "KrigingPlan": Chart(
        "max_samples",
        "Most samples",
        "Mean over the blocks",
        (Series("slope", "Slope", BLUE, "joined"), Series("efficiency", "Efficiency", ORANGE, "joined")),
    ),
    "LogProbability": Chart(
        "log10_grade", "Logarithm of the grade", "Normal score", (Series("score", "Samples"),), groups="code"
    ),
    "OreGradeCalibration": _against("predicted_grade", "actual_grade", "Predicted grade{grade}", "Actual grade{grade}"),
    "ProbabilityCalibration": _against(
        "predicted_probability", "actual_probability", "Predicted probability of ore", "Share that is ore"
    ),
    "SelectionBias": _against("estimate", "truth", "Estimate{grade}", "Truth{grade}", "points"),
    "Swath": Chart(
        "position",
        "{position}{length}",
        "Mean grade{grade}",
        (Series("samples", "Samples", GREY, "points"), Series("nearest", "Nearest sample", GREY, "dashed")),
    ),
    "TopCutAnalysis": Chart(
        "cap",
        "Cap{grade}",
        "Share of the metal removed",
        (Series("metal_removed", "Metal removed"), Series("cv", "Coefficient of variation", ORANGE, on_right=True)),
        right="Coefficient of variation",
    ),
    "VariogramReproduction": Chart(
        "distance",
        "Distance{length}",
        "Variogram",
        (Series("realized", "Realizations", BLUE, "points"), Series("model", "Model")),
        groups="axis",
        legend="BottomRight",
    ),
}


def _groups(table: Table, chart: Chart, by: str | None) -> dict[str, np.ndarray]:
    """For the name of each group, which rows it has. A table that has one group, or very many, is drawn whole."""
    column = chart.groups.format(by=by)
    if column not in table:
        return {}
    values = table[column]
    distinct = list(dict.fromkeys(values.tolist()))
    if not 1 < len(distinct) <= MOST_GROUPS:
        return {}
    if column == "direction":
        firsts = [np.argmax(values == one) for one in distinct]
        names = [f"{table['azimuth'][row]:03.0f}°/{table['dip'][row] + 0:.0f}°" for row in firsts]
        if len(set(names)) == len(names):
            return {name: values == one for name, one in zip(names, distinct, strict=True)}
    return {spelled(one): values == one for one in distinct}


def add_columns_to_draw(table: Table, kind: str, by: str | None) -> None:
    """ParaView draws a column as one curve, so each group gets a copy in which the other rows are missing."""
    if kind not in CHARTS:
        return
    chart = CHARTS[kind]
    groups = _groups(table, chart, by)
    if not groups:
        return
    # A lag without pairs has no distance, and would break the lines. It repeats the row before it.
    numbers = np.arange(len(table[chart.x]))
    drawn = np.maximum.accumulate(np.where(np.isfinite(table[chart.x]), numbers, 0))
    table.add(f"{chart.x} (drawn)", table[chart.x][drawn])
    for group, rows in groups.items():
        for series in chart.series:
            if series.column in table:
                table.add(f"{series.column} ({group})", np.where(rows, table[series.column], np.nan)[drawn])


def chart_of(table: Table, grade_unit: str | None) -> Chart | None:
    """The chart with its units filled in, and with the series that this table has."""
    facts = table.metadata.get("table", {})
    if facts.get("filter") not in CHARTS:
        return None
    chart = CHARTS[facts["filter"]]
    series = [one for one in chart.series if one.column in table]
    for number, name in enumerate(facts.get("arrays") or ()):
        series.append(Series(name, name, COLOURS[number % len(COLOURS)]))
    groups = _groups(table, chart, facts.get("by"))
    if groups:
        chart = chart._replace(x=f"{chart.x} (drawn)")
        series = [
            Series(f"{one.column} ({group})", group if one is series[0] else "", colour, one.style, one.on_right)
            for group, colour in zip(groups, COLOURS, strict=False)
            for one in series
        ]
    units = {"grade": grade_unit, "length": table.metadata["length_unit"]}
    words = {key: f" ({unit})" if unit else "" for key, unit in units.items()}
    words["position"] = f"Position along {facts.get('axis')}"
    titles = {key: getattr(chart, key).format(**words) for key in ("bottom", "left", "right")}
    return chart._replace(series=tuple(series), **titles)
