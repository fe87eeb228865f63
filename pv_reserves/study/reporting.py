"""Gather what a study's report says."""

import datetime
import hashlib
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from pv_reserves._version import __version__
from pv_reserves.errors import some
from pv_reserves.findings import Finding
from pv_reserves.geostats.variography.variogram import from_mapping
from pv_reserves.io.paths import split_part
from pv_reserves.io.wireframes import surpac_file
from pv_reserves.study.results import Results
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


def _basis(results: Results) -> list[str]:
    study, unestimated = results.study, results.table["unestimated_tonnes"].max()
    unit = study.samples.length_unit or "m (assumed)"
    densities = [f"{domain.density or study.blocks.density:g} t/m³ in {domain.name}" for domain in study.domains]
    sentences = [
        f"Ore is grade strictly above the cutoff, in blocks of {' x '.join(f'{s:g}' for s in study.blocks.size)}",
        f"{unit} with a density of {', '.join(densities) or f'{study.blocks.density:g} t/m³'}. Tonnes are metric.",
        "No loss in digging, economic limit or classification is applied.",
    ]
    if unestimated:
        sentences.append(f"Ground of {tonnage(unestimated)} is too far from the samples to estimate, and is left out.")
    if study.domains:
        sentences.append("Each domain is selected on its own grade, without dilution across contacts.")
    for dips in {step["results"].get("dips") for step in results.blocks.reserves.history} - {None}:
        sentences.append(f"A downward dip is read as {dips.removesuffix('_down')}.")
    return [" ".join(sentences), " ".join(MEANING[method] for method in results.arrays)]


def _files(value: Any) -> list[Path]:
    if isinstance(value, dict | list):
        return [path for item in (value.values() if isinstance(value, dict) else value) for path in _files(item)]
    if not isinstance(value, Path):
        return []
    path = split_part(value)[0]
    pair = path.suffix.lower() in (".str", ".dtm")
    return [surpac_file(path, suffix) for suffix in (".str", ".dtm")] if pair else [path]


def _written(name: str, value: Any) -> str:
    if isinstance(value, dict):
        if "structures" in value:
            return str(from_mapping(value))
        return "(" + ", ".join(f"{key} {_written(key, item)}" for key, item in value.items() if item is not None) + ")"
    if isinstance(value, list):
        return "[" + ", ".join(_written(name, item) for item in value) + "]"
    if name in ("file", "collar", "survey", "intervals"):
        return Path(str(value)).name
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _steps(history: list[dict[str, Any]]) -> pd.DataFrame:
    def listed(values: dict[str, Any]) -> str:
        return "; ".join(
            f"{key} = {_written(key, value)}"
            for key, value in values.items()
            if value is not None and key != "findings"
        )

    rows = [(step["filter"], listed(step["parameters"]), listed(step["results"])) for step in history]
    return pd.DataFrame(rows, columns=["Filter", "Parameters", "Results"])


def _issues(findings: list[dict[str, Any]]) -> pd.DataFrame:
    def cases(finding: dict[str, Any]) -> str:
        return some((f"{row} ({detail})" for row, detail in zip(finding["rows"], finding["details"], strict=True)), 20)

    rows = [(f["file"], f["problem"], str(f["count"] or ""), cases(f), f["action"]) for f in findings]
    return pd.DataFrame(rows, columns=["File", "Issue", "Count", "Rows", "What was done"])


def _scenes(results: Results, subject: Subject, overview: Figure) -> list[tuple[str, Figure]]:
    maps = {method.replace("_", " "): array for method, array in results.maps.items()}
    scenes = [
        ("The model and its grade-tonnage curves.", overview),
        (
            "Each method's grades, localized where it gives a distribution, with the samples.",
            side_by_side(subject, maps),
        ),
    ]
    ore = {name: name for name in subject.blocks.names if subject.blocks.about(name).get("probability")}
    if ore:
        name = next(iter(ore))
        scale = Scale.for_values("Probability of ore", subject.blocks[name], subject.blocks.about(name))
        caption = f"The probability that a block is above {results.study.reserves.main_cutoff:g}."
        scenes.append((caption, side_by_side(subject, ore, scale)))
    return scenes


def report_html(results: Results, subject: Subject, overview: Figure, study_text: str) -> str:
    history = results.blocks.reserves.history
    findings = [finding for step in history for finding in step["results"].get("findings", ())]
    # What the table of issues shows is not said again below it.
    tabled = tuple(str(Finding(f["file"], f["problem"], "", [], [], False))[:-2] for f in findings)
    paths = dict.fromkeys(_files(results.study.model_dump()))
    files = [(path.name, hashlib.sha256(path.read_bytes()).hexdigest()) for path in paths]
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
        notes=[warning for warning in results.warnings if not any(start in warning for start in tabled)],
        study=study_text,
        files=pd.DataFrame(files, columns=["File", "SHA-256"]),
        steps=_steps(history),
    )
