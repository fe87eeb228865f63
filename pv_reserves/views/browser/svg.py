"""Turn diagrams into lists of SVG elements. Their text is sent as data, so it is never read as markup."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from pv_reserves.runtime.compiled import Array
from pv_reserves.views.diagrams import Curve, Diagram, Disc
from pv_reserves.views.style import REFERENCE

WIDTH, HEIGHT = 400, 250
LEFT, RIGHT, TOP, BOTTOM = 50, 385, 14, 212
GREY = "#57606a"
HIGHEST_ON_DISC = 1.4

Element = dict[str, Any]


def _element(tag: str, text: str = "", **attributes: Any) -> Element:
    named = {name.replace("_", "-"): f"{v:.1f}" if isinstance(v, float) else str(v) for name, v in attributes.items()}
    return {"tag": tag, "text": text, "attributes": named}


def _text(text: str, x: float, y: float, anchor: str = "middle", **style: Any) -> Element:
    return _element("text", text, x=x, y=y, text_anchor=anchor, **{"fill": GREY, "font_size": 11} | style)


def _points(x: Any, y: Any) -> str:
    return " ".join(f"{across:.1f},{down:.1f}" for across, down in zip(x, y, strict=True))


def _line(x: Any, y: Any, colour: str, **style: Any) -> Element:
    return _element("polyline", points=_points(x, y), stroke=colour, fill="none", **style)


class _Axes(NamedTuple):
    limits: Array

    def x(self, values: Any) -> Any:
        return np.interp(values, self.limits[0], (LEFT, RIGHT))

    def y(self, values: Any) -> Any:
        return np.interp(values, self.limits[1], (BOTTOM, TOP))

    def ticks(self, axis: int) -> list[float]:
        low, high = self.limits[axis]
        most = 4 if max(abs(low), abs(high)) >= 1e5 else 6
        return [at + 0.0 for at in MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high) if low <= at <= high]


def drawn(picture: Diagram | Disc) -> dict[str, Any]:
    elements = _disc(picture) if isinstance(picture, Disc) else _diagram(picture)
    return {"title": picture.title, "elements": elements}


def _diagram(diagram: Diagram) -> list[Element]:
    axes = _Axes(diagram.limits)
    elements = []
    for value in axes.ticks(0):
        x = axes.x(value)
        elements += [_line((x, x), (TOP, BOTTOM), "#e6e8eb"), _text(f"{value:,.10g}", x, BOTTOM + 14)]
    for value in axes.ticks(1):
        y = axes.y(value)
        elements += [_line((LEFT, RIGHT), (y, y), "#e6e8eb"), _text(f"{value:,.6g}", LEFT - 5, y + 4, "end")]
    elements.append(_line((LEFT, LEFT, RIGHT), (TOP, BOTTOM, BOTTOM), GREY))
    elements.append(_text(diagram.x_label, (LEFT + RIGHT) / 2, HEIGHT - 6))
    elements.append(_text(diagram.y_label, -(TOP + BOTTOM) / 2, 11, transform="rotate(-90)"))
    for curve in diagram.curves:
        elements += _curve(curve, axes)
    if diagram.marker is not None:
        elements.append(_line([axes.x(diagram.marker)] * 2, (TOP, BOTTOM), REFERENCE, stroke_dasharray="4 3"))
    for row, curve in enumerate(curve for curve in diagram.curves if curve.label):
        elements.append(_text(curve.label, RIGHT - 4, TOP + 12 + 14 * row, "end", fill=curve.colour, font_weight=600))
    return elements


def _curve(curve: Curve, axes: _Axes) -> list[Element]:
    known = np.flatnonzero(np.isfinite(curve.y))
    x, y = axes.x(curve.x[known]), axes.y(curve.y[known])
    if curve.top is not None:
        around = _points([*x, *x[::-1]], [*y, *axes.y(curve.top[known])[::-1]])
        return [_element("polygon", points=around, fill=curve.colour, opacity="0.2")]
    if curve.style == "dashed":
        return [_line(x, y, curve.colour, stroke_dasharray="4 3")]
    if curve.style == "line":
        return [_line(x, y, curve.colour, stroke_width=2)]
    dots = [_element("circle", cx=across, cy=down, r=3, fill=curve.colour) for across, down in zip(x, y, strict=True)]
    notes = [curve.notes[row] for row in known.tolist()] if curve.notes else []
    return dots + [_text(note, across, down - 6, font_size=8) for note, across, down in zip(notes, x, y, strict=False)]


def _disc(disc: Disc) -> list[Element]:
    radius, middle = 105, np.array([175, 124])
    rings, sectors = disc.values.shape

    def colour(value: float) -> str:
        return to_hex(colormaps["viridis"](value / HIGHEST_ON_DISC))

    def on_page(radii: Any, angles: Any) -> Array:
        return (middle + radius * np.column_stack([radii * np.cos(angles), -radii * np.sin(angles)])).T

    elements = [_element("circle", cx=middle[0], cy=middle[1], r=radius, fill="#f3f4f6")]
    for ring, sector in np.argwhere(np.isfinite(disc.values)):
        for turn in (0, np.pi):
            angles = turn + (sector + np.array([-0.5, 0, 0.5, 0.5, 0, -0.5])) * np.pi / sectors
            corners = on_page((ring + np.array([0, 0, 0, 1, 1, 1])) / rings, angles)
            elements.append(_element("polygon", points=_points(*corners), fill=colour(disc.values[ring, sector])))
    x, y = on_page(np.minimum(disc.outline, 1), np.linspace(0, 2 * np.pi, len(disc.outline)))
    elements.append(_line(x, y, "#d55e00", stroke_width=2))
    elements.append(_text(disc.right, middle[0] + radius + 4, middle[1] + 4, "start"))
    elements.append(_text(disc.up, middle[0], middle[1] - radius - 5))
    elements.append(_text(disc.note, middle[0], HEIGHT - 6))
    for row, value in enumerate(np.arange(HIGHEST_ON_DISC, -0.1, -0.2)):
        elements.append(_element("rect", x=345, y=40 + 21 * row, width=14, height=21, fill=colour(value)))
        elements.append(_text(f"{abs(value):.1f}", 364, 55 + 21 * row, "start"))
    return [*elements, _text("× variance", 362, 32)]  # noqa: RUF001
