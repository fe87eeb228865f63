"""Check the results of a study, and give each check a plain verdict and a severity.

The thresholds are customary ones. A check that fails asks the user to take a look, and does not stop the study.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial

from pv_reserves.errors import DataWarning, InputError
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.study.cache import NO_CACHE, StageCache
from pv_reserves.study.checks import domains, ground, model, other_grades, samples, solids
from pv_reserves.study.checks.verdict import Verdict
from pv_reserves.study.messages import Say, say_nothing
from pv_reserves.study.stages.results import DomainResults, Results
from pv_reserves.views.report import Chart, Check, Severity
from pv_reserves.views.words import grade_name

Test = Callable[[DomainResults], Verdict]


Checks = Mapping[str, tuple[Check, ...]]
"""Those of each of the `parts` of some results."""


def check(results: Results, say: Say = say_nothing, cache: StageCache = NO_CACHE) -> Checks:
    """Check each domain, and say what did not pass, worst first."""
    checks = {}
    for name, domain in results.parts.items():
        say(f"Checking the model of {name}" if results.domains else "Checking the model")
        checks[name] = cache.run(check_domain, domain)
        for made in sorted(checks[name], key=lambda made: made.rank):
            if not made.passed:
                label = "Note" if made.severity == Severity.NOTE else "Warning"
                say(f"  {label}: {made.finding} {made.advice}".rstrip())
                for line in made.lines.splitlines():
                    say(f"    {line}")
    return checks


def check_domain(domain: DomainResults) -> tuple[Check, ...]:
    return tuple(_make_check(*test, domain) for test in _tests_for(domain))


def _tests_for(domain: DomainResults) -> Iterator[tuple[str, str, Test]]:
    """List the tests that apply to a domain, each after its title and its chapter of the report."""
    holes = domain.drilling.drillholes
    study = domain.study
    if holes is not None:
        yield "Unsampled core", "Data", samples.unsampled_core
        yield "Holes that end in ore", "Data", partial(samples.holes_ending_in_ore, holes=holes)
    if holes is not None and study.blocks.topography in (None, "none") and Blocks(domain.blocks).grid.shape[2] > 1:
        yield "Ground in the air", "Domains", partial(ground.ground_in_the_air, holes=holes)
    if not study.blocks.boundary:
        yield "No domain", "Domains", partial(domains.no_domain, holes=holes)
    if domain.solid is not None:
        yield "The solid against the holes", "Domains", solids.against_holes
        yield "Thickness of the solid", "Domains", solids.thickness
        yield "Volume of the solid", "Domains", solids.volume
    if holes is not None and study.blocks.boundary:
        yield "Waste inside the solid", "Domains", partial(solids.waste_inside, holes=holes)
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


def _make_check(title: str, chapter: str, test: Test, domain: DomainResults) -> Check:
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
