"""What the simulations hand to their caller, besides the block model."""

import numpy as np
import pytest
import pyvista as pv
from helpers import results
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr
from pv_reserves import filters
from pv_reserves.geostats.variography.notation import parse

MODEL = "0.1 nugget + 0.9 spherical(60, 40, 30)"
SHORT = "0.3 nugget + 0.7 spherical(25)"
SAMPLES = pvr.examples.samples()


def updated(algorithm, blocks=None):
    algorithm.SetInputDataObject(0, pvr.examples.blocks() if blocks is None else blocks)
    algorithm.SetInputDataObject(1, SAMPLES)
    algorithm.Update()
    return pv.wrap(algorithm.GetOutputDataObject(0))


def test_nothing_is_drawn_for_what_is_known():
    algorithm = filters.Simulate(grade="CU", variogram=MODEL, realizations=5)
    updated(algorithm)
    assert_array_equal(algorithm.result.draws.histogram, np.zeros((5, 4)))
    assert_array_equal(algorithm.result.draws.variogram, np.zeros(5))


@pytest.mark.parametrize(("method", "models"), [("fft", 7), ("sgs", 3)])
def test_the_realizations_share_the_models_evenly(method, models):
    algorithm = filters.Simulate(grade="CU", variogram=MODEL, realizations=42, uncertain="variogram", method=method)
    updated(algorithm)
    assert_array_equal(algorithm.result.draws.variogram, np.arange(models).repeat(42 // models))


def test_the_first_draw_of_the_histogram_moves_the_mean_of_its_own_realization():
    """The samples leave nearly all the ground open, and the nugget averages out over it."""
    options = {"variogram": "0.99 nugget + 0.01 spherical(5)", "search": pvr.Search(radii=20), "discretization": 5}
    algorithm = filters.Simulate(grade="CU", realizations=40, uncertain="histogram", **options)
    means = updated(algorithm)["CU_sim"].mean(axis=0)
    assert np.corrcoef(means, algorithm.result.draws.histogram[:, 0])[0, 1] > 4 / np.sqrt(40)


def test_a_joint_simulation_tells_what_it_chose():
    options = {"variograms": [MODEL, SHORT], "realizations": 6, "uncertain": "histogram"}
    algorithm = filters.Cosimulate(grades=["AU", "CU"], **options)
    found = updated(algorithm)
    draws, order, variograms, decorrelation, method = algorithm.result
    assert (order, decorrelation, method) == (results(found)["order"], "stepwise", "fft")
    assert variograms == [parse(MODEL), parse(SHORT)]
    assert draws.histogram.shape == (6, 8)
    assert len(np.unique(draws.histogram)) == 48


def test_the_realizations_of_panels_answer_a_cutoff_that_comes_later():
    blocks = pvr.examples.blocks()
    blocks["mask"] = np.array([0, 0.4, 1])[np.arange(300) % 3]
    options = {"grade": "CU", "variogram": MODEL, "panel": (3, 2, 2), "mask": "mask", "realizations": 64, "classes": 64}
    algorithm = filters.SimulatePanels(**options)
    updated(algorithm, blocks)
    assert algorithm.result is None

    algorithm = filters.SimulatePanels(**options)
    algorithm._keeps_realizations = True
    classes = updated(algorithm, blocks)["CU_lu"]
    kept = algorithm.result
    assert_array_equal(np.sort(kept.grades, axis=1), classes[kept.rows])
    later = kept.at_cutoffs([0.8], 300)
    at_once = updated(filters.SimulatePanels(cutoffs=[0.8], **options), blocks)
    assert list(later) == ["proportion_0.8", "grade_0.8", "sparse_share_0.8"]
    for name, values in later.items():
        assert_array_equal(values, at_once[f"CU_panel_{name}"])
    last = kept.rows[kept.panels == kept.panels[-1]]
    by_hand = np.average((classes[last] > 0.8).mean(axis=1), weights=blocks["mask"][last])
    assert_allclose(later["proportion_0.8"][last], by_hand)


@pytest.mark.parametrize("method", ["fft", "sgs"])
def test_more_realizations_keep_the_earlier_ones_under_an_uncertain_histogram(method):
    few, more = (
        updated(filters.Simulate(grade="CU", variogram=MODEL, method=method, uncertain="histogram", realizations=count))
        for count in (19, 40)
    )
    assert_array_equal(few["CU_sim"], more["CU_sim"][:, :19])
