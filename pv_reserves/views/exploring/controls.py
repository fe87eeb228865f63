"""The controls of the explorer."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pv_reserves.views.control import Control
from pv_reserves.views.exploring.selection import CLASS, COLOURINGS, View
from pv_reserves.views.slicing import ACROSS_STRIKE, DIRECTIONS, MODEL_AXES, round_length
from pv_reserves.views.words import in_words, with_unit

if TYPE_CHECKING:
    from pv_reserves.views.explorer import Explorer

NO_SECTION = "no section"
ANY_AZIMUTH = "any azimuth"


def selection_fields(explorer: "Explorer", view: View, cutoffs: tuple[float, float]) -> list[Control]:
    explored, chosen = view.explored, view.chosen

    def field(name: str, label: str, **how: Any) -> Control:
        return Control(name, label, getattr(chosen, name), partial(setattr, explorer, name), "Model", **how)

    def options(names: Any, none: str | None = None) -> dict[str, str | None]:
        return ({} if none is None else {none: None}) | {name: name for name in names}

    step = round_length((cutoffs[1] - cutoffs[0]) / 100)
    unit = view.method.distribution.unit
    fields = [field("cutoff", with_unit("Cutoff", unit), limits=(*cutoffs, step))]
    fields.append(field("method", "Method", options=options(explored.methods)))
    if explored.metals:
        main = in_words(explored.methods[explored.main_method].distribution.metal)
        fields.append(field("metal", "Metal", options=options(explored.metals, main)))
    if len(explored.domains) > 1:
        fields.append(field("domain", "Domain", options=options(explored.domains, "all domains")))
    if explored.categories:
        fields.append(field("category", "Class", options=options(explored.categories, "all classes")))
    colourings = [name for name in COLOURINGS if name != CLASS or explored.categories]
    fields.append(field("colour_by", "Colour by", options=options(colourings)))
    if explored.most_realizations:
        fields.append(field("realization", "Realization", limits=(0, explored.most_realizations, 1)))
    return fields


def cut_across(explorer: "Explorer", view: View, direction: str | float | None) -> None:
    """Turn to another direction, at the picked block or else in the middle of the estimated ground."""
    if direction is None:
        explorer.section = None
        return
    explored, cell = view.explored, view.chosen.block
    series = explored.series(direction)
    point = (
        explored.centres.mean(axis=0)
        if cell is None
        else explored.grid.to_world(explored.grid.centres(np.array([cell])))[0]
    )
    explorer.section = direction, series.share_of(int(series.numbers(point)))


def axis_fields(explorer: "Explorer", view: View) -> list[Control]:
    """The controls of the desktop's sections, which mostly follow the axes of the model."""
    if view.explored.is_flat:
        return []
    direction, position = view.chosen.direction, view.chosen.position

    def move(share: float) -> None:
        explorer.section = "y" if direction is None else direction, share

    options = {NO_SECTION: None} | {name: name for name in (ACROSS_STRIKE, *MODEL_AXES)}
    return [
        Control("section", "Section", position, move, limits=(0, 1, 0.001), is_typed=False),
        Control(
            "direction", "Section (arrow keys step)", direction, partial(cut_across, explorer, view), options=options
        ),
    ]


def section_fields(explorer: "Explorer", view: View) -> list[Control]:
    """The controls of the web page's sections."""
    explored, direction = view.explored, view.chosen.direction
    if explored.is_flat:
        return []
    turn = partial(cut_across, explorer, view)
    azimuth = direction if isinstance(direction, float) else float(round(explored.strike + 90) % 180)
    options: dict[str, Any] = {NO_SECTION: None} | {name: name for name in DIRECTIONS} | {ANY_AZIMUTH: azimuth}
    if direction in MODEL_AXES or explored.grid.direction.diagonal().min() < 1 - 1e-9:
        options |= {f"across the model's {axis}": axis for axis in MODEL_AXES}
    fields = [Control("direction", "Direction", direction, turn, "Section", options)]
    if direction is None:
        return fields
    if isinstance(direction, float):
        fields.append(Control("azimuth", "Azimuth along the section (°)", direction, turn, "Section"))

    series = explored.series(direction)

    def move(number: float) -> None:
        explorer.section = direction, series.share_of(int(number))

    number, limits = series.number_at(view.chosen.position), (*explored.occupied(direction), 1)
    fields.append(Control("position", "Position", number, move, "Section", limits=limits, is_typed=False))
    fields.append(Control("back", "◀ Back", None, lambda _: explorer.step(-1), "Section", width=3))
    fields.append(Control("next", "Next ▶", None, lambda _: explorer.step(1), "Section", width=3))
    if explored.drilling is not None:
        label = f"Width of the corridor ({explored.length_unit or 'units'})"
        fields.append(Control("corridor", label, view.corridor, partial(setattr, explorer, "corridor"), "Section"))
    return fields
