"""Write the results to a folder."""

import importlib.util
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pv_reserves.accessor.sources import write_table
from pv_reserves.errors import extra
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.xml_files import save_xml
from pv_reserves.io import folder
from pv_reserves.io.block_export import CENTROIDS
from pv_reserves.study.cache import NO_CACHE, StageCache
from pv_reserves.study.checks.run import Checks
from pv_reserves.study.file import study_text
from pv_reserves.study.file.schema import Export, Study
from pv_reserves.study.messages import Say, collecting_notes
from pv_reserves.study.methods import ESTIMATED
from pv_reserves.study.outputs.report.model import subject_of
from pv_reserves.study.outputs.report.page import main_picture, report_html
from pv_reserves.study.outputs.statement_text import statement_text
from pv_reserves.study.outputs.workbook import write_workbook
from pv_reserves.study.stages.metals import selected_in_words, selection_in_words, with_selection
from pv_reserves.study.stages.results import Results
from pv_reserves.study.stages.statement import TOTAL
from pv_reserves.views import opengl
from pv_reserves.views.report import as_png

FILES = ("samples.vtp", "drillholes.vtp", "grade_tonnage.csv", "scene.png", "report.html", "study.toml")
DENSE_BLOCKS, SPARSE_BLOCKS = "blocks.vti", "blocks.vtu"
STATEMENTS = ("statement.csv", "statement_by_bench.csv", "statement.xlsx")
BREAKDOWNS = {"bench": "statement_by_bench.csv", "pit": "statement_in_pit.csv"}
LIBRARIES = {"parquet": "pyarrow", "omf": "omf", "dxf": "ezdxf"}


def claim_folder(out: Path, study: Study | None, say: Say) -> None:
    """Make sure that the results can be written, before any work is done.

    They may replace only the files of an earlier run. Without a study, only the files of every run are claimed.
    """
    names = [*FILES, *STATEMENTS]
    if study is None or study.blocks.layout != "sparse":
        names.append(DENSE_BLOCKS)
    if study is not None:
        if study.blocks.layout == "sparse" or (study.blocks.layout == "auto" and study.version):
            names.append(SPARSE_BLOCKS)
        _require_libraries(study.export)
        names += [f"blocks.{suffix}" for suffix in _block_formats(study.export)]
        if study.export.excel:
            names.append("grade_tonnage.xlsx")
        if study.blocks.pit is not None:
            names.append(BREAKDOWNS["pit"])
        if study.samples.file is None and study.blocks.topography in (None, "collars"):
            names.append("topography.vtp")
        subfolders = folder.subfolders([domain.name for domain in study.domains])
        in_every_folder = list(names)
        if study.blocks.codes or study.blocks.shell:
            names += _solid_files()
        for domain in study.domains:
            own = _solid_files() if domain.wireframe is None else []
            names += [f"{subfolders[domain.name]}/{name}" for name in in_every_folder + own]
    replaces_earlier_results = folder.claim(out, names)
    if replaces_earlier_results:
        say(f"The earlier results in {out} will be replaced")


def write_results(results: Results, checks: Checks, out: Path, say: Say, cache: StageCache = NO_CACHE) -> None:
    """Draft every file, move them all into place, and then say what the statement is."""
    say(f"Writing the results to {out}")
    several_benches = Blocks(results.blocks).grid.shape[2] > 1
    if several_benches and not opengl.can_render():
        say(f"No OpenGL was found, so sections are drawn in place of the 3-D scene. {opengl.REMEDY}")
    if not _is_installed("openpyxl"):
        say('  To get statement.xlsx too, install the extra [excel], as in: pip install ".[excel]"')
    with folder.publishing(out) as draft, collecting_notes(say):
        _write_folder(results, checks, draft, out, cache)
        _write_solid(results, draft, None)
        for name, subfolder in folder.subfolders(list(results.domains)).items():
            if subfolder != name:
                say(f"  The domain {name} is in the folder {subfolder}, because not every system can hold its name")
            _write_folder(results.domains[name], {TOTAL: checks[name]}, draft / subfolder, out / subfolder, cache)
            _write_solid(results.domains[name], draft / subfolder, name)

    study = results.study
    cutoff = study.cutoff
    grade = selected_in_words(study) if study.reserves.prices else study.samples.grade
    say(f"\n{statement_text(results.statement, grade, cutoff, selection_in_words(study))}")
    say(f"Every cutoff is in {out / 'statement.csv'}. Read {out / 'report.html'} before you rely on these figures.")


