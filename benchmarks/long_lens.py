"""W8, the cost of long, thin and scattered deposits: python benchmarks/long_lens.py [CASE...] [--release FOLDER]

Each case is a study from files to report in a new process, with its domains modelled from the logs.

- lens: 2,400 x 400 x 10 m, striking 045 and dipping 50 degrees, with holes 80 m apart, in blocks of 5 m.
- fine: the same in blocks of 2.5 x 2.5 x 2 m.
- apart, together: eight lenses of 100 x 100 x 32 m as eight domains, along 20 km or side by side.
- apart_one, together_one: the same as one domain of one code.
- init_lens, init_babbitt, init_wolfpass: the study that `init` writes. The last two need PV_RESERVES_DATA.

With --release, which is a checkout of an earlier release, each case is run there too. That takes 12 GB for the lens.
It needs Linux.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROOT = Path(__file__).absolute().parents[1]
SITE = np.array([512_340.0, 7_012_870.0, 850.0])  # in UTM, on the ground
DENSITY = 3.0
ASSAY_LENGTH = 2.0
PAST_FOOTWALL = 30.0  # how far a hole goes on below the lens
STUDY = """version = {version}

[samples]
collar = "collar.csv"
survey = "survey.csv"
assay = "assay.csv"
grade = "ZN"
grade_unit = "%"
length_unit = "m"
composite_length = 2

[blocks]
size = {size}
density = {density}

[reserves]
cutoffs = [0, 3, 5]
main_cutoff = 3

[simulation]
realizations = 100
"""


def direction(azimuth: float, plunge: float) -> Array:
    turn, down = np.radians([azimuth, plunge])
    return np.array([np.sin(turn) * np.cos(down), np.cos(turn) * np.cos(down), -np.sin(down)])


class Lens(NamedTuple):
    """A slab of ore under level ground, drilled on a square pattern in its plane, with a ring of barren holes."""

    code: str
    centre: Array
    size: tuple[float, float, float]  # along strike, down dip and across
    strike: float
    dip: float
    spacing: float
    hole_plunge: float

    @property
    def tonnes(self) -> float:
        return float(np.prod(self.size)) * DENSITY

    @property
    def axes(self) -> Array:
        along, down = direction(self.strike, 0), direction(self.strike + 90, self.dip)
        return np.array([along, down, np.cross(along, down)])


def long_lens() -> list[Lens]:
    return [Lens("MS", SITE - [0, 0, 230], (2400, 400, 10), strike=45, dip=50, spacing=80, hole_plunge=60)]


def small_lenses(offsets: Sequence[Array], *, one_code: bool) -> list[Lens]:
    return [
        Lens("MS" if one_code else f"MS{number}", SITE + offset - [0, 0, 80], (100, 100, 32), 0, 0, 25, 90)
        for number, offset in enumerate(offsets, 1)
    ]


APART = [distance * direction(55, 0) for distance in np.linspace(0, 20_000, 8)]
TOGETHER = [np.array([200.0 * east, 200.0 * north, 0]) for north in range(2) for east in range(4)]


def drilled(lens: Lens, number: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The holes of one lens, and their intervals. The grades depend on its number, and not on where it lies."""
    rng = np.random.default_rng(number)
    frequencies, phases = rng.normal(0, 1, (3, 200)) / [[lens.spacing], [lens.spacing], [8]], rng.uniform(0, 7, 200)
    length, width, thickness = lens.size
    azimuth = (lens.strike + 270) % 360
    way = direction(azimuth, lens.hole_plunge)
    half_intercept = thickness / 2 / abs(way @ lens.axes[2])
    holes, intervals = [], []
    for along in np.arange(-(length + lens.spacing) / 2, length / 2 + lens.spacing, lens.spacing):
        for down in np.arange(-(width + lens.spacing) / 2, width / 2 + lens.spacing, lens.spacing):
            name = f"L{number}-{len(holes) + 1:03}"
            target = lens.centre + np.array([along, down, 0]) @ lens.axes
            depth = (target[2] - SITE[2]) / way[2]
            collar = target - depth * way
            contacts = np.round([depth - half_intercept, depth + half_intercept], 2)
            end = round(contacts[1] + PAST_FOOTWALL)
            edges = np.union1d(np.append(np.arange(0, end, ASSAY_LENGTH), end), contacts)
            middles = (edges[:-1] + edges[1:]) / 2
            local = (collar + middles[:, None] * way - lens.centre) @ lens.axes.T
            is_ore = (np.abs(local) < np.array(lens.size) / 2).all(axis=1)
            scores = np.cos(local @ frequencies + phases).sum(axis=1) * np.sqrt(1.6 / 200)
            scores += rng.normal(0, np.sqrt(0.2), len(scores))
            grades = np.where(is_ore, 5.0, 0.05) * np.exp(0.6 * scores - 0.18)
            holes.append((name, *collar.round(2), end, azimuth, -lens.hole_plunge))
            logs = {"ROCK": np.where(is_ore, lens.code, "HOST"), "ZN": grades.round(3)}
            intervals.append(pd.DataFrame({"HOLEID": name, "FROM": edges[:-1], "TO": edges[1:]} | logs))
    return pd.DataFrame(holes, columns=["HOLEID", "X", "Y", "Z", "DEPTH", "AZIMUTH", "DIP"]), pd.concat(intervals)


