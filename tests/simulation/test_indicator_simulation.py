"""Indicator simulation of grades and of rock types, and grades within simulated rock types."""

import numpy as np
import pytest
from estimation.textbook import (
    WIDE,
    about,
    assert_mean,
    warned,
    with_unit,
)
from helpers import (
    blocks_with,
    centres,
    results,
    samples_at,
    spherical,
)
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr

MODEL = "0.1 nugget + 0.9 spherical(40)"
POINTS = np.array([[-10, 5, 5], [18, 12, 5], [5, -20, 5.0]])
WEIGHTS = np.linalg.solve(spherical(POINTS, POINTS, 0.1, 0.9, 40), spherical(POINTS, np.full((1, 3), 5), 0.1, 0.9, 40))
LONE = {"variograms": MODEL, "search": pvr.Search(radii=99), "realizations": 8000}


def test_a_lone_block_draws_its_rock_type_from_simple_indicator_kriging():
    samples, shares = samples_at(POINTS, rock=["b", "a", "c"]), np.array([0.2, 0.3, 0.5])
    found = blocks_with((1, 1, 1)).reserves.simulate_categories(samples, "rock", proportions=shares, **LONE)
    expected = shares + WEIGHTS[:, 0] @ (np.eye(3)[[1, 0, 2]] - shares)
    assert_mean(found["rock_sim"] == np.array([[1], [2], [3]]), expected)
    assert found["rock_p_b"][0] == np.mean(found["rock_sim"] == 2)
    with pytest.raises(pvr.InputError, match="rock types, not grades"):
        found.reserves.grade_tonnage("rock_sim", cutoffs=1, density=2)


def test_a_lone_block_draws_its_grade_from_simple_indicator_kriging():
    samples, thresholds = samples_at(POINTS, CU=[2.0, 1, 4]), np.array([1.5, 3])
    found = blocks_with((1, 1, 1)).reserves.simulate_indicators(
        samples, "CU", thresholds=thresholds, discretization=1, **LONE
    )
    below = samples["CU"][:, None] <= thresholds
    assert_mean(
        found["CU_sis"] <= thresholds[:, None], below.mean(axis=0) + WEIGHTS[:, 0] @ (below - below.mean(axis=0))
    )


NEAR_AND_FAR = [[9, 5, 5], [500, 0, 0], [600, 0, 0]]
CORRELATION = 0.9 * (1 - 1.5 * 0.1 + 0.5 * 0.1**3)  # Of the block and the near sample, by MODEL.
OWN_MODELS = {"search": pvr.Search(radii=99), "realizations": 3000}


def test_each_threshold_has_its_own_model_and_probabilities_out_of_order_are_averaged():
    samples, options = samples_at(NEAR_AND_FAR, v=[1.0, 2, 3]), {"thresholds": [1, 2], "discretization": 1}
    found = blocks_with((1, 1, 1)).reserves.simulate_indicators(
        samples, "v", variograms=[MODEL, "1 nugget"], **options, **OWN_MODELS
    )
    first, second = 1 / 3 + CORRELATION * 2 / 3, 2 / 3
    assert_mean(found["v_sis"] <= np.array([[1], [2]]), (first + second) / 2)


def test_each_rock_type_has_its_own_model_and_the_probabilities_are_scaled_to_one():
    samples = samples_at(NEAR_AND_FAR, rock=["c", "a", "b"])
    found = blocks_with((1, 1, 1)).reserves.simulate_categories(
        samples, "rock", variograms=["1 nugget", MODEL, MODEL], **OWN_MODELS
    )
    kriged = np.array([1, 1 - CORRELATION, 1 + 2 * CORRELATION]) / 3
    assert_mean(found["rock_sim"] == np.array([[1], [2], [3]]), kriged / kriged.sum())
    assert (found["rock_likeliest"][0], about(found, "rock_likeliest")) == (3, {"names": ["a", "b", "c"]})
    assert about(found, "rock_sim") == {"components": 3000, "joint": True, "categories": ["a", "b", "c"]}
    assert results(found)["categories"] == ["a", "b", "c"]
    assert [model["nugget"] for model in results(found)["variograms"]] == [1, 0.1, 0.1]


