"""Fit a variogram by hand, beside its pairs and among its samples."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyvista as pv

from pv_reserves.checks import POSITIVE, Limits
from pv_reserves.errors import InputError
from pv_reserves.geostats.spatial.geometry import axes
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.geostats.variography.variogram import STRUCTURES, Spherical, Structure, Variogram, kind_of
from pv_reserves.io.variogram_file import stated_variogram, write_variogram
from pv_reserves.views.control import Control
from pv_reserves.views.diagrams import Diagram, Disc
from pv_reserves.views.frame import add_frame
from pv_reserves.views.scale import Scale
from pv_reserves.views.scene import Scene, bounds_of
from pv_reserves.views.style import SERIES
from pv_reserves.views.variogram_charts import AXES, PLANES, Lags, VariogramCharts, angles_of_model
from pv_reserves.views.window import new_plotter

if TYPE_CHECKING:
    from pv_reserves.views.browser.server import Content, Page

ANGLES = {"azimuth": (0, 360, 1), "dip": (-90, 90, 1), "rake": (-90, 90, 1)}
MOST_STRUCTURES = 4


class Variable(NamedTuple):
    """An array of some samples that needs a variogram. A study takes its file as the `key` of the table `place`."""

    label: str
    samples: Any
    array: str
    start: Variogram
    key: str = ""
    place: str = ""


@dataclass
class _Work:
    """How far the user has come with one variable."""

    variable: Variable
    model: Variogram
    file: str
    stated_lags: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def charts(self) -> VariogramCharts:
        return VariogramCharts(self.variable.samples, self.variable.array)

    @cached_property
    def _usual_lags(self) -> Lags:
        return self.charts.usual_lags(self.variable.start)

    @property
    def lags(self) -> Lags:
        return self._usual_lags._replace(**self.stated_lags)


class VariogramEditor:
    """A page on which a variogram is fitted by hand. ``edit_variogram`` and ``pv-reserves variogram`` make one.

    Parameters
    ----------
    variables : sequence of Variable
        The samples and starting models to choose among.
    folder : pathlib.Path
        Where the page saves its files.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> editor = pvr.examples.samples().reserves.edit_variogram("CU", variogram="0.2 spherical(50)", show=False)
    >>> editor.variogram.sill
    0.2
    """

    def __init__(self, variables: Sequence[Variable], folder: Path) -> None:
        self._all = {
            one.label: _Work(one, one.start, re.sub(r"\W+", "_", one.label).strip("_") + ".json") for one in variables
        }
        self._work = self._all[variables[0].label]
        self._work.charts  # noqa: B018 - This refuses an array that the samples lack.
        self._folder = folder
        self._plane = PLANES[0]
        self._to_replace: Path | None = None
        self._page: Page | None = None
        self._plotter: Any = None

    @property
    def variogram(self) -> Variogram:
        """The model on show. It can be set to a Variogram, its text or the path of its file.

        Returns
        -------
        Variogram
            The model, which every method of estimation and simulation takes.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> editor = pvr.examples.samples().reserves.edit_variogram("CU", variogram="0.2 spherical(50)", show=False)
        >>> print(editor.variogram)
        0 nugget + 0.2 spherical(50, 50, 50; 0, 0, 0)
        """
        return self._work.model

    @variogram.setter
    def variogram(self, model: Variogram | str) -> None:
        self._work.model = stated_variogram(model)
        self._redraw()

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the model on show to a file, which a study or a filter can name as its variogram.

        Parameters
        ----------
        path : str or os.PathLike
            A path that ends in ``.json``, or in ``.par`` for GSLIB's format.
        overwrite : bool, default: False
            Replace the file if it exists.

        Returns
        -------
        None
            The study file itself is never changed.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> import tempfile
        >>> editor = pvr.examples.samples().reserves.edit_variogram("CU", variogram="0.2 spherical(50)", show=False)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     editor.save(f"{folder}/copper.json")
        ...     pvr.read_variogram(f"{folder}/copper.json") == editor.variogram
        True
        """
        write_variogram(self.variogram, path, overwrite=overwrite)

    def show(self) -> None:
        """Open the page in a browser, and wait until its tab is closed. In Jupyter, it appears under the cell.

        Returns
        -------
        None
            The page needs OpenGL, and no network.

        Examples
        --------
        >>> import pv_reserves as pvr
        >>> editor = pvr.examples.samples().reserves.edit_variogram("CU", show=False)
        >>> editor.show()  # doctest: +SKIP
        """
        from pv_reserves.views.browser.server import Page

        self._plotter = new_plotter(0, off_screen=True)
        self._plotter.disable_anti_aliasing()
        self._plotter.window_size = [420, 720]
        self._draw_samples()
        self._page = Page(self._plotter, "editor", self._content)
        self._page.show()

    def _draw_samples(self) -> None:
        charts = self._work.charts
        array, points = self._work.variable.array, charts.assays.points
        self._plotter.clear_actors()
        scale = Scale.for_values(array, charts.assays.values)
        self._scene = Scene(self._plotter, scale, bounds_of(points))
        self._scene.data(charts.samples, charts.samples.numbers(array))
        # Spheres would be slow without a graphics card, and would hide the ellipsoid.
        self._plotter.actors["samples"].prop.render_points_as_spheres = False
        self._plotter.actors["samples"].prop.point_size = float(np.clip(200 / np.sqrt(len(points)), 2, 7))
        add_frame(self._scene, charts.samples.metadata["length_unit"], flat=charts.is_flat)
        self._ellipsoid = [self._scene.add(pv.Sphere(radius=1), "ellipsoid", color="#f0c987", opacity=0.45)]
        for number, axis in enumerate(np.eye(3)):
            line = pv.Line(-1.15 * axis, 1.15 * axis)
            self._ellipsoid.append(self._scene.add(line, AXES[number], color=SERIES[number], line_width=4))
        self._place_ellipsoid()

    def _place_ellipsoid(self) -> None:
        """It has the longest ranges, and stands in the middle of the samples."""
        ranges = np.max([(1e-9, 1e-9, 1e-9), *(structure.ranges for structure in self.variogram.structures)], axis=0)
        matrix = np.eye(4)
        matrix[:3, :3] = axes(angles_of_model(self.variogram)).T * ranges
        matrix[:3, 3] = np.median(self._work.charts.assays.points, axis=0)
        for actor in self._ellipsoid:
            actor.position = (0, 0, 0)
            actor.user_matrix = matrix
        self._plotter.renderer.ResetCameraClippingRange()

    def _redraw(self) -> None:
        self._to_replace = None
        if self._page is not None:
            self._place_ellipsoid()
            self._page.refresh()

    def _content(self) -> "Content":
        from pv_reserves.views.browser.server import Content

        work, model = self._work, self.variogram
        charts = work.charts
        pictures: list[Diagram | Disc] = [
            charts.map(model, self._plane, work.lags.cone),
            *charts.down_the_holes(model),
            *charts.along_axes(model, work.lags),
        ]
        facts = {
            "Samples": f"{len(charts.assays.rows):,}",
            "Variance": f"{charts.variance:.4g}",
            "Total sill": f"{model.sill:.4g}",
            "Nugget": f"{model.nugget / model.sill:.0%} of the sill",
        }
        fields = [*self._lag_fields(), *self._model_fields(), *self._file_fields()]
        return Content("Variogram", f"{work.variable.label}\n{model}", fields, pictures, facts, {})

    def _lag_fields(self) -> list[Control]:
        def choose(work: _Work) -> None:
            self._work = work
            self._draw_samples()
            self._redraw()

        def set_lags(name: str, label: str, limits: Limits, value: float) -> None:
            self._work.stated_lags[name] = limits.one(label, value)
            self._redraw()

        def set_plane(plane: str) -> None:
            self._plane = plane
            self._redraw()

        fields = [
            Control(
                "variable",
                "Variable",
                self._work.variable.label,
                lambda label: choose(self._all[label]),
                "Pairs",
                {label: label for label in self._all},
            )
        ]
        for name, label, limits in (
            ("length", "Lag", POSITIVE),
            ("third", "Lag, third axis", POSITIVE),
            ("number", "Number of lags", Limits(2, 100, whole=True)),
            ("cone", "Tolerance (°)", Limits(1, 90)),
        ):
            value = getattr(self._work.lags, name)
            fields.append(
                Control(f"lag-{name}", label, value, partial(set_lags, name, label, limits), "Pairs", width=3)
            )
        fields.append(Control("plane", "Map", self._plane, set_plane, "Pairs", {plane: plane for plane in PLANES}))
        return fields[len(self._all) == 1 :]

    def _model_fields(self) -> list[Control]:
        model = self.variogram
        structures = list(model.structures)

        def set_model(nugget: float = model.nugget, structures: Sequence[Structure] = structures) -> None:
            self.variogram = Variogram(nugget=nugget, structures=structures)

        def set_angle(number: int, value: float) -> None:
            angles = _with(angles_of_model(model), number, value)
            set_model(structures=[replace(one, angles=angles) for one in structures])

        def of_structure(number: int, change: Callable[[Structure, Any], Structure]) -> Callable[[Any], None]:
            return lambda value: set_model(structures=_with(structures, number, change(structures[number], value)))

        def with_range(axis: int, one: Structure, value: float) -> Structure:
            return replace(one, ranges=_with(one.ranges, axis, value))

        def as_kind(one: Structure, kind: str) -> Structure:
            return STRUCTURES[kind](sill=one.sill, ranges=one.ranges, angles=one.angles)

        fields = [
            Control(
                name, f"{name.title()} (°)", angles_of_model(model)[n], partial(set_angle, n), "Model", limits=limits
            )
            for n, (name, limits) in enumerate(ANGLES.items())
        ]
        variance = rounded(self._work.charts.variance)
        fields.append(
            Control("nugget", "Nugget", model.nugget, set_model, "Model", limits=(0, variance, variance / 200))
        )
        for n, one in enumerate(structures):
            group = f"Structure {n + 1}"
            kinds = {kind: kind for kind in STRUCTURES}
            set_sill = of_structure(n, lambda one, sill: replace(one, sill=sill))
            fields.append(
                Control(f"type-{n + 1}", "Type", kind_of(one), of_structure(n, as_kind), group, kinds, width=4)
            )
            fields.append(Control(f"sill-{n + 1}", "Sill", one.sill, set_sill, group, width=2))
            for axis, name in enumerate(AXES):
                change = of_structure(n, partial(with_range, axis))
                fields.append(
                    Control(f"{name.lower()}-{n + 1}", f"{name} range", one.ranges[axis], change, group, width=2)
                )

        longest = structures[-1].ranges if structures else (self._work.charts.reach / 4,) * 3
        longer = Spherical(sill=0, ranges=[2 * length for length in longest], angles=angles_of_model(model))
        buttons: dict[str, tuple[str, Callable[[None], object]]] = {}
        if len(structures) < MOST_STRUCTURES:
            buttons["add"] = "Add a structure", lambda _: set_model(structures=[*structures, longer])
        if len(structures) > 1:
            buttons["remove"] = "Remove the last", lambda _: set_model(structures=structures[:-1])
        buttons["scale"] = "Sill = variance", lambda _: setattr(self, "variogram", self._at_variance())
        buttons["reset"] = "Start again", lambda _: setattr(self, "variogram", self._work.variable.start)
        return fields + [
            Control(name, label, None, act, "Whole model", width=3) for name, (label, act) in buttons.items()
        ]

    def _at_variance(self) -> Variogram:
        charts = self._work.charts
        is_scores = charts.samples.about(self._work.variable.array).scores
        scaled = self.variogram.rescaled(1 if is_scores else charts.variance)
        structures = [replace(one, sill=rounded(one.sill, 4)) for one in scaled.structures]
        return Variogram(nugget=rounded(scaled.nugget, 4), structures=structures)

    def _file_fields(self) -> list[Control]:
        def rename(name: str) -> None:
            self._work.file = name.strip()
            self._redraw()

        fields = [
            Control("file", "File name", self._work.file, rename, "Save", width=4),
            Control("save", "Save", None, lambda _: self._save_from_page(overwrite=False), "Save", width=2),
        ]
        if self._to_replace is not None:
            label = "Replace the file"
            fields.append(Control("replace", label, None, lambda _: self._save_from_page(overwrite=True), "Save"))
        return fields

    def _save_from_page(self, *, overwrite: bool) -> str:
        name, variable = self._work.file, self._work.variable
        if not re.fullmatch(r'[^/\\:"]+\.(json|par)', name):
            raise InputError(f"{name!r} is no name for a variogram. Give one that ends in .json, without a folder.")
        path = self._folder / name
        if path.exists() and not overwrite:
            self._to_replace = path
            return f"{path} exists. Choose another name, or press Replace the file."
        self.save(path, overwrite=overwrite)
        self._to_replace = None
        use = f'\nTo use it, write this in {variable.place}:  {variable.key} = "{name}"' if variable.key else ""
        return f"Saved {path.absolute()}{use}"


def _with(items: Sequence[Any], number: int, value: Any) -> tuple[Any, ...]:
    return (*items[:number], value, *items[number + 1 :])