def write_database(lenses: Sequence[Lens], folder: Path) -> None:
    tables = [drilled(lens, number) for number, lens in enumerate(lenses, 1)]
    holes, intervals = (pd.concat(parts) for parts in zip(*tables, strict=True))
    holes[["HOLEID", "X", "Y", "Z", "DEPTH"]].to_csv(folder / "collar.csv", index=False)
    holes.assign(AT=0)[["HOLEID", "AT", "AZIMUTH", "DIP"]].to_csv(folder / "survey.csv", index=False)
    intervals.to_csv(folder / "assay.csv", index=False)


def domains_of(lenses: Sequence[Lens]) -> str:
    codes = dict.fromkeys(lens.code for lens in lenses)
    return "".join(f'\n[[domains]]\nname = "{code}"\ncodes = {{ ROCK = ["{code}"] }}\n' for code in codes)


class Contender(NamedTuple):
    name: str
    checkout: Path
    version: int  # of the studies that it is given


class Cost(NamedTuple):
    cpu_seconds: float
    seconds: float
    gigabytes: float

    def then(self, later: "Cost") -> "Cost":
        peak = max(self.gigabytes, later.gigabytes)
        return Cost(self.cpu_seconds + later.cpu_seconds, self.seconds + later.seconds, peak)


class RefusedError(Exception):
    """The command did not finish. The message is the end of what it printed."""


def command(contender: Contender, folder: Path, *arguments: str) -> Cost:
    """Run `pv-reserves`. Its CPU time includes that of its child processes."""
    environment = os.environ | {"PYTHONPATH": str(contender.checkout)}
    words = [sys.executable, "-m", "pv_reserves", *arguments]
    log = folder / f"{contender.name}.log"
    start = time.perf_counter()
    with (
        log.open("w") as printed,
        subprocess.Popen(words, cwd=folder, env=environment, stdout=printed, stderr=printed) as process,
    ):
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise RefusedError(log.read_text().strip()[-300:])
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9)


def run_study(contender: Contender, folder: Path) -> Cost:
    """Run the contender's study into an empty folder, so that nothing is reused."""
    shutil.rmtree(folder / contender.name, ignore_errors=True)
    return command(contender, folder, "run", f"{contender.name}.toml", "--out", contender.name)


def stated(lenses: Sequence[Lens], size: list[float], contender: Contender, folder: Path) -> Cost:
    write_database(lenses, folder)
    text = STUDY.format(version=contender.version, size=size, density=DENSITY) + domains_of(lenses)
    (folder / f"{contender.name}.toml").write_text(text, encoding="utf-8")
    return run_study(contender, folder)


def started(contender: Contender, folder: Path, options: str, domains: str = "") -> Cost:
    """Run `init` on the files of a folder, add domains if it chose none, and run that study."""
    study = folder / f"{contender.name}.toml"
    study.unlink(missing_ok=True)
    files = sorted(file.name for file in folder.iterdir() if file.suffix in (".csv", ".stl"))
    cost = command(contender, folder, "init", *files, "--out", study.name, *options.split())
    text = study.read_text(encoding="utf-8")
    if "\n[[domains]]" not in text:
        study.write_text(text + domains, encoding="utf-8")
    return cost.then(run_study(contender, folder))


def started_lens(contender: Contender, folder: Path) -> Cost:
    write_database(long_lens(), folder)
    options = f"--grade ZN --grade-unit % --length-unit m --density {DENSITY}"
    return started(contender, folder, options, domains_of(long_lens()))


