"""The report: one HTML file that needs no network."""

import base64
import io
from collections.abc import Sequence
from importlib import resources
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from pv_reserves.views.charts import chart
from pv_reserves.views.style import styled


class Check(NamedTuple):
    """One test of the model: what it found, and the tables whose charts show that."""

    title: str
    finding: str
    passed: bool = True
    tables: Sequence[pd.DataFrame] = ()


def embedded(figure: Figure, dpi: int = 110) -> str:
    """Encode a figure as the address of an image, so that the page needs no other file."""
    picture = io.BytesIO()
    with styled():
        figure.savefig(picture, format="png", dpi=dpi)
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


def _charted(table: pd.DataFrame) -> str:
    with styled():
        figure = Figure(figsize=(4.6, 3.6), layout="constrained")
        chart(table, ax=figure.subplots())
    return embedded(figure, 130)


def render(**content: Any) -> str:
    """Fill in the template. Everything is escaped, since names and titles come from users' files."""
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {"embedded": embedded, "charted": _charted}
    template = resources.files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(content)
