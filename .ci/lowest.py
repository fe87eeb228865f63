"""Print a pin for the lowest version that pyproject.toml allows of each dependency, extras included.

Those versions have wheels only for the oldest Python that we support. On a newer Python, each pin is the lowest allowed
version that has a wheel for it, and the pins that differ from their bounds are named on standard error.
"""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

PROJECT = tomllib.loads(Path(__file__).parents[1].joinpath("pyproject.toml").read_text(encoding="utf-8"))["project"]


def bounded_requirements() -> list[tuple[Requirement, Version]]:
    """List what a user may install, each with its lower bound. The tools of a developer are left out."""
    texts = list(PROJECT["dependencies"])
    for name, extra in PROJECT["optional-dependencies"].items():
        if name not in ("test", "dev"):
            texts += extra
    bounded = []
    for requirement in map(Requirement, texts):
        bounded += [(requirement, Version(limit.version)) for limit in requirement.specifier if limit.operator == ">="]
    return bounded


def lowest_with_wheel(requirement: Requirement, bound: Version) -> Version:
    # `pip index` cannot leave out sources, but pip lists the versions that have wheels when it lacks the one asked for.
    options = ["--dry-run", "--only-binary=:all:", f"{requirement.name}<0"]
    answer = subprocess.run([sys.executable, "-m", "pip", "install", *options], capture_output=True, text=True).stderr
    found = re.search(r"\(from versions: (.*)\)", answer)
    if found is None:
        sys.exit(f"pip did not list the versions of {requirement.name}:\n{answer}")
    listed = [] if found[1] == "none" else found[1].split(", ")
    # A package that has no wheels at all is built from its source.
    return min(map(Version, requirement.specifier.filter(listed)), default=bound)


def main() -> None:
    python = f"{sys.version_info.major}.{sys.version_info.minor}"
    is_oldest_python = PROJECT["requires-python"] == f">={python}"
    for requirement, bound in bounded_requirements():
        version = bound if is_oldest_python else lowest_with_wheel(requirement, bound)
        if version != bound:
            print(f"{requirement.name} {bound} has no wheel for Python {python}: testing {version}", file=sys.stderr)
        print(f"{requirement.name}=={version}")


if __name__ == "__main__":
    main()