def started_public(name: str, options: str, domains: str, contender: Contender, folder: Path) -> Cost:
    for file in Path(os.environ["PV_RESERVES_DATA"], name).iterdir():
        shutil.copyfile(file, folder / file.name)
    return started(contender, folder, options, domains)


class Case(NamedTuple):
    run: Callable[[Contender, Path], Cost]
    true_tonnes: float | None = None


def invented(lenses: Sequence[Lens], size: list[float]) -> Case:
    return Case(partial(stated, lenses, size), sum(lens.tonnes for lens in lenses))


BABBITT = "--grade CU --grade-unit % --length-unit ft --density 2.9"
WOLFPASS = "--grade CU_pct --grade-unit % --length-unit m"
DIORITES = '\n[[domains]]\nname = "diorites"\ncodes = { grouped_lith = ["Early Diorite", "Intermineral Diorite"] }\n'
CASES = {
    "lens": invented(long_lens(), [5, 5, 5]),
    "fine": invented(long_lens(), [2.5, 2.5, 2]),
    "apart": invented(small_lenses(APART, one_code=False), [5, 5, 5]),
    "together": invented(small_lenses(TOGETHER, one_code=False), [5, 5, 5]),
    "apart_one": invented(small_lenses(APART, one_code=True), [5, 5, 5]),
    "together_one": invented(small_lenses(TOGETHER, one_code=True), [5, 5, 5]),
    "init_lens": Case(started_lens, long_lens()[0].tonnes),
    "init_babbitt": Case(partial(started_public, "babbitt", BABBITT, "")),
    "init_wolfpass": Case(partial(started_public, "wolfpass", WOLFPASS, DIORITES)),
}
WARMING = invented(small_lenses(TOGETHER[:1], one_code=True), [5, 5, 5])
RATIOS = [("fine", "lens"), ("apart", "together"), ("apart_one", "together_one")]


def results_of(out: Path, true_tonnes: float | None) -> str:
    megabytes = sum(file.stat().st_size for file in out.rglob("*") if file.is_file()) / 1e6
    table = pd.read_csv(out / "statement.csv")
    row = table[(table["domain"] == "total") & (table["class"] == "total")].sort_values("cutoff").iloc[0]
    text = f"{megabytes:,.0f} MB of results, {row['tonnes'] / 1e6:,.2f} Mt above {row['cutoff']:g}%"
    return text if true_tonnes is None else f"{text}, of {true_tonnes / 1e6:,.2f} Mt in all"


def measured(name: str, case: Case, contender: Contender, folder: Path) -> Cost | None:
    folder.mkdir(parents=True, exist_ok=True)
    try:
        cost = case.run(contender, folder)
    except RefusedError as error:
        print(f"{name}, {contender.name}: refused. {error}", flush=True)
        return None
    spent = f"{cost.cpu_seconds:.1f} CPU s, {cost.seconds:.1f} s, {cost.gigabytes:.2f} GB"
    print(f"{name}, {contender.name}: {spent}, {results_of(folder / contender.name, case.true_tonnes)}", flush=True)
    return cost


def print_ratio(what: str, cost: Cost | None, other: Cost | None) -> None:
    if cost and other:
        cpu, wall, peak = np.divide(cost, other)
        print(f"{what}: {cpu:.2f} times the CPU time, {wall:.2f} the wall time, and {peak:.2f} the memory")


def main(names: Sequence[str], contenders: Sequence[Contender], folder: Path) -> None:
    costs = {}
    for contender in contenders:
        measured("One small lens, to compile the kernels", WARMING, contender, folder / "warming")
    for name in names:
        for contender in contenders:
            costs[name, contender.name] = measured(name, CASES[name], contender, folder / name)
        print_ratio(f"{name}, the release over ours", costs.get((name, "release")), costs[name, "ours"])
    for name, other in RATIOS:
        print_ratio(f"{name} over {other}", costs.get((name, "ours")), costs.get((other, "ours")))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=f"any of {', '.join(CASES)} (default: all)")
    parser.add_argument("--release", type=lambda text: Path(text).absolute(), help="a checkout to compare with")
    parser.add_argument("--keep", type=Path, help="a folder in which to leave the inputs and results of each case")
    options = parser.parse_args()
    if unknown := [name for name in options.cases if name not in CASES]:
        parser.error(f"there is no case {unknown[0]!r}")
    release = [Contender("release", options.release, 2)] if options.release else []
    with tempfile.TemporaryDirectory() as scratch:
        main(options.cases, [Contender("ours", ROOT, 3), *release], options.keep or Path(scratch))