def test_a_block_is_the_mean_of_its_points():
    samples = samples_at([[2.5, 5, 5], [7.5, 5, 5], [12.5, 5, 5], [17.5, 5, 5]], v=[1.0, 2, 4, 8])
    found = blocks_with((2, 1, 1)).reserves.simulate_indicators(
        samples, "v", thresholds=3, variograms=MODEL, search=WIDE, discretization=(2, 1, 1), realizations=3
    )
    assert_array_equal(found["v_sis"], [[1.5] * 3, [6] * 3])


def categories(rocks=("a", "b", "b"), points=POINTS, **options):
    options = {"variograms": MODEL, "search": WIDE, "realizations": 2} | options
    return blocks_with((1, 1, 1)).reserves.simulate_categories(samples_at(points, rock=rocks), "rock", **options)


def test_of_two_rock_types_at_one_place_the_first_is_used_and_blanks_are_left_out():
    with pytest.warns(pvr.DataWarning, match="1 samples share their place with an earlier one"):
        found = categories(["", "b", "a", "a"], [[5, 5, 5]] * 3 + [[50, 0, 0]])
    assert (found["rock_p_b"][0], results(found)["proportions"]) == (1, [0.5, 0.5])


def test_given_proportions_need_no_weights_and_may_be_rounded():
    found = categories(proportions=[0.333, 0.66])
    assert (results(found)["proportions"], warned(found)) == ([0.333, 0.66], "")


def test_the_default_search_follows_the_commonest_rock_type():
    radii = results(categories(variograms=["1 spherical(300)", "1 spherical(800, 400, 200)"], search=None))["search"]
    assert radii["radii"] == [800, 400, 200]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"proportions": [0.5, 0.485]}, "add up to 1"),
        ({"proportions": [0.5, 0.515]}, "add up to 1"),
        ({"proportions": [0.5, 0.25, 0.25]}, "one for each of"),
        ({"variograms": "median"}, "one for each of the 2 types"),
        ({"variograms": [MODEL] * 3}, "one for each of the 2 types"),
        ({"rocks": ["a"] * 3}, "has 1 values"),
    ],
    ids=str,
)
def test_proportions_and_models_must_match_the_rock_types(options, message):
    with pytest.raises(pvr.InputError, match=message):
        categories(**options)


def test_there_may_be_thirty_rock_types():
    points = np.c_[np.arange(31), np.zeros((31, 2))]
    assert len(results(categories(np.arange(30), points[:30]))["categories"]) == 30
    with pytest.raises(pvr.InputError, match="has 31 values"):
        categories(np.arange(31), points)


@pytest.fixture(scope="module")
def rocks():
    rng, blocks = np.random.default_rng(1), blocks_with((30, 30, 1))
    cells = rng.choice(900, 80, replace=False)
    points = centres(blocks)[cells]
    ore = np.sin(points[:, 0] / 40) + np.cos(points[:, 1] / 50) > 0.3
    samples = samples_at(
        points, rock=np.where(ore, "skarn", "marble"), CU=rng.lognormal(size=80) * np.where(ore, 1, 0.1)
    )
    return blocks.reserves.simulate_categories(samples, "rock", realizations=20), samples, cells


def test_indicator_simulation_honours_its_samples(rocks):
    blocks, samples, cells = rocks
    assert_array_equal(blocks["rock_p_skarn"][cells], samples["rock"] == "skarn")
    grades = blocks.reserves.simulate_indicators(samples, "CU", discretization=1, realizations=5)["CU_sis"]
    assert_allclose(grades[cells].T, np.tile(samples["CU"], (5, 1)), rtol=1e-6)


def test_two_rock_types_share_one_fitted_variogram(rocks):
    assert len(results(rocks[0])["variograms"]) == 1


def test_rock_types_can_be_declustered():
    samples = samples_at([[0, 0, 5], [1, 0, 5], [50, 0, 5]], rock=["a", "a", "b"]).reserves.decluster(
        "rock", cell_size=10, origins=1
    )
    found = blocks_with((1, 1, 1)).reserves.simulate_categories(samples, "rock", variograms=MODEL)
    assert results(found)["proportions"] == pytest.approx([0.5, 0.5])


def test_a_row_of_rock_types_has_the_exponential_covariance():
    """Along a line this covariance is a Markov chain's, which indicator simulation follows."""
    samples = samples_at([[5, 5, 5], [9000, 5, 5]], rock=[1, 2])
    options = {"variograms": "1 exponential(90)", "search": pvr.Search(radii=500), "realizations": 4000}
    codes = blocks_with((60, 1, 1)).reserves.simulate_categories(samples, "rock", **options)["rock_sim"][20:]
    for lag in (1, 2, 4):
        changes = np.mean(codes[lag:] != codes[:-lag], axis=0)
        assert_mean(changes, (1 - np.exp(-lag / 3)) / 2)


