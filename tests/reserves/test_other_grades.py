"""Several metals in the ore that one grade, or their value, selects."""

import numpy as np
import pytest
from helpers import assert_values, assert_warnings, blocks_with, described, refusal, results, samples_at
from scipy.special import ndtr

import pv_reserves as pvr
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._steps.parts import Part
from pv_reserves.model.accounting import Ledger, account

pytestmark = pytest.mark.filterwarnings("ignore::pv_reserves.DataWarning")

UNITS = {"CU": "%", "AU": "g/t", "S": "%"}
PRICES = {"prices": ["9000/t", "2400/oz"], "recoveries": [0.9, 0.7]}
WORTH = (0.9 * 90, 0.7 * 2400 / 31.1034768)
SHAPE = (6, 5, 2)


def jointly(shape=SHAPE, **grades):
    """A model with `<grade>_sim` for each of the grades, all simulated together."""
    blocks = blocks_with(shape, **{f"{name}_sim": values for name, values in grades.items()})
    first = f"{next(iter(grades))}_sim"
    for name in grades:
        partner = None if f"{name}_sim" == first else first
        blocks = blocks.reserves.mark_distribution(
            f"{name}_sim", joint=True, grade=name, grade_unit=UNITS.get(name), simulated_with=partner
        )
    return blocks


def lognormal_pair(size, correlation=0.7):
    """Copper and gold, whose logarithms have standard deviations of 0.6 and 0.8."""
    first, second = np.random.default_rng(0).standard_normal((2, *size))
    return np.exp(0.6 * first), np.exp(0.8 * (correlation * first + np.sqrt(1 - correlation**2) * second))


CU, AU = lognormal_pair((60, 30))
SG = 2.6 + 0.3 * CU


@pytest.fixture
def blocks():
    return jointly(CU=CU, AU=AU, SG=SG)


def gold_table(blocks, array="CU_sim", **options):
    defaults = {"cutoffs": 1.0, "density": 2.5, "other_grades": ["AU_sim"]}
    return blocks.reserves.grade_tonnage(array, **defaults | options)


@pytest.mark.parametrize("correlation", [-0.5, 0.7])
def test_the_gold_above_a_copper_cutoff_is_that_of_the_bivariate_lognormal(correlation):
    copper, gold = lognormal_pair((1000, 200), correlation)
    cutoffs = np.array([0.5, 1.0, 2.0])
    table = gold_table(jointly((10, 10, 10), CU=copper, AU=gold), cutoffs=cutoffs)
    scores = np.log(cutoffs) / 0.6
    content = np.exp(0.8**2 / 2) * ndtr(0.8 * correlation - scores)
    square = np.exp(2 * 0.8**2) * ndtr(2 * 0.8 * correlation - scores)
    error = np.sqrt((square - content**2) / copper.size)
    assert (np.abs(table["AU_metal"] / 2500 - content) < 4 * error).all()  # 2.5 Mt at 1 g/t hold 2,500 kg.
    assert_values(table, AU_grade=1000 * table["AU_metal"] / table["tonnes"], AU_metal_unit="kg", AU_grade_unit="g/t")


@pytest.mark.parametrize("density", [2.5, "SG_sim"])
def test_each_realization_has_its_own_tonnes_and_metals(blocks, density):
    factors = np.random.default_rng(1).uniform(0.5, 1.5, CU.shape)
    blocks["ground"] = factors
    described(blocks, "CU_sim", scaled_by="ground")
    table = gold_table(blocks, density=density, by="bench")
    ore = (1000 * (SG if density == "SG_sim" else 2.5) * (CU > 1)).reshape(2, 30, -1)
    gold, band = ore * AU.reshape(ore.shape), factors.reshape(ore.shape)
    assert_values(
        table,
        tonnes=ore.sum(axis=1).mean(axis=1),
        metal=(ore * CU.reshape(ore.shape)).sum(axis=1).mean(axis=1) / 100,
        AU_metal=gold.sum(axis=1).mean(axis=1) / 1000,
        AU_metal_p10=np.percentile((gold * band).sum(axis=1), 10, axis=1) / 1000,
        AU_grade_p90=np.percentile((gold * band).sum(axis=1) / (ore * band).sum(axis=1), 90, axis=1),
    )
    assert (table["tonnes"] + table["waste_tonnes"]).sum() == pytest.approx(
        60_000 * (SG.mean() if density == "SG_sim" else 2.5)
    )


