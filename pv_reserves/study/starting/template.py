"""Propose a study for a user's data, section by section, with a comment on whatever it has to assume."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pv_reserves import units
from pv_reserves.checks import choice
from pv_reserves.errors import InputError, some, suggest
from pv_reserves.findings import Finding, Findings
from pv_reserves.geostats.spatial.spacing import rounded
from pv_reserves.io.headers import grade_unit_of
from pv_reserves.study.data import Drilling, read_drilling, wrecks_extent
from pv_reserves.study.file import schema
from pv_reserves.study.file.reading import checked
from pv_reserves.study.file.writing import relative
from pv_reserves.study.messages import repeat_notes
from pv_reserves.study.stages.samples import unsampled_share
from pv_reserves.study.starting import block_size, choices, domains, other_grades
from pv_reserves.study.starting.bodies import LoggedOre, logged_ore
from pv_reserves.study.starting.choices import Drilled
from pv_reserves.study.starting.code_columns import code_listings, numbered_codes
from pv_reserves.study.starting.files import Files
from pv_reserves.study.starting.grade import likely_grade
from pv_reserves.study.starting.lines import line
from pv_reserves.study.starting.ore_codes import ore_codes
from pv_reserves.study.starting.problems import doubts_in_study, listed, notes_with_flags
from pv_reserves.units import USUAL_DENSITY, is_usual_density

HEADING = (
    "# Review the lines marked CHECK. Declustering, variograms and searches are fitted, and the report shows them."
)


class Proposal(NamedTuple):
    """The text of a study file, and what its user must know before running it."""

    text: str
    advice: str


class Density(NamedTuple):
    line: str
    mean: float


def proposed_study(files: Files, folder: Path, stated: dict[str, Any], density: float | None) -> Proposal:
    """Write the text of a study file in `folder`. `stated` holds the keys of [samples] that the user gave."""
    sources = _sources(files, folder)
    section = _first_section(sources, files, folder, stated)
    data = _read(section, files, stated)
    grade = _choose_grade(data, stated.get("grade"))
    numbered = [] if "text_columns" in stated else numbered_codes(data, grade)
    if grade != section.grade or numbered:
        section = section.replaced(grade=grade, text_columns=numbered or section.text_columns)
        data = _read(section, files, stated)
    repeat_notes(notes_with_flags(data.findings, section))
    deposit = choices.find_deposit(data, grade, files.solids, stated.get("composite_length"))
    if files.topography is not None:
        choices.check_under(files.topography, deposit)
    found = ore_codes(data.dataset, deposit) if data.drilled and not files.solids else []
    ore = logged_ore(data.dataset, found, deposit.composite_length)
    if ore is not None:
        deposit = choices.in_logged_ore(data.dataset, grade, ore.codes.intervals, stated.get("composite_length"))

    others = other_grades.proposed(deposit, _numeric_columns(data), stated)
    rock = _density(deposit, density)
    sections = [
        [HEADING, f"version = {schema.VERSION}"],
        _samples_section(sources, data, deposit, ore, stated, others) + doubts_in_study(data.findings, section),
        _blocks_section(files, folder, block_size.block_size(deposit, _bulk(files, deposit, ore)), rock),
        _reserves_section(deposit) + other_grades.price_lines(grade, others),
        ["[export]", line("blocks", ["csv"], "for mine software; also: parquet, gslib, omf")],
        *code_listings(data, grade),
    ]
    advice = ""
    if ore is not None:
        sections += domains.logged_domains(data, ore, found[1:], rock.mean)
        advice = domains.advice_on(ore, data.used["length_unit"])
    elif len(files.solids) > 1:
        sections += domains.wireframe_domains(files.solids, folder)
    elif data.drilled and not files.solids:
        sections += domains.proposed_domains(data, deposit, found)
        advice = domains.CHOOSE_A_DOMAIN
    return Proposal("\n\n".join("\n".join(lines) for lines in sections) + "\n", advice)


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
        keys["grade"] = likely_grade(files.measured) or ""
    elif stated["grade"] not in files.measured:
        keys["grade"] = ""
    if not keys["grade"]:
        keys["grade_unit"] = None
    return checked(schema.Samples, keys, folder, "--set")


def _read(section: schema.Samples, files: Files, stated: dict[str, Any]) -> Drilling:
    """Read the data as a run will, or refuse them with all their problems."""
    findings = Findings(list(files.problems))
    data = None
    with findings.going_on():
        data = read_drilling(section)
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


def _numeric_columns(data: Drilling) -> list[str]:
    arrays = data.dataset.cell_data if data.drilled else data.dataset.point_data
    names = [name for name in arrays if name not in ("from", "to")]
    return [name for name in names if arrays[name].dtype.kind == "f" and np.isfinite(arrays[name]).any()]


def _choose_grade(data: Drilling, stated: str | None) -> str:
    names = _numeric_columns(data)
    if stated is not None:
        return choice("--grade", stated, names)
    grade = likely_grade(names, {name: data.dataset[name] for name in names})
    if grade is not None:
        return grade
    columns = some(names, 20) if names else "none"
    raise InputError(f"Name the grade with --grade. The columns of numbers are: {columns}.")


def _samples_section(
    sources: dict[str, Any],
    data: Drilling,
    deposit: Drilled,
    ore: LoggedOre | None,
    stated: dict[str, Any],
    others: list[str],
) -> list[str]:
    grade = deposit.grade
    lines = ["[samples]"]
    lines += [line(key, value) for key, value in sources.items()]
    columns = [name for name in _numeric_columns(data) if name != grade]
    lines.append(line("grade", grade, f"other columns: {some(columns, 8)}" if columns else ""))
    if data.drilled:
        comment = "" if "composite_length" in stated else "three in four assays of mineralized core are no longer"
        lines.append(line("composite_length", deposit.composite_length, comment))
        share = unsampled_share(
            data.dataset if ore is None else choices.marked(data.dataset, ore.codes.intervals), grade
        )
        if "unsampled" not in stated and share > 0:
            core = "core" if ore is None else "logged ore"
            comment = f"CHECK: {share:.1%} of the {core} has no assay, and is left out. Use this if it is barren"
            lines.append(f"# {line('unsampled', 'zero', comment)}")

    if stated.get("grade_unit"):
        lines.append(line("grade_unit", stated["grade_unit"]))
    elif grade_unit_of(grade) in units.METAL:
        lines.append(line("grade_unit", grade_unit_of(grade)))
    else:
        lines.append('# grade_unit = "%"    # CHECK: %, ppm or g/t gives metal a unit')
    if data.used["length_unit"] is None:
        lines.append('# length_unit = "m"   # CHECK: m or ft. Metres are assumed until it is stated')

    if "text_columns" not in stated and data.used["text_columns"]:
        lines.append(line("text_columns", list(data.used["text_columns"]), "CHECK: these numbers are taken for codes"))

    written_above = ("grade", "grade_unit", "composite_length")
    lines += [line(key, value) for key, value in stated.items() if key not in written_above]
    if "top_cut" not in stated:
        lines.append(f"# {_top_cut_line(deposit)}")
    return lines + other_grades.sample_lines(deposit, others, stated)


def _top_cut_line(deposit: Drilled) -> str:
    found = choices.top_cut(deposit)
    if found.suggested_cap is None:
        return line("top_cut", rounded(deposit.grades.max()), "none is suggested; this is the highest sample")
    effect = f"lowers {found.capped:,} of the mineralized samples, and removes {found.metal_removed:.1%}"
    return line("top_cut", found.suggested_cap, f"CHECK: there are outliers. This {effect} of their metal")


def _bulk(files: Files, deposit: Drilled, ore: LoggedOre | None) -> block_size.Bulk:
    if ore is not None:
        return block_size.of_bodies(ore.bodies)
    return block_size.of_wireframes(files.solids) if files.solids else block_size.of_drilled_ground(deposit)


def _blocks_section(files: Files, folder: Path, blocks: block_size.BlockSize, density: Density) -> list[str]:
    size_comment = "CHECK: the smallest volume that the mine can select"
    if blocks.panel[2] == 1:
        size_comment += ". In 2-D, z is the thickness"
    if blocks.enlarged:
        size_comment += f". Enlarged, to stay under {block_size.MOST_BLOCKS:,} blocks"
    lines = [
        "[blocks]",
        line("size", blocks.size, size_comment),
        line("panel", blocks.panel, f"blocks per panel; the gaps between samples are about {blocks.spacing:.3g}"),
        density.line,
    ]
    if files.topography is not None:
        lines.append(line("topography", relative(files.topography, folder), "CHECK: only ground below it counts"))
    elif files.drilled:
        lines.append(
            line("topography", "collars", 'only ground below a surface through them counts; or a file, or "none"')
        )
    lines.append(
        line(
            "max_distance", "auto", 'how far from the samples ground counts: by the drill spacing, a length, or "none"'
        )
    )
    if len(files.solids) == 1:
        lines.append(line("wireframe", relative(files.solids[0], folder), "only samples and ground inside it count"))
    return lines


def _density(deposit: Drilled, stated: float | None) -> Density:
    if stated is not None:
        return Density(line("density", stated, "t/m3"), stated)
    columns = choices.density_columns(deposit)
    for name, values in columns.items():
        if is_usual_density(np.median(values)):
            measured = f"{len(values):,} of {len(deposit.grades):,} samples have it, with a mean of {values.mean():.2f}"
            return Density(line("density", name, f"t/m3, estimated for each block; {measured}"), float(values.mean()))
    unused = f". {some(columns)} does not seem to be in t/m3" if columns else ""
    return Density(line("density", USUAL_DENSITY, f"CHECK: t/m3. This is ASSUMED{unused}"), USUAL_DENSITY)


def _reserves_section(deposit: Drilled) -> list[str]:
    return [
        "[reserves]",
        line(
            "cutoffs",
            choices.cutoffs(deposit.grades),
            "CHECK: these span the mineralized samples, and are not economic",
        ),
        line("methods", ["kriging", "simulation"], "also: vein, uc, mik, multigaussian, panel_lu, grade_control"),
    ]
