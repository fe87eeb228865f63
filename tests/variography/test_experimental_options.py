"""Which pairs an experimental variogram takes, and what it tabulates of them."""

import numpy as np
import pytest
from helpers import assert_values, refusal, results, samples_at

from pv_reserves.geostats.variography.fitting import default_reach

NAN = np.nan
CUBE = np.mgrid[0:3, 0:3, 0:3].reshape(3, -1).T * 10.0


def towards(azimuth, dip, distance=10):
    azimuth, dip = np.radians([azimuth, dip])
    return distance * np.array([np.sin(azimuth) * np.cos(dip), np.cos(azimuth) * np.cos(dip), np.sin(dip)])


def down_a_hole(grades, **arrays):
    return samples_at(np.outer(np.arange(len(grades)), [0, 0, -2]), CU=grades, **arrays)


@pytest.mark.parametrize(
    ("options", "taken", "left"),
    [
        ({"azimuths": 40}, (62, 0), (63, 0)),
        ({"azimuths": 40}, (198, 22), (40, 23)),
        ({"azimuths": 40, "azimuth_tolerance": 10}, (30, 20), (29, 0)),
        ({"azimuths": 40, "dip_tolerance": 10}, (60, -10), (40, -11)),
        ({"azimuths": 40, "dips": -45}, (220, 45), (220, -45)),
        ({"dips": -45}, (0, -45), (90, -45)),
        ({"azimuths": 40, "dips": -90}, (130, -70), (130, -65)),
        ({"azimuths": 40, "azimuth_tolerance": 170}, (130, 0), (130, 30)),
        ({"azimuths": 40, "horizontal_band": 1}, (45, 20), (34, 0)),
        ({"azimuths": 40, "dips": -30, "vertical_band": 1}, (60, -35), (40, -24)),
        ({"azimuths": 40, "dips": -30, "rule": "cone"}, (220, 52), (60, -10)),
        ({"azimuths": 40, "rule": "cone", "dip_tolerance": 40}, (79, 0), (81, 0)),
    ],
)
def test_a_direction_takes_the_pairs_within_its_angles_and_bands(options, taken, left):
    for way, pairs in ((taken, 1), (left, 0)):
        samples = samples_at([[0, 0, 0], towards(*way)], CU=[1.0, 3])
        assert samples.reserves.experimental_variogram("CU", lag=10, lags=1, **options)["pairs"].tolist() == [0, pairs]


@pytest.mark.parametrize("rule", ["gslib", "downhole"])
@pytest.mark.parametrize(
    ("distance", "tolerance", "pairs"),
    [
        (14.9, None, [0, 1, 0]),
        (15, None, [0, 1, 1]),
        (25, None, [0, 0, 1]),
        (25.1, None, [0, 0, 0]),
        (12, 2, [0, 1, 0]),
        (12.1, 2, [0, 0, 0]),
        (10, 10, [1, 1, 1]),
    ],
)
def test_a_pair_counts_in_every_lag_within_the_tolerance(distance, tolerance, pairs, rule):
    samples = samples_at([[0, 0, 0], towards(30, -50, distance)], CU=[1.0, 4], hole=["A", "A"])
    table = samples.reserves.experimental_variogram("CU", lag=10, lags=2, lag_tolerance=tolerance, rule=rule)
    assert_values(table, lag=[0, 1, 2], pairs=pairs, direction=0, azimuth=NAN, dip=NAN)
    assert_values(table, distance=np.where(pairs, distance, NAN), gamma=np.where(pairs, 4.5, NAN))


@pytest.mark.parametrize("rule", ["gslib", "downhole"])
@pytest.mark.parametrize(
    ("options", "gamma", "distance"),
    [
        ({}, 6.5, 2.75),
        ({"weighted": False}, 5, 2.5),
        ({"threshold": 3}, 0.375, 2.75),
        ({"threshold": 2.9}, 0.125, 2.75),
    ],
)
def test_pairs_are_weighted_and_a_threshold_includes_its_own_grade(options, gamma, distance, rule):
    samples = samples_at([[0, 0, 0], [2, 0, 0], [5, 0, 0]], CU=[1.0, 3, 7], CU_weight=[0.1, 0.2, 0.3], hole=[1, 1, 1])
    table = samples.reserves.experimental_variogram("CU", lag=2.5, lags=1, rule=rule, **options)
    assert_values(table, gamma=[NAN, gamma], distance=[NAN, distance])