def test_grades_within_simulated_rock_types(rocks):
    blocks, samples, _ = rocks
    skarn = samples.reserves.select("rock", values="skarn")
    blocks = blocks.reserves.simulate(skarn, "CU", variogram=MODEL, realizations=20, prefix="skarn")
    merged = blocks.reserves.merge_domains("rock_sim", grades={"skarn": "skarn_sim", "marble": "0"})
    assert_array_equal(merged["CU_merged"], blocks["skarn_sim"] * (blocks["rock_sim"] == 2))
    table = merged.reserves.grade_tonnage("CU_merged", cutoffs=0, density=2)
    assert table["tonnes"][0] == pytest.approx(2000 * blocks["rock_p_skarn"].sum())
    with pytest.raises(pvr.InputError, match="lacks marble"):
        blocks.reserves.merge_domains("rock_sim", grades={"skarn": "skarn_sim"})


def domains(seeds=(1, 2), units=("%", "%"), **second):
    """Realizations of the rock types a and b in three blocks of four, and of a grade for each."""
    blocks = blocks_with((4, 1, 1), domain=[1, 1, 0.5, 0], part=[1, 0, 0, 0])
    options = {"search": WIDE, "realizations": 8}
    blocks = blocks.reserves.simulate_categories(
        samples_at(POINTS, rock=["a", "b", "b"]), "rock", variograms="1 nugget", mask="domain", **options
    )
    for name, seed, unit, own in zip("ab", seeds, units, ({}, second), strict=True):
        samples = with_unit(samples_at(POINTS, CU=[1.0, 2, 4]), "CU", unit)
        blocks = blocks.reserves.simulate(samples, "CU", variogram=MODEL, prefix=name, seed=seed, **options | own)
    return blocks


BOTH = {"a": "a_sim", "b": "b_sim"}


def test_each_block_gets_the_grade_of_its_rock_type_in_that_realization():
    blocks = domains(units=(None, "%"))
    merged, types = blocks.reserves.merge_domains("rock_sim", grades=BOTH), [blocks["rock_sim"] == n for n in (1, 2)]
    assert_array_equal(merged["CU_merged"], np.select(types, [blocks["a_sim"], blocks["b_sim"]], np.nan))
    expected = {"grade": "CU", "unit": "%", "proportion": "domain", "support": "block", "method": "merged"}
    assert about(merged, "CU_merged") == expected | {"joint": True, "components": 8}
    assert not warned(merged)
    constant = blocks.reserves.merge_domains("rock_sim", grades={"a": "0.25", "b": "b_sim"}, prefix="all")
    assert_array_equal(constant["all_merged"], np.select(types, [0.25, blocks["b_sim"]], np.nan))


def test_domains_with_one_seed_are_reported():
    with pytest.warns(pvr.DataWarning, match="simulated with the same seed"):
        domains(seeds=(3, 3)).reserves.merge_domains("rock_sim", grades=BOTH)


@pytest.mark.parametrize(
    ("made_with", "array", "grades", "message"),
    [
        ({}, "a_sim", BOTH, "holds no rock types"),
        ({}, "rock_sim", BOTH | {"c": "0"}, "A key of grades cannot be 'c'"),
        ({}, "rock_sim", {"a": "0", "b": "1"}, "all constants"),
        ({}, "rock_sim", {"a": "1.2.3", "b": "b_sim"}, "no cell array '1.2.3'"),
        ({}, "rock_sim", {"a": "domain", "b": "b_sim"}, "needs joint realizations"),
        ({"realizations": 9}, "rock_sim", BOTH, "as many realizations"),
        ({"mask": "part"}, "rock_sim", BOTH, "in the mask of 'rock_sim'"),
        ({"units": ("%", "ppm")}, "rock_sim", BOTH, "both as % and as ppm"),
    ],
    ids=str,
)
def test_grades_that_do_not_match_the_rock_types_are_refused(made_with, array, grades, message):
    with pytest.raises(pvr.InputError, match=message):
        domains(**made_with).reserves.merge_domains(array, grades=grades)
