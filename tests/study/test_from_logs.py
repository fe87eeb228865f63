"""Studies of a raw database: domains from logs, topography from collars, the reach of the data, density and classes."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from scipy.spatial import KDTree
from studies import computed, domains_of, tonnes_of
from typer.testing import CliRunner

import pv_reserves as pvr
from pv_reserves.cli import app
from pv_reserves.study.file import read_study
from pv_reserves.study.stages.boundaries import flag_members

pytestmark = pytest.mark.usefixtures("no_charts")

STUDY = """
{top}
[samples]
collar = "collar.csv"
survey = "survey.csv"
assay = "assay.csv"
composite_length = 5
grade = "CU"
grade_unit = "%"
length_unit = "m"
[blocks]
size = [10, 10, 10]
{blocks}
[reserves]
cutoffs = [0, 0.7]
[variograms]
grade = "0.02 nugget + 0.14 spherical(60, 60, 30)"
scores = "0.1 nugget + 0.9 spherical(60, 60, 30)"
[simulation]
realizations = 24
discretization = [2, 2, 1]
{rest}
"""
WHOLE = "density = 2\norigin = [1000, 2000, 100]\nshape = [10, 10, 3]"
"""The 300,000 cubic metres that the example's holes are drilled through, from collars at an elevation of 130."""

