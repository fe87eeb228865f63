"""The appendices of the report: the methods side by side, and all that repeats the run."""

import hashlib
from pathlib import Path
from typing import Any

import pandas as pd

from pv_reserves.geostats.variography.notation import from_mapping
from pv_reserves.io.paths import split_part
from pv_reserves.io.wireframes import surpac_file
from pv_reserves.study.file.schema import Study
from pv_reserves.study.methods import METHODS
from pv_reserves.study.stages.metals import selection_in_words
from pv_reserves.study.stages.results import Results
from pv_reserves.views.overview import compared_curves, side_by_side
from pv_reserves.views.report import Picture, Section, Table
from pv_reserves.views.subject import Subject
from pv_reserves.views.tables import readable
from pv_reserves.views.words import method_name


def methods(results: Results, subject: Subject) -> list[Section]:
    maps = {method_name(method): arrays.selected for method, arrays in results.maps.items()}
    pictures = [
        Picture(
            "The curves of each method. The dashed one is the histogram of the samples, changed to block support."
            if "change_of_support" in set(results.curves["method"])
            else "The curves of each method.",
            lambda: compared_curves(results.curves),
        )
    ]
    if len(maps) > 1:
        caption = "Each method's grades, localized where it gives a distribution, with the samples."
        pictures.append(Picture(caption, lambda: side_by_side(subject, maps, subject.scale)))
    table = readable(results.table)
    return [
        Section(
            "What each method gives", items=[METHODS[method].meaning for method in results.arrays], pictures=pictures
        ),
        Section(
            "Grade and tonnage by method",
            selection_in_words(results.study),
            tables=[Table(table, 2 if "Domain" in table else 1)],
        ),
    ]


def parameters(results: Results, study_text: str) -> list[Section]:
    about = "The study, with every default filled in. It is also in study.toml, and running it repeats these results."
    return [
        Section("The study file", [about], listing=study_text),
        Section("Input files", tables=[Table(_checksums(results.study), 2)]),
        Section("Every step", tables=[Table(_steps(results.blocks.reserves.history), 3)]),
    ]


def _files_in(value: Any) -> list[Path]:
    """List the files that a study, or a part of one, refers to. A Surpac wireframe is a pair of files."""
    if isinstance(value, dict):
        return _files_in(list(value.values()))
    if isinstance(value, list):
        return [path for item in value for path in _files_in(item)]
    if not isinstance(value, Path):
        return []
    path, _ = split_part(value)
    if path.suffix.lower() in (".str", ".dtm"):
        return [surpac_file(path, ".str"), surpac_file(path, ".dtm")]
    return [path]


def _checksums(study: Study) -> pd.DataFrame:
    distinct_paths = dict.fromkeys(_files_in(study.model_dump()))
    rows = [(path.name, hashlib.sha256(path.read_bytes()).hexdigest()) for path in distinct_paths]
    return pd.DataFrame(rows, columns=["File", "SHA-256"])


def _as_text(name: str, value: Any) -> str:
    """Write the value of a parameter or a result for a reader. A file is named without its folder."""
    if isinstance(value, dict) and "structures" in value:
        return str(from_mapping(value))
    if isinstance(value, dict):
        entries = [f"{key} {_as_text(key, item)}" for key, item in value.items() if item is not None]
        return f"({', '.join(entries)})"
    if isinstance(value, list):
        return f"[{', '.join(_as_text(name, item) for item in value)}]"
    if name in ("file", "collar", "survey", "intervals"):
        return Path(str(value)).name
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value)


def _listed(values: dict[str, Any]) -> str:
    """List the parameters or the results of a step. Findings have a table of their own."""
    shown = {key: value for key, value in values.items() if value is not None and key != "findings"}
    return "; ".join(f"{key} = {_as_text(key, value)}" for key, value in shown.items())


def _steps(history: list[dict[str, Any]]) -> pd.DataFrame:
    rows = [(step["filter"], _listed(step["parameters"]), _listed(step["results"])) for step in history]
    return pd.DataFrame(rows, columns=["Filter", "Parameters", "Results"])