def with_estimated_density(blocks):
    rng = np.random.default_rng(2)
    copper = np.exp(0.9 * rng.standard_normal(300) - 0.2)
    samples = samples_at(rng.uniform(0, (60, 50, 20), (300, 3)), CU=copper, SG=2.6 + 0.2 * copper)
    return blocks.reserves.estimate_density(samples, "SG", grade="CU")


def test_a_metal_gains_by_mass_as_far_as_it_goes_with_the_grade_that_density_follows():
    blocks = with_estimated_density(jointly(CU=CU, AU=2 * CU, S=np.full(CU.shape, 3.0)))
    table = gold_table(blocks, density="SG_kriged", other_grades=["AU_sim", "S_sim"], cutoffs=[0, 1])
    assert table["grade"][0] > 1.03 * CU.mean()
    assert_values(table, AU_grade=2 * table["grade"], S_grade=3)
    on_gold = gold_table(blocks, "AU_sim", density="SG_kriged", other_grades=None, cutoffs=[0, 2])
    assert_values(on_gold, tonnes=table["tonnes"], metal=table["AU_metal"])


@pytest.mark.parametrize("density", [2.5, "SG_sim", "SG_kriged"])
def test_the_value_of_the_ore_is_that_of_its_metals(blocks, density):
    blocks = with_estimated_density(blocks).reserves.metal_value(["CU_sim", "AU_sim"], **PRICES)
    assert_values(blocks, NSR_sim=WORTH[0] * CU + WORTH[1] * AU)
    table = gold_table(blocks, "NSR_sim", cutoffs=[0, 150], density=density, other_grades=["CU_sim", "AU_sim"])
    money = 0.9 * 9000 * table["CU_metal"] + 0.7 * 2400 * table["AU_metal"] * 32.1507466
    assert_values(table, metal=money, metal_unit="$", grade_unit="$/t", CU_metal_unit="t")
    assert table["CU_metal"][0] == pytest.approx(gold_table(blocks, cutoffs=0, density=density)["metal"][0])
    assert table["tonnes_p10"][1] < table["tonnes"][1] < 0.6 * table["tonnes"][0]


@pytest.mark.parametrize("copper", ["9000/t", "9 per kg", "$4.08233133/lb", "9000 $ / t"])
@pytest.mark.parametrize(("gold", "unit"), [("2400/oz", "g/t"), ("77.1617918/g", "ppm")])
def test_a_price_is_the_same_in_any_unit(copper, gold, unit):
    blocks = blocks_with((1, 1, 1), CU_kriged=[0.5], AU_kriged=[2.0])
    options = {"prices": [copper, gold], "grade_units": ["%", unit]}
    blocks = blocks.reserves.metal_value(["CU_kriged", "AU_kriged"], **options)
    assert_values(blocks, NSR_kriged=45 + 154.3235836)
    blocks = blocks.reserves.metal_value(["CU_kriged", "AU_kriged"], kind="equivalent", prefix="EQ", **options)
    assert_values(blocks, EQ_kriged=0.5 + 154.3235836 / 90)
    assert_values(gold_table(blocks, "EQ_kriged", other_grades=None), metal_unit="t")


def test_a_doubtful_price_is_refused_or_questioned(blocks):
    def value(*prices, **options):
        return blocks.reserves.metal_value(["CU_sim", "AU_sim"], prices=prices, **options)

    for price in (90, "420 c/lb", "9,000/t", "9000/ton", "0/t"):
        with refusal("Cannot read the price"):
            value(price, "2400/oz")
    with refusal("both as AUD and as USD"):
        value("9000 USD/t", "3600 AUD/oz")
    with refusal("one price"):
        value("9000/t")
    with refusal("both as % and as ppm"):
        value("9000/t", "2400/oz", grade_units=["ppm", "g/t"])
    with refusal("its unit is not stated"):
        blocks.reserves.metal_value("SG_sim", prices="1/t")
    assert_warnings(value("2400/oz", "9000/t"), "CU_sim is in % and its price is per oz", "AU_sim is in g/t")
    assert_values(gold_table(value("9000 EUR/t", "2400/oz"), "NSR_sim"), metal_unit="EUR")


