"""Try faults against their tests, and keep the verdicts."""

import json
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import zip_longest
from pathlib import Path
from typing import Any

from numba.core.caching import Cache

from mutating.processes import Job, run_jobs
from mutating.recording import Test
from mutating.suite import Suite
from mutating.watching import watch_outputs

Verdict = dict[str, Any]
"""`caught_by` names a test and `how` its failure. A survivor has `passed`, a count, and `changed_output` instead."""

ROUNDS = (slice(0, 4), slice(4, 20), slice(20, 80), slice(80, None))


def in_order(tests: list[Test], relevance: Callable[[Test], float]) -> list[Test]:
    """Quick and relevant tests first, and one case of each test before many cases of the same."""

    def cost(test: Test) -> float:
        return (test.seconds + 0.05) / relevance(test)

    cases: Counter[str] = Counter()
    ranks = {}
    for test in sorted(tests, key=cost):
        function = test.name.partition("[")[0]
        cases[function] += 1
        ranks[test.name] = cost(test) * cases[function]
    ranked = sorted(tests, key=lambda test: ranks[test.name])

    # Within a round, the tests of a file stay together, so that they share their fixtures.
    ordered = []
    for span in ROUNDS:
        for file in dict.fromkeys(test.file for test in ranked[span]):
            ordered += [test for test in ranked[span] if test.file == file]
    return ordered


def stop_saving_kernels() -> None:
    """Nothing that is compiled beside a fault may reach the cache on disk."""
    Cache.save_overload = lambda *_: None


def first_failure(suite: Suite, tests: list[Test], budget: float) -> Verdict:
    """Run tests until one fails, or until they have used `budget` seconds."""
    if suite.import_error:
        return {"caught_by": "import", "how": "error"}
    outputs: list[str] = []
    watch_outputs(outputs.append)
    tests = [test for test in tests if test.name in suite.items]
    known = {checksum for test in tests for checksum in test.outputs}
    start = suite.clock.now()
    verdict = {"passed": 0, "changed_output": ""}
    for test, following in zip_longest(tests, tests[1:]):
        outputs.clear()
        problem = suite.run(test.name, following.name if following else None, 15 + 5 * test.seconds)
        if problem:
            return {"caught_by": test.name, "how": problem}
        verdict["passed"] += 1
        # Hypothesis draws other examples when other modules are loaded.
        repeatable = not hasattr(suite.items[test.name].function, "hypothesis")
        if repeatable and not known.issuperset(outputs):
            verdict["changed_output"] = test.name
        if suite.clock.now() - start > budget:
            break
    return verdict


def verdicts_of(jobs: Mapping[str, Job], log: Path, options: Namespace) -> dict[str, Verdict]:
    """The verdict on each fault: from the log if it is there, and otherwise from a run that is added to the log."""
    verdicts = {}
    if log.exists() and not options.fresh:
        for line in log.read_text().splitlines():
            verdict = json.loads(line)
            verdicts[verdict["fault"]] = verdict
    kept = {name: verdicts[name] for name in jobs if name in verdicts}
    if options.survivors:
        kept = {name: verdict for name, verdict in kept.items() if "caught_by" in verdict}
    if kept:
        print(f"{len(kept)} verdicts are taken from {log}. See --survivors and --fresh.")
    for name, ending in run_jobs({name: jobs[name] for name in jobs if name not in kept}, options.workers):
        verdict = {"caught_by": ending.activity, "how": ending.death} if ending.death else ending.value
        kept[name] = {"fault": name, **verdict}
        with log.open("a") as stream:
            print(json.dumps(kept[name]), file=stream)
        outcome = f"caught by {verdict['caught_by']} ({verdict['how']})" if "caught_by" in verdict else "survived"
        print(f"{len(kept)}/{len(jobs)} {name}: {outcome}", flush=True)
    return kept


def check_control(job_for: Callable[[list[Test]], Job], tests: list[Test], workers: int) -> None:
    """Stop unless the tests pass without a fault, in the same kind of child process."""
    files = sorted({test.file for test in tests})
    jobs = {file: job_for([test for test in tests if test.file == file]) for file in files}
    for _, ending in run_jobs(jobs, workers):
        if ending.death or "caught_by" in ending.value:
            raise SystemExit(f"The control fails without a fault, so its catches mean nothing: {ending}")
        if ending.value["changed_output"]:
            print(f"The outputs of {ending.value['changed_output']} vary even without a fault.")
    print(f"Control: {len(tests)} tests pass without a fault.", flush=True)


def catchers(verdicts: dict[str, Verdict], tests: list[Test]) -> list[Test]:
    names = {verdict.get("caught_by") for verdict in verdicts.values()}
    return [test for test in tests if test.name in names]


def describe_survival(verdict: Verdict, count: int) -> str:
    effect = f"changed an output in {verdict['changed_output']}" if verdict["changed_output"] else "changed no output"
    return f"passed {verdict['passed']} of {count} tests, {effect}"
