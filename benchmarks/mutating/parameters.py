"""Make each filter ignore each of its parameters in turn, and see whether a test notices."""

import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from math import inf
from typing import Any

from numba.core.dispatcher import Dispatcher

from mutating import trials
from mutating.recording import Test
from mutating.suite import Suite, with_suite
from mutating.watching import intercept, is_required, public_filters, wrong_value

CHANGES_NO_RESULT = {"executor"}


def main(tests: list[Test], options: Namespace) -> None:
    files = sorted({test.file for test in tests})
    with_suite(files, partial(_try_all, tests, options))


def _try_all(tests: list[Test], options: Namespace, suite: Suite) -> None:
    if suite.import_error:
        raise SystemExit(suite.import_error)
    trials.stop_saving_kernels()
    _load_kernels()
    setters = {}
    for pair in _pairs(options.filters):
        setters[pair] = trials.in_order([test for test in tests if pair in test.parameters], _relevance)
    jobs = {pair: partial(_try_one, suite, pair, found, options.budget) for pair, found in setters.items() if found}
    verdicts = trials.verdicts_of(jobs, options.folder / "parameters.jsonl", options)
    trials.check_control(
        lambda some: partial(trials.first_failure, suite, some, inf), trials.catchers(verdicts, tests), options.workers
    )

    caught = 0
    for pair, found in setters.items():
        if not found:
            print(f"NOT SET      {pair}")
        elif "caught_by" not in verdicts[pair]:
            print(f"NOT NOTICED  {pair}: {trials.describe_survival(verdicts[pair], len(found))}")
        else:
            caught += 1
    print(f"Tests notice {caught} of {len(setters)} parameters.")


def _pairs(wanted: list[str]) -> list[str]:
    """`Filter.parameter` for the optional parameters, and for the required numbers, which are those with limits."""
    pairs = []
    for name, kind in public_filters().items():
        for parameter in kind.parameters().values():
            can_be_wrong = not is_required(parameter) or hasattr(parameter, "limits")
            if can_be_wrong and parameter.name not in CHANGES_NO_RESULT:
                pairs.append(f"{name}.{parameter.name}")
    unknown = set(wanted) - set(pairs) - set(public_filters())
    if unknown:
        raise SystemExit(f"Not a public filter, nor a Filter.parameter that can be tried: {', '.join(sorted(unknown))}")
    return [pair for pair in pairs if not wanted or pair in wanted or pair.partition(".")[0] in wanted]


def _relevance(test: Test) -> float:
    """A test that sets few parameters is more likely to be about one of them."""
    return 1 / len(test.parameters)


def _try_one(suite: Suite, pair: str, tests: list[Test], budget: float) -> trials.Verdict:
    filter_name, name = pair.split(".")
    kind = public_filters()[filter_name]
    parameter = kind.parameters()[name]

    def with_wrong_value(algorithm: Any, proceed: Callable[[], Any]) -> Any:
        if name not in algorithm._values:
            return proceed()
        given = algorithm._values[name]
        algorithm._values[name] = wrong_value(parameter, given)
        try:
            return proceed()
        finally:
            # The history is written afterwards, and so holds the user's value.
            algorithm._values[name] = given

    intercept(kind, "execute", with_wrong_value)
    # A filter that makes a grid works it out, or reads its file, in this earlier pass.
    intercept(kind, "RequestInformation", with_wrong_value)
    return trials.first_failure(suite, tests, budget)


def _load_kernels() -> None:
    """Load the cached kernels once, so that no child has to."""
    public_filters()
    modules = [module for name, module in sys.modules.items() if name.startswith("pv_reserves.geostats")]
    for module in modules:
        for value in vars(module).values():
            if isinstance(value, Dispatcher):
                for signature, *_ in value._cache._cache_file._load_index():
                    value.compile(signature)
