"""The report: one HTML file that needs no network."""

import base64
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from importlib import resources
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pv_reserves.views.charts import chart
from pv_reserves.views.style import styled

LONGEST_TICK_LABEL = 6
"""So many characters fit between a chart's fixed left margin and the title of its axis."""


class Severity(IntEnum):
    """How much a finding matters to the person who signs."""

    PASSED = 0
    NOTE = 1  # Worth knowing, and unlikely to move the statement.
    CAUTION = 2  # It may move the statement by some percent, or make its risk band too narrow.
    SERIOUS = 3  # The statement may be far from the truth.


@dataclass(frozen=True, eq=False)
class Chart:
    """The chart of a table."""

    table: pd.DataFrame


class Check(NamedTuple):
    """One test of the model: what it found, what to do about it, and the charts that show it."""

    title: str
    chapter: str
    finding: str
    severity: Severity = Severity.PASSED
    advice: str = ""
    charts: Sequence[Chart] = ()
    lines: str = ""  # What to add to the study file.
    is_cause: bool = False  # Whether other checks may fail only because this one does.

    @property
    def passed(self) -> bool:
        return self.severity == Severity.PASSED

    @property
    def rank(self) -> tuple[int, bool]:
        """A key that sorts the worst first, and a cause before its effects."""
        return -self.severity, not self.is_cause


class Table(NamedTuple):
    """A table of text."""

    cells: pd.DataFrame
    text_columns: int = 1  # The columns after these hold numbers.
    totals: Sequence[bool] = ()  # Whether each row is a total. Without this, none is.


class Picture(NamedTuple):
    """A figure that is drawn only when the page needs it, so that one figure at a time is in memory."""

    caption: str
    draw: Callable[[], Figure]


class Finding(NamedTuple):
    """A check in one domain. That has no name if it is the only one, or if all domains found the same."""

    domain: str
    check: Check


class Section(NamedTuple):
    """A heading and what is under it, in the order of these fields."""

    title: str
    paragraphs: Sequence[str] = ()
    findings: Sequence[Finding] = ()
    tables: Sequence[Table] = ()
    items: Sequence[str] = ()
    charts: Sequence[tuple[str, Chart]] = ()  # Each after the name of its domain, if it needs one.
    pictures: Sequence[Picture] = ()
    listing: str = ""

    @property
    def severity(self) -> Severity:
        return max((finding.check.severity for finding in self.findings), default=Severity.PASSED)


class Chapter(NamedTuple):
    """A chapter, which has a number, or an appendix, which has a letter."""

    number: str
    title: str
    sections: Sequence[Section]

    def anchor(self, index: int) -> str:
        """Name the place of a section in the page."""
        return f"part-{self.number}-{index + 1}"


def as_png(figure: Figure, dpi: int) -> bytes:
    """Draw a figure. `savefig` would draw it twice, to fit its layout."""
    picture = io.BytesIO()
    figure.set_dpi(dpi)
    with styled():
        FigureCanvasAgg(figure).print_png(picture)
    return picture.getvalue()


def as_address(png: bytes) -> str:
    """Encode a picture as the address of an image, so that the page needs no other file."""
    return "data:image/png;base64," + base64.b64encode(png).decode()


def _pictured(picture: Picture) -> str:
    return as_address(as_png(picture.draw(), 110))


def _charted(table: pd.DataFrame) -> str:
    with styled():
        figure = Figure(figsize=(4.6, 3.6))
        axes = chart(table, ax=figure.subplots())
        # Fixed margins take half the time of fitted ones. Only slanted or long labels need those.
        is_slanted = any(label.get_rotation() for label in axes.get_xticklabels())
        if is_slanted or any(len(label.get_text()) > LONGEST_TICK_LABEL for label in axes.get_yticklabels()):
            figure.set_layout_engine("constrained")
        else:
            has_second_axis = len(figure.axes) > 1
            figure.subplots_adjust(left=0.17, right=0.83 if has_second_axis else 0.95, bottom=0.14, top=0.91)
    return as_address(as_png(figure, 120))


def render(run: Callable[..., str], **content: Any) -> str:
    """Fill in the template. Everything is escaped, since names and titles come from users' files.

    Each chart is drawn by `run(draw, table)`, which may have it from before.
    """
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["pictured"] = _pictured
    environment.filters["charted"] = lambda chart: run(_charted, chart.table)
    template = resources.files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(content)