def test_the_value_of_one_grade_is_joint_with_it_and_keeps_its_boundary():
    blocks = jointly(CU=CU)
    blocks["ground"] = np.full(CU.shape, 2.0)
    blocks = described(blocks, "CU_sim", scaled_by="ground").reserves.metal_value("CU_sim", prices="9000/t")
    table = gold_table(blocks, "NSR_sim", cutoffs=90, other_grades="CU_sim")
    assert_values(table, CU_metal_p50=gold_table(blocks, other_grades=None)["metal_p50"])
    assert results(blocks)["factors"] == pytest.approx([90])


def test_grades_that_were_not_made_together_are_refused(blocks):
    blocks["AG"], blocks["AG_kriged"], blocks["few"] = AU, AU.mean(axis=1), AU[:, :5]
    blocks = blocks.reserves.mark_distribution("AG", joint=True, grade_unit="g/t")
    for options in ({"other_grades": "AG"}, {"density": "AG"}):
        with refusal("mark_distribution('AG', joint=True, simulated_with='CU_sim')"):
            gold_table(blocks, **options)
    with refusal("were not made jointly"):
        blocks.reserves.metal_value(["CU_sim", "AG"], **PRICES)
    with refusal("'AG_kriged' is a single estimate"):
        gold_table(blocks, other_grades="AG_kriged")
    with refusal("are both grades of AU"):
        gold_table(blocks, other_grades=["AU_sim", "AU_sim"])
    with refusal("were not simulated together"):
        blocks.reserves.mark_distribution("few", joint=True, simulated_with="CU_sim")
    with refusal("must be of the same kind"):
        blocks.reserves.mark_distribution("AG", joint=False, simulated_with="CU_sim")
    table = gold_table(
        blocks.reserves.mark_distribution("AG", joint=True, simulated_with="AU_sim"), other_grades=["AU_sim", "AG"]
    )
    assert_values(table, AG_metal=table["AU_metal"])


def test_a_block_without_the_other_grade_holds_none_of_it():
    blocks = blocks_with((3, 1, 1), CU=[2.0, 2.0, 0.5], AU=[3.0, np.nan, 9.0])
    table = gold_table(blocks, "CU", other_grades="AU")
    assert_values(table, tonnes=5000, AU_grade=1.5, AU_metal=7500)
    assert_warnings(table, "1 blocks have CU and no AU")
    options = {"prices": ["100/t", "1/g"], "grade_units": ["%", "g/t"]}
    assert_values(blocks.reserves.metal_value(["CU", "AU"], **options), NSR=[5, np.nan, 9.5])
    zero = blocks.reserves.metal_value(["CU", "AU"], unestimated="zero", **options)
    assert_values(zero, NSR=[5, 2, 9.5])
    assert_warnings(zero, "no AU, which is taken as zero")


def test_parts_add_up_to_the_whole_with_its_band(blocks):
    whole = Part.of(Blocks(blocks), "CU_sim", "SG_sim", ["AU_sim"])
    parts = [whole.within(np.arange(60) < cut) for cut in (0, 20)] + [whole.within(np.arange(60) >= 20)]
    columns = Ledger.joined([account(part, [0, 1]) for part in parts]).columns()
    assert {"AU_grade_p10", "AU_metal_p90", "AU_metal_unit"} < columns.keys()
    assert_values(gold_table(blocks, density="SG_sim", cutoffs=[0, 1]), **columns)
    parts[0] = Part.of(Blocks(blocks), "CU_sim", 2.5)
    with refusal("different other grades"):
        Ledger.joined([account(part, [1]) for part in parts])