def _is_installed(library: str) -> bool:
    return importlib.util.find_spec(library) is not None


@contextmanager
def _ignoring_deprecations() -> Iterator[None]:
    """The vectors of omf predate NumPy 2."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        yield


def _solid_files() -> list[str]:
    """List the files of a modelled solid. Those for other software are written if their library is installed."""
    return ["solid.vtp", *(f"solid.{suffix}" for suffix in ("dxf", "omf") if _is_installed(LIBRARIES[suffix]))]


def _block_formats(export: Export) -> list[str]:
    """List the formats that the blocks are exported in, each once."""
    if export.blocks is None:
        return []
    return list(dict.fromkeys(export.blocks))


def _require_libraries(export: Export) -> None:
    for suffix in _block_formats(export):
        if suffix in LIBRARIES:
            with _ignoring_deprecations():
                extra(LIBRARIES[suffix], "formats", f"[export] {suffix}")
    if export.excel:
        extra("openpyxl", "formats", "[export] excel")


def _write_folder(results: Results, checks: Checks, draft: Path, final: Path, cache: StageCache) -> None:
    """Write into the folder `draft`. The paths in study.toml are relative to `final`, where the files will end up."""
    draft.mkdir(exist_ok=True)
    save_xml(results.blocks, draft / (DENSE_BLOCKS if results.blocks.IsA("vtkImageData") else SPARSE_BLOCKS))
    save_xml(results.samples, draft / "samples.vtp")
    if results.drilling.drillholes is not None:
        save_xml(results.drilling.drillholes, draft / "drillholes.vtp")
    _export_blocks(results, draft)
    table = with_selection(results.table, results.study)
    write_table(table, draft / "grade_tonnage.csv")
    if results.study.export.excel:
        write_table(table, draft / "grade_tonnage.xlsx")
    _write_statement(results, checks, draft)
    if results.topography is not None:
        save_xml(results.topography, draft / "topography.vtp")

    subject = subject_of(results)
    picture = as_png(main_picture(results, subject), 130)
    (draft / "scene.png").write_bytes(picture)
    text = study_text(results.study, final)
    (draft / "report.html").write_text(report_html(results, checks, subject, picture, text, cache), encoding="utf-8")
    (draft / "study.toml").write_text(text, encoding="utf-8")


def _write_statement(results: Results, checks: Checks, draft: Path) -> None:
    write_table(with_selection(results.statement, results.study), draft / "statement.csv")
    for name, table in results.breakdowns.items():
        write_table(with_selection(table, results.study), draft / BREAKDOWNS[name])
    if _is_installed("openpyxl"):
        write_workbook(results, checks, draft / "statement.xlsx")


def _write_solid(results: Results, draft: Path, domain: str | None) -> None:
    """Write a solid that was modelled from the drillholes. Mine software shows it under the name of its domain."""
    if results.solid is not None:
        with _ignoring_deprecations():
            for name in _solid_files():
                results.solid.reserves.write(draft / name, layer=domain)


def _export_blocks(results: Results, draft: Path) -> None:
    """Write the arrays that have one value per block, for mine software."""
    blocks = Blocks(results.blocks)
    arrays = [name for name in blocks.names if blocks[name].ndim == 1]
    # Without a solid, the domain is all the rock in the model, and most of that may be out of reach.
    is_bounded = results.study.blocks.boundary or results.study.blocks.max_distance == "none"
    ground = "domain" if is_bounded and "domain" in blocks else ESTIMATED
    for suffix in _block_formats(results.study.export):
        # A table of centroids can leave out the empty blocks. The other formats hold the whole grid.
        mask = ground if f".{suffix}" in CENTROIDS else None
        results.blocks.reserves.write(draft / f"blocks.{suffix}", arrays=arrays, mask=mask)
