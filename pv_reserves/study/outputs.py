"""Write a study's results."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pyvista as pv

from pv_reserves.errors import InputError, some
from pv_reserves.filters._blocks import Blocks
from pv_reserves.filters._samples import Drillholes, Samples
from pv_reserves.io.atomic import replacing
from pv_reserves.io.text import read_text
from pv_reserves.study.file import HEADING, study_text
from pv_reserves.study.reporting import report_html
from pv_reserves.study.results import Results, Say
from pv_reserves.views import opengl
from pv_reserves.views.overview import Subject, overview
from pv_reserves.views.scale import Scale

FILES = ("blocks.vti", "samples.vtp", "drillholes.vtp", "grade_tonnage.csv", "scene.png", "report.html", "study.toml")


def claim(out: Path, say: Say) -> None:
    """Make the folder, before any work is done. Results of an earlier run may be replaced, and no other files."""
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {out}: {error.strerror}. Choose another with --out.") from None
    if present := [name for name in FILES if (out / name).exists()]:
        if "study.toml" not in present or HEADING.strip() not in read_text(out / "study.toml"):
            raise InputError(
                f"{out} holds {some(present)}, which no earlier run wrote. Choose another folder with --out."
            )
        say(f"The earlier results in {out} will be replaced")


def subject_of(results: Results) -> Subject:
    blocks, samples, array = Blocks(results.blocks), Samples(results.samples), results.blocks.active_scalars_name
    scale = Scale.for_values(results.study.samples.grade, blocks.scalars(array), samples.about(results.grade))
    return Subject(blocks, array, samples, results.drillholes and Drillholes(results.drillholes), results.grade, scale)


def _save(data: Any, path: Path) -> None:
    """PyVista does not notice when VTK fails to write."""
    data.save(path, compression="lz4")
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 20))
        if b"</VTKFile>" not in file.read():
            raise OSError("the file is incomplete")


def write(results: Results, out: Path, say: Say) -> None:
    """All files are drafted first, and take their places together."""
    subject, cutoff = subject_of(results), results.study.reserves.main_cutoff
    assert cutoff is not None
    if subject.blocks.grid.shape[2] > 1 and not opengl.can_render():
        say(f"No OpenGL was found, so sections are drawn in place of the 3-D scene. {opengl.REMEDY}")
    with ExitStack() as drafts:

        def draft(name: str) -> Path:
            return drafts.enter_context(replacing(out / name))

        _save(results.blocks, draft("blocks.vti"))
        _save(results.samples, draft("samples.vtp"))
        if isinstance(results.drillholes, pv.PolyData):
            _save(results.drillholes, draft("drillholes.vtp"))
        results.table.to_csv(draft("grade_tonnage.csv"), index=False)
        picture, text = overview(subject, results.curves, cutoff), study_text(results.study, out)
        picture.savefig(draft("scene.png"), dpi=130)
        draft("report.html").write_text(report_html(results, subject, picture, text), encoding="utf-8")
        draft("study.toml").write_text(text, encoding="utf-8")
    if results.drillholes is None:
        (out / "drillholes.vtp").unlink(missing_ok=True)