def test_an_impossible_density_in_one_realization_is_refused():
    with pytest.raises(pvr.InputError, match="The density is -1"):
        gold_table(jointly(CU=CU, AU=AU, SG=np.where(CU.max() == CU, -1, SG)), density="SG_sim")


def test_a_second_grade_with_the_same_seed_in_the_same_ground_is_questioned():
    samples = pvr.examples.samples()
    blocks = pvr.examples.blocks()
    blocks["top"], blocks["bottom"] = np.arange(300) >= 200, np.arange(300) < 200
    options = {"variogram": "1 spherical(60)", "realizations": 2, "discretization": 1, "mask": "top"}
    blocks = blocks.reserves.simulate(samples, "CU", **options)

    def questioned(grade, **changes):
        warnings = blocks.reserves.simulate(samples, grade, **options | changes).reserves.history[-1]["warnings"]
        return any("CU_sim was simulated in the same ground with the same seed" in one for one in warnings)

    assert questioned("AU")
    assert not (questioned("AU", seed=1) or questioned("AU", mask="bottom") or questioned("CU", prefix="again"))


ROUTES = {"cutoffs": [0.7, 1.2], "names": ["waste", "leach", "plant"]}


@pytest.mark.parametrize(("over_limit", "target"), [(None, 0), ("leach", 1), ("roaster", 3)])
def test_ore_above_a_limit_goes_elsewhere(over_limit, target):
    sulphur = CU + AU
    blocks = jointly(CU=CU, AU=AU, SG=SG, S=sulphur)
    options = ROUTES | {"limits": {"S_sim": 3, "AU_sim": 1.8}, "over_limit": over_limit}
    places = np.where((CU > 0.7) & ((sulphur > 3) | (AU > 1.8)), target, np.digitize(CU, [0.7, 1.2]))
    sent = np.array([places == place for place in range(max(3, target + 1))])
    table = blocks.reserves.destination_tonnage("CU_sim", density="SG_sim", other_grades="S_sim", **options)
    tonnes, held = (1000 * SG * sent).sum(axis=1), (1000 * SG * sulphur * sent).sum(axis=1)
    assert_values(table, tonnes=tonnes.mean(axis=1), S_metal=held.mean(axis=1) / 100)
    assert_values(table, S_grade_p90=np.percentile(held / tonnes, 90, axis=1))
    mapped = blocks.reserves.destinations("CU_sim", **options)
    for name, here in zip(table["destination"], sent, strict=True):
        assert_values(mapped, **{f"CU_p_{name}": here.mean(axis=1)})


def test_a_destination_whose_ore_is_all_above_the_limit_gets_exactly_nothing(blocks):
    table = blocks.reserves.destination_tonnage("CU_sim", density="SG_sim", limits={"CU_sim": 0.5}, **ROUTES)
    assert table["tonnes"].tolist()[1:] == [0, 0] and table["grade"][1:].isna().all()


def test_a_limit_needs_its_contaminant_in_every_block():
    blocks = blocks_with((2, 1, 1), CU=[2.0, 2.0], S=[1.0, np.nan])
    with refusal("1 blocks have CU and no S"):
        blocks.reserves.destinations("CU", limits={"S": 2}, **ROUTES)
    with refusal("over_limit is given without limits"):
        blocks.reserves.destinations("CU", over_limit="roaster", **ROUTES)


@pytest.mark.parametrize(("density", "localized_density"), [(2.5, 2.5), ("SG_sim", "SG_localized")])
def test_localized_blocks_hold_every_metal_above_the_edge_of_each_class(blocks, density, localized_density):
    blocks = blocks.reserves.localize("CU_sim", panel=(6, 5, 1), other_grades="AU_sim", density=density)
    for bench, cells in enumerate(np.arange(60).reshape(2, 30)):
        edges = np.sort(CU[cells], axis=None)[[5 * 30 - 1, 15 * 30 - 1, 27 * 30 - 1]]
        options = {"cutoffs": [0, *edges], "by": "bench"}
        rows = slice(4 * bench, 4 * bench + 4)
        simulated = gold_table(blocks, density=density, **options)[rows]
        table = gold_table(blocks, "CU_localized", other_grades="AU_localized", density=localized_density, **options)
        assert_values(table[rows], **simulated[["tonnes", "metal", "AU_metal"]])
        assert_warnings(table)


