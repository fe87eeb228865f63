"""Gather what a study's report says."""

import datetime
import hashlib
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pv_reserves._version import __version__
from pv_reserves.errors import some
from pv_reserves.geostats.variography.variogram import from_mapping
from pv_reserves.io.paths import split_part
from pv_reserves.io.wireframes import surpac_file
from pv_reserves.study.results import Results
from pv_reserves.study.schema import Study
from pv_reserves.views import report
from pv_reserves.views.overview import Subject, side_by_side
from pv_reserves.views.scale import Scale
from pv_reserves.views.tables import readable, tonnage

MEANING = {
    "kriging": "Kriging is smooth: it overstates tonnes at low cutoffs and understates them at high ones.",
    "simulation": "Simulation gives the expected recovery with perfect selection of blocks. One realization in ten is "
    "below P10 and one in ten above P90, for the given histogram, variogram, domain and density.",
    "uc": "Uniform conditioning (uc) spreads each kriged panel into blocks by a Gaussian model.",
    "mik": (
        "Multiple indicator kriging (mik) estimates probabilities at thresholds, and corrects them to block support."
    ),
    "multigaussian": "MultiGaussian kriging makes the assumptions of simulation, one block at a time.",
    "panel_lu": "Panel LU simulates each panel exactly and alone, with perfect selection.",
    "grade_control": "Only grade control is what the mill receives when blocks are selected on estimates from blast "
    "holes. The other distributions assume perfect selection.",
    "disjunctive": "Disjunctive kriging assumes only that pairs of normal scores are Gaussian.",
}

DIPS = {
    "negative_down": "A downward dip is read as negative.",
    "positive_down": "A downward dip is read as positive.",
    "all_down": "Every dip is read as downward, whatever its sign.",
    "from_vertical": "Dips are read as inclinations from straight down.",
}


def _basis(results: Results) -> list[str]:
    """Write the two paragraphs under the reserves: what the numbers rest on, and what each method means."""
    study = results.study
    size = " x ".join(f"{length:g}" for length in study.blocks.size)
    unit = study.samples.length_unit or "m (assumed)"
    sentences = [
        f"Ore is grade strictly above the cutoff, in blocks of {size} {unit} with a density of {_densities(study)}.",
        "Tonnes are metric.",
        "No loss in digging, economic limit or classification is applied.",
    ]
    unestimated = results.table["unestimated_tonnes"].max()
    if unestimated > 0:
        sentences.append(f"Ground of {tonnage(unestimated)} is too far from the samples to estimate, and is left out.")
    if study.domains:
        sentences.append("Each domain is selected on its own grade, without dilution across contacts.")
    dip_conventions = {step["results"].get("dips") for step in results.blocks.reserves.history} - {None}
    for convention in dip_conventions:
        sentences.append(DIPS[convention])
    return [" ".join(sentences), " ".join(MEANING[method] for method in results.arrays)]


def _densities(study: Study) -> str:
    if not study.domains:
        return f"{study.blocks.density:g} t/m³"
    phrases = []
    for domain in study.domains:
        density = study.blocks.density if domain.density is None else domain.density
        phrases.append(f"{density:g} t/m³ in {domain.name}")
    return ", ".join(phrases)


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


def _issues(findings: list[dict[str, Any]]) -> pd.DataFrame:
    rows = []
    for finding in findings:
        count = str(finding["count"]) if finding["count"] else ""
        cases = [f"{row} ({detail})" for row, detail in zip(finding["rows"], finding["details"], strict=True)]
        rows.append((finding["file"], finding["problem"], count, some(cases, 20), finding["action"]))
    return pd.DataFrame(rows, columns=["File", "Issue", "Count", "Rows", "What was done"])


def _other_notes(notes: tuple[str, ...], findings: list[dict[str, Any]]) -> list[str]:
    """Leave out the notes that the table of issues already shows."""
    in_table = [f"{finding['file']}: {finding['problem']}" for finding in findings]
    return [note for note in notes if not any(issue in note for issue in in_table)]


def _scenes(results: Results, subject: Subject, overview: Figure) -> list[tuple[str, Figure]]:
    maps = {method.replace("_", " "): array for method, array in results.maps.items()}
    scenes = [
        ("The model and its grade-tonnage curves.", overview),
        (
            "Each method's grades, localized where it gives a distribution, with the samples.",
            side_by_side(subject, maps),
        ),
    ]
    probabilities = [name for name in subject.blocks.names if subject.blocks.about(name).get("probability")]
    if probabilities:
        first = probabilities[0]
        scale = Scale.for_values("Probability of ore", subject.blocks[first], subject.blocks.about(first))
        caption = f"The probability that a block is above {results.study.reserves.main_cutoff:g}."
        scenes.append((caption, side_by_side(subject, {name: name for name in probabilities}, scale)))
    return scenes


def report_html(results: Results, subject: Subject, overview: Figure, study_text: str) -> str:
    history = results.blocks.reserves.history
    findings = [finding for step in history for finding in step["results"].get("findings", ())]
    return report.render(
        title=results.study.title or f"Recoverable {results.study.samples.grade}",
        grade=results.study.samples.grade,
        version=__version__,
        date=datetime.date.today().isoformat(),
        reserves=readable(results.table),
        basis=_basis(results),
        scenes=_scenes(results, subject, overview),
        checks=results.checks,
        issues=_issues(findings),
        notes=_other_notes(results.notes, findings),
        study=study_text,
        files=_checksums(results.study),
        steps=_steps(history),
    )
