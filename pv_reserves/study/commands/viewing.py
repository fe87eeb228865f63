"""Open the results of a study in the explorer, or draw their sections."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, cast

import pyvista as pv

import pv_reserves.accessor  # noqa: F401 - registers `reserves`, also where the entry point is not installed
from pv_reserves.accessor.sources import read_wireframe
from pv_reserves.accessor.types import BlockModel, PolyData
from pv_reserves.checks import as_tuple
from pv_reserves.errors import DataWarning, InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._steps.parts import Part
from pv_reserves.io.atomic import refuse_existing
from pv_reserves.io.folder import settle, subfolders
from pv_reserves.io.paths import split_part
from pv_reserves.study.file import read_study
from pv_reserves.study.file.schema import Study
from pv_reserves.study.messages import collecting_notes
from pv_reserves.study.outputs.folder import DENSE_BLOCKS, SPARSE_BLOCKS
from pv_reserves.study.stages.metals import Arrays, arrays_of, with_equivalent
from pv_reserves.views.book import write_book
from pv_reserves.views.drilling import located
from pv_reserves.views.explorer import Explorer, StudyExplorer
from pv_reserves.views.exploring.explored import ExploredModel
from pv_reserves.views.exploring.method import WHOLE, Method


class Stored(NamedTuple):
    """The results in one folder."""

    study: Study
    blocks: BlockModel
    samples: PolyData
    drilling: PolyData  # The drillholes, or else the samples.

    @property
    def density(self) -> float | str:
        """A number, or the array that was estimated from a column of densities."""
        stated = self.study.blocks.density
        return f"{stated}_kriged" if isinstance(stated, str) else float(stated)

    @property
    def arrays(self) -> dict[str, Arrays]:
        """For each method, the arrays of its estimates or distributions."""
        blocks = Blocks(self.blocks)
        methods = dict.fromkeys(str(blocks.about(name).method) for name in blocks.estimates)
        return {method: arrays_of(self.study, blocks, method) for method in methods}

    def part(self, method: str) -> Part:
        return self.arrays[method].in_blocks(Blocks(self.blocks), self.density)


def view(results: str | os.PathLike[str], *, show: bool = True, browser: bool = False) -> Explorer:
    """Open the results of a study in an interactive 3-D scene, as ``pv-reserves view`` does.

    The scene shows the blocks of each method among the drillholes or samples. Beside it are the grade-tonnage curves,
    the distribution of a picked block, and a swath plot. It starts at the study's main cutoff, and uses the study's
    density. Nothing is estimated or simulated again. It needs OpenGL.

    Parameters
    ----------
    results : str or path-like
        The folder that a run wrote. Several domains are shown together, and can be chosen one by one.
    show : bool, default True
        Open the window. With False, the explorer can be set up first, and opened with its ``show`` method.
    browser : bool, default False
        Open it in a web browser, and not in a window of its own. The page has more controls, and needs no network.

    Returns
    -------
    Explorer
        The scene. What its controls set, such as ``cutoff``, ``section`` and ``domain``, can be read and set.

    Raises
    ------
    InputError
        If the folder does not hold the results of a run, or if there is no OpenGL.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> table = pvr.run_study(pvr.examples.path("study.toml"), out="results", quiet=True)  # doctest: +SKIP
    >>> explorer = pvr.view("results", show=False)  # doctest: +SKIP
    >>> explorer.method, explorer.cutoff  # doctest: +SKIP
    ('simulation', 0.7)
    """
    explorer = StudyExplorer(*deposit_of(Path(results)))
    if show:
        explorer.show(browser=browser)
    return explorer


def write_sections(
    results: str | os.PathLike[str],
    file: str | os.PathLike[str],
    *,
    directions: Sequence[str | float] = ("across strike", "plan"),
    corridor: float | None = None,
    overwrite: bool = False,
) -> int:
    """Write a PDF of every section and bench through the results of a study, as ``pv-reserves sections`` does.

    Each page has the main method's grades, the holes in the same colours, the outlines of the domains and of the
    topography, a legend, and a map of where it is. It needs no OpenGL.

    Parameters
    ----------
    results : str or path-like
        The folder that a run wrote.
    file : str or path-like
        The PDF to write.
    directions : sequence of str or float, default ('across strike', 'plan')
        Each is ``'across strike'``, ``'along strike'``, ``'north-south'``, ``'east-west'``, ``'plan'``, or the azimuth
        along which the sections run, in degrees.
    corridor : float, optional
        The whole width of the slab around each upright section in which holes are drawn. By default, the drill spacing.
    overwrite : bool, default False
        Replace the file if it exists.

    Returns
    -------
    int
        The number of pages. Sections that cut no estimated block are left out.

    Raises
    ------
    InputError
        If the folder does not hold the results of a run, or if the file exists.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = pvr.run_study(pvr.examples.path("study.toml"), out=folder, quiet=True)
    ...     pvr.write_sections(folder, f"{folder}/benches.pdf", directions=["plan"])
    3
    """
    refuse_existing([Path(file)], overwrite)
    deposit, cutoff = deposit_of(Path(results))
    return write_book(deposit, cutoff, Path(file), as_tuple(directions), corridor)


def blocks_file(folder: Path) -> Path:
    """The block model of a run. Its study says which it wrote, since a user may have saved the other there too."""
    study = folder / "study.toml"
    is_sparse = study.is_file() and read_study(study).blocks.layout == "sparse"
    return folder / (SPARSE_BLOCKS if is_sparse else DENSE_BLOCKS)


def _poly_data(file: Path) -> PolyData:
    return cast("PolyData", pv.read(file))


def read_results(folder: Path) -> Stored:
    for name in ("study.toml", blocks_file(folder).name, "samples.vtp"):
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}. Give the folder that `pv-reserves run` or `demo` wrote.")
    study = read_study(folder / "study.toml")
    blocks = cast("BlockModel", pv.read(blocks_file(folder)))
    samples = _poly_data(folder / "samples.vtp")
    if blocks.n_cells == 0 or samples.n_points == 0:
        raise InputError(f"The results in {folder} are damaged. Run the study again.")
    drilling = _poly_data(folder / "drillholes.vtp") if (folder / "drillholes.vtp").is_file() else samples
    return Stored(study, blocks, samples, with_equivalent(drilling, study))


def deposit_of(folder: Path) -> tuple[ExploredModel, float]:
    """Read the results of a run with all their domains, and return them with the main cutoff."""
    settle(folder)
    whole = read_results(folder)
    study = whole.study
    places = {name: folder / own for name, own in subfolders([domain.name for domain in study.domains]).items()}
    domains = {name: read_results(place) for name, place in places.items()} or {WHOLE: whole}
    labels = next(iter(domains.values())).arrays
    with collecting_notes():  # The run has already raised the notes on these files.
        solids = {name: solid_of(places.get(name, folder), one.study) for name, one in domains.items()}
        topography = _surface(folder / "topography.vtp", study.blocks.topography)
    for file in (*(one.study.blocks.wireframe for one in domains.values()), study.blocks.topography):
        if isinstance(file, Path) and not _exists(file):
            warnings.warn(f"{file} is gone, so the sections lack its outline.", DataWarning, stacklevel=3)
    deposit = ExploredModel(
        methods={label: Method({name: one.part(label) for name, one in domains.items()}) for label in labels},
        drilling=located(whole.drilling),
        composites={name: Samples(with_equivalent(one.samples, one.study)) for name, one in domains.items()},
        solids={name: solid for name, solid in solids.items() if solid is not None},
        topography=topography,
        title=study.title or folder.absolute().name,
    )
    return deposit, study.cutoff


def solid_of(folder: Path, study: Study) -> PolyData | None:
    """The solid of the domain whose results are in a folder, if it has one and its file is still there."""
    return _surface(folder / "solid.vtp", study.blocks.wireframe)


def _exists(stated: Path) -> bool:
    file, _ = split_part(stated)
    return file.exists()


def _surface(modelled: Path, stated: object) -> PolyData | None:
    """A surface that the run made, or else the file that the study names."""
    if modelled.is_file():
        return _poly_data(modelled)
    return read_wireframe(stated) if isinstance(stated, Path) and _exists(stated) else None
