"""A chart for each kind of table that the filters make. A table is recognized by its columns."""

from collections.abc import Callable

import pandas as pd
from matplotlib.axes import Axes

from pv_reserves.errors import InputError, some
from pv_reserves.views.charts import analysis, histograms, relations, reserves, selection, validation, variography
from pv_reserves.views.style import styled

Drawing = Callable[[Axes, pd.DataFrame], None]

CHARTS: list[tuple[set[str], Drawing]] = [
    ({"low", "high", "naive", "declustered"}, histograms.histogram),
    ({"code", "p25", "p75", "metal_share"}, analysis.box_plots),
    ({"code", "grade", "score"}, analysis.log_probability),
    ({"cap", "metal_removed", "cv"}, analysis.top_cuts),
    ({"distance", "side", "mean", "count"}, analysis.contact),
    ({"size_x", "mean", "naive_mean"}, histograms.declustering_scan),
    ({"probability", "samples", "model"}, histograms.quantiles),
    ({"direction", "pairs", "distance", "gamma"}, variography.experimental_variogram),
    ({"axis", "distance", "model", "realized"}, variography.reproduction),
    ({"main_grade", "other_grade"}, relations.scatter),
    ({"axis", "realized", "sample_gamma"}, relations.cross_variograms),
    ({"position", "nearest", "samples"}, validation.swath),
    ({"estimate", "truth", "regression"}, validation.conditional_bias),
    ({"estimate", "truth", "selected"}, selection.selection_bias),
    ({"classical_content"}, selection.paired_estimators),
    ({"probability", "inside"}, validation.accuracy),
    ({"predicted_probability", "actual_probability"}, validation.probability_calibration),
    ({"predicted_grade", "actual_grade"}, validation.grade_calibration),
    ({"spacing", "relative_error", "perfect_profit"}, selection.grade_control_sweep),
    ({"cutoff", "perfect_metal", "claimed_metal"}, selection.compared_selection),
    ({"destination", "tonnes", "share"}, reserves.destinations),
    ({"cutoff", "tonnes", "grade", "grade_unit"}, reserves.grade_tonnage),
    ({"max_samples", "slope", "target_variance"}, validation.kriging_plan),
]
"""The columns that mark a table, and the function that draws it. The first entry that fits is taken."""


def chart(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Draw a table from one of the filters with matplotlib.

    The columns of the table decide the kind of chart: a histogram, a variogram, a swath plot, grade-tonnage curves,
    and so on. A table that was saved and read again is still drawn, but without the names and means that come from
    its ``attrs``. No OpenGL is needed.

    Parameters
    ----------
    table : pandas.DataFrame
        A table as a filter returned it, such as that of ``histogram``, ``experimental_variogram``, ``swath`` or
        ``grade_tonnage``.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new pyplot figure is made, which ``matplotlib.pyplot.show`` displays.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. Save the chart with ``axes.figure.savefig``.

    Raises
    ------
    InputError
        If no chart is known for the columns of the table.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> from matplotlib.figure import Figure
    >>> table = pvr.examples.samples().reserves.histogram("CU")
    >>> axes = pvr.chart(table, ax=Figure().subplots())
    >>> axes.get_title("left"), axes.get_xlabel()
    ('Histogram', 'CU')
    """
    draw = _drawing_for(table)
    with styled():
        if ax is None:
            from matplotlib import pyplot  # Importing pyplot chooses a backend, which only a new figure needs.

            _, ax = pyplot.subplots(layout="constrained")
        draw(ax, table)
        labelled, _ = ax.get_legend_handles_labels()
        if labelled and ax.get_legend() is None:
            ax.legend()
    return ax


def _drawing_for(table: pd.DataFrame) -> Drawing:
    for columns, drawing in CHARTS:
        if columns <= set(table):
            return drawing
    raise InputError(f"No chart is known for a table of {some(table, 8)}. Pass it as a filter returned it.")
