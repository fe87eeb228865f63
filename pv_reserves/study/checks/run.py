"""Stage 5: check a domain, and give each check a plain verdict and a severity.

The thresholds are customary ones. A check that fails asks the user to take a look, and does not stop the study.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from pv_reserves.errors import DataWarning, InputError
from pv_reserves.study.checks import domains, ground, model, other_grades, samples
from pv_reserves.study.checks.verdict import Verdict
from pv_reserves.study.messages import Say
from pv_reserves.study.stages.estimate import Estimated
from pv_reserves.views.report import Chart, Check, Severity
from pv_reserves.views.words import grade_name

Test = Callable[[Estimated], Verdict]


def check(domain: Estimated, holes: Any | None, solid: Any | None, say: Say) -> tuple[Check, ...]:
    """Check a domain, given any drillholes and its solid if that was modelled. Say what did not pass, worst first."""
    say("Checking the model")
    checks = tuple(_make_check(*test, domain) for test in _tests_for(domain, holes, solid))
    for made in sorted(checks, key=lambda made: made.rank):
        if not made.passed:
            label = "Note" if made.severity == Severity.NOTE else "Warning"
            say(f"  {label}: {made.finding} {made.advice}".rstrip())
            for line in made.lines.splitlines():
                say(f"    {line}")
    return checks


def _tests_for(domain: Estimated, holes: Any | None, solid: Any | None) -> Iterator[tuple[str, str, Test]]:
    """List the tests that apply to a domain, each after its title and its chapter of the report."""
    study = domain.study
    if holes is not None:
        yield "Unsampled core", "Data", samples.unsampled_core
        yield "Holes that end in ore", "Data", partial(samples.holes_ending_in_ore, holes=holes)
    if holes is not None and study.blocks.topography in (None, "none") and domain.blocks.dimensions[2] > 2:
        yield "Ground in the air", "Domains", partial(ground.ground_in_the_air, holes=holes)
    if not study.blocks.boundary:
        yield "No domain", "Domains", partial(domains.no_domain, holes=holes)
    if solid is not None:
        yield "The solid against the holes", "Domains", partial(domains.solid_against_holes, solid=solid)
    if study.blocks.shell:
        yield "Grade shell", "Domains", domains.grade_shell
    if study.blocks.boundary:
        yield "Ground left out", "Domains", ground.left_out
    yield "Extrapolation", "Domains", ground.extrapolation
    yield "Grade of the extrapolated ground", "Domains", ground.extrapolated_grade

    yield "Samples and declustering", "Estimation", samples.declustering
    yield "High grades", "Estimation", samples.high_grades
    for grade in study.samples.other_grades or ():
        yield f"Samples of {grade_name(grade)}", "Estimation", partial(other_grades.samples, grade=grade)
    yield "Density", "Estimation", samples.density
    yield "Variograms", "Estimation", model.variograms
    yield "Kriging plan", "Estimation", model.kriging_plan
    if "grade_control" in domain.arrays:
        yield "Grade control", "Estimation", model.grade_control

    yield "Cross-validation", "Validation", model.cross_validation
    yield "Mean grade and swaths", "Validation", model.means
    if domain.inputs.score_variogram is not None:
        yield "Local uncertainty", "Validation", model.local_uncertainty
    if "simulation" in domain.arrays:
        yield "Histogram and variogram reproduction", "Validation", model.reproduction
    for grade in study.samples.other_grades or ():
        yield f"Mean grade of {grade_name(grade)}", "Validation", partial(other_grades.means, grade=grade)
    if "simulation" in domain.arrays and study.samples.other_grades:
        points = cache(partial(other_grades.simulated_points, domain))
        for grade in study.samples.other_grades:
            title = f"{grade_name(grade)} against {grade_name(study.samples.grade)}"
            yield title, "Validation", partial(other_grades.relation, grade=grade, points=points)


def _make_check(title: str, chapter: str, test: Test, domain: Estimated) -> Check:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # The estimates have already raised the same warnings.
            verdict = test(domain)
    except InputError as error:
        return Check(title, chapter, f"This check could not be made. {error}", Severity.CAUTION)
    for table in verdict.tables:
        table.attrs = domain.study.samples.options("grade_unit", "length_unit") | dict(table.attrs)
    advice = "" if verdict.severity == Severity.PASSED else verdict.advice
    charts = tuple(map(Chart, verdict.tables))
    return Check(title, chapter, verdict.finding, verdict.severity, advice, charts, verdict.lines, verdict.is_cause)
