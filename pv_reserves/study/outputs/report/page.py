"""Put the report together: the first screen, and then the chapters in the order of a technical report."""

import datetime
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from pv_reserves._version import __version__
from pv_reserves.errors import some
from pv_reserves.study.cache import NO_CACHE, StageCache
from pv_reserves.study.checks.run import Checks
from pv_reserves.study.file.migration import UPGRADE
from pv_reserves.study.outputs.report import appendices, data, model, resources
from pv_reserves.study.stages.metals import selected_in_words, selection_in_words
from pv_reserves.study.stages.results import Results
from pv_reserves.views import report
from pv_reserves.views.overview import has_scene, overview, rendered
from pv_reserves.views.report import Chapter, Check, Finding, Section, Severity
from pv_reserves.views.subject import Subject

MOST_CONCERNS = 5


class Concern(NamedTuple):
    """A check that did not pass, as the first screen lists it."""

    check: Check  # In the domain where it is worst.
    title: str
    finding: str
    anchor: str


def main_picture(results: Results, subject: Subject) -> Figure:
    """Draw the model beside the curves of the statement's method, and those of the truth if it is known."""
    shown = results.curves["method"].isin([results.study.reserves.main_method, "truth"])
    priced = selection_in_words(results.study) if results.study.reserves.prices else []
    return overview(
        subject, results.curves[shown], "\n".join(priced), rendered(subject) if has_scene(subject) else None
    )


def report_html(
    results: Results, checks: Checks, subject: Subject, picture: bytes, study_text: str, cache: StageCache = NO_CACHE
) -> str:
    """Write the page. `picture` is the main picture, as a PNG file."""
    chapters = _chapters(results, checks, subject, study_text)
    concerns = _concerns(chapters)
    grade = selected_in_words(results.study)
    return report.render(
        cache.run,
        title=results.study.title or f"Recoverable resources of {grade}",
        grade=grade,
        version=__version__,
        date=datetime.date.today().isoformat(),
        summary=resources.summary(results),
        overview=report.as_address(picture),
        concerns=concerns[:MOST_CONCERNS],
        lesser_concerns=concerns[MOST_CONCERNS:],
        chapters=chapters,
    )


def _checked(results: Results, checks: Checks, chapter: str) -> list[Section]:
    """Make a section for each check of a chapter, with what it found in every domain."""
    by_title: dict[str, list[Finding]] = {}
    for name, own in checks.items():
        for check in own:
            if check.chapter == chapter:
                by_title.setdefault(check.title, []).append(Finding(name if results.domains else "", check))
    sections = []
    for title, findings in by_title.items():
        first = findings[0].check
        if len(findings) == len(checks) and all(finding.check == first for finding in findings):
            findings = [Finding("", first)]
        charts = [(name, chart) for name, check in findings for chart in check.charts]
        sections.append(Section(title, findings=findings, charts=charts))
    return sections


def _chapters(results: Results, checks: Checks, subject: Subject, study_text: str) -> list[Chapter]:
    checked = partial(_checked, results, checks)
    about_data = [data.database(results), *checked("Data"), *data.grades_by_code(results), data.issues(results)]
    return [
        Chapter("1", "Data", about_data),
        Chapter("2", "Domains", [*model.limits(results), *checked("Domains"), *_old_version(results)]),
        Chapter("3", "Estimation", [model.method(results), *checked("Estimation"), model.grades(results, subject)]),
        Chapter("4", "Validation", checked("Validation")),
        Chapter("5", "Recoverable resources", [*model.classes(results, subject), *resources.sections(results)]),
        Chapter("A", "The methods compared", appendices.methods(results, subject)),
        Chapter("B", "Parameters", appendices.parameters(results, study_text)),
    ]


def _old_version(results: Results) -> list[Section]:
    if results.study.version != 1:
        return []
    check = Check("An older study file", "Domains", UPGRADE, Severity.NOTE)
    return [Section(check.title, findings=[Finding("", check)])]


def _concerns(chapters: Sequence[Chapter]) -> list[Concern]:
    """List the checks that did not pass, worst first. Those of one severity keep the order of the report."""
    concerns = []
    for chapter in chapters:
        for index, section in enumerate(chapter.sections):
            failed = [finding for finding in section.findings if not finding.check.passed]
            if failed:
                failed.sort(key=lambda finding: finding.check.rank)
                concerns.append(Concern(failed[0].check, section.title, _worst_of(failed), chapter.anchor(index)))
    return sorted(concerns, key=lambda concern: concern.check.rank)


def _worst_of(failed: Sequence[Finding]) -> str:
    """Quote what a check found in its worst domain, which comes first, and name the others that it failed in."""
    worst, *others = failed
    text = f"{worst.domain}: {worst.check.finding}" if worst.domain else worst.check.finding
    if others:
        text += f" See also {some([finding.domain for finding in others])}."
    return text