def test_classes_of_a_panel_are_localized_with_their_other_metal():
    """Uniform conditioning gives each block of a panel the same classes."""
    copper, gold = np.tile([1.0, 2, 3, 4], (4, 1)), np.tile([8.0, 6, 1, 3], (4, 1))
    gold[2:] = np.nan
    blocks = blocks_with((4, 1, 1), CU_uc=copper, AU_uc=gold, kriged=[2, 1, 1, 2])
    for grade in ("CU", "AU"):
        described(blocks, f"{grade}_uc", grade=grade, components=4, joint=False, panel=[2, 1, 1], simulated_with="uc")
    for prefix, name in ((None, "AU"), ("CU_uc", "AU_uc"), ("lens", "lens_AU")):
        found = blocks.reserves.localize("CU_uc", panel=2, rank_by="kriged", other_grades="AU_uc", prefix=prefix)
        assert_values(found, **{f"{name}_localized": [2, 7, np.nan, np.nan]})
        assert_warnings(found, "2 blocks have CU_uc and no AU_uc")


def test_localized_grades_that_do_not_belong_together_are_questioned(blocks):
    together = blocks.reserves.localize("CU_sim", panel=3, other_grades="AU_sim")
    assert_warnings(gold_table(together, "AU_localized", other_grades=None), "too smooth for a cutoff of its own")
    apart = together.reserves.localize("AU_sim", panel=3)
    assert_warnings(gold_table(apart, "CU_localized", other_grades="AU_localized"), "were localized separately")


@pytest.mark.parametrize("density", [2.5, "SG_sim"])
def test_larger_blocks_keep_the_link_and_the_metals_of_each_realization(blocks, density):
    large = blocks.reserves.reblock(["CU_sim", "AU_sim"], factors=(4, 2, 2), density=density)
    before, after = (gold_table(model, cutoffs=0, density=density) for model in (blocks, large))
    assert_values(after, **before[["tonnes_p10", "metal", "metal_p90", "AU_metal", "AU_metal_p10"]])


def test_merged_domains_keep_the_link_if_they_have_the_same_rock(blocks):
    rock = 1 + (np.random.default_rng(3).random(CU.shape) < 0.4)
    blocks["rock"], blocks["other_rock"] = rock, 3 - rock
    for name in ("rock", "other_rock"):
        described(blocks, name, categories=["skarn", "marble"])
    blocks = blocks.reserves.merge_domains("rock", grades={"skarn": "CU_sim", "marble": "0"})
    gold = {"marble": "0", "skarn": "AU_sim"}
    table = gold_table(blocks.reserves.merge_domains("rock", grades=gold), "CU_merged", other_grades="AU_merged")
    assert_values(table, AU_metal=2.5 * (AU * (rock == 1) * (CU > 1)).sum(axis=0).mean())
    with refusal("were not made jointly"):
        gold_table(blocks.reserves.merge_domains("other_rock", grades=gold), "CU_merged", other_grades="AU_merged")


def test_the_arrays_of_cosimulate_are_joint_and_by_mass_already():
    samples = pvr.examples.samples()
    samples["SG"] = 2.6 + 0.3 * samples["CU"] + np.random.default_rng(4).normal(0, 0.02, samples.n_points)
    blocks = pvr.examples.blocks().reserves.estimate_density(samples, "SG", grade="CU")
    options = {"variograms": ["1 spherical(60)"] * 2, "realizations": 4, "discretization": 1}
    blocks = blocks.reserves.cosimulate(samples, ["CU", "SG"], density="SG", **options)
    ore = 1000 * blocks["SG_sim"] * (blocks["CU_sim"] > 1)
    assert_values(gold_table(blocks, density="SG_sim", other_grades=None), tonnes=ore.sum(axis=0, dtype=float).mean())
    warnings = gold_table(blocks, density="SG_kriged", other_grades=None).attrs["history"][-1]["warnings"]
    assert any("by mass already" in warning for warning in warnings)
