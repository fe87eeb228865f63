"""Write a study's results."""

from pathlib import Path

from pv_reserves.accessor.sources import write_table
from pv_reserves.errors import extra
from pv_reserves.filters._block_writer import save_xml
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import Drillholes, Samples
from pv_reserves.io import folder
from pv_reserves.io.block_export import CENTROIDS
from pv_reserves.study.file import study_text
from pv_reserves.study.methods import ESTIMATED
from pv_reserves.study.reporting import report_html
from pv_reserves.study.results import Results, Say, hearing
from pv_reserves.study.schema import Study
from pv_reserves.views import opengl
from pv_reserves.views.overview import Subject, overview
from pv_reserves.views.scale import Scale

FILES = ("blocks.vti", "samples.vtp", "drillholes.vtp", "grade_tonnage.csv", "scene.png", "report.html", "study.toml")
LIBRARIES = {"parquet": "pyarrow", "omf": "omf", "excel": "openpyxl"}


def claim(out: Path, study: Study | None, say: Say) -> None:
    """See that the results can be written, before any work is done. They may replace only those of an earlier run."""
    formats = [*(study.export.blocks or ()), *["excel"] * bool(study.export.excel)] if study else []
    for name in LIBRARIES.keys() & formats:
        extra(LIBRARIES[name], "formats", f"[export] {name}")
    names = [*FILES, *("grade_tonnage.xlsx" if name == "excel" else f"blocks.{name}" for name in formats)]
    names += [f"{domain.name}/{name}" for domain in (study.domains if study else ()) for name in names]
    if folder.claim(out, names):
        say(f"The earlier results in {out} will be replaced")


def subject_of(results: Results) -> Subject:
    blocks, samples, array = Blocks(results.blocks), Samples(results.samples), results.blocks.active_scalars_name
    scale = Scale.for_values(results.study.samples.grade, blocks.scalars(array), samples.about(results.grade))
    return Subject(blocks, array, samples, results.drillholes and Drillholes(results.drillholes), results.grade, scale)


def _export(results: Results, draft: Path) -> None:
    """For mine software: one value for each block, and where the format allows, only the blocks that have any."""
    blocks, wanted = Blocks(results.blocks), results.study.export
    arrays = [name for name in blocks.names if blocks[name].ndim == 1]
    for suffix in dict.fromkeys(wanted.blocks or ()):
        mask = ("domain" if "domain" in blocks else ESTIMATED) if f".{suffix}" in CENTROIDS else None
        results.blocks.reserves.write(draft / f"blocks.{suffix}", arrays=arrays, mask=mask)
    for name in ("grade_tonnage.csv", "grade_tonnage.xlsx")[: 1 + bool(wanted.excel)]:
        write_table(results.table, draft / name)


def _write(results: Results, draft: Path, final: Path) -> None:
    subject, cutoff = subject_of(results), results.study.reserves.main_cutoff
    assert cutoff is not None
    draft.mkdir(exist_ok=True)
    for name, data in zip(FILES, (results.blocks, results.samples, results.drillholes), strict=False):
        if data is not None:
            save_xml(data, draft / name)
    _export(results, draft)
    picture, text = overview(subject, results.curves, cutoff), study_text(results.study, final)
    picture.savefig(draft / "scene.png", dpi=130)
    (draft / "report.html").write_text(report_html(results, subject, picture, text), encoding="utf-8")
    (draft / "study.toml").write_text(text, encoding="utf-8")


def write(results: Results, domains: dict[str, Results], out: Path, say: Say) -> None:
    say(f"Writing the results to {out}")
    if results.blocks.dimensions[2] > 2 and not opengl.can_render():
        say(f"No OpenGL was found, so sections are drawn in place of the 3-D scene. {opengl.REMEDY}")
    with folder.publishing(out) as draft, hearing([], say):
        for name, part in {"": results, **domains}.items():
            _write(part, draft / name, out / name)
