"""Make a random sample of small edits to the code, one at a time, and see whether a test notices.

A child imports the package afresh, with one module compiled from its edited syntax tree. That costs a second, and
gives the fault to constants, defaults and kernels exactly as an edit of the file would.
"""

import ast
import hashlib
import sys
from argparse import Namespace
from collections import Counter
from functools import partial
from importlib.machinery import SourceFileLoader
from math import inf
from pathlib import Path
from typing import Any

from numba.core.caching import Cache
from scipy.stats import binomtest

from mutating import trials
from mutating.processes import ROOT, Job
from mutating.reach import Name, Reach
from mutating.recording import FOLDERS, Test
from mutating.sites import Site, parse, sites_in
from mutating.suite import with_suite


def main(tests: list[Test], options: Namespace) -> None:
    files = sorted(str(path.relative_to(ROOT)) for folder in FOLDERS for path in (ROOT / folder).rglob("*.py"))
    modules = {file: parse(file) for file in files}
    reach = Reach(modules)
    everywhere = (site for file in files for site in sites_in(file, modules[file]))
    sites = [site for site in everywhere if any(text in site.name for text in options.only)]
    if not sites:
        raise SystemExit(f"No site has {' or '.join(options.only)} in its name, which is FILE:FUNCTION#NUMBER.")
    # Ranking by a hash draws a uniform sample, which a larger count extends and an edit elsewhere leaves alone.
    ranked = sorted(sites, key=lambda site: _hash(f"{options.seed} {site.name}"))
    sample = {f"{site.name}@{_hash(ast.unparse(site.statement))[:6]}": site for site in ranked[: options.count]}
    print(f"Trying {len(sample)} of {len(sites)} faults.")

    reaching = {}
    jobs = {}
    for name, site in sample.items():
        reaching[name] = trials.in_order(reach.tests_of(site, tests), partial(_relevance, site))
        if reaching[name]:
            stale = reach.stale_kernels(site)
            jobs[name] = partial(_try_edit, site, modules[site.file], stale, reaching[name], options.budget)
    verdicts = trials.verdicts_of(jobs, options.folder / "code.jsonl", options)
    trials.check_control(_control, trials.catchers(verdicts, tests), options.workers)
    _report(sample, reaching, verdicts)


def _hash(text: str) -> str:
    return hashlib.sha1(text.encode()).hexdigest()


def _relevance(site: Site, test: Test) -> float:
    """The share of a test's lines that lie in the site's file, and more if the test is in the same subject's folder."""
    share = len(test.lines.get(site.file, ())) / (1 + sum(len(lines) for lines in test.lines.values()))
    same_subject = Path(test.file).parent.name in Path(site.file).parent.parts
    return (share + 0.02) * (4 if same_subject else 1)


def _try_edit(site: Site, module: ast.Module, stale: set[Name], tests: list[Test], budget: float) -> trials.Verdict:
    if "pv_reserves" in sys.modules:
        raise RuntimeError("pv_reserves was imported before the fork, so the fault cannot be planted.")
    _replace_source(ROOT / site.file, site.mutated(module))
    _compile_again(stale)
    return _run(tests, budget)


def _control(tests: list[Test]) -> Job:
    return partial(_run, tests, inf)


def _run(tests: list[Test], budget: float) -> trials.Verdict:
    trials.stop_saving_kernels()
    files = sorted({test.file for test in tests})
    verdict = with_suite(files, lambda suite: trials.first_failure(suite, tests, budget))
    return verdict or {"caught_by": "import", "how": "error"}


def _replace_source(path: Path, module: ast.Module) -> None:
    """Import `module` in place of the file. This goes round Python's own cache, which is neither read nor written."""
    original = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> Any:
        return compile(module, path, "exec") if Path(loader.path) == path else original(loader, name)

    SourceFileLoader.get_code = get_code


def _compile_again(stale: set[Name]) -> None:
    """Hide these kernels in numba's cache. All others load from it as usual."""
    hidden = {(str(ROOT / file), name) for file, name in stale}
    original = Cache.load_overload

    def load_overload(cache: Any, *arguments: Any) -> Any:
        code = cache._py_func.__code__
        return None if (code.co_filename, code.co_name) in hidden else original(cache, *arguments)

    Cache.load_overload = load_overload


def _report(sample: dict[str, Site], reaching: dict[str, list[Test]], verdicts: dict[str, trials.Verdict]) -> None:
    failures: Counter[str] = Counter()
    unchanged = 0
    for name, site in sorted(sample.items()):
        if not reaching[name]:
            print(f"NOT REACHED  {site.diff()}")
        elif "caught_by" in verdicts[name]:
            failures[verdicts[name]["how"]] += 1
        else:
            unchanged += not verdicts[name]["changed_output"]
            print(f"SURVIVED     {site.diff()}  [{trials.describe_survival(verdicts[name], len(reaching[name]))}]")
    caught = failures.total()
    print("Caught by:", ", ".join(f"{how} {count}" for how, count in failures.most_common()) or "nothing")
    print(f"Caught, of all faults: {_share(caught, len(sample))}")
    if 0 < unchanged < len(sample):
        print(f"Leaving out {unchanged} survivors that changed no output: {_share(caught, len(sample) - unchanged)}")
        print("That is an upper limit. Read those survivors: with other data, some may change a result.")


def _share(caught: int, count: int) -> str:
    low, high = binomtest(caught, count).proportion_ci(method="wilson")
    return f"{caught} of {count}, {caught / count:.0%} (95% confidence interval {low:.0%} to {high:.0%})"
