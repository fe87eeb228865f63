"""The report's chapter on the data: what was drilled, its grades by code, and what was wrong with it."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pv_reserves.accessor.types import PolyData
from pv_reserves.errors import DataWarning, InputError, some
from pv_reserves.filters._core.samples import CodeMatch, Drillholes
from pv_reserves.findings import Finding
from pv_reserves.study.checks.verdict import length_in_words
from pv_reserves.study.stages.results import Results
from pv_reserves.views.report import Chart, Section, Table
from pv_reserves.views.tables import figures
from pv_reserves.views.words import with_unit

MOST_CODES = 40

DIPS = {
    "negative_down": "A downward dip is read as negative.",
    "positive_down": "A downward dip is read as positive.",
    "all_down": "Every dip is read as downward, whatever its sign.",
    "from_vertical": "Dips are read as inclinations from straight down.",
}


def database(results: Results) -> Section:
    section = results.study.samples
    holes = results.drilling.drillholes
    if holes is None:
        return Section("Database", [f"The estimate uses {results.samples.n_points:,} point samples."])
    intervals = Drillholes(holes)
    lengths = intervals.numbers("to") - intervals.numbers("from")
    assayed = lengths[np.isfinite(intervals.numbers(section.grade))].sum()
    sentences = [
        f"{len(intervals.hole_names):,} holes have {length_in_words(lengths.sum(), section.length_unit)} of intervals, "
        f"of which {length_in_words(assayed, section.length_unit)} have a grade of {section.grade}."
    ]
    if results.drilling.dips is not None:
        sentences.append(DIPS[results.drilling.dips])
    return Section("Database", [" ".join(sentences)])


def grades_by_code(results: Results) -> list[Section]:
    """Describe the assays by the logged codes that the domains use, or else by those that best explain the grade."""
    holes = results.drilling.drillholes
    if holes is None:
        return []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # The reader has already said what is missing.
        return [_by_code(results, holes, column) for column in _code_columns(results)]


def _stated_codes(results: Results) -> list[tuple[str, list[str]]]:
    """List the column and the codes of each logged domain."""
    intervals = Drillholes(results.drilling.drillholes)
    stated = []
    for place in (results.study.blocks, *results.study.domains):
        for column, codes in (place.codes or {}).items():
            stated.append((column, CodeMatch.of(intervals[column], codes).wanted))
    return stated


def _code_columns(results: Results) -> list[str]:
    stated = list(dict.fromkeys(column for column, _ in _stated_codes(results)))
    if stated:
        return stated
    intervals = Drillholes(results.drilling.drillholes)
    grades = pd.Series(intervals.numbers(results.study.samples.grade)).rank()
    explained = {}
    for name in intervals.names:
        if name != "hole" and intervals[name].dtype.kind == "U":
            groups = grades.groupby(intervals[name])
            if 1 < groups.ngroups <= MOST_CODES:
                explained[name] = groups.transform("mean")[grades.notna()].var()
    return [max(explained, key=explained.__getitem__)] if explained else []


def _by_code(results: Results, holes: PolyData, column: str) -> Section:
    section = results.study.samples
    statistics = holes.reserves.statistics(section.grade, by=column)
    paragraphs = [f"These are the assays of the whole database by {column}, weighted by length and not declustered."]
    charts = [statistics]
    sides: list[list[str] | None] = [codes for name, codes in _stated_codes(results) if name == column]
    for inside in sides or [None]:
        try:
            charts.append(holes.reserves.contact_plot(section.grade, column, inside=inside))
        except InputError as error:
            paragraphs.append(f"A contact plot could not be made. {error}")
    if len(charts) > 1:
        paragraphs.append("A jump in grade at a contact supports a hard boundary there, and a gradual change does not.")
    if statistics["maximum"].max() > 0:
        charts.insert(1, holes.reserves.log_probability(section.grade, by=column))

    cells = pd.DataFrame({column: statistics["code"], "Assays": statistics["count"].map("{:,.0f}".format)})
    cells[with_unit("Length", section.length_unit)] = statistics["length"].map("{:,.0f}".format)
    for name, label in (("mean", "Mean"), ("p50", "Median"), ("maximum", "Maximum")):
        cells[with_unit(label, section.grade_unit)] = statistics[name].map(figures)
    cells["Coefficient of variation"] = statistics["cv"].map(lambda value: figures(value, 2))
    cells["Share of metal (%)"] = (100 * statistics["metal_share"]).map("{:.1f}".format)
    table = Table(cells, totals=[False] * (len(cells) - 1) + [True])
    return Section(
        f"Grades by {column}", [" ".join(paragraphs)], tables=[table], charts=[("", Chart(each)) for each in charts]
    )


def issues(results: Results) -> Section:
    findings = results.drilling.findings
    notes = _other_notes(_distinct_notes(results), findings)
    return Section(
        "Data issues",
        [] if findings or notes else ["None were found."],
        tables=[Table(_issues(findings), 5)] if findings else [],
        items=notes,
    )


def _distinct_notes(results: Results) -> tuple[str, ...]:
    """List the notes. One that every domain raised is about the database, and is listed once."""
    if not results.domains:
        return results.notes
    first, *others = (part.notes for part in results.domains.values())
    shared = [note for note in first if all(note in notes for notes in others)]
    own = [f"{name}: {note}" for name, part in results.domains.items() for note in part.notes if note not in shared]
    return (*shared, *own)


def _issues(findings: Sequence[Finding]) -> pd.DataFrame:
    rows = []
    for finding in findings:
        count = str(len(finding.rows)) if finding.rows else ""
        cases = [f"{row} ({detail})" for row, detail in zip(finding.rows, finding.details, strict=True)]
        rows.append((finding.file, finding.problem, count, some(cases, 20), finding.action))
    return pd.DataFrame(rows, columns=["File", "Issue", "Count", "Rows", "What was done"])


def _other_notes(notes: tuple[str, ...], findings: Sequence[Finding]) -> list[str]:
    """Leave out the notes that the table of issues already shows."""
    in_table = [f"{finding.file}: {finding.problem}" for finding in findings]
    return [note for note in notes if not any(issue in note for issue in in_table)]