def test_a_downhole_variogram_measures_along_each_hole():
    depths = {"from": [0, 0, 0, 2, 8], "to": [2, 2, 2, 10, 14]}
    samples = down_a_hole([NAN, 1, 9, 3, 5], hole=["C", "A", "B", "A", "B"], **depths)
    table = samples.reserves.experimental_variogram("CU", lag=5, lags=2, rule="downhole", variogram="1 spherical(9)")
    assert_values(table, distance=[NAN, 5, 10], gamma=[NAN, 2, 8])
    assert "model" not in table
    with refusal("needs the array 'hole'"):
        down_a_hole([1.0, 2]).reserves.experimental_variogram("CU", rule="downhole")


def test_the_default_lag_is_the_composite_length_or_spans_the_reach_of_a_fit():
    samples = samples_at(CUBE * 1.234, CU=np.arange(27.0), hole=np.arange(27) // 3)
    assert results(samples.reserves.experimental_variogram("CU", rule="downhole")) == {"lag": 12}
    expected = float(f"{default_reach(samples.points) / 7:.2g}")
    assert results(samples.reserves.experimental_variogram("CU", lags=7)) == {"lag": expected}


def test_each_direction_has_its_own_rows_and_the_model_along_it():
    samples = samples_at(CUBE, CU=CUBE @ [0.1, 0.2, 0.3])
    options = {"azimuths": [90, 0, 0], "dips": [0, 0, -90], "azimuth_tolerance": [5, 10, 5], "dip_tolerance": 5}
    table = samples.reserves.experimental_variogram(
        "CU", lag=10, lags=1, variogram="2 exponential(60, 30, 15)", **options
    )
    assert_values(table, direction=[0, 0, 1, 1, 2, 2], azimuth=np.repeat([90, 0, 0], 2), dip=np.repeat([0, 0, -90], 2))
    assert_values(table, pairs=[0, 18] * 3, gamma=[NAN, 0.5, NAN, 2, NAN, 4.5])
    assert_values(table, model=2 - 2 * np.exp([NAN, -1, NAN, -0.5, NAN, -2]))
    with refusal("one value, or one per direction"):
        samples.reserves.experimental_variogram("CU", lag=10, azimuths=[0, 90], dips=[0, 0, 0])


@pytest.mark.parametrize(
    ("points", "angles", "azimuths", "dips"),
    [
        (CUBE, "40, -15, 0", [40, 310, 220], [-15, 0, -75]),
        (CUBE, "40, 15, 0", [220, 310, 40], [-15, 0, -75]),
        (CUBE[::3], "120, 0, 0", [120, 30], [0, 0]),
    ],
)
def test_directions_default_to_the_downward_axes_of_the_last_structure(points, angles, azimuths, dips):
    variogram = f"1 spherical(5) + 1 spherical(30, 20, 10; {angles})"
    table = samples_at(points, CU=points[:, 0]).reserves.experimental_variogram("CU", lag=10, variogram=variogram)
    assert_values(table.query("lag == 0"), azimuth=azimuths, dip=dips)


def test_a_pure_nugget_has_no_axes_so_all_pairs_count():
    table = samples_at(CUBE, CU=CUBE[:, 0]).reserves.experimental_variogram("CU", lag=10.1, variogram="1 nugget")
    assert (len(table), table["pairs"].sum()) == (16, 27 * 26 / 2)


def test_no_pair_of_many_samples_is_lost_or_counted_twice():
    table = down_a_hole(np.arange(1500.0)).reserves.experimental_variogram("CU", lag=2, lags=40)
    assert_values(table[1:], pairs=1500 - np.arange(1, 41), gamma=np.arange(1, 41) ** 2 / 2)
