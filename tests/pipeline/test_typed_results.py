"""What filters hand to their callers, besides their output."""

import numpy as np
import pytest
from helpers import blocks_with, samples_at, write_tables

import pv_reserves as pvr
from pv_reserves import filters
from pv_reserves.accessor.running import apply

SAMPLES = samples_at([[5, 5, 5], [25, 5, 5]], CU=[1.0, 4.0], CU_weight=[1.5, 0.5])
BLOCKS = blocks_with((3, 1, 1), model=[1.0, 2.0, 6.0])


def result_of(algorithm, *inputs):
    apply(algorithm, *inputs)
    return algorithm.result


def test_means():
    assert result_of(filters.Histogram(grade="CU"), SAMPLES)[:2] == (2.5, 1.75)
    assert result_of(filters.Swath(arrays="model", grade="CU"), BLOCKS, SAMPLES).means["model"] == 3
    assert result_of(filters.CompareQuantiles(array="model", grade="CU"), BLOCKS, SAMPLES) == (1.75, 3)


def test_a_suggested_cap():
    samples = pvr.examples.samples()
    assert result_of(filters.TopCutAnalysis(grade="CU"), samples) == (None, 0, 0)
    samples["CU"][0] = 25
    cap, capped, removed = result_of(filters.TopCutAnalysis(grade="CU"), samples)
    grades, weights = samples["CU"], samples["CU_weight"]
    assert capped == np.count_nonzero(grades > cap) > 0
    assert removed == pytest.approx(1 - weights @ np.minimum(grades, cap) / (weights @ grades))


def test_stated_spacings_leave_no_precision_from_an_earlier_run():
    samples = pvr.examples.samples()
    blocks = pvr.examples.blocks().reserves.distance_to_data(samples)
    classify = filters.ClassifyBySpacing(grade="CU", variogram="0.2 nugget + 0.8 spherical(60)", mine_life=3)
    assert result_of(classify, blocks, samples).mine_life == 3
    classify.measured = 20
    assert result_of(classify, blocks, samples) == (None, None, None)


def test_a_fitted_variogram():
    samples = pvr.examples.samples()
    fit = filters.FitVariogram(grade="CU", structures=["spherical"], nugget=0.02, sill=0.15, isotropic=True)
    model = result_of(fit, samples)
    assert (model.nugget, model.sill) == pytest.approx((0.02, 0.15))


def test_findings(tmp_path):
    (file,) = write_tables(tmp_path, samples="x,y,z,CU\n500,500,0,<0.02\n600,500,0,1\n")
    reading = result_of(filters.ReadSamples(file=file))
    assert [finding.rows for finding in reading.findings] == [[2]]
    assert reading.dips is None
