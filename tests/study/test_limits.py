"""A study that cannot finish is refused before anything is fitted or estimated, and any name of a domain works."""

import shutil
from typing import get_args

import numpy as np
import pytest
import pyvista as pv
from studies import computed, domains_of, of_points, study_and_data

import pv_reserves as pvr
from pv_reserves.runtime import memory
from pv_reserves.study.file import read_study, schema
from pv_reserves.study.messages import say_nothing
from pv_reserves.study.stages.estimate import estimate
from pv_reserves.study.stages.limits import needs_of
from pv_reserves.study.stages.prepare import prepare

METHODS = get_args(schema.Method)
STUDY = """
{keys}
reserves = {{ cutoffs = [0], methods = {methods} }}
variograms = {{ grade = "0.02 nugget + 0.14 spherical(60)", scores = "0.1 nugget + 0.9 spherical(60)" }}
blocks = {{ size = [{size}, {size}, 10], density = 2.7, max_distance = "none" }}
[samples]
collar = "collar.csv"
survey = "survey.csv"
assay = "assay.csv"
composite_length = 5
grade = "CU"
length_unit = "m"
"""


class Started(Exception):
    """The study passed its limits, and began to prepare a domain."""


@pytest.fixture
def study(tmp_path):
    for name in ("collar.csv", "survey.csv", "assay.csv"):
        shutil.copyfile(pvr.examples.path(name), tmp_path / name)
    pv.Box((1000, 1050, 2000, 2100, 100, 130)).save(tmp_path / "west.vtp")
    pv.Box((1050, 1100, 2000, 2100, 100, 130)).save(tmp_path / "east.vtp")

    def write(keys, methods=("simulation",), size=10):
        (tmp_path / "study.toml").write_text(STUDY.format(keys=keys, methods=list(methods), size=size))
        return tmp_path / "study.toml"

    return write


@pytest.fixture
def start(study, tmp_path, monkeypatch):
    """Run a study on a machine with 1 GB free, as far as its first domain."""

    def stop(*_):
        raise Started

    monkeypatch.setattr("pv_reserves.study.stages.compute.compute_domain", stop)
    monkeypatch.setattr(memory, "available", lambda: 1e9)
    return lambda *arguments, **options: pvr.run_study(study(*arguments, **options), out=tmp_path / "out", quiet=True)


def two_domains(west="west", east="east", east_keys=""):
    return (
        f'domains = [{{ name = "{west}", wireframe = "west.vtp" }}, '
        f'{{ name = "{east}", wireframe = "east.vtp" {east_keys} }}]'
    )


@pytest.mark.parametrize(
    ("method", "keys", "size", "message"),
    [
        ("simulation", "simulation.realizations = 100001", 10, r"\[simulation\] realizations must be"),
        ("simulation", "simulation.realizations = 100000", 2, "100,000 realizations of .* needs about"),
        ("simulation", "simulation.discretization = [60, 60, 60]", 10, "216,000 points, needs about"),
        ("simulation", "simulation.search.max_samples = 1001", 10, r"\[simulation\] max_samples must be"),
        ("kriging", "search.max_samples = 1001", 10, r"\[search\] max_samples must be"),
        ("kriging", "", 0.02, "A model of .* blocks needs about"),
        ("panel_lu", "panel_lu.discretization = [7, 7, 5]", 10, "A panel of 12,250 points"),
        ("panel_lu", "panel_lu.realizations = 100001", 10, r"\[panel_lu\] realizations must be"),
        ("grade_control", "grade_control.blast_hole_spacing = 0.3", 10, "limit is 12,000 points"),
        ("mik", "mik.classes = 2001", 10, "at most 2,000"),
        ("uc", "uc.classes = 1000000", 10, r"\[uc\] Keeping 1,000,000 classes"),
        ("multigaussian", "multigaussian.classes = 1000000", 10, "Keeping 1,000,000 classes"),
        ("disjunctive", "disjunctive.classes = 1000000", 10, "Keeping 1,000,000 classes"),
        ("simulation", two_domains(east_keys=", simulation.realizations = 100001"), 10, "'east'.*realizations"),
    ],
)
def test_a_limit_is_refused_before_any_work(start, method, keys, size, message):
    with pytest.raises(pvr.InputError, match=message):
        start(keys, [method], size)


def test_too_many_points_are_refused_before_any_work(start, tmp_path):
    """Only the blocks that are simulated count, and 2,197 of them hold a sample."""
    points = np.mgrid[5:130:10, 5:130:10, 5:130:10].reshape(3, -1).T
    sections = {"reserves": {"cutoffs": [0]}, "simulation": {"discretization": [100, 100, 100]}}
    with pytest.raises(pvr.InputError, match="limit is 2 billion"):
        computed(of_points(tmp_path, points, {"max_distance": "none"}, **sections))


def test_methods_that_fit_alone_may_not_fit_together(start):
    keys = "simulation.realizations = 25000\nmultigaussian.classes = 20000"
    for method in ("simulation", "multigaussian"):
        with pytest.raises(Started):
            start(keys, [method], size=2)
    with pytest.raises(pvr.InputError, match="The whole study needs about"):
        start(keys, ["simulation", "multigaussian"], size=2)


def test_domains_that_fit_alone_may_not_fit_together(start):
    # Each domain holds 20,000 realizations of 7,500 blocks, in 4 bytes each.
    keys = f"simulation.realizations = 20000\n{two_domains()}"
    with pytest.raises(pvr.InputError, match=r"The whole study needs about 1\.2 GB.* 2 domains"):
        start(f"version = 2\n{keys}", size=2)
    # Without a version, each may keep only its own half of the blocks.
    with pytest.raises(Started):
        start(keys, size=2)


def test_an_uncertain_boundary_doubles_the_memory_of_the_realizations(start):
    domain = '{ name = "ore", codes = { rock = "skarn" }, solid.resolution = 4 }'
    keys = f"simulation.realizations = 20000\ndomains = [{domain}]"
    with pytest.raises(pvr.InputError, match="needs about"):
        start(keys, size=2.5)
    with pytest.raises(Started):
        start(f"{keys}\nsimulation.uncertain = []", size=2.5)


def test_the_results_take_about_the_memory_that_is_foreseen(study):
    methods = [name for name in METHODS if name != "vein"]  # That needs a solid.
    path = study("grade_control.blast_hole_spacing = 10", methods, size=20)
    (domain,) = domains_of(path)
    needs = needs_of(domain)
    estimated = estimate(prepare(domain, study_and_data(path)[1], say_nothing), say_nothing)
    assert len(needs) == len(methods)
    held = sum(array.nbytes for array in (*estimated.blocks.cell_data.values(), *estimated.results["panel_lu"]))
    assert sum(need.kept for need in needs) == pytest.approx(held, rel=0.1)


@pytest.mark.parametrize(("names", "folders"), [(("CON", "aux"), ("CON_", "aux_")), (("Ore", "ore"), ("Ore", "ore_"))])
def test_names_that_windows_cannot_hold(study, tmp_path, no_charts, names, folders):
    out = tmp_path / "out"
    table = pvr.run_study(study(two_domains(*names), ["kriging"]), out=out, quiet=True)
    assert dict(zip(table["domain"], table["tonnes"], strict=True)) == pytest.approx(
        {"total": 810_000, names[0]: 405_000, names[1]: 405_000}
    )
    assert {path.name for path in out.iterdir() if path.is_dir()} - {".cache"} == set(folders)
    assert read_study(out / folders[1] / "study.toml").blocks.wireframe.name == "east.vtp"
