"""Weights, and proportions of rock types, that stand for the ground that is reported."""

import numpy as np
import pytest
from helpers import assert_values, assert_warnings, blocks_with, centres, refusal, results, samples_at

RADII = np.array([22, 130, 90])
CENTRE = np.array([100, 150, 100])


def in_lens(points):
    return np.linalg.norm((points - CENTRE) / RADII, axis=1) < 1


def lens_grade(points):
    """Rich in the middle of a steep lens. The mean of a squared coordinate over the unit ball is 1/5, so this has 4."""
    _, along, down = ((points - CENTRE) / RADII).T
    return 6 - 5 * (along**2 + down**2)


def drilled(step):
    """Inclined holes 30 m apart through the lens and beyond it, and more in its middle."""
    targets = np.concatenate(
        [np.mgrid[0:301:30, -5:206:30].reshape(2, -1).T, np.mgrid[128:180:15, 78:130:15].T.reshape(-1, 2)]
    )
    targets = np.column_stack([np.full(len(targets), CENTRE[0]), targets])
    return (targets[:, None] + np.outer(np.arange(-45, 45, step), [0.8, 0, -0.6])).reshape(-1, 3)


def lens_blocks(size):
    blocks = blocks_with((200 // size, 300 // size, 200 // size), size)
    offsets = (np.indices((3, 3, 3)).reshape(3, -1).T - 1) * size / 3
    blocks["lens"] = np.mean([in_lens(centres(blocks) + offset) for offset in offsets], axis=0)
    return blocks


@pytest.mark.parametrize(("step", "size"), [(3, 10), (0.5, 20)])
def test_polygons_give_the_mean_of_a_steep_lens(step, size):
    points = drilled(step)[in_lens(drilled(step))]
    samples = samples_at(points, CU=lens_grade(points))
    weighted = samples.reserves.decluster("CU", method="polygonal", blocks=lens_blocks(size), mask="lens")
    assert results(weighted)["naive_mean"] > 4.5
    assert results(weighted)["mean"] == pytest.approx(4, rel=0.03)
    assert_warnings(weighted)


def test_cells_give_no_weight_to_samples_outside_the_model_or_its_mask():
    samples = samples_at([[x, 5, 10] for x in (1, 2, 20, 25, 90)], CU=[1.0, 3, 5, 50, 50])
    blocks = blocks_with((3, 1, 1), lode=[1, 0.2, 0])
    weighted = samples.reserves.decluster("CU", cell_size=10, origins=1, blocks=blocks, mask="lode")
    assert_values(weighted, CU_weight=[1.25, 1.25, 2.5, 0, 0])
    assert (results(weighted)["mean"], results(weighted)["weightless"]) == (pytest.approx(3.5), 2)
    assert_warnings(weighted, "2 samples get no weight")
    with refusal("No sample is within the block model"):
        samples.translate((500, 0, 0)).reserves.decluster("CU", blocks=blocks)


def test_a_few_samples_without_weight_are_counted_without_a_warning():
    samples = samples_at([[x, 5, 5] for x in range(5, 210, 10)], CU=np.ones(21))
    weighted = samples.reserves.decluster("CU", method="polygonal", blocks=blocks_with((20, 1, 1)))
    assert results(weighted)["weightless"] == 1
    assert_warnings(weighted)


def test_short_composites_between_the_nodes_are_no_cause_for_a_warning():
    # A model of one layer has one level of nodes, so only the middle composite of a vertical hole is nearest to any.
    samples = samples_at([[x, 5, z] for x in (5, 15) for z in (1, 5, 9)], CU=np.ones(6))
    weighted = samples.reserves.decluster("CU", method="polygonal", blocks=blocks_with((2, 1, 1)))
    assert results(weighted)["weightless"] == 4
    assert_warnings(weighted)


@pytest.mark.parametrize("method", ["cell", "polygonal"])
def test_rich_samples_outside_a_small_model_stay_out_of_its_simulation(method):
    points = np.mgrid[5:300:10, 5:100:10, 5:6].reshape(3, -1).T.astype(float)
    inside = points[:, 0] < 100
    grades = np.random.default_rng(0).uniform(0.5, 1.5, len(points)) * np.where(points[:, 0] < 150, 1, 10)
    blocks = blocks_with((10, 10, 1))
    samples = samples_at(points, CU=grades).reserves.decluster("CU", method=method, blocks=blocks)
    assert not samples["CU_weight"][~inside].any()
    simulated = blocks.reserves.simulate(samples, "CU", variogram="fit", realizations=16)["CU_sim"]
    # Each sample without weight keeps a thousandth of the mean weight, which adds 1.5% here.
    assert simulated.mean() == pytest.approx(grades[inside].mean(), rel=0.05)


@pytest.fixture(scope="module")
def logged():
    points = drilled(5)
    return samples_at(points, rock=np.where(in_lens(points), "ore", "waste"))


LENS_MODEL = {"variograms": "1 spherical(200, 40, 140; 0, 0, 0)", "realizations": 16}


@pytest.mark.parametrize("masked", [False, True])
def test_simulated_rock_types_fill_their_share_of_the_ground(logged, masked):
    blocks = blocks_with((20, 15, 10), (10, 20, 20))
    blocks["near"] = np.abs(centres(blocks)[:, 0] - CENTRE[0]) < (40 if masked else 100)
    share = 4 / 3 * np.pi * RADII.prod() / (4000 * blocks["near"].sum())
    found = blocks.reserves.simulate_categories(logged, "rock", mask="near", **LENS_MODEL)
    assert results(found)["ground_proportions"][0] == pytest.approx(share, rel=0.1)
    assert np.nanmean(found["rock_p_ore"]) == pytest.approx(share, rel=0.15)
    assert results(found)["simulated_proportions"][0] == pytest.approx(np.nanmean(found["rock_p_ore"]))
    again = blocks.reserves.simulate_categories(
        logged, "rock", mask="near", proportions=results(found)["proportions"], **LENS_MODEL
    )
    np.testing.assert_array_equal(again["rock_sim"], found["rock_sim"])


def test_proportions_that_the_samples_overrule_are_reported(logged):
    blocks = blocks_with((20, 15, 10), (10, 20, 20))
    found = blocks.reserves.simulate_categories(logged, "rock", proportions=[0.01, 0.99], **LENS_MODEL)
    assert "differ from those given: ore is" in found.reserves.history[-1]["warnings"][-1]
