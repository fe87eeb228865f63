"""Collect tests with pytest, and run them one at a time, in any order and under a time limit."""

import inspect
import os
import re
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import pytest
from numba.core import event

from mutating.processes import ROOT, announce

LEFT_OUT_FOLDERS = {"manual", "paraview", "release"}
LEFT_OUT_FIXTURES = {"demo", "opengl"}
OTHER_PROCESSES = re.compile(r"subprocess\.|LocalCluster")
"""A fault is planted in memory, so another process does not have it."""
SNAPSHOTS = re.compile(r"\bgenerator\.|\bsignature\(|\bfunction_source\(|\bgetsource\(")
"""A test that compares declarations with their generated copies notices an edit, but not a wrong result."""

OPTIONS = ["-o", "addopts=", "-m", "not slow", "-p", "no:cacheprovider", "-p", "no:faulthandler", "--assert=plain"]
QUIET = ["-qq", "-s", "--tb=no", "--no-summary", "--continue-on-collection-errors"]


def files_under(paths: Iterable[str]) -> list[str]:
    """The test files that may get the credit for a catch, relative to the repository."""
    files = set()
    for name in paths:
        path = ROOT / name
        if not path.exists():
            raise SystemExit(f"There is no {path}. Give test files or folders, relative to the repository.")
        for file in path.rglob("test_*.py") if path.is_dir() else [path]:
            relative = file.relative_to(ROOT)
            if LEFT_OUT_FOLDERS.isdisjoint(relative.parts):
                files.add(str(relative))
    return sorted(files)


class Clock(event.Listener):
    """Processor time, which a busy machine does not stretch. It stands still while numba compiles or loads a kernel."""

    def __init__(self) -> None:
        self._depth = 0
        self._compiling = 0.0
        event.register("numba:compiler_lock", self)

    def now(self) -> float:
        return time.process_time() - self._compiling

    def limit(self, seconds: float) -> None:
        """End this process after so much more work. The alarm ends one that waits for ever without working."""
        signal.setitimer(signal.ITIMER_PROF, seconds)
        signal.alarm(round(240 + 4 * seconds))

    def on_start(self, _: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._stopped_at = time.process_time()
            self._remaining = signal.setitimer(signal.ITIMER_PROF, 0)[0]

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._compiling += time.process_time() - self._stopped_at
            signal.setitimer(signal.ITIMER_PROF, self._remaining)


class Suite:
    """A pytest plugin that hands the collected tests to `work`, in place of running them all."""

    def __init__(self, work: Callable[["Suite"], Any]) -> None:
        self.work = work
        self.value: Any = None
        self.clock = Clock()
        self.items: dict[str, pytest.Item] = {}
        self.import_error = ""
        self._problem = ""

    def run(self, name: str, following: str | None, seconds: float) -> str:
        """Why a test did not pass, or nothing if it did. Fixtures that the `following` test shares are kept."""
        announce(name)
        self.clock.limit(seconds)
        self._problem = ""
        item = self.items[name]
        try:
            item.ihook.pytest_runtest_protocol(item=item, nextitem=self.items[following] if following else None)
        except KeyboardInterrupt:  # Tests of cancelling raise it, and a fault may let it escape.
            return "KeyboardInterrupt"
        return self._problem

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self.import_error = report.longreprtext

    def pytest_runtest_makereport(self, call: pytest.CallInfo[None]) -> None:
        if call.excinfo and not self._problem:
            self._problem = call.excinfo.typename

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> bool:
        self.items = {item.nodeid: item for item in session.items}
        session.config.pluginmanager.unregister(name="logging-plugin")
        try:
            self.value = self.work(self)
        except BaseException as error:
            self.value = error
        return True


def with_suite(files: Iterable[str], work: Callable[[Suite], Any], *plugins: object) -> Any:
    """What `work` returns for the collected files, or None if pytest could not even load conftest.py."""
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    suite = Suite(work)
    pytest.main([*OPTIONS, *QUIET, *files], plugins=[suite, *plugins])
    if isinstance(suite.value, BaseException):
        raise suite.value
    return suite.value


def is_eligible(item: Any) -> bool:
    if LEFT_OUT_FIXTURES.intersection(item.fixturenames):
        return False
    sources = [inspect.getsource(function) for function in _own_functions(item)]
    return not any(OTHER_PROCESSES.search(source) or SNAPSHOTS.search(source) for source in sources)


def _own_functions(item: Any) -> Iterator[Callable[..., Any]]:
    yield item.function
    for definitions in item._fixtureinfo.name2fixturedefs.values():
        function = definitions[-1].func
        if not function.__module__.startswith("_pytest"):
            yield function
