"""Studies of several grades. The expected figures are worked out from the arrays that a run leaves, or by design."""

import shutil
import tomllib
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
import pyvista as pv
import tomli_w
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from studies import computed, domains_of, study_and_data

import pv_reserves as pvr
from pv_reserves.geostats.validation import relations
from pv_reserves.study.checks import other_grades
from pv_reserves.study.checks.run import check, check_domain
from pv_reserves.study.file import read_study, study_text
from pv_reserves.study.messages import collecting_notes, say_nothing
from pv_reserves.study.outputs.folder import claim_folder, write_results
from pv_reserves.study.outputs.report.risk import risk_shares
from pv_reserves.study.stages.estimate import estimate
from pv_reserves.study.stages.limits import needs_of
from pv_reserves.study.stages.prepare import prepare
from pv_reserves.study.starting.command import start_study
from pv_reserves.views import opengl, report

BASE = {
    "samples": {
        **{name: f"{name}.csv" for name in ("collar", "survey", "assay")},
        "grade": "CU",
        "grade_unit": "%",
        "length_unit": "m",
        "composite_length": 10,
        "other_grades": ["AU"],
        "other_units": {"AU": "g/t"},
    },
    "blocks": {"size": [10, 10, 10], "density": 2.5, "origin": [1000, 2000, 100], "shape": [10, 10, 3]},
    "reserves": {"cutoffs": [0, 0.7, 1.2], "main_cutoff": 1.2},
    "declustering": {"method": "polygonal"},
    "variograms": {"grade": "0.02 nugget + 0.14 spherical(60, 60, 30)"},
    "simulation": {"realizations": 10, "discretization": [2, 2, 1], "uncertain": []},
}
PRICES = {"prices": {"CU": "10000/t", "AU": "100/g"}, "recoveries": {"CU": 0.8, "AU": 0.4}}
GOLD_AS_COPPER = 100 * 0.4 / (100 * 0.8)
SCORES = "0.1 nugget + 0.9 spherical(50, 50, 25)"
BLOCK_TONNES = 2500


def write_study(folder, assays=lambda table: table, **sections):
    for name in ("collar", "survey"):
        shutil.copy(pvr.examples.path(f"{name}.csv"), folder)
    assays(pd.read_csv(pvr.examples.path("assay.csv"))).to_csv(folder / "assay.csv", index=False)
    document = BASE | {
        name: BASE.get(name, {}) | keys if isinstance(keys, dict) else keys for name, keys in sections.items()
    }
    document["samples"] = {key: value for key, value in document["samples"].items() if value is not None}
    (folder / "study.toml").write_text(tomli_w.dumps(document))
    return folder / "study.toml"


def prepared(path):
    _, data = study_and_data(path)
    (domain,) = domains_of(path)
    with collecting_notes() as notes:
        return prepare(domain, data, say_nothing), notes


def estimated(path):
    results = computed(path)
    return results, " ".join(results.notes)


def filled_in(found, folder, edit=lambda document: None):
    document = tomllib.loads(study_text(found.study, folder))
    edit(document)
    (folder / "filled.toml").write_text(tomli_w.dumps(document))
    return folder / "filled.toml"


@pytest.fixture(scope="module")
def priced(tmp_path_factory):
    """A whole run of two domains with prices: its results, its folder and what it printed. No picture is drawn."""
    folder = tmp_path_factory.mktemp("priced")
    domains = []
    for name, (west, east), keys in (
        ("west", (990, 1045), {"other_top_cuts": {"AU": 0.8}}),
        ("east", (1045, 1110), {}),
    ):
        pv.Box((west, east, 1990, 2110, 90, 140)).triangulate().save(folder / f"{name}.vtp")
        domains.append({"name": name, "wireframe": f"{name}.vtp"} | keys)
    path = write_study(
        folder,
        reserves=PRICES,
        domains=domains,
        blocks={"pit": "west.vtp"},
        variograms={"scores": SCORES},
        simulation={"realizations": 30, "uncertain": ["histogram"]},
        export={"blocks": ["csv"]},
    )
    results = computed(path)
    said = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report, "_charted", lambda table: "")
        patch.setattr(report, "_pictured", lambda picture: "")
        patch.setattr("pv_reserves.study.outputs.folder.main_picture", lambda results, subject: Figure((1, 1)))
        claim_folder(folder / "out", read_study(path), say_nothing)
        write_results(results, check(results), folder / "out", said.append)
    return results, folder / "out", "\n".join(said)


