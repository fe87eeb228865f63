"""The interactive scene: a block model beside its charts. Nothing in it estimates or simulates."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pv_reserves.checks import ANY, POSITIVE, Limits, choice
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.views.control import Control
from pv_reserves.views.drilling import located
from pv_reserves.views.exploring import controls
from pv_reserves.views.exploring.desktop import Desktop
from pv_reserves.views.exploring.explored import ExploredModel
from pv_reserves.views.exploring.method import methods_of
from pv_reserves.views.exploring.selection import CLASS, COLOURINGS, Memory, Selection, View
from pv_reserves.views.exploring.side_charts import Charts, picked_facts
from pv_reserves.views.exploring.stage import Stage
from pv_reserves.views.slicing import ACROSS_STRIKE, checked_direction
from pv_reserves.views.window import chart_png

if TYPE_CHECKING:
    from pv_reserves.views.browser.server import Content, Page

SECONDS_PER_REALIZATION = 0.6


class Explorer:
    """An interactive scene of a block model, beside its grade-tonnage curves, a swath and one block's distribution.

    ``pv_reserves.view`` and ``blocks.reserves.view`` make one. It opens in a window of its own, in a browser or
    in Jupyter. Its controls set its properties. A program can set them too, and the scene follows at once. Nothing is
    estimated or simulated again. It needs OpenGL.

    Parameters
    ----------
    dataset : pyvista.ImageData or pyvista.UnstructuredGrid
        The block model, which may be sparse.
    arrays : str or sequence of str or None
        The arrays of grades to switch among. None takes every estimate and distribution that the model has.
    density : float or str
        The density in tonnes per cubic metre, or the array that holds it.
    samples : pyvista.DataSet, optional
        Samples or drillholes to show with the blocks, on the same colour scale.
    cutoff : float, optional
        The cutoff to start at, in the unit of the grade. By default it is the median of the grades on show, rounded.
    charts : sequence of pandas.DataFrame, optional
        Tables from filters, each of which is drawn in a further pane.

    Attributes
    ----------
    plotter : pyvista.Plotter
        The window. Use it to add meshes, to take a screenshot, or to close the scene.
    caption : str
        The text above the scene. Its tonnes and grade are those of the method's whole distribution in the chosen
        domain and class, whatever realization or section is on show.
    widgets : dict
        The VTK widgets of the sliders and buttons, by name.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> explorer = pvr.examples.simulated().reserves.view(density=2.7, cutoff=0, show=False)  # doctest: +SKIP
    >>> print(explorer.caption)  # doctest: +SKIP, +ELLIPSIS
    simulation, mean
    Expected above 0 %: 810 kt at 0.7... %  (P10 810 kt, P90 810 kt)
    """

    def __init__(
        self,
        dataset: Any,
        arrays: str | Sequence[str] | None,
        *,
        density: str | float,
        samples: Any = None,
        cutoff: float | None = None,
        charts: Sequence[pd.DataFrame] = (),
    ) -> None:
        methods = methods_of(Blocks(dataset), arrays, density)
        self._open(ExploredModel(methods, None if samples is None else located(samples)), cutoff, charts)

    def _open(self, explored: ExploredModel, cutoff: float | None, charts: Sequence[pd.DataFrame]) -> None:
        low, middle, high = np.nanquantile(explored.methods[explored.main_method].grades(0), [0, 0.5, 0.99]).tolist()
        cutoff = float(f"{middle:.2g}") if cutoff is None else ANY.one("cutoff", cutoff)
        self._cutoffs = min(0, low, cutoff), max(high, cutoff, low + 1e-9)
        self._explored = explored
        self._view = View(Memory(explored), Selection(explored.main_method, cutoff))
        self._charts = Charts(explored, np.linspace(*self._cutoffs, 41))
        self._tables = charts
        self._page: Page | None = None
        self._playing: asyncio.Task[None] | None = None

        self._desktop = Desktop(charts)
        self.plotter = self._desktop.plotter
        self.widgets = self._desktop.widgets
        self._stage = Stage(self.plotter, self._view)
        self._desktop.add_controls(self._desktop_fields())
        self._desktop.on_keys({"Left": self._back, "Right": self.step, "Next": self._back, "Prior": self.step})
        self._stage.on_click(lambda block, interval: self._change(block=block, interval=interval))
        self._change()

    def _change(self, **changes: Any) -> None:
        self._view = view = View(self._view.memory, replace(self._view.chosen, **changes))
        self.caption = view.caption
        self._stage.draw(view)
        if self._page is not None:
            self._page.refresh()
        else:
            caption = f"{self.caption}\n{view.location}".rstrip()
            self._desktop.show(caption, picked_facts(view), self._desktop_fields(), self._charts.of(view))
            self.plotter.render()

    def _desktop_fields(self) -> list[Control]:
        return controls.selection_fields(self, self._view, self._cutoffs) + controls.axis_fields(self, self._view)

    def _page_content(self) -> "Content":
        from pv_reserves.views.browser.server import Content

        view = self._view
        fields = controls.selection_fields(self, view, self._cutoffs)
        if self._explored.most_realizations:
            label = "Play the realizations" if self._playing is None else "Stop"
            fields.append(Control("play", label, None, self._play_or_stop, "Model"))
        fields += controls.section_fields(self, view)
        fields.append(Control("fit", "Fit the deposit in the view", None, self._fit, "View"))
        keys = {"ArrowLeft": self._back, "ArrowRight": self.step, "PageDown": self._back, "PageUp": self.step}
        caption = f"{self.caption}\n{view.location}"
        title = self._explored.title or "pv_reserves"
        return Content(title, caption, fields, self._charts.of(view), picked_facts(view), keys)

    def _fit(self, _: None) -> None:
        self._stage.aim()
        self._change()

    def _play_or_stop(self, _: None) -> None:
        async def play() -> None:
            while True:
                self.realization = self.realization % self._explored.most_realizations + 1
                await asyncio.sleep(SECONDS_PER_REALIZATION)

        if self._playing is None:
            self._playing = asyncio.create_task(play())
        else:
            self._playing.cancel()
            self._playing = None
        self._change()

    def show(self, *, browser: bool = False) -> Any:
        """Open the explorer, and wait until it is closed. In Jupyter, it appears under the cell, and nothing waits.

        Parameters
        ----------
        browser : bool, default: False
            Open it in a web browser, and not in a window of its own. The page has more controls, and needs no network.

        Returns
        -------
        object
            What ``pyvista.Plotter.show`` returns, which is None.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> explorer = pvr.examples.simulated().reserves.view(density=2.7, show=False)  # doctest: +SKIP
        >>> explorer.show()  # doctest: +SKIP
        """
        if not (browser or self.plotter.notebook):
            return self.plotter.show()
        from pv_reserves.views.browser.server import Page

        self._desktop.set_visible(False)
        self._stage.aim()
        self._page = Page(self.plotter, "explorer", self._page_content, [chart_png(table) for table in self._tables])
        return self._page.show()

    @property
    def cutoff(self) -> float:
        """The cutoff. Blocks at or below it are hidden. On a section, a red line runs around those above it.

        Returns
        -------
        float
            A grade, in the unit of the model's grades.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> explorer = pvr.examples.simulated().reserves.view(density=2.7, show=False)  # doctest: +SKIP
        >>> explorer.cutoff = 0.9  # doctest: +SKIP
        >>> "Expected above 0.9 %" in explorer.caption  # doctest: +SKIP
        True
        """
        return self._view.chosen.cutoff

    @cutoff.setter
    def cutoff(self, value: float) -> None:
        self._change(cutoff=ANY.one("cutoff", value))

    @property
    def method(self) -> str:
        """The estimate or distribution on show. It starts as simulation if there is one, and else as the last.

        Returns
        -------
        str
            The method that made the array, such as ``'kriging'``, or the name of an array that no method made. If two
            arrays come from the same method, all go by their names.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> blocks = pvr.examples.simulated()
        >>> explorer = blocks.reserves.view(["CU_sim", "CU_true"], density=2.7, show=False)  # doctest: +SKIP
        >>> explorer.method  # doctest: +SKIP
        'simulation'
        >>> explorer.method = "CU_true"  # doctest: +SKIP
        """
        return self._view.chosen.method

    @method.setter
    def method(self, label: str) -> None:
        label = choice("method", label, self._explored.methods)
        self._change(method=label, metal=self.metal if self.metal in self._explored.methods[label].others else None)

    @property
    def metal(self) -> str | None:
        """The metal that colours the blocks and the samples, in a study that has other grades.

        The cutoff still applies to the grade that selects the ore, so the same blocks are on show.

        Returns
        -------
        str or None
            One of the study's grades, such as ``'AU'``. None stands for the grade that selects the ore.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> explorer = pvr.examples.simulated().reserves.view("CU_sim", density=2.7, show=False)  # doctest: +SKIP
        >>> print(explorer.metal)  # doctest: +SKIP
        None
        >>> explorer.plotter.close()  # doctest: +SKIP
        """
        return self._view.chosen.metal

    @metal.setter
    def metal(self, name: str | None) -> None:
        self._change(metal=_one_of("metal", name, list(self._view.method.others), f"{self.method} has no other grades"))

    @property
    def domain(self) -> str | None:
        """The domain whose blocks and tonnes are on show, in a study that has several.

        Returns
        -------
        str or None
            Its name. None shows them all.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> explorer = pvr.examples.simulated().reserves.view(density=2.7, show=False)  # doctest: +SKIP
        >>> print(explorer.domain)  # doctest: +SKIP
        None
        """
        return self._view.chosen.domain

    @domain.setter
    def domain(self, name: str | None) -> None:
        self._change(domain=_one_of("domain", name, self._explored.domains, "The model has no named domains"))

    @property
    def category(self) -> str | None:
        """The resource class whose blocks and tonnes are on show, if the model has the array `class`.

        Returns
        -------
        str or None
            ``'Measured'``, ``'Indicated'``, ``'Measured + Indicated'`` or ``'Inferred'``. None shows them all.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> explorer = pvr.examples.simulated().reserves.view(density=2.7, show=False)  # doctest: +SKIP
        >>> print(explorer.category)  # doctest: +SKIP
        None
        """
        return self._view.chosen.category

    @category.setter
    def category(self, name: str | None) -> None:
        self._change(category=_one_of("category", name, self._explored.categories, "The model has no classes"))

    @property
    def colour_by(self) -> str:
        """What the colours of the blocks stand for. The holes have colours only when that is the grade.

        Returns
        -------
        str
            ``'grade'``, ``'probability of ore'`` at the cutoff, ``'spread'``, which is the standard deviation of the
            block's grade, or ``'class'``.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> explorer = pvr.examples.simulated().reserves.view(density=2.7, show=False)  # doctest: +SKIP
        >>> explorer.colour_by = "probability of ore"  # doctest: +SKIP
        """
        return self._view.chosen.colour_by

    @colour_by.setter
    def colour_by(self, name: str) -> None:
        if name == CLASS and not self._explored.categories:
            raise InputError("The model has no classes to colour by. Add them with classify_by_spacing.")
        self._change(colour_by=choice("colour_by", name, COLOURINGS))

    @property
    def realization(self) -> int:
        """The realization on show. A method without realizations ignores it.

        Returns
        -------
        int
            A number counted from 1. The value 0 shows the localized model if there is one, and else the mean.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> explorer = pvr.examples.simulated().reserves.view(density=2.7, show=False)  # doctest: +SKIP
        >>> explorer.realization = 3  # doctest: +SKIP
        >>> explorer.caption.splitlines()[0]  # doctest: +SKIP
        'simulation, realization 3'
        """
        return self._view.chosen.realization

    @realization.setter
    def realization(self, number: int) -> None:
        self._change(realization=Limits(0, self._explored.most_realizations, whole=True).one("realization", number))

    @property
    def section(self) -> tuple[str | float, float] | None:
        """Where the model is cut. The cut is seen face on, with every grade on it and the holes near it.

        Returns
        -------
        tuple of (str or float, float) or None
            A direction, and a share of the way through the model, from 0 to 1. The direction is ``'across strike'``,
            ``'along strike'``, ``'north-south'``, ``'east-west'``, ``'plan'``, the azimuth along which the section
            runs, or the axis of the model that it crosses: ``'x'``, ``'y'`` or ``'z'``. None shows the ore in 3-D.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> explorer = pvr.examples.simulated().reserves.view(density=2.7, show=False)  # doctest: +SKIP
        >>> explorer.section = ("z", 0.5)  # doctest: +SKIP
        >>> explorer.section  # doctest: +SKIP
        ('z', 0.5)
        """
        chosen = self._view.chosen
        return None if chosen.direction is None else (chosen.direction, chosen.position)

    @section.setter
    def section(self, section: tuple[str | float, float] | None) -> None:
        if section is None or section[0] == controls.NO_SECTION:
            self._change(direction=None)
            return
        direction = checked_direction(section[0])
        self._explored.series(direction)  # This refuses a direction in which the model cannot be cut.
        self._change(direction=direction, position=Limits(0, 1).one("The position", section[1]))

    def step(self, count: int = 1) -> None:
        """Move the section by some rows of blocks, as the arrow keys do. Without a section, start one across strike.

        Parameters
        ----------
        count : int, default: 1
            The number of steps to the east, to the north or upwards. A negative number goes back.

        Returns
        -------
        None
            The section stops at the last row that has estimated blocks.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> explorer = pvr.examples.simulated().reserves.view(density=2.7, show=False)  # doctest: +SKIP
        >>> explorer.section = ("north-south", 0.25)  # doctest: +SKIP
        >>> explorer.step(2)  # doctest: +SKIP
        >>> explorer.section  # doctest: +SKIP
        ('north-south', 0.45)
        """
        count = Limits(whole=True).one("count", count)
        if self.section is None:
            controls.cut_across(self, self._view, ACROSS_STRIKE)
            return
        direction, position = self.section
        series = self._explored.series(direction)
        number = np.clip(series.number_at(position) + count, *self._explored.occupied(direction))
        self._change(position=series.share_of(int(number)))

    def _back(self) -> None:
        self.step(-1)

    @property
    def corridor(self) -> float | None:
        """The whole width of the slab around a section in which holes are drawn.

        Returns
        -------
        float or None
            A length. None stands for the drill spacing on a section, and for the height of the bench in plan.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> explorer = pvr.examples.simulated().reserves.view(density=2.7, show=False)  # doctest: +SKIP
        >>> explorer.corridor = 25  # doctest: +SKIP
        """
        return self._view.chosen.corridor

    @corridor.setter
    def corridor(self, width: float | None) -> None:
        self._change(corridor=None if width is None else POSITIVE.one("corridor", width))

    @property
    def block(self) -> int | None:
        """The block that is outlined, and whose distribution is drawn. A click picks it.

        Returns
        -------
        int or None
            The number of a cell of the model's grid, counted from 0 with x fastest. In a sparse model that is not the
            block's place in the arrays. It is None until a block is picked.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> blocks = pvr.examples.simulated()
        >>> explorer = blocks.reserves.view(density=2.7, show=False)  # doctest: +SKIP
        >>> explorer.block = blocks.find_containing_cell((1055, 2055, 125))  # doctest: +SKIP
        >>> explorer.block  # doctest: +SKIP
        255
        """
        return self._view.chosen.block

    @block.setter
    def block(self, cell: int) -> None:
        self._change(block=Limits(0, self._explored.grid.count - 1, whole=True).one("block", cell), interval=None)


def _one_of(name: str, value: str | None, choices: Sequence[str], lack: str) -> str | None:
    if value is not None and not choices:
        raise InputError(f"{lack}. Leave {name} as None.")
    return None if value is None else choice(name, value, choices)


class StudyExplorer(Explorer):
    """The scene of a study, which knows its methods, its domains and its surfaces."""

    def __init__(self, explored: ExploredModel, cutoff: float | None) -> None:
        self._open(explored, cutoff, ())
