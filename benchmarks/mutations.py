"""Plant faults one at a time, and see whether the tests notice. It needs Linux and the extra [dev].

    python benchmarks/mutations.py parameters [FILTER ...]    each parameter is ignored, or scaled if it is required
    python benchmarks/mutations.py code --count 100 --seed 1  a random sample of small edits to the code
    python benchmarks/mutations.py code --only /study/ /model/ filters/domains/

The edits are in geostats, model, filters and study, or `--only` in some parts of those.

The tests first run once without faults, which shows the tests that each fault can reach. That record and the verdicts
are kept in build/mutations, so a run that is stopped goes on where it was. After adding tests, pass --survivors.
Faults exist only in the memory of child processes: neither the source nor numba's cache ever holds one.
"""

import argparse
import os
import sys
from pathlib import Path

from mutating import edits, parameters
from mutating.processes import ROOT, warm_up
from mutating.recording import recorded_tests
from mutating.suite import files_under


def parse_options() -> argparse.Namespace:
    shared = argparse.ArgumentParser(add_help=False)
    shared.add_argument("--tests", nargs="+", default=["tests"], metavar="PATH", help="test files or folders")
    shared.add_argument("--workers", type=int, default=2, help="processes that run side by side (default 2)")
    shared.add_argument("--budget", type=float, default=20, help="seconds of tests that a fault must survive (20)")
    shared.add_argument("--survivors", action="store_true", help="try the faults that survived again")
    shared.add_argument("--fresh", action="store_true", help="try all faults again")
    shared.add_argument("--folder", type=Path, default=ROOT / "build/mutations", help="for the record and the verdicts")

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    modes = parser.add_subparsers(required=True)
    mode = modes.add_parser("parameters", parents=[shared])
    mode.add_argument("filters", nargs="*", metavar="FILTER", help="such as Krige or Krige.mean (default: all)")
    mode.set_defaults(run=parameters.main)
    mode = modes.add_parser("code", parents=[shared])
    mode.add_argument("--count", type=int, default=100, help="the size of the sample (default 100)")
    mode.add_argument("--seed", type=int, default=1, help="the same seed draws the same sample (default 1)")
    mode.add_argument(
        "--only", nargs="+", default=[""], metavar="TEXT", help="sample where FILE:FUNCTION has one of these"
    )
    mode.set_defaults(run=edits.main)
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    options.folder = options.folder.resolve()
    os.chdir(ROOT)
    sys.path.insert(0, str(ROOT))
    files = files_under(options.tests)
    warm_up()
    tests = recorded_tests(files, options.folder, options.workers)
    if not tests:
        raise SystemExit(f"No test under {' '.join(options.tests)} can be used.")
    options.run(tests, options)


if __name__ == "__main__":
    main()