def by_hand(folder, cutoff):
    """The tonnes, the tonnes of copper and the kilograms of gold of each realization, in both domains."""
    sums = 0
    for name, gold in (("west", "AU_capped_sim"), ("east", "AU_sim")):
        blocks = pv.read(folder / name / "blocks.vti")
        copper, gold = np.nan_to_num(blocks["CU_sim"]), np.nan_to_num(blocks[gold])
        ore = (copper + GOLD_AS_COPPER * gold > cutoff) * blocks["estimated"][:, None] * BLOCK_TONNES
        sums = sums + np.array([ore, ore * copper / 100, ore * gold / 1000]).sum(axis=1)
    return sums


@pytest.mark.parametrize("file", ["statement.csv", "grade_tonnage.csv"])
def test_ore_is_selected_on_the_equivalent_of_each_realization(priced, file):
    _, folder, _ = priced
    table = pd.read_csv(folder / file).query("domain == 'total' and cutoff == 1.2 and method == 'simulation'")
    row = table.iloc[-1]
    tonnes, copper, gold = by_hand(folder, 1.2)
    assert 0.05 < tonnes.mean() / (300 * BLOCK_TONNES) < 0.6
    expected = {
        "tonnes": tonnes.mean(),
        "CU_metal": copper.mean(),
        "AU_metal": gold.mean(),
        "AU_grade": 1000 * gold.sum() / tonnes.sum(),
        "AU_metal_p10": np.percentile(gold, 10),
        "AU_grade_p90": np.percentile(1000 * gold / tonnes, 90),
        "grade": row["CU_grade"] + GOLD_AS_COPPER * row["AU_grade"],
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert (row["grade_name"], row["AU_metal_unit"]) == ("CU_equivalent", "kg")
    assert "AU at 100/g with 40% recovery" in row["prices"]


def test_benches_the_pit_and_the_exported_blocks_conserve_each_metal(priced):
    _, folder, _ = priced
    metals = ["CU_metal", "AU_metal"]

    def totals(file, domain="total"):
        return pd.read_csv(folder / file).query(f"domain == {domain!r} and `class` == 'total' and cutoff == 0")[metals]

    whole = totals("statement.csv").sum().to_numpy()
    assert totals("statement_by_bench.csv").sum().to_numpy() == pytest.approx(whole)
    assert 0.2 < totals("statement_in_pit.csv")["AU_metal"].sum() / whole[1] < 0.6
    blocks = pd.read_csv(folder / "blocks.csv")
    tonnes = blocks["estimated"] * BLOCK_TONNES
    exported = [tonnes @ blocks["CU_simulation"] / 100, tonnes @ blocks["AU_simulation"] / 1000]
    assert exported == pytest.approx(whole, rel=1e-4)
    equivalent = blocks["CU_simulation"] + GOLD_AS_COPPER * blocks["AU_simulation"]
    assert blocks["CU_equivalent_simulation"].to_numpy() == pytest.approx(equivalent.to_numpy(), rel=1e-4)


def test_a_top_cut_holds_only_in_its_domain(priced):
    results, _, _ = priced
    assert np.nanmax(results.domains["west"].blocks["AU_capped_sim"]) <= 0.8 + 1e-6
    assert np.nanmax(results.domains["east"].blocks["AU_sim"]) > 1


def test_every_reader_is_told_that_the_grade_is_an_equivalent(priced):
    _, folder, said = priced
    sheet = openpyxl.load_workbook(folder / "statement.xlsx")["Statement"]
    cells = " ".join(str(cell) for row in sheet.values for cell in row)
    for text in (said, cells, (folder / "report.html").read_text(encoding="utf-8")):
        assert "CU equivalent = CU (%) + 0.5 x AU (g/t)" in text
        assert "CU at 10000/t with 80% recovery" in text
        assert "au grade (g/t)" in text.lower()
    rows = pd.DataFrame(list(sheet.values)[4:], columns=list(sheet.values)[3])
    total = rows[(rows["Domain"] == "Total") & (rows["Suggested class"] == "Total")]
    assert total["AU Metal (oz)"].item() == pytest.approx(by_hand(folder, 1.2)[2].mean() / 0.0311035, rel=0.006)


def test_the_checks_and_the_sources_of_risk_cover_the_joint_simulation(priced):
    results, _, _ = priced
    checks = {check.title: check for check in check_domain(results.domains["east"])}
    assert not [title for title, check in checks.items() if "could not be made" in check.finding]
    assert "Histogram and variogram reproduction" in checks
    assert checks["Mean grade of AU"].passed
    titles = [
        pvr.chart(chart.table, ax=Figure().subplots()).get_title("left") for chart in checks["AU against CU"].charts
    ]
    assert [title.split(",")[0] for title in titles] == [
        "Samples",
        "Simulated points",
        "Cross variogram of the normal scores",
    ]
    assert risk_shares(results).loc["histogram", "metal"] > 0.02


@pytest.mark.skipif(not opengl.can_render(), reason="needs OpenGL")
@pytest.mark.parametrize("subfolder", ["", "west"])
def test_the_explorer_colours_the_same_ore_by_each_metal(priced, subfolder):
    results, folder, _ = priced
    statement = (results.domains[subfolder] if subfolder else results).statement
    gold = statement.query("cutoff == 1.2")["AU_grade"].iloc[-1]
    explorer = pvr.view(folder / subfolder, show=False)
    try:
        assert "% CU equivalent" in explorer.caption
        assert f"{gold:#.3g} g/t AU" in explorer.caption
        before = explorer.plotter.renderers[0].actors["blocks"].mapper.dataset["class"].copy()
        explorer.metal = "AU"
        after = explorer.plotter.renderers[0].actors["blocks"].mapper.dataset["class"]
        assert len(after) == len(before)
        assert (after != before).any()
        assert [title.strip() for title in explorer.plotter.scalar_bars.keys()] == ["AU (g/t)"]  # noqa: SIM118
    finally:
        explorer.plotter.close()


def test_without_prices_each_method_selects_on_the_main_grade(tmp_path):
    def twice_the_copper(table):
        return table.assign(AU=2 * table["CU"] * np.random.default_rng(0).uniform(0.98, 1.02, len(table)))

    methods = {"methods": ["kriging", "multigaussian", "uc", "simulation"]}
    found, notes = estimated(write_study(tmp_path, twice_the_copper, reserves=methods, variograms={"scores": SCORES}))
    rows = found.table.query("cutoff == 0.7").set_index("method")
    carrying = rows.drop("multigaussian")
    assert (carrying["AU_grade"] / carrying["grade"]).to_numpy() == pytest.approx(2, rel=0.04)
    assert np.isnan(rows.loc["multigaussian", "AU_grade"])
    assert "multigaussian estimates only CU" in notes
    assert "CU_grade" not in rows


def test_the_check_notices_realizations_that_have_lost_the_relation(tmp_path):
    found, _ = estimated(write_study(tmp_path, variograms={"scores": SCORES}))
    points = other_grades.simulated_points(found)
    assert points["CU_sim"].std() > 1.05 * found.blocks["CU_sim"].std()
    assert other_grades.relation(found, "AU", lambda: points).severity == report.Severity.PASSED
    np.random.default_rng(0).shuffle(points["AU_sim"].view(np.ndarray))
    assert other_grades.relation(found, "AU", lambda: points).severity == report.Severity.CAUTION


def test_the_cross_variogram_of_two_slopes_is_half_their_product():
    points = np.array([(x, y, 0.0) for x in range(20) for y in range(20)])
    first, second = 2 * points[:, 0], points[:, 1] - 3 * points[:, 0]
    found = relations.cross_variogram(points, first, second, np.ones(400), np.array([(2, 0, 0), (0, 2, 0), (0, 0, 2)]))
    assert found.gamma[:2] == pytest.approx([4 * -6 / 2, 0])
    assert found.pairs.tolist() == [360, 360, 0]


def copper_in_half_the_holes(table):
    return table.assign(CU=table["CU"].where(table["hole"].str[2:].astype(int) % 2 == 0))


@pytest.mark.parametrize(
    ("sections", "assays", "is_used"),
    [
        ({"simulation": {"uncertain": ["histogram", "variogram"]}}, lambda table: table, True),
        ({"simulation": {"decorrelation": "maf"}}, lambda table: table, False),
        ({"declustering": {"method": "cell"}}, copper_in_half_the_holes, False),
    ],
    ids=["stepwise", "rotated", "gold leads"],
)
def test_a_filled_in_study_repeats_its_run_and_heeds_an_edit(tmp_path, sections, assays, is_used):
    first, notes = estimated(write_study(tmp_path, assays, **sections))
    assert "weights" not in notes
    assert list(first.study.variograms.factors) == (["AU"] if is_used else ["CU", "AU"])
    again, _ = estimated(filled_in(first, tmp_path))
    assert again.study == first.study.replaced(version=3)
    assert_array_equal(again.blocks["AU_sim"], first.blocks["AU_sim"])

    edited, notes = estimated(filled_in(first, tmp_path, lambda study: study["variograms"].update(scores=SCORES)))
    assert np.array_equal(edited.blocks["CU_sim"], first.blocks["CU_sim"], equal_nan=True) != is_used
    assert ("does not use [variograms] scores" in notes) != is_used


def test_a_stated_variogram_of_scores_is_never_rotated_away(tmp_path):
    found, _ = estimated(write_study(tmp_path, variograms={"scores": SCORES}, reserves={"methods": ["simulation"]}))
    (step,) = [step for step in found.blocks.reserves.history if step["filter"] == "Cosimulate"]
    assert step["parameters"]["decorrelation"] == "stepwise"
    assert step["results"]["variograms"][0] == step["parameters"]["variograms"][0]


def test_a_part_stays_within_its_capped_whole(tmp_path):
    def soluble(table):
        return table.assign(AU=table["CU"] * np.random.default_rng(0).uniform(0.9, 1, len(table)))

    keys = {"within": {"AU": "CU"}, "other_units": {"AU": "%"}, "top_cut": 1.0}
    found, _ = estimated(write_study(tmp_path, soluble, samples=keys, variograms={"scores": SCORES}))
    assert not (found.blocks["AU_sim"] > found.blocks["CU_capped_sim"] + 1e-6).any()


def test_a_missing_assay_is_zero_only_in_core_without_any_assay(tmp_path):
    def with_blanks(table):
        # The composites of the first hole are: never assayed; assayed for copper alone; and half of each.
        table.loc[:11, "AU"] = np.nan
        table.loc[[0, 1, 2, 3, 8, 9], "CU"] = np.nan
        # In the second, gold is assayed on the one rich interval, and then on a typical one.
        table.loc[12:19, ["CU", "AU"]] = [[4, 9], *[[1, np.nan]] * 3, [1, 0.7], *[[1, np.nan]] * 3]
        return table

    keys = {"samples": {"unsampled": "zero"}, "variograms": {"scores": SCORES}}
    ready, notes = prepared(write_study(tmp_path, with_blanks, **keys))
    assert ready.inputs.samples["AU"][:5] == pytest.approx([0, np.nan, np.nan, np.nan, 0.7], nan_ok=True)
    assert any("AU is unsampled" in note and "stays missing" in note for note in notes)
    assert any("AU is left out of 2 composites" in note for note in notes)


def test_the_memory_check_counts_every_grade_and_the_equivalent(tmp_path):
    def kept(**sections):
        (domain,) = domains_of(write_study(tmp_path, **sections))
        return needs_of(domain)[-1].kept

    alone = kept(samples={"other_grades": None, "other_units": None})
    assert (kept(), kept(reserves=PRICES)) == (2 * alone, 3 * alone)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"reserves": PRICES | {"methods": ["simulation", "uc"]}}, "uc cannot select on the value"),
        ({"reserves": {"methods": ["kriging", "mik"]}}, "mik, which cannot report other_grades"),
        ({"reserves": {"prices": {"AU": "100/g"}}}, "prices has nothing for CU"),
        ({"reserves": {"prices": {"CU": 9000, "AU": "100/g"}}}, "Cannot read the price"),
        ({"reserves": PRICES | {"recoveries": {"CU": 0.9}}}, "recoveries has nothing for AU"),
        ({"reserves": PRICES | {"recoveries": {"CU": 90, "AU": 70}}}, "less than or equal to 1"),
        ({"reserves": PRICES, "samples": {"other_units": None}}, "AU needs a unit"),
        ({"samples": {"other_top_cuts": {"Au": 5}}}, "other_top_cuts names 'Au'"),
        ({"samples": {"other_grades": ["AU", "CU"]}}, "names the main grade"),
        ({"samples": {"within": {"AU": "CU"}}}, "the same unit"),
        ({"blocks": {"density": "AU"}}, "AU is the density"),
    ],
)
def test_a_study_that_cannot_mean_what_it_says_is_refused(tmp_path, sections, message):
    with pytest.raises(pvr.InputError, match=message):
        read_study(write_study(tmp_path, **sections))


def test_init_proposes_the_other_grades_and_leaves_the_prices_to_the_user(tmp_path):
    write_study(
        tmp_path, lambda table: table.rename(columns={"AU": "Au_gpt"}).assign(RQD=table["CU"], CU_rep=table["CU"])
    )
    files = [tmp_path / f"{name}.csv" for name in ("collar", "survey", "assay")]
    start_study(files, tmp_path / "new.toml", {}, [], None, say_nothing)
    study = read_study(tmp_path / "new.toml")
    assert (study.samples.other_grades, study.samples.other_units) == (["Au_gpt"], {"Au_gpt": "g/t"})
    assert study.reserves.prices is None
    assert '# prices = { CU = "?/t", Au_gpt = "?/oz" }' in (tmp_path / "new.toml").read_text()


def test_a_shorter_mine_life_allows_wider_drill_spacings(tmp_path):
    ready, _ = prepared(write_study(tmp_path, reserves={"methods": ["kriging"]}))

    def indicated(years):
        study = ready.study.replaced(classification=ready.study.classification.replaced(mine_life=years))
        with collecting_notes():
            return estimate(replace(ready, study=study), say_nothing).study.classification.indicated

    assert indicated(1) > indicated(20)
