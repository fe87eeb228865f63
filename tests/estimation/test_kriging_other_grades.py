"""Kriging several grades at once, from samples that are unequally assayed."""

import numpy as np
import pytest
from helpers import assert_warnings, blocks_with, described, metadata_of, refusal, samples_at
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr

SIDE = 40
POINTS = np.column_stack([np.mgrid[0:SIDE, 0:SIDE].reshape(2, -1)[::-1].T * 10 + 5, np.full(SIDE**2, 5)])
FIRST, SECOND, CHANCE = np.random.default_rng(0).standard_normal((3, SIDE**2))
CU = np.exp(0.6 * FIRST)
AU = np.exp(0.7 * (0.8 * FIRST + 0.6 * SECOND))
ORE = FIRST > -0.43


def kriged(main="CU", others=("AU",), *, cu=CU, au=AU, **options):
    """There is a sample at the centre of each block, so the blocks have the mean of the samples."""
    samples = described(samples_at(POINTS, CU=cu, AU=au, CU_weight=np.ones(len(cu))), "AU", unit="g/t")
    defaults = {"variogram": "0.2 nugget + 0.8 spherical(50)", "search": pvr.Search(radii=60, max_samples=8)}
    return blocks_with((SIDE, SIDE, 1)).reserves.krige(samples, main, other_grades=others, **defaults | options)


def test_grades_that_share_their_samples_share_their_weights():
    blocks = kriged(au=3 * CU + 1)
    assert_allclose(blocks["AU_kriged"], 3 * blocks["CU_kriged"] + 1)
    assert metadata_of(blocks)["arrays"]["AU_kriged"]["unit"] == "g/t"
    assert_warnings(blocks)


def test_the_mean_of_simple_kriging_is_that_of_the_main_grade_alone():
    assert_array_equal(kriged(mean=5)["AU_kriged"], kriged()["AU_kriged"])


@pytest.mark.parametrize(("main", "other"), [("CU", "AU"), ("AU", "CU")])
def test_gold_that_was_assayed_only_in_ore_does_not_inflate_the_mean(main, other):
    # The waste has 15% of the gold, and the extended regression gives that to about 7%. Four such errors are 4%.
    assert AU[ORE].mean() > 1.2 * AU.mean()
    blocks = kriged(main, [other], au=np.where(ORE, AU, np.nan))
    assert blocks["AU_kriged"].mean() == pytest.approx(AU.mean(), rel=0.04)
    assert_allclose(blocks["CU_kriged"], kriged("CU", None)["CU_kriged"])
    assert_warnings(blocks, "AU looks selectively assayed")


@pytest.mark.parametrize("missing", [CHANCE > 1.7, CHANCE > 0.5], ids=["few", "many"])
def test_a_main_grade_that_is_missing_at_random_keeps_its_estimates(missing):
    cu = np.where(missing, np.nan, CU)
    blocks = kriged(cu=cu)
    assert_array_equal(blocks["CU_kriged"], kriged(others=None, cu=cu)["CU_kriged"])
    assert_allclose(blocks["AU_kriged"], kriged()["AU_kriged"])


def test_a_main_grade_that_lacks_a_few_poor_samples_is_warned_of():
    assert_warnings(kriged(cu=np.where(FIRST > -1.6, CU, np.nan)), "CU is missing in samples whose AU is unlike")


def test_another_grade_that_is_selective_and_still_the_fullest_is_warned_of():
    blocks = kriged(cu=np.where(CHANCE > 0, CU, np.nan), au=np.where(FIRST > -1, AU, np.nan))
    assert "AU is missing in samples whose CU is unlike" in " ".join(blocks.reserves.history[-1]["warnings"])


def test_grades_that_share_no_samples_are_kriged_from_their_own():
    west = POINTS[:, 0] < 250
    apart = {"cu": np.where(west, CU, np.nan), "au": np.where(west, np.nan, AU)}
    blocks = kriged(**apart)
    alone = np.where(np.isfinite(blocks["CU_kriged"]), kriged("AU", None, **apart)["AU_kriged"], np.nan)
    assert_allclose(blocks["AU_kriged"], alone)
    assert_warnings(blocks, "taken to be unrelated", "too few samples of CU", "their AU is NaN")


def test_the_main_grade_is_not_another():
    with refusal("other_grades must differ from CU"):
        kriged(others=["AU", "CU"])
