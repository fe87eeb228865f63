"""The interactive scene: a block model beside its charts. Nothing in it estimates or simulates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyvista as pv

from pv_reserves.checks import ANY, Limits, choice
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.runtime.compiled import Array
from pv_reserves.views.controls import ROW_HEIGHT, Controls
from pv_reserves.views.drilling import grades_of, located
from pv_reserves.views.frame import add_frame
from pv_reserves.views.layers import above, in_layers
from pv_reserves.views.method import Method, methods_of
from pv_reserves.views.panes import BlockPane, CurvePane
from pv_reserves.views.scale import Scale
from pv_reserves.views.scene import INK, Scene, lift_above, model_bounds
from pv_reserves.views.tables import figures, tonnage
from pv_reserves.views.window import add_chart, new_plotter
from pv_reserves.views.words import in_words

NO_SECTION = "no section"
SECTIONS = {NO_SECTION: None, "x": 0, "y": 1, "z": 2}


class Explorer:
    """An interactive scene of a block model, beside its grade-tonnage curves and the distribution of one block.

    ``pv_reserves.view`` and ``blocks.reserves.view`` make one. Its widgets set `cutoff`, `method`, `realization`,
    `section`, `block` and `metal`. A program can set them too, and the scene follows at once. Nothing is estimated or
    simulated again. It needs OpenGL.

    Parameters
    ----------
    dataset : pyvista.ImageData
        The block model.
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
        The text above the scene. Its tonnes and grade are those of the method's whole distribution, whatever
        realization or section is on show.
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
        blocks = Blocks(dataset)
        self._open(blocks, methods_of(blocks, arrays, density), samples, cutoff, charts)

    def _open(
        self,
        blocks: Blocks,
        methods: Mapping[str, Method],
        samples: Any,
        cutoff: float | None,
        charts: Sequence[pd.DataFrame],
    ) -> None:
        self._blocks = blocks
        self._methods = methods
        self._method = "simulation" if "simulation" in self._methods else list(self._methods)[-1]
        self._realization = 0
        self._metal: str | None = None
        self._metals = list(self._methods[self._method].others)
        self._data = None if samples is None else located(samples)
        self._axis = NO_SECTION
        self._position = 0.5
        self._block: int | None = None
        self._block_of_face: Array = np.zeros(0, int)

        _, grades = self._methods[self._method].grades(0)
        low, middle, high = np.nanquantile(grades, [0, 0.5, 0.99])
        self._cutoff = float(f"{middle:.2g}") if cutoff is None else ANY.one("cutoff", cutoff)
        cutoffs = np.linspace(min(0, low, self._cutoff), max(high, self._cutoff, low + 1e-9), 41)

        self.plotter = new_plotter(2 + len(charts))
        self.plotter.disable_anti_aliasing()  # Without a graphics card it would take most of each frame.
        self._scene = self._new_scene()
        curves = {label: method.reserves(cutoffs) for label, method in self._methods.items()}
        self._curves = CurvePane(self.plotter, 0, curves)
        self._histogram = BlockPane(self.plotter, 1, self._scene.scale.title)
        for pane, table in enumerate(charts, start=2):
            add_chart(self.plotter, pane, table)
        self._controls = Controls(self.plotter)
        self.widgets = self._controls.widgets
        self._add_controls((cutoffs[0], cutoffs[-1]))
        self._redraw()

    def show(self) -> Any:
        """Open the window, and wait until it is closed.

        In Jupyter, a live picture of the scene is shown in its place. That needs the extra ``jupyter``.

        Returns
        -------
        object
            What ``pyvista.Plotter.show`` returns, which is None outside Jupyter.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> explorer = pvr.examples.simulated().reserves.view(density=2.7, show=False)  # doctest: +SKIP
        >>> explorer.show()  # doctest: +SKIP
        """
        if self.plotter.notebook:
            # The toolbar that trame adds would cover the caption.
            return self.plotter.show(jupyter_backend="server", jupyter_kwargs={"add_menu": False})
        return self.plotter.show()

    @property
    def cutoff(self) -> float:
        """The cutoff. Blocks at or below it are hidden, and the caption gives the tonnes and grade above it.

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
        return self._cutoff

    @cutoff.setter
    def cutoff(self, value: float) -> None:
        self._cutoff = ANY.one("cutoff", value)
        self._redraw()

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
        return self._method

    @method.setter
    def method(self, label: str) -> None:
        self._method = choice("method", label, self._methods)
        if self._metal is not None and self._metal not in self._methods[self._method].others:
            self.metal = None
        else:
            self._redraw()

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
        return self._metal

    @metal.setter
    def metal(self, name: str | None) -> None:
        others = self._methods[self._method].others
        if name is not None and not others:
            raise InputError(f"{self._method} has no other grades. Choose a method that has, or leave metal as None.")
        self._metal = None if name is None else choice("metal", name, others)
        self.plotter.subplot(0, 0)
        self.plotter.remove_scalar_bar(render=False)
        self._scene.scale = self._scale()
        self._draw_data(self._scene)
        self._redraw()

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
        return self._realization

    @realization.setter
    def realization(self, number: int) -> None:
        self._realization = Limits(0, self._most_realizations, whole=True).one("realization", number)
        self._redraw()

    @property
    def section(self) -> tuple[str, float] | None:
        """Where the model is cut. Every grade on the cut is shown, and the blocks in front of it are hidden.

        Returns
        -------
        tuple of (str, float) or None
            An axis of the model, ``'x'``, ``'y'`` or ``'z'``, and a share of the way along it, from 0 to 1. None
            leaves the model whole.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> explorer = pvr.examples.simulated().reserves.view(density=2.7, show=False)  # doctest: +SKIP
        >>> explorer.section = ("z", 0.5)  # doctest: +SKIP
        >>> explorer.section  # doctest: +SKIP
        ('z', 0.5)
        """
        if self._axis == NO_SECTION:
            return None
        return self._axis, self._position

    @section.setter
    def section(self, section: tuple[str, float] | None) -> None:
        axis, position = (NO_SECTION, self._position) if section is None else section
        axis = choice("The axis", axis, SECTIONS)
        self._position = Limits(0, 1).one("The position", position)
        self._axis = axis
        self._redraw()

    @property
    def block(self) -> int | None:
        """The block that is outlined, and whose distribution is drawn. A right click picks it.

        Returns
        -------
        int or None
            The index of a cell of the model, counted from 0. It is None until a block is picked.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> blocks = pvr.examples.simulated()
        >>> explorer = blocks.reserves.view(density=2.7, show=False)  # doctest: +SKIP
        >>> explorer.block = blocks.find_containing_cell((1055, 2055, 125))  # doctest: +SKIP
        >>> explorer.block  # doctest: +SKIP
        255
        """
        return self._block

    @block.setter
    def block(self, cell: int) -> None:
        grid = self._blocks.grid
        self._block = Limits(0, grid.count - 1, whole=True).one("block", cell)
        self._scene.outline(grid, grid.centres(np.array([self._block]))[0])
        self._describe_block()
        self.plotter.render()

    @property
    def _most_realizations(self) -> int:
        return max(method.realizations for method in self._methods.values())

    @property
    def _colouring(self) -> Method:
        method = self._methods[self._method]
        return method if self._metal is None else method.others[self._metal]

    @property
    def _selected_on(self) -> str:
        """The name of the grade to which the cutoff applies."""
        return in_words(self._methods[self._method].distribution.metal)

    def _scale(self) -> Scale:
        distribution = self._colouring.distribution
        name = in_words(distribution.metal) if self._metals else distribution.grade
        return Scale.for_values(name, self._colouring.grades(0)[1], distribution.about)

    def _draw_data(self, scene: Scene) -> None:
        """Draw the samples and the legend, which change only with the metal."""
        if self._data is not None:
            grades = grades_of(self._data, self._colouring.distribution.grade)
            scene.data(self._data, grades, lift=lift_above(self._blocks))
        scene.legend()

    def _new_scene(self) -> Scene:
        """Draw the samples, the legend and the frame."""
        blocks = self._blocks
        scene = Scene(self.plotter, self._scale(), model_bounds(blocks, self._colouring.distribution.known, self._data))
        self._draw_data(scene)
        add_frame(scene, blocks.metadata["length_unit"], flat=blocks.grid.shape[2] == 1)
        self.plotter.camera.parallel_scale *= 1.15  # This leaves room for the controls.
        return scene

    def _add_controls(self, cutoff_limits: tuple[float, float]) -> None:
        controls = self._controls
        controls.add_slider("cutoff", cutoff_limits, self._cutoff, 0, self._slide_cutoff)
        if self._most_realizations > 0:
            controls.add_slider("realization", (0, self._most_realizations), 0, 1, self._slide_realization)
        if self._blocks.grid.shape[2] > 1:
            controls.add_slider("section", (0, 1), self._position, 2, self._slide_section)
            controls.add_buttons("section", list(SECTIONS), self._axis, 200, self._press_axis)
        top = 220 + ROW_HEIGHT * len(self._methods)
        controls.add_buttons("method", list(self._methods), self._method, top, self._press_method)
        if self._metals:
            names = [self._selected_on, *self._metals]
            controls.add_buttons("metal", names, names[0], top + 20 + ROW_HEIGHT * len(names), self._press_metal)
        self.plotter.iren.add_observer("RightButtonPressEvent", self._pick_block)

    def _slide_cutoff(self, value: float) -> None:
        self.cutoff = float(f"{value:.3g}")

    def _slide_realization(self, value: float) -> None:
        self.realization = round(value)

    def _slide_section(self, position: float) -> None:
        axis = "y" if self._axis == NO_SECTION else self._axis
        self.section = (axis, position)

    def _press_axis(self, axis: str) -> None:
        self.section = (axis, self._position)

    def _press_method(self, label: str) -> None:
        self.method = label

    def _press_metal(self, name: str) -> None:
        self.metal = name if name in self._methods[self._method].others else None

    def _pick_block(self, *event: Any) -> None:
        renderer = self.plotter.renderers[0]
        actor = renderer.actors.get("blocks")
        if actor is None:
            return
        picker = pv._vtk.vtkCellPicker()
        picker.PickFromListOn()
        picker.AddPickList(actor)
        picker.SetTolerance(1e-7)
        x, y = self.plotter.iren.get_event_position()
        if picker.Pick(x, y, 0, renderer):
            self.block = int(self._block_of_face[picker.GetCellId()])

    def _redraw(self) -> None:
        description, grades = self._methods[self._method].grades(self._realization)
        colours = grades if self._metal is None else self._colouring.grades(self._realization)[1]
        self.plotter.subplot(0, 0)
        self._block_of_face = self._scene.blocks(self._blocks, colours, self._shown_blocks(grades))
        self.caption = f"{self._method}, {description}\n{self._reserves_in_words()}"
        self.plotter.add_text(
            self.caption, position="upper_left", font_size=10, color=INK, name="caption", render=False
        )
        self._curves.mark(self._cutoff)
        self._describe_block()
        sliders = {
            "cutoff": (self._cutoff, f"cutoff {self._cutoff:g}"),
            "realization": (self._realization, f"realization {self._realization}"),
            "section": (self._position, "section"),
        }
        self._controls.show_state(sliders, pressed=(self._method, self._axis, self._metal or self._selected_on))
        self.plotter.render()

    def _shown_blocks(self, grades: Array) -> Array:
        """Choose the ore behind the section, and every block on the section that has a grade."""
        ore = above(grades, self._cutoff)
        axis = SECTIONS[self._axis]
        if axis is None:
            return ore
        count = self._blocks.grid.shape[axis]
        layer = min(int(self._position * count), count - 1)
        # The camera is above the model and to its south-west, so what lies behind a cut is below, east or north.
        if axis == 2:
            behind = in_layers(self._blocks, axis, 0, layer)
        else:
            behind = in_layers(self._blocks, axis, layer, count - 1)
        on_section = in_layers(self._blocks, axis, layer, layer)
        return (ore & behind) | (on_section & self._methods[self._method].distribution.known)

    def _reserves_in_words(self) -> str:
        table = self._methods[self._method].reserves([self._cutoff])
        unit = table["grade_unit"][0]
        tonnes = table["tonnes"][0]
        name = f" {self._selected_on}" if self._metals else ""
        text = f"Expected above {self._cutoff:g} {unit}{name}: {tonnage(tonnes)}"
        if tonnes > 0:
            text += f" at {figures(table['grade'][0])} {unit}"
        if "tonnes_p10" in table:
            text += f"  (P10 {tonnage(table['tonnes_p10'][0])}, P90 {tonnage(table['tonnes_p90'][0])})"
        others = [
            f"{figures(table[f'{metal}_grade'][0])} {table[f'{metal}_grade_unit'][0]} {in_words(metal)}"
            for metal in self._methods[self._method].others
        ]
        return f"{text}\nwith {', '.join(others)}" if others and tonnes > 0 else text

    def _describe_block(self) -> None:
        if self._block is not None:
            name, grades = self._methods[self._method].in_block(self._block)
            self._histogram.show(name, grades, self._cutoff)


class StudyExplorer(Explorer):
    """The scene of a study, which knows its methods. With several domains, `blocks` is the model of them all."""

    def __init__(
        self,
        blocks: Blocks,
        methods: Mapping[str, Method],
        samples: Any,
        cutoff: float | None,
        charts: Sequence[pd.DataFrame] = (),
    ) -> None:
        self._open(blocks, methods, samples, cutoff, charts)
