"""One run without faults, which records what each test reaches. It is kept on disk, a record for each test file."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Generator, Iterable
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import coverage
import pytest

from mutating.processes import ROOT, run_jobs
from mutating.suite import Suite, is_eligible, with_suite
from mutating.watching import watch_outputs, watch_parameters

FOLDERS = ("pv_reserves/filters", "pv_reserves/geostats", "pv_reserves/model", "pv_reserves/study")
LONGEST_TEST = 600


class Test(NamedTuple):
    """What a test and its fixtures do. `at_import` holds the lines that run while its file is imported."""

    name: str
    seconds: float
    lines: dict[str, set[int]]
    at_import: dict[str, set[int]]
    parameters: set[str]
    outputs: set[str]

    @property
    def file(self) -> str:
        return self.name.partition("::")[0]


def recorded_tests(files: list[str], folder: Path, workers: int) -> list[Test]:
    """The tests that pass. A file is run again only if it has changed, or a source file that it ran."""
    stores = {file: folder / "records" / f"{file.replace('/', '.')}.json" for file in files}
    jobs = {file: partial(_record, file) for file in files if not _is_current(stores[file])}
    for file, ending in run_jobs(jobs, workers):
        if ending.value is None:
            raise SystemExit(f"{file} cannot be run ({ending.death or 'an error'} in {ending.activity or 'conftest'}).")
        stores[file].parent.mkdir(parents=True, exist_ok=True)
        stores[file].write_text(json.dumps(ending.value))
        print(f"Recorded {len(ending.value['tests'])} tests of {file}", flush=True)
    tests = []
    for store in stores.values():
        record = json.loads(store.read_text())
        for name in record["failed"]:
            print(f"Left out, because it fails without a fault: {name}")
        tests += _tests_in(record)
    return tests


def _tests_in(record: dict[str, Any]) -> list[Test]:
    at_import = _lines_of([record["parts"]["import"]])
    tests = []
    for name, part_names in record["tests"].items():
        parts = [record["parts"][part] for part in part_names]
        test = Test(
            name=name,
            seconds=sum(part["seconds"] for part in parts),
            lines=_lines_of(parts),
            at_import=at_import,
            parameters={pair for part in parts for pair in part["parameters"]},
            outputs={checksum for part in parts for checksum in part["outputs"]},
        )
        tests.append(test)
    return tests


def _lines_of(parts: list[dict[str, Any]]) -> dict[str, set[int]]:
    lines: dict[str, set[int]] = {}
    for part in parts:
        for file, numbers in part["lines"].items():
            lines.setdefault(file, set()).update(numbers)
    return lines


def _checksums(files: Iterable[str]) -> dict[str, str]:
    return {file: hashlib.sha1((ROOT / file).read_bytes()).hexdigest() for file in files if (ROOT / file).exists()}


def _is_current(store: Path) -> bool:
    if not store.exists():
        return False
    record = json.loads(store.read_text())
    return record["checksums"] == _checksums(record["checksums"])


class _Recorder:
    """Books all that happens to a part: the import, a test, or a fixture that several tests share."""

    def __init__(self) -> None:
        self.parts: dict[str, Any] = defaultdict(lambda: {"seconds": 0.0, "lines": {}, "parameters": [], "outputs": []})
        self.coverage = coverage.Coverage(data_file=None, config_file=False, include=[f"{ROOT / f}/*" for f in FOLDERS])
        self.coverage.set_option("run:core", "ctrace")
        self.coverage.set_option("run:disable_warnings", ["no-data-collected"])
        self.coverage.start()
        self.coverage.switch_context("import")
        self.current = "import"

    def switch_to(self, part: str) -> None:
        self.parts[self.current]["seconds"] += self.clock.now() - self.since
        self.coverage.switch_context(part)
        self.current = part
        self.since = self.clock.now()

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef: Any) -> Generator[None, Any, Any]:
        if fixturedef.scope == "function":
            return (yield)
        outer = self.current
        self.switch_to(fixturedef.argname)
        try:
            return (yield)
        finally:
            self.switch_to(outer)

    def run_all(self, suite: Suite) -> dict[str, Any]:
        if suite.import_error:
            raise RuntimeError(suite.import_error)
        self.clock = suite.clock
        self.since = suite.clock.now()
        watch_parameters(lambda pair: self.parts[self.current]["parameters"].append(pair))
        watch_outputs(lambda checksum: self.parts[self.current]["outputs"].append(checksum))
        names = [name for name, item in suite.items.items() if is_eligible(item)]
        tests = {}
        failed = []
        for name, following in zip_longest(names, names[1:]):
            self.switch_to(name)
            problem = suite.run(name, following, LONGEST_TEST)
            self.switch_to("between tests")
            if not problem:
                tests[name] = [name, *(fixture for fixture in suite.items[name].fixturenames if fixture in self.parts)]
            elif problem != "Skipped":
                failed.append(name)
        self.coverage.stop()
        self._book_lines()
        return {"tests": tests, "failed": failed, "parts": self.parts}

    def _book_lines(self) -> None:
        data = self.coverage.get_data()
        for path in data.measured_files():
            file = str(Path(path).relative_to(ROOT))
            for line, parts in data.contexts_by_lineno(path).items():
                for part in parts:
                    self.parts[part]["lines"].setdefault(file, []).append(line)


def _record(file: str) -> dict[str, Any] | None:
    sources = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")]
    helpers = {*(ROOT / "tests").glob("*.py"), *(ROOT / file).parent.glob("*.py")}
    shared = [str(path.relative_to(ROOT)) for path in helpers if not path.name.startswith("test_")]
    checksums = _checksums([file, *shared, *(str(path.relative_to(ROOT)) for path in sources)])
    recorder = _Recorder()
    record = with_suite([file], recorder.run_all, recorder)
    if record is not None:
        ran = _lines_of([part for name, part in record["parts"].items() if name != "import"])
        record["checksums"] = {name: checksums[name] for name in (file, *shared, *ran)}
    return record
