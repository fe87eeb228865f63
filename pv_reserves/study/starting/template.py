"""Propose a study for a user's data, section by section, with a comment on whatever it has to assume."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from pv_reserves import units
from pv_reserves.checks import choice
from pv_reserves.errors import InputError, some, suggest
from pv_reserves.findings import Finding, Findings
from pv_reserves.geostats.spatial.geometry import is_flat
from pv_reserves.geostats.spatial.spacing import rounded, sparse_spacing
from pv_reserves.io.headers import grade_unit_of
from pv_reserves.io.paths import split_part
from pv_reserves.runtime.compiled import Array
from pv_reserves.study import schema
from pv_reserves.study.file import checked, relative, toml_text
from pv_reserves.study.messages import repeat_notes
from pv_reserves.study.stages.prepare import unsampled_share
from pv_reserves.study.stages.read import Data, read_data, wrecks_extent
from pv_reserves.study.starting.files import Files
from pv_reserves.study.starting.problems import doubts_in_study, listed, notes_with_flags

HEADING = (
    "# Review the lines marked CHECK. Declustering, variograms and searches are fitted, and the report shows them."
)
USUAL_DENSITY = 2.7
ELEMENT = re.compile(r"(au|ag|cu|ni|zn|pb|mo|co|fe|u3o8|pt|pd|sn|li2o|grade|ley|teor|teneur)(?![a-z])", re.IGNORECASE)
SIZES = (1, 2, 2.5, 5, 10, 12.5, 15, 20, 25, 50)


def proposed_study(files: Files, folder: Path, stated: dict[str, Any], density: float | None) -> str:
    """Write the text of a study file in `folder`. `stated` holds the keys of [samples] that the user gave."""
    sources = _sources(files, folder)
    section = _first_section(sources, files, folder, stated)
    data = _read(section, files, stated)
    grade = _choose_grade(data, stated.get("grade"))
    if grade != section.grade:
        section = section.replaced(grade=grade)
        data = _read(section, files, stated)
    repeat_notes(notes_with_flags(data.findings, section))
    samples = data.dataset
    length = 0.0
    if data.drilled:
        length = _composite_length(data, grade, stated)
        samples = samples.reserves.composite(length=length)
    points, grades = _samples_in_solids(samples, grade, files.solids)

    sections = [
        [HEADING, f"version = {schema.VERSION}"],
        _samples_section(sources, data, grade, length, grades, stated) + doubts_in_study(data.findings, section),
        _blocks_section(files, folder, points, length, density),
        _reserves_section(grades),
        ["[export]", _line("blocks", ["csv"], "for mine software; also: parquet, gslib, omf")],
    ]
    if len(files.solids) > 1:
        sections += [_domain_section(path, folder) for path in files.solids]
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n"


def _sources(files: Files, folder: Path) -> dict[str, Any]:
    """Return the keys of [samples] that name files."""
    if not files.drilled:
        return {"file": relative(files.points, folder)}
    sources: dict[str, Any] = {"collar": relative(files.points, folder)}
    if files.survey is not None:
        sources["survey"] = relative(files.survey, folder)
    if files.assays:
        sources["assay"] = [relative(path, folder) for path in files.assays]
    return sources


def _first_section(sources: dict[str, Any], files: Files, folder: Path, stated: dict[str, Any]) -> schema.Samples:
    """Make [samples] for reading the data. The grade is judged by the headers, and is empty if they do not tell."""
    keys = sources | ({"composite_length": 1} if files.drilled else {}) | stated
    if "grade" not in stated:
        keys["grade"] = _likely_grade(files.measured) or ""
    elif stated["grade"] not in files.measured:
        keys["grade"] = ""
    if not keys["grade"]:
        keys["grade_unit"] = None
    return checked(schema.Samples, keys, folder, "--set")


def _read(section: schema.Samples, files: Files, stated: dict[str, Any]) -> Data:
    """Read the data as a run will, or refuse them with all their problems."""
    findings = Findings(list(files.problems))
    data = None
    with findings.going_on():
        data = read_data(section)
        findings.found += data.findings

    def stops(finding: Finding) -> bool:
        return finding.fatal or (wrecks_extent(finding) and not files.solids)

    if data is not None and not any(map(stops, findings.found)):
        return data
    if not section.grade and files.measured:
        if "grade" in stated:
            problem = f"--grade {stated['grade']} is no column of numbers"
            findings.note("", problem, suggest(stated["grade"], files.measured), fatal=True)
        else:
            action = f"Name it with --grade. The columns of numbers are: {some(files.measured, 20)}."
            findings.note("", "The headers do not tell which column is the grade", action, fatal=True)
    problems = [finding for finding in findings.found if stops(finding)]
    raise InputError(listed(problems, [finding for finding in findings.found if not stops(finding)], section))


def _likely_grade(names: list[str]) -> str | None:
    """Take the first column that is named like a metal, or else the only column."""
    for name in names:
        if ELEMENT.match(name):
            return name
    return names[0] if len(names) == 1 else None


def _numeric_columns(data: Data) -> list[str]:
    arrays = data.dataset.cell_data if data.drilled else data.dataset.point_data
    names = [name for name in arrays if name not in ("from", "to")]
    return [name for name in names if arrays[name].dtype.kind == "f" and np.isfinite(arrays[name]).any()]


def _choose_grade(data: Data, stated: str | None) -> str:
    names = _numeric_columns(data)
    if stated is not None:
        return choice("--grade", stated, names)
    grade = _likely_grade(names)
    if grade is not None:
        return grade
    columns = some(names, 20) if names else "none"
    raise InputError(f"Name the grade with --grade. The columns of numbers are: {columns}.")


def _composite_length(data: Data, grade: str, stated: dict[str, Any]) -> float:
    if "composite_length" in stated:
        return stated["composite_length"]
    holes = data.dataset
    assayed_lengths = (holes["to"] - holes["from"])[np.isfinite(holes[grade])]
    return rounded(np.quantile(assayed_lengths, 0.75), 2)


def _samples_in_solids(samples: Any, grade: str, solids: list[Path]) -> tuple[Array, Array]:
    """Return the coordinates and grades of the samples in any of the solids, or of all samples if there is none."""
    kept = np.isfinite(samples[grade])
    if solids:
        inside_each = [samples.reserves.flag(path, name="in_domain")["in_domain"] > 0 for path in solids]
        kept &= np.any(inside_each, axis=0)
    if not kept.any():
        raise InputError(f"No sample of {grade} is inside a wireframe. Check that they use the same coordinates.")
    return np.asarray(samples.points)[kept], samples[grade][kept]


def _samples_section(
    sources: dict[str, Any], data: Data, grade: str, length: float, grades: Array, stated: dict[str, Any]
) -> list[str]:
    lines = ["[samples]"]
    lines += [_line(key, value) for key, value in sources.items()]
    others = [name for name in _numeric_columns(data) if name != grade]
    lines.append(_line("grade", grade, f"other columns: {some(others, 8)}" if others else ""))
    if data.drilled:
        comment = "" if "composite_length" in stated else "three in four assays are no longer"
        lines.append(_line("composite_length", length, comment))
        if "unsampled" not in stated and unsampled_share(data.dataset, grade) > 0:
            lines.append('# unsampled = "zero"   # CHECK: core without an assay is left out. Use this if it is barren')

    if stated.get("grade_unit"):
        lines.append(_line("grade_unit", stated["grade_unit"]))
    elif grade_unit_of(grade) in units.METAL:
        lines.append(_line("grade_unit", grade_unit_of(grade)))
    else:
        lines.append('# grade_unit = "%"    # CHECK: %, ppm or g/t gives metal a unit')
    if data.used["length_unit"] is None:
        lines.append('# length_unit = "m"   # CHECK: m or ft. Metres are assumed until it is stated')

    written_above = ("grade", "grade_unit", "composite_length")
    lines += [_line(key, value) for key, value in stated.items() if key not in written_above]
    lines.append(f"# top_cut = {rounded(np.quantile(grades, 0.995), 2)}   # 0.5% of the samples are above this")
    return lines


def _blocks_section(files: Files, folder: Path, points: Array, length: float, density: float | None) -> list[str]:
    spacing = sparse_spacing(points)
    if is_flat(points):
        side = _round_size(spacing / 4)
        height = 1.0
        panel = [5, 5, 1]
    else:
        side = _round_size(spacing / 6)
        height = _round_size(max(side / 2, length))
        panel = [5, 5, 2]
    size_comment = "CHECK: the smallest volume that the mine can select. In 2-D, z is the thickness"
    lines = [
        "[blocks]",
        _line("size", [side, side, height], size_comment),
        _line("panel", panel, f"blocks per panel; the gaps between samples are about {spacing:.3g}"),
    ]
    if density is None:
        lines.append(_line("density", USUAL_DENSITY, "CHECK: t/m3. This is ASSUMED"))
    else:
        lines.append(_line("density", density, "t/m3"))
    if files.topography is not None:
        lines.append(_line("topography", relative(files.topography, folder), "CHECK: only ground below it counts"))
    if len(files.solids) == 1:
        lines.append(_line("wireframe", relative(files.solids[0], folder), "only samples and ground inside it count"))
    return lines


def _reserves_section(grades: Array) -> list[str]:
    quantiles = np.quantile(grades, [0.3, 0.5, 0.7, 0.8, 0.9])
    cutoffs = sorted({rounded(quantile, 2) for quantile in quantiles})
    return [
        "[reserves]",
        _line("cutoffs", cutoffs, "CHECK: these are quantiles of the samples, not economic"),
        _line("methods", ["kriging", "simulation"], "also: uc, mik, multigaussian, panel_lu, grade_control"),
    ]


def _domain_section(path: Path, folder: Path) -> list[str]:
    """Propose a domain that is named after the part of the file, such as a DXF layer, or else after the file."""
    _, part = split_part(path)
    name = part if part else path.stem
    return [
        "[[domains]]   # CHECK: where they overlap, the one listed first takes the ground",
        _line("name", re.sub(r"\W+", "_", name)),
        _line("wireframe", relative(path, folder)),
    ]


def _round_size(length: float) -> float:
    """Find the customary block size that is nearest to a length, by their ratio."""
    sizes = np.outer([0.01, 0.1, 1, 10, 100], SIZES).ravel()
    return rounded(sizes[np.abs(np.log(sizes / length)).argmin()])


def _line(key: str, value: Any, comment: str = "") -> str:
    """Write one key as TOML. A table is written as a dotted key for each of its entries."""
    if isinstance(value, dict):
        return "\n".join(f"{key}.{_line(name, item)}" for name, item in value.items())
    text = toml_text({key: value}).strip()
    if not comment:
        return text
    one_line = " ".join(comment.split())  # The name of a column may hold a line break.
    return f"{text:40}  # {one_line}"