TWO_ROCKS = """
[[domains]]
name = "skarn"
codes = { rock = ["skarn"] }
[[domains]]
name = "marble"
codes = { rock = "marble" }
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name in ("collar.csv", "survey.csv", "assay.csv"):
        shutil.copyfile(pvr.examples.path(name), tmp_path / name)
    monkeypatch.chdir(tmp_path)


def write_study(blocks=WHOLE, rest="", top=""):
    Path("study.toml").write_text(STUDY.format(top=top, blocks=blocks, rest=rest))
    return Path("study.toml")


def run(*sections, **named):
    """The simulated row at a cutoff of zero, of the whole study."""
    table = pvr.run_study(write_study(*sections, **named), out="out", quiet=True)
    return table.query("method == 'simulation' and cutoff == 0").iloc[0]


@pytest.mark.parametrize("corner", [(0, 0), (500_000, 7_000_000)])
def test_three_barren_scouts_do_not_multiply_a_small_body(corner):
    """36 holes 25 m apart and 60 m deep stand for 3.6 Mt."""
    rng = np.random.default_rng(0)
    sites = [(25 * i, 25 * j) for i in range(6) for j in range(6)] + [(1500, 0), (0, 1500), (-1100, -1100)]
    holes = [f"H{number}" for number in range(len(sites))]
    east, north = np.transpose(np.add(sites, corner))
    collars = pd.DataFrame({"hole": holes, "x": east, "y": north, "z": 300, "az": 0, "dip": -90})
    tops = np.tile(np.arange(0, 60, 4), len(holes))
    grades = np.where(np.arange(len(tops)) < 36 * 15, rng.lognormal(0, 0.4, len(tops)), 0.01).round(3)
    collars.to_csv("collar.csv", index=False)
    pd.DataFrame({"hole": np.repeat(holes, 15), "from": tops, "to": tops + 4, "CU": grades}).to_csv(
        "assay.csv", index=False
    )
    CliRunner().invoke(app, ["init", "collar.csv", "assay.csv", "--length-unit", "m"], catch_exceptions=False)
    row = pvr.run_study("study.toml", out="out", quiet=True).iloc[0]
    assert 3e6 < row["tonnes"] + row["waste_tonnes"] < 6.5e6
    blocks = pv.read("out/blocks.vti")
    assert blocks["estimated"][blocks.cell_centers().points[:, 2] > 300 + blocks.spacing[2] / 2].sum() == 0


def test_the_air_above_the_collars_is_no_ore_unless_the_study_has_version_1(capsys):
    tall = WHOLE.replace("[10, 10, 3]", "[10, 10, 4]")
    assert run(f"{tall}\nmax_distance = 50")["tonnes"] == pytest.approx(600_000, rel=1e-3)
    table = pvr.run_study(write_study(tall, top="version = 1"), out="old")
    assert table["tonnes"].iloc[0] == pytest.approx(800_000)
    assert "version = 3" in capsys.readouterr().out
    again = pvr.run_study("old/study.toml", out="again", quiet=True)
    assert read_study(Path("old/study.toml")).version == 3
    pd.testing.assert_frame_equal(again, table)


def test_ground_beyond_a_stated_distance_is_unestimated():
    row = run(WHOLE.replace("[10, 10, 3]", "[20, 10, 3]") + "\nmax_distance = 25")
    cubes = np.mgrid[1001:1200:2, 2001:2100:2, 101:130:2].reshape(3, -1).T
    distances, _ = KDTree(pvr.examples.samples().points).query(cubes)
    # The edge of the reach is 100 m long, and is placed to a metre.
    assert row["tonnes"] == pytest.approx(2 * 8 * np.count_nonzero(distances <= 25), abs=2 * 100 * 30)
    assert row["tonnes"] + row["unestimated_tonnes"] == pytest.approx(1_200_000, rel=1e-3)


def test_a_map_whose_extent_is_stated_is_reported_to_its_corners():
    rng = np.random.default_rng(0)
    x, y = (np.mgrid[0:100:20, 0:100:20] + rng.uniform(0, 20, (2, 5, 5))).reshape(2, -1)
    pd.DataFrame({"x": x, "y": y, "CU": rng.lognormal(size=25)}).to_csv("map.csv", index=False)
    text = write_study("density = 2\norigin = [0, 0, -5]\nshape = [10, 10, 1]").read_text()
    drilling = text[text.index("collar =") : text.index("grade =")]
    Path("study.toml").write_text(text.replace(drilling, 'file = "map.csv"\n'))
    assert pvr.run_study("study.toml", out="out", quiet=True)["tonnes"].iloc[0] == pytest.approx(200_000)


def test_a_block_at_the_edge_of_the_reach_counts_only_in_part():
    row = run(WHOLE.replace("[10, 10, 3]", "[20, 10, 3]"))
    share = pv.read("out/blocks.vti")["estimated"]
    assert f"{1 - share.mean():.1%} of the domain is too far" in Path("out/report.html").read_text(encoding="utf-8")
    assert ((share > 0.1) & (share < 0.9)).any()
    assert row["tonnes"] == pytest.approx(2000 * share.sum())
    assert row["tonnes"] == pytest.approx(pd.read_csv("out/statement.csv")["tonnes"].max())
    assert row["tonnes"] + row["unestimated_tonnes"] == pytest.approx(1_200_000, rel=1e-3)


def test_logged_domains_take_their_own_samples_and_share_no_ground():
    run(rest=TWO_ROCKS)
    logged = pd.read_csv("assay.csv").groupby("rock")["CU"]
    shares = 0
    for rock in ("skarn", "marble"):
        samples = pv.read(f"out/{rock}/samples.vtp")
        assert (samples.n_points, samples["CU"].mean()) == pytest.approx((logged.size()[rock] / 2, logged.mean()[rock]))
        shares += pv.read(f"out/{rock}/blocks.vti")["domain"]
    # With one density, only the boundary can put a band on all the tonnes.
    row = pd.read_csv("out/statement.csv").query("domain == 'skarn' and cutoff == 0").iloc[-1]
    assert row["tonnes_p10"] < 0.999 * row["tonnes"] < row["tonnes_p90"]
    assert shares.max() <= 1 + 1e-6

    # A domain's own study models the earlier solid again, in order to yield the same ground to it.
    pvr.run_study("out/marble/study.toml", out="again", quiet=True)
    assert Path("again/grade_tonnage.csv").read_text() == Path("out/marble/grade_tonnage.csv").read_text()


@pytest.mark.parametrize("code", ["1", "1.0", '"1"', '"1.0"'])
def test_a_numeric_code_takes_the_same_samples_however_it_is_written(code):
    assays = pd.read_csv("assay.csv")
    assays.assign(zone=np.where(assays["rock"] == "skarn", 1.0, 2.5)).to_csv("assay.csv", index=False)
    (domain,) = domains_of(write_study(f"{WHOLE}\ncodes = {{ zone = {code} }}"))
    holes = pvr.read_drillholes("collar.csv", "survey.csv", "assay.csv")
    assert np.array_equal(flag_members(holes, domain.boundary, [])["in_domain"], holes["rock"] == "skarn")


def test_a_shell_holds_the_richer_ground():
    row = run(f"{WHOLE}\nshell = {{ CU = 0.7 }}")
    true_grades = pvr.examples.blocks()["CU_true"]
    inside = pv.read("out/blocks.vti")["domain"]
    assert row["tonnes"] == pytest.approx(2000 * inside.sum(), rel=1e-3)
    assert np.average(true_grades, weights=inside) > 0.7 > np.average(true_grades, weights=1 - inside)


def test_a_column_of_densities_gives_the_tonnes():
    assays = pd.read_csv("assay.csv")
    assays.assign(SG=np.where(assays.index % 3, np.nan, 3.5)).to_csv("assay.csv", index=False)
    assert run(WHOLE.replace("density = 2", 'density = "SG"\nmax_distance = 50'))["tonnes"] == pytest.approx(
        300_000 * 3.5, rel=1e-3
    )


@pytest.mark.parametrize(
    "pit", [pv.Box((1000, 1100, 2000, 2100, 120, 200)), pv.Plane(center=(1050, 2050, 120), i_size=300, j_size=300)]
)
def test_a_pit_is_a_solid_or_a_surface(pit):
    pit.save("pit.vtp")
    run(f'{WHOLE}\nmax_distance = 50\npit = "pit.vtp"')
    in_pit = pd.read_csv("out/statement_in_pit.csv").query("cutoff == 0")
    assert in_pit["tonnes"].max() == pytest.approx(200_000, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "pit", "volume"),
    [
        # The lode and the pit share 2.5 m of one row of blocks, in which the product of their shares gives 3.75 m.
        ('wireframe = "lode.vtp"', pv.Box((990, 1110, 2052.5, 2110, 90, 200)), 100 * 2.5 * 25),
        ('wireframe = "lode.vtp"', pv.Box((990, 1110, 1990, 2110, 110, 125)), 100 * 5 * 15),
        ('wireframe = "lode.vtp"', pv.Plane(center=(1050, 2050, 122), i_size=300, j_size=300), 100 * 5 * 3),
        ('wireframe = "lode.vtp"\nexcluding = ["dyke.vtp"]', pv.Box((990, 1055, 1990, 2110, 90, 200)), 50 * 5 * 25),
        ("", pv.Box((990, 1110, 1990, 2110, 110, 125)), 100 * 100 * 15),
    ],
)
def test_a_pit_holds_its_own_part_of_blocks_that_the_domain_or_the_topography_cuts(keys, pit, volume):
    pv.Box((1000, 1100, 2050, 2055, 90, 200)).save("lode.vtp")
    pv.Box((1050, 1055, 1990, 2110, 80, 210)).save("dyke.vtp")
    pv.Plane(center=(1050, 2050, 125), i_size=300, j_size=300).save("ground.vtp")
    pit.save("pit.vtp")
    limits = 'rays = 4\ntopography = "ground.vtp"\npit = "pit.vtp"\nmax_distance = "none"'
    results = computed(write_study(f"{WHOLE}\n{limits}\n{keys}"))
    assert 1000 * results.blocks["domain"] @ results.blocks["in_pit"] == pytest.approx(volume)
    assert tonnes_of(results.breakdowns["pit"])["total"] == pytest.approx(2 * volume)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("measured = 40\nindicated = 80", 1),
        ("measured = 10\nindicated = 80", 2),
        ("measured = 5\nindicated = 10", 3),
        ('method = "volume"\nvolume = [10, 10, 3]', 1),
        ('method = "volume"\nvolume = [10, 10, 3]\ntolerance = 0.001', 3),
    ],
)
def test_holes_20_m_apart_get_the_class_that_the_keys_ask_for(keys, expected):
    run(rest=f"[classification]\n{keys}")
    assert pv.read("out/blocks.vti")["class"][155] == expected


@pytest.mark.parametrize(
    ("blocks", "rest", "message"),
    [
        (WHOLE, '[[domains]]\nname = "a"', "say where 'a' is"),
        (WHOLE, '[[domains]]\nname = "a"\ncodes = {rock = "skarn"}\nshell = {CU = 1}', "codes and shell each say"),
        (WHOLE, '[[domains]]\nname = "a"\ncodes = {rock = "skran"}', "In the domain 'a'.*skarn"),
        (WHOLE.replace("= 2\n", '= "2.7"\n'), "", "tonnes per cubic metre"),
        (WHOLE.replace("= 2\n", '= "SG"\n'), "", "SG"),
        (WHOLE, '[classification]\nmethod = "volume"', "needs a volume"),
        (WHOLE, "[classification]\nvolume = [2, 2, 1]", "is for method = 'volume'"),
        (WHOLE.replace("100]", "500]"), "", "No block is in the domain and under the topography"),
    ],
)
def test_mistakes_are_explained(blocks, rest, message):
    with pytest.raises(pvr.InputError, match=message):
        run(blocks, rest)
