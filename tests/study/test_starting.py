"""What `init` proposes for a raw database."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from typer.testing import CliRunner

import pv_reserves as pvr
from pv_reserves.cli import app
from pv_reserves.study.file import read_study
from pv_reserves.study.starting import choices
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


def init(collars, assays, *flags):
    collars.assign(azimuth=0, dip=-90).to_csv("collar.csv", index=False)
    assays.to_csv("assay.csv", index=False)
    file = Path("study.toml")
    file.unlink(missing_ok=True)
    CliRunner().invoke(app, ["init", "collar.csv", "assay.csv", *flags], catch_exceptions=False)
    return read_study(file), file.read_text(encoding="utf-8")


def uncommented(text, start):
    before, _, after = text.partition(f"# {start}")
    Path("chosen.toml").write_text(before + start + re.sub("(?m)^# ", "", after), encoding="utf-8")
    return read_study(Path("chosen.toml"))


def test_the_codes_are_listed_and_those_of_the_ore_are_proposed():
    study, text = init(*database())
    assert (study.version, study.domains) == (3, [])
    assert (study.blocks.topography, study.blocks.max_distance) == ("collars", "auto")
    length, mean = re.search(r"# massive +(\S+) +(\S+)", text).groups()
    assert (float(length), float(mean)) == (36 * 2, pytest.approx(8, rel=0.01))
    logged, shell = uncommented(text, "[[domains]]").domains
    assert logged.codes == {"Rock type": list(ORE)}
    assert 0.1 < shell.shell["CU"] < 1


def test_the_closing_words_name_the_codes_that_hold_the_metal(capsys):
    init(*database())
    start_study([Path("collar.csv"), Path("assay.csv")], Path("again.toml"), {}, (), None, print)
    printed = capsys.readouterr().out
    assert 'Rock type is massive, semi "massive" holds 97% of the metal' in printed
    assert "This is ASSUMED" in printed and "[reserves]" not in printed
    assert printed.splitlines()[-3].startswith('  codes = { "Rock type" = ["massive"')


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
    study, text = init(collars, assays)
    assert study.samples.text_columns == ["LITH"]
    assert uncommented(text, "[[domains]]").domains[0].codes == {"LITH": ["10", "20"]}


def test_a_rock_is_not_judged_by_its_one_assayed_vein():
    collars, assays = database()
    cover = assays.index[assays["Rock type"] == "cover"]
    assays.loc[cover, "CU"] = np.nan
    assays.loc[cover[0], "CU"] = 5
    _, text = init(collars, assays)
    assert uncommented(text, "[[domains]]").domains[0].codes == {"Rock type": list(ORE)}


def test_codes_that_say_nothing_of_the_grade_are_not_proposed():
    collars, assays = database()
    _, text = init(collars, assays.assign(**{"Rock type": np.where(assays.index // 30 % 2, "red", "grey")}))
    assert [domain.name for domain in uncommented(text, "[[domains]]").domains] == ["shell"]


def test_large_deposits_get_larger_blocks(monkeypatch):
    monkeypatch.setattr(choices, "MOST_BLOCKS", 5000)
    study, text = init(*database())
    holes = pvr.read_drillholes("collar.csv", None, "assay.csv")
    assert 500 < pvr.block_model(around=holes, block_size=study.blocks.size, margin=14).n_cells <= 5000
    assert "Enlarged" in text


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
