"""What `init` proposes for a raw database."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from studies import box, level
from typer.testing import CliRunner

import pv_reserves as pvr
from pv_reserves.cli import app
from pv_reserves.study.file import read_study
from pv_reserves.study.starting import block_size
from pv_reserves.study.starting.command import start_study

ORE = {"massive": 8.0, 'semi "massive"': 2.0}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def database(*, depth=60, scouts=0):
    """36 holes 25 m apart through a flat layer of two ore codes, and barren scouts that are sampled every 6 m."""
    places = [(25 * i, 25 * j, depth, 2) for i in range(6) for j in range(6)]
    places += [(1500 * np.cos(2 * k), 1500 * np.sin(2 * k), 300, 6) for k in range(scouts)]
    collars = pd.DataFrame([(f"H{n}", x, y, 100) for n, (x, y, _, _) in enumerate(places)], columns=["hole", *"xyz"])
    collars[["x", "y"]] += np.array([500_000, 7_400_000])
    rows = [(f"H{n}", top, top + step) for n, (*_, end, step) in enumerate(places) for top in range(0, end, step)]
    assays = pd.DataFrame(rows, columns=["hole", "from", "to"])
    in_pattern = assays["to"] - assays["from"] == 2
    layers = [in_pattern & (assays["from"] == 20), in_pattern & assays["from"].between(22, 30), assays["from"] < 10]
    assays["Rock type"] = np.select(layers, [*ORE, "cover"], "schist")
    scores = assays.groupby("Rock type")["from"].transform(lambda tops: _shuffled_scores(len(tops)))
    assays["CU"] = assays["Rock type"].map(ORE).fillna(0.02) * np.exp(0.5 * scores - 0.125)
    return collars, assays


def _shuffled_scores(count):
    return norm.ppf((np.random.default_rng(0).permutation(count) + 0.5) / count)


def init(collars, assays, *flags, **tables):
    tables |= {"collar": collars.assign(azimuth=0, dip=-90), "assay": assays}
    for name, table in tables.items():
        table.to_csv(f"{name}.csv", index=False)
    file = Path("study.toml")
    file.unlink(missing_ok=True)
    CliRunner().invoke(app, ["init", *(f"{name}.csv" for name in tables), *flags], catch_exceptions=False)
    return read_study(file), file.read_text(encoding="utf-8")


def uncommented(text, start):
    before, _, after = text.partition(f"# {start}")
    Path("chosen.toml").write_text(before + start + re.sub("(?m)^# ", "", after), encoding="utf-8")
    return read_study(Path("chosen.toml"))


def graded(assays, **rocks):
    """Give the layers of the database, from the top, other names, and grades with a mean and a standard deviation."""
    layer = np.select([assays["from"] < 10, assays["from"] < 20, assays["from"] < 32], [0, 1, 2], 3)
    means, deviations = np.array(list(rocks.values()))[layer].T
    grades = np.abs(means + deviations * _shuffled_scores(len(assays)))
    return assays[["hole", "from", "to"]].assign(LITH=np.array(list(rocks))[layer]), grades


def test_codes_that_clearly_hold_the_ore_are_the_domain():
    study, text = init(*database())
    assert (study.version, study.blocks.topography, study.blocks.max_distance) == (3, "collars", "auto")
    length, mean = re.search(r"# massive +(\S+) +(\S+)", text).groups()
    assert (float(length), float(mean)) == (36 * 2, pytest.approx(8, rel=0.01))
    (domain,) = study.domains
    assert (domain.name, domain.codes, domain.solid.near) == ("Ore", {"Rock type": list(ORE)}, None)
    assert "# [[domains]]" not in text


def test_the_closing_words_name_the_codes_that_hold_the_metal(capsys):
    init(*database())
    start_study([Path("collar.csv"), Path("assay.csv")], Path("again.toml"), {}, (), None, print)
    printed = capsys.readouterr().out
    assert 'Rock type is massive, semi "massive" holds 97% of the metal' in printed
    assert "This is ASSUMED" in printed and "[reserves]" not in printed
    assert re.search(r'name = "Ore" +# CHECK: about 12 m thick', printed)


def test_codes_that_are_only_richer_stay_a_proposal():
    collars, assays = database()
    assays, grades = graded(assays, soil=(0.4, 0.3), wall=(0.4, 0.3), core=(1, 0.6), floor=(0.4, 0.3))
    study, text = init(collars, assays.assign(CU=grades))
    logged, shell = uncommented(text, "[[domains]]").domains
    assert (study.domains, logged.codes) == ([], {"LITH": ["core"]})
    assert 0.1 < shell.shell["CU"] < 0.4


@pytest.mark.parametrize("header", ["Geology", "Remarks"])
def test_codes_are_preferred_to_the_sentences_beside_them(header):
    collars, assays = database()
    # The sentences fit the grades better, since they tell the poorest ore from the rest.
    words = np.where(assays["CU"] > 0.8, "rich in sulphides", "little or no sulphide")
    study, text = init(collars, assays.assign(**{header: words}))
    assert list(study.domains[0].codes) == ["Rock type"]
    assert re.search(f"# Another choice.*{header}", text)


@pytest.mark.parametrize("only_ore_assayed", [False, True])
@pytest.mark.parametrize("code", ["Zone 1", 100])
def test_an_interpretation_of_the_ore_alone_is_the_domain(only_ore_assayed, code):
    collars, assays = database()
    is_ore = assays.pop("Rock type").isin(ORE)
    zones = collars[["hole"]].assign(**{"from": 20, "to": 32, "INTERP": code})
    study, text = init(collars, assays[is_ore | (not only_ore_assayed)].assign(LAB="ALS"), zones=zones)
    assert [(domain.name, domain.codes) for domain in study.domains] == [(str(code), {"INTERP": [str(code)]})]
    assert "unsampled" not in text


def test_an_interpretation_is_preferred_to_the_rock_types_and_leaves_out_lost_core():
    collars, assays = database()
    assays["Wireframe"] = np.where(assays["from"].between(20, 32), "A", "")  # It takes in 2 m of the footwall.
    assays.loc[11, ["Wireframe", "CU"]] = "CORE LOSS", np.nan
    assert init(collars, assays)[0].domains[0].codes == {"Wireframe": ["A"]}


def test_a_column_that_comes_with_every_assay_is_no_domain():
    collars, assays = database()
    rocks = assays.pop("Rock type")
    assert init(collars, assays[rocks.isin(ORE)].assign(SAMPLE_TYPE="half core", Status="final"))[0].domains == []
    assert init(collars, assays[rocks != "cover"].assign(LITH="granite"))[0].domains == []


def test_a_surface_in_other_coordinates_is_refused():
    level(0, 1000, 0, 1000, 100).save("ground.vtp")
    with pytest.raises(pvr.InputError, match="same coordinates"):
        init(*database(), "ground.vtp")


@pytest.mark.parametrize(
    ("grade", "rocks"),
    [
        ("FE", {"cover": (42, 3), "BIF": (45, 3), "ORE": (56, 3), "itabirite": (43, 3)}),
        ("Fe_pct", {"shale": (5, 2), "BIF": (33, 5), "ORE": (61, 3), "itabirite": (38, 5)}),
        ("AL2O3", {"soil": (20, 5), "laterite": (30, 5), "ORE": (50, 4), "clay": (33, 4)}),
        ("MN", {"soil": (10, 4), "shale": (15, 5), "ORE": (38, 7), "chert": (12, 4)}),
    ],
)
def test_a_bulk_ore_is_found_by_its_even_grade(grade, rocks):
    collars, assays = database()
    assays, grades = graded(assays, **rocks)
    study, _ = init(collars, assays.assign(SIO2=70 - grades, FE2O3=20 - grades / 5, **{grade: grades}))
    assert (study.samples.grade, study.domains[0].codes) == (grade, {"LITH": ["ORE"]})
    mean, deviation = rocks["ORE"]
    assert mean - 2 * deviation < min(study.reserves.cutoffs) < mean < max(study.reserves.cutoffs)


def test_each_separate_body_is_a_domain_and_strays_are_named():
    collars, assays = database()

    def moved(count, east):
        """The first rows of holes, again and farther east."""
        copies = collars[:count].assign(hole=collars["hole"] + f"_{east}", x=collars["x"] + east)
        return copies, assays[assays["hole"].isin(collars["hole"][:count])].assign(hole=assays["hole"] + f"_{east}")

    tables = zip(moved(18, -3000), (collars, assays), moved(2, 2000), strict=True)
    study, text = init(*map(pd.concat, tables), "--density", "3")
    assert [domain.name for domain in study.domains] == ["Ore body 1", "Ore body 2"]
    assert [domain.solid.near[0] for domain in study.domains] == pytest.approx([500_060, 497_025], abs=40)
    sizes = re.findall(r"about 12 m thick.* in (\d+) holes. Roughly ([\d,]+) t", text)
    assert [(int(holes), int(tonnes.replace(",", ""))) for holes, tonnes in sizes] == [
        (holes, pytest.approx(holes * 25**2 * 12 * 3, rel=0.25)) for holes in (36, 18)
    ]
    assert re.search(r"Stray intercepts.* 2 holes near \[502000", text.replace("\n# ", " "))


def test_a_body_with_too_few_composites_for_a_variogram_is_a_stray():
    collars, assays = database()
    far = collars[:6].assign(hole=collars["hole"] + "_far", x=collars["x"] + 2000)
    thin = far[["hole"]].merge(assays.query("hole == 'H0' and `from` == 20").drop(columns="hole"), how="cross")
    study, text = init(pd.concat([collars, far]), pd.concat([assays, thin]))
    assert [domain.name for domain in study.domains] == ["Ore"]
    assert study.domains[0].solid.near[0] < 501_000 and "6 holes near" in text.replace("\n# ", " ")


def test_a_thin_seam_sets_the_composites_and_the_height_of_the_blocks():
    collars, _ = database()
    collars[["x", "y"]] *= 8
    rows = [(0, 40, "roof"), (40, 40.5, "seam"), (40.5, 41, "seam"), (41, 60, "floor")]
    assays = collars[["hole"]].merge(pd.DataFrame(rows, columns=["from", "to", "LITH"]), how="cross")
    assays["CU"] = np.where(assays["LITH"] == "seam", 3, 0.05) * np.exp(0.3 * _shuffled_scores(len(assays)))
    study, _ = init(collars, assays)
    assert (study.samples.composite_length, study.blocks.size) == (0.5, (30, 30, 1))


def test_wireframes_keep_their_names():
    pytest.importorskip("omf")
    files = []
    for number, layer in enumerate(["Zone 1", "HW/FW", "Zone 1"]):
        solid = box(499_990 + 50 * number, 500_040 + 50 * number, 7_399_990, 7_400_140, 68, 80)
        solid.reserves.write(f"lode{number}.omf", layer=layer)
        files.append(f"lode{number}.omf#{layer}")
    study, _ = init(*database(), *files)
    assert [domain.name for domain in study.domains] == ["Zone 1", "HW/FW", "lode2 Zone 1"]


def test_scouts_and_barren_rock_move_nothing():
    plain, _ = init(*database())
    scouted, _ = init(*database(scouts=3))
    assert (scouted.blocks, scouted.samples, scouted.reserves) == (plain.blocks, plain.samples, plain.reserves)
    assert (plain.blocks.size, plain.samples.composite_length) == ((5, 5, 2.5), 2)
    deep, _ = init(*database(depth=200))
    for study in (plain, deep):
        assert 0.5 < min(study.reserves.cutoffs) < 2 < max(study.reserves.cutoffs) < 8


def test_rock_types_may_be_numbers():
    collars, assays = database()
    assays["LITH"] = assays.pop("Rock type").map(dict(zip([*ORE, "cover", "schist"], [10, 20, 1, 2], strict=True)))
    study, _ = init(collars, assays)
    assert study.samples.text_columns == ["LITH"]
    assert study.domains[0].codes == {"LITH": ["10", "20"]}


def test_a_rock_is_not_judged_by_its_one_assayed_vein():
    collars, assays = database()
    cover = assays.index[assays["Rock type"] == "cover"]
    assays.loc[cover, "CU"] = np.nan
    assays.loc[cover[0], "CU"] = 5
    assert init(collars, assays)[0].domains[0].codes == {"Rock type": list(ORE)}


def test_codes_that_say_nothing_of_the_grade_are_not_proposed():
    collars, assays = database()
    _, text = init(collars, assays.assign(**{"Rock type": np.where(assays.index // 30 % 2, "red", "grey")}))
    assert [domain.name for domain in uncommented(text, "[[domains]]").domains] == ["shell"]


def test_the_blocks_are_limited_by_the_volume_of_the_ore_and_not_of_the_drilling(monkeypatch):
    """The ore fills 4,320 blocks of 5 x 5 x 2.5 m, and the drilled ground over 70,000."""
    collars, assays = database(depth=200)
    monkeypatch.setattr(block_size, "MOST_BLOCKS", 7000)
    assert init(collars, assays)[0].blocks.size == (5, 5, 2.5)
    study, text = init(collars, assays.drop(columns="Rock type"))
    assert study.blocks.size[0] > 10 and "Enlarged" in text
    monkeypatch.setattr(block_size, "MOST_BLOCKS", 3000)
    assert init(collars, assays)[0].blocks.size == (10, 10, 5)


@pytest.mark.parametrize(
    ("column", "value", "flags", "density"),
    [("SG", 3.1, [], "SG"), ("Bulk_Density", 3.1, ["--density", "2.9"], 2.9), ("DENSITY", 3100.5, [], 2.7)],
)
def test_measured_densities_are_used_if_they_can_be(column, value, flags, density):
    collars, assays = database()
    study, text = init(collars, assays.assign(**{column: value}), *flags)
    assert study.blocks.density == density
    assert ("does not seem to be in t/m3" in text) == (value > 1000)


def test_a_top_cut_is_suggested_for_an_outlier_and_not_applied():
    collars, assays = database()
    assays.loc[assays["Rock type"] == "massive", "CU"] /= 4
    assert "none is suggested" in init(collars, assays)[1]
    assays.loc[12, "CU"] = 90
    study, text = init(collars, assays)
    assert study.samples.top_cut is None
    assert 4 < float(re.search(r"# top_cut = (\S+) +# CHECK", text)[1]) < 10
