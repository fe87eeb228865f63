"""Open the results of a study in the interactive scene."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pyvista as pv

import pv_reserves.accessor  # noqa: F401 - registers `reserves`, also where the entry point is not installed
from pv_reserves.errors import InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.steps.totals import Part
from pv_reserves.io.folder import settle, subfolders
from pv_reserves.study.file import read_study
from pv_reserves.study.metals import Arrays, arrays_of, capped_names, selected_grade, with_equivalent
from pv_reserves.study.schema import Study
from pv_reserves.study.stages.add_up import mixed_arrays
from pv_reserves.views.explorer import Explorer, StudyExplorer
from pv_reserves.views.method import Method, MethodInDomains


class Stored(NamedTuple):
    """The results in one folder."""

    study: Study
    blocks: Any
    samples: Any
    drilling: Any  # The drillholes, or else the samples.

    @property
    def density(self) -> float | str:
        """A number, or the array that was estimated from a column of densities."""
        stated = self.study.blocks.density
        return f"{stated}_kriged" if isinstance(stated, str) else float(stated)

    @property
    def grade(self) -> str:
        """The array of the samples that has the main grade as it was estimated."""
        return capped_names(self.study)[self.study.samples.grade]

    @property
    def arrays(self) -> dict[str, Arrays]:
        """For each method, the arrays of its estimates or distributions."""
        blocks = Blocks(self.blocks)
        names = [name for name in blocks.estimates if blocks.about(name).get("grade") == self.grade]
        found = {blocks.about(name)["method"]: name for name in names}
        return {method: arrays_of(self.study, method, name) for method, name in found.items()}

    def part(self, method: str) -> Part:
        arrays = self.arrays[method]
        return Part.of(Blocks(self.blocks), arrays.selected, self.density, list(arrays.beside.values()))


def view(results: str | os.PathLike[str], *, show: bool = True) -> Explorer:
    """Open the results of a study in an interactive 3-D scene, as ``pv-reserves view`` does.

    The scene shows the blocks of each method among the drillholes or samples. Beside it are the grade-tonnage curves,
    the distribution of a picked block, and a swath plot. It starts at the study's main cutoff, and uses the study's
    density. Nothing is estimated or simulated again. It needs OpenGL.

    Parameters
    ----------
    results : str or path-like
        The folder that a run wrote. Several domains are shown together, without the swath plot. To see one alone, give
        its own folder.
    show : bool, default True
        Open the window. With False, the explorer can be set up first, and opened with its ``show`` method.

    Returns
    -------
    Explorer
        The scene. Its ``cutoff``, ``method``, ``realization``, ``section``, ``block`` and ``metal`` can be read and
        set.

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
    folder = Path(results)
    settle(folder)
    stored = read_results(folder)
    names = subfolders([domain.name for domain in stored.study.domains])
    domains = {name: read_results(folder / subfolder) for name, subfolder in names.items()}
    if len(domains) > 1:
        explorer = _explore_together(stored, domains)
    else:
        # The folder of an only domain has all that the total has, and its distributions too.
        explorer = _explore(next(iter(domains.values()), stored))
    if show:
        explorer.show()
    return explorer


def read_results(folder: Path) -> Stored:
    for name in ("study.toml", "blocks.vti", "samples.vtp"):
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}. Give the folder that `pv-reserves run` or `demo` wrote.")
    study = read_study(folder / "study.toml")
    blocks = pv.read(folder / "blocks.vti")
    samples = pv.read(folder / "samples.vtp")
    if blocks.n_cells == 0 or samples.n_points == 0:
        raise InputError(f"The results in {folder} are damaged. Run the study again.")
    drilling = pv.read(folder / "drillholes.vtp") if (folder / "drillholes.vtp").is_file() else samples
    return Stored(study, blocks, samples, with_equivalent(drilling, study))


def _explore(stored: Stored) -> Explorer:
    blocks = Blocks(stored.blocks)
    arrays = stored.arrays
    swath = stored.blocks.reserves.swath([own.main for own in arrays.values()], stored.samples, stored.grade, axis="y")
    methods = {method: Method(blocks, own.selected, stored.density, own.beside) for method, own in arrays.items()}
    return StudyExplorer(blocks, methods, stored.drilling, stored.study.reserves.main_cutoff, [swath])


def _explore_together(total: Stored, domains: Mapping[str, Stored]) -> Explorer:
    joined = Blocks(total.blocks)
    grade = selected_grade(total.study)
    methods: dict[str, Method] = {}
    for method in total.study.reserves.methods:
        parts = {name: one.part(method) for name, one in domains.items()}
        mixed = mixed_arrays(total.study, method)
        methods[method] = MethodInDomains(joined, grade, mixed.selected, parts, mixed.beside)
    return StudyExplorer(joined, methods, total.drilling, total.study.reserves.main_cutoff)
