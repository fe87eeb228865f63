"""What all the methods that inform blocks from samples share, tested on each method that has it."""

from typing import NamedTuple

import numpy as np
import pytest
import pyvista as pv
from estimation.textbook import (
    MODEL,
    WIDE,
    about,
    warned,
    with_unit,
)
from helpers import (
    blocks_with,
    reference_blocks,
    reference_model,
    reference_samples,
    results,
    samples_at,
)
from numpy.testing import assert_allclose, assert_array_equal

import pv_reserves as pvr

VARIOGRAM = {"variogram": MODEL}
INDICATORS = {"variograms": MODEL, "thresholds": [1.5, 2.5]}
DRAWS = {"realizations": 4}
CONTROL = VARIOGRAM | DRAWS | {"panel": 1, "blast_hole_spacing": 7.3}
TABLE = {"cutoffs": [0, 2], "density": 2}


class Method(NamedTuple):
    result: str  # an array of the blocks, or a column of the table
    options: dict


METHODS = {
    "krige": Method("v_kriged", VARIOGRAM),
    "inverse_distance": Method("v_idw", {}),
    "nearest_neighbour": Method("v_nearest", {}),
    "uniform_conditioning": Method("v_uc", VARIOGRAM | {"panel": 1}),
    "indicator_krige": Method("v_mik", VARIOGRAM | INDICATORS),
    "multigaussian_krige": Method("v_mg", VARIOGRAM),
    "disjunctive_krige": Method("v_dk", VARIOGRAM),
    "simulate_panels": Method("v_lu", VARIOGRAM | DRAWS | {"panel": 1}),
    "simulate_grade_control": Method("v_gc", CONTROL),
    "simulate": Method("v_sim", VARIOGRAM | DRAWS),
    "simulate_indicators": Method("v_sis", INDICATORS | DRAWS),
    "simulate_categories": Method("v_sim", {"variograms": MODEL} | DRAWS),
    "trend": Method("v_trend", {"radii": 60}),
    "kriging_plan": Method("slope", VARIOGRAM | {"sample_counts": 4}),
    "change_of_support": Method("metal", VARIOGRAM | TABLE),
    "grade_control_sweep": Method("metal", CONTROL | TABLE),
}
TABLES = ("kriging_plan", "change_of_support", "grade_control_sweep")
WHOLE_MODEL = ("simulate", "simulate_indicators", "simulate_categories")

POINTS = np.array([[-8.0, 3, 1], [22, 9, 14], [6, 30, 7], [13, -4, -5], [41, 18, 3], [30, -20, 9]])
GRADES = np.array([1.0, 4, 2, 0, 5, 3])


def filter_of(method):
    names = {name.lower(): name for name in dir(pvr.filters)}
    return getattr(pvr.filters, names[method.replace("_", "")])


def having(*parameters, tables=True):
    """Run a test on each method that has all these parameters."""
    methods = [method for method in METHODS if set(parameters) <= set(filter_of(method).parameters())]
    return pytest.mark.parametrize("method", [method for method in methods if tables or method not in TABLES])


def arguments(method, **options):
    search = {"search": pvr.Search(radii=200)} if "search" in filter_of(method).parameters() else {}
    return search | METHODS[method].options | options


def weighted(points=POINTS, grades=GRADES):
    return samples_at(points, v=grades, v_weight=np.ones(len(grades)))


def run(method, blocks=None, samples=None, **options):
    reserves = (blocks or blocks_with((3, 2, 1))).reserves
    return getattr(reserves, method)(samples or weighted(), "v", **arguments(method, **options))


def values(method, *inputs, **options):
    return np.asarray(run(method, *inputs, **options)[METHODS[method].result])


def missing(values):
    return np.isnan(values.reshape(len(values), -1)).all(axis=1).tolist()


@having("mask", tables=False)
def test_blocks_outside_the_mask_are_nan_and_the_result_remembers_the_mask(method):
    blocks = blocks_with((3, 2, 1), domain=[0, 0.3, 1, 0, 1, 1])
    found, name = run(method, blocks, mask="domain"), METHODS[method].result
    assert missing(found[name]) == [True, False, False, True, False, False]
    assert about(found, name)["proportion"] == "domain"
    assert blocks.cell_data.keys() == ["domain"]
    if method not in (*WHOLE_MODEL, "indicator_krige", "trend"):  # In these, each block depends on which others count.
        assert_allclose(found[name][[1, 2, 4, 5]], values(method)[[1, 2, 4, 5]], rtol=1e-6)


@pytest.mark.parametrize("method", [name for name in METHODS if name not in (*TABLES, *WHOLE_MODEL, "trend")])
def test_blocks_beyond_the_search_are_nan_and_counted(method):
    samples = weighted([[24, 15, 5], [26, 16, 6], [900, 0, 0]], [1.0, 2, 3])
    with pytest.warns(pvr.DataWarning, match="5 of 6 blocks have too few samples of v"):
        found = run(method, samples=samples, search=pvr.Search(radii=4))
    assert missing(found[METHODS[method].result]) == [True] * 5 + [False]
    assert [results(found)[name] for name in ("samples", "estimated", "unestimated")] == [3, 1, 5]
    assert results(found)["search"]["radii"] == [4, 4, 4]


@pytest.mark.parametrize("method", ["indicator_krige", "multigaussian_krige", "disjunctive_krige"])
def test_a_search_that_reaches_no_block_leaves_all_nan(method):
    assert all(missing(values(method, search=pvr.Search(radii=1))))


@pytest.mark.parametrize("method", ["simulate_panels", "simulate_grade_control", "grade_control_sweep", *WHOLE_MODEL])
def test_a_simulation_that_no_sample_reaches_is_refused(method):
    with pytest.raises(pvr.InputError, match="use the same coordinates"):
        run(method, search=pvr.Search(radii=1))


@pytest.mark.parametrize("method", WHOLE_MODEL)
def test_a_whole_model_is_simulated_beyond_the_search_too_and_those_blocks_are_counted(method):
    samples = weighted([[24, 15, 5], [900, 0, 0], [950, 0, 0]], [1.0, 2, 3])
    with pytest.warns(pvr.DataWarning, match="3 of 6 blocks have no sample within the search"):
        found = run(method, samples=samples, search=pvr.Search(radii=6, min_samples=3, passes=(1, 2)))
    assert not any(missing(found[METHODS[method].result]))
    assert results(found)["uninformed"] == 3
    assert results(found)["nodes"] == 6 * (1 if method == "simulate_categories" else 18)
    assert results(found)["search"]["radii"] == [6, 6, 6]
    assert "no sample within" not in warned(run(method))


@pytest.mark.parametrize("method", METHODS)
def test_turning_and_moving_the_model_with_its_samples_changes_nothing(method):
    def turned(azimuth, origin):
        blocks = pvr.block_model(origin=origin, block_size=10, shape=(3, 2, 1), azimuth=azimuth, length_unit="m")
        ellipsoid = {"radii": (90, 30, 40), "angles": (20 + azimuth, 0, 0)}
        model = pvr.Variogram(
            nugget=0.2, structures=[pvr.Spherical(sill=0.8, ranges=(70, 25, 30), angles=ellipsoid["angles"])]
        )
        options = {"variogram": model, "variograms": model, "control_variogram": model}
        options |= ellipsoid | {"search": pvr.Search(**ellipsoid, max_samples=4)}
        options = {name: value for name, value in options.items() if name in filter_of(method).parameters()}
        return values(method, blocks, weighted(POINTS @ blocks.direction_matrix.T + origin), **options)

    assert_allclose(turned(50, (700, -300, 40)), turned(0, (0, 0, 0)), rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("krige", {"method": "kriging", "support": "block"}),
        ("inverse_distance", {}),
        ("nearest_neighbour", {"support": "point"}),
        ("trend", {}),
        ("uniform_conditioning", {"method": "uc", "panel": [1, 1, 1], "components": 100, "ranked_by": "v_uc_ranking"}),
        ("indicator_krige", {"method": "mik", "components": 100}),
        ("multigaussian_krige", {"method": "multigaussian", "components": 100}),
        ("disjunctive_krige", {"method": "disjunctive", "components": 100}),
        ("simulate_panels", {"method": "panel_lu", "components": 4}),
        ("simulate_grade_control", {"method": "grade_control", "selected_by": "v_gc_estimate", "components": 4}),
        ("simulate", {"method": "simulation", "joint": True, "seed": 0, "components": 4}),
        ("simulate_indicators", {"method": "sis", "joint": True, "seed": 0, "components": 4}),
    ],
)
def test_the_result_says_what_it_is(method, expected):
    found = run(method, samples=with_unit(weighted(), "v", "g/t"))
    distribution = {"support": "block", "joint": False} if "components" in expected else {}
    assert about(found, METHODS[method].result) == {"grade": "v", "unit": "g/t"} | distribution | expected
    of_panels = {"uniform_conditioning": "v_panel_kriged", "simulate_panels": "v_panel_mean"}
    if method in of_panels:
        assert about(found, of_panels[method]).items() >= {"grade": "v", "unit": "g/t", "support": "block"}.items()
    if method == "simulate_grade_control":
        assert about(found, "v_gc_estimate") == {"grade": "v", "unit": "g/t", "components": 4} | distribution


@pytest.mark.parametrize("method", ["change_of_support", "grade_control_sweep"])
def test_a_table_has_the_unit_of_the_samples(method):
    table = run(method, samples=with_unit(weighted(), "v", "g/t"))
    assert_allclose(table["metal"], values(method) / 1000)
    assert table.loc[0, ["grade_unit", "metal_unit"]].tolist() == ["g/t", "kg"]


IN_SPACE = {
    "krige": [4, 4, 2],
    "uniform_conditioning": [5, 5, 4],
    "indicator_krige": [5, 5, 4],
    "change_of_support": [5, 5, 4],
}


@pytest.mark.parametrize(
    "method", [name for name in METHODS if "discretization" in filter_of(name).parameters() and name != "kriging_plan"]
)
def test_the_default_discretization_has_one_layer_only_for_one_bench_with_level_samples(method):
    def default(benches, samples):
        return results(run(method, blocks_with((1, 1, benches)), samples))["discretization"]

    level = weighted(POINTS * (1, 1, 0))
    assert default(1, level) == [5, 5, 1]
    assert default(2, level) == default(1, weighted()) == IN_SPACE.get(method, [3, 3, 2])


@pytest.mark.parametrize(
    "method",
    ["multigaussian_krige", "disjunctive_krige", "simulate", "simulate_indicators", "simulate_panels"],
)
def test_one_point_per_block_is_point_support_and_honours_a_sample_there(method):
    samples = weighted([[5, 5, 5], *POINTS], [2.4, *GRADES])
    found, name = run(method, samples=samples, discretization=1), METHODS[method].result
    assert about(found, name)["support"] == "point"
    assert np.median(found[name][0]) == pytest.approx(2.4, abs=0.05 if method == "disjunctive_krige" else 1e-3)


@having("search")
def test_the_default_search_suits_the_method(method):
    """Simple kriging is safe out to the whole range, and a panel needs more samples than a block."""
    points = np.indices((5, 5, 1)).reshape(3, -1).T * 20.0
    model = {name: "1 spherical(200)" for name in ("variogram", "variograms") if name in METHODS[method].options}
    found = run(method, blocks_with((1, 1, 1)), weighted(points, np.arange(25.0) % 4), search=None, **model)
    radius, most = {
        "inverse_distance": (30, 32),
        "nearest_neighbour": (30, 1),
        "krige": (60, 32),
        "kriging_plan": (60, 32),
        "indicator_krige": (60, 32),
        "uniform_conditioning": (60, 64),
    }.get(method, (200, 64 if "panel" in METHODS[method].options else 32))
    assert (results(found)["search"]["radii"], results(found)["search"]["max_samples"]) == ([radius] * 3, most)


@having("classes")
def test_classes_are_the_means_of_equal_parts_of_one_distribution(method):
    options = {"simulate_panels": {"realizations": 12}, "indicator_krige": {"correction": "none"}}.get(method, {})
    fine, coarse = (values(method, classes=count, **options) for count in (6, 2))
    assert_allclose(coarse, fine.reshape(6, 2, 3).mean(axis=2), rtol=1e-3)


@having("variogram")
def test_a_table_of_the_variogram_can_take_the_place_of_the_parameter(method):
    options = {name: value for name, value in arguments(method).items() if name != "variogram"}
    algorithm = filter_of(method)(grade="v", **options)
    for port, data in enumerate([blocks_with((3, 2, 1)), weighted(), variogram_table()]):
        algorithm.SetInputDataObject(port, data)
    algorithm.Update()
    found = pv.wrap(algorithm.GetOutputDataObject(0))
    assert_allclose(found[METHODS[method].result], values(method), rtol=1e-6)
    assert results(run(method))["variogram"]["nugget"] == 0.2
    algorithm.variogram = MODEL
    with pytest.raises(pvr.InputError, match="exactly one variogram"):
        algorithm.Update()


def test_cross_validation_takes_a_table_of_the_variogram_too():
    algorithm = pvr.filters.CrossValidate(grade="v", search=WIDE)
    algorithm.SetInputDataObject(1, variogram_table())
    expected = weighted().reserves.cross_validate("v", variogram=MODEL, search=WIDE)["v_cv"]
    assert_allclose(pv.wrap(algorithm(weighted()))["v_cv"], expected)


def variogram_table():
    """MODEL, as FitVariogram gives it."""
    table = pv.Table({"sill": np.array([0.2, 0.8])})
    table["type"] = np.array(["nugget", "spherical"])
    for name in ("range_major", "range_minor", "range_vertical"):
        table[name] = np.array([np.nan, 60])
    for name in ("azimuth", "dip", "rake"):
        table[name] = np.array([np.nan, 0])
    return table


UNWEIGHTED = ("krige", "inverse_distance", "nearest_neighbour", "kriging_plan", "trend")


@pytest.mark.parametrize("method", [name for name in METHODS if name not in UNWEIGHTED])
def test_a_method_that_follows_the_histogram_warns_if_it_is_not_declustered(method):
    with pytest.warns(pvr.DataWarning, match="no v_weight"):
        assert results(run(method, samples=samples_at(POINTS, v=GRADES)))["weights"] is None
    found = run(method)
    assert results(found)["weights"] == "v_weight"
    assert "v_weight" not in warned(found)


@pytest.mark.parametrize(
    "method",
    [
        "krige",
        "uniform_conditioning",
        "indicator_krige",
        "multigaussian_krige",
        "simulate_panels",
        "simulate_grade_control",
        "grade_control_sweep",
        *WHOLE_MODEL,
    ],
)
def test_each_ill_conditioned_system_is_counted(method):
    samples = weighted([*POINTS, POINTS[0] + 1e-3], [*GRADES, 2])
    options = {name: "1 gaussian(30)" for name in ("variogram", "variograms") if name in METHODS[method].options}
    options |= {} if method == "simulate_categories" else {"discretization": 1}
    with pytest.warns(pvr.DataWarning, match="6 kriging systems were ill-conditioned"):
        assert results(run(method, samples=samples, **options))["stabilized"] == 6
    assert results(run(method))["stabilized"] == 0


@pytest.mark.parametrize("method", ["multigaussian_krige", "simulate", "simulate_panels"])
def test_twins_count_as_one_sample_with_the_mean_of_their_scores(method):
    twins = weighted([*POINTS, POINTS[0]], [0, *GRADES[1:], 2])
    assert_allclose(values(method, samples=twins, transform=False), values(method, transform=False), atol=1e-6)


@having("seed")
def test_the_seed_decides_the_draws(method):
    assert_array_equal(values(method, seed=0), values(method))
    assert_array_equal(values(method, seed=5), values(method, seed=5))
    assert np.mean(values(method, seed=5) != values(method)) > 0.3


@having("realizations", tables=False)
def test_more_realizations_keep_the_first_ones(method):
    few, many = values(method, realizations=3), values(method, realizations=37)
    assert (few.shape, many.shape) == ((6, 3), (6, 37))
    if method == "simulate_panels":  # It sorts them.
        assert np.isin(few, many).all()
    else:
        assert_array_equal(few, many[:, :3])
    assert np.unique(many, axis=1).shape[1] > 30


@having("prefix")
def test_a_prefix_takes_the_place_of_the_grade_in_the_names(method):
    plain, prefixed = run(method), run(method, prefix="lens")
    assert prefixed.cell_data.keys() == [name.replace("v_", "lens_") for name in plain.cell_data]


@having("executor")
def test_the_work_is_handed_to_the_executor(method):
    class Closed:
        status = "running"

        def submit(self, *arguments, **options):
            raise ConnectionError("This cluster is closed.")

        gather = scheduler_info = nthreads = submit

    with pytest.raises(pvr.InputError, match="The Dask client is closed"):
        run(method, executor=Closed())


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("multigaussian_krige", {"classes": 10**6}, "1,000,000 classes for each of 10,000 blocks needs about 60.0 GB"),
        ("simulate_panels", {"classes": 5000, "realizations": 9000}, "5,000 classes .* 0.3 GB"),
        ("simulate_grade_control", {"realizations": 10**5}, "200,000 values for each of 10,000 blocks .* 8.0 GB"),
        ("grade_control_sweep", {"realizations": 10**5}, "300,000 values for each of 10,000 blocks .* 12.0 GB"),
        ("simulate", {"realizations": 10**5}, "100,000 realizations of 180,000 points needs about 4.0 GB"),
        ("simulate_categories", {"realizations": 10**5}, "100,000 realizations of 10,000 points needs about 4.0 GB"),
    ],
)
def test_results_that_would_not_fit_in_memory_are_refused(monkeypatch, method, options, message):
    monkeypatch.setattr("pv_reserves.runtime.memory.available", lambda: 2e8)
    with pytest.raises(pvr.InputError, match=message):
        run(method, blocks_with((100, 100, 1)), **options)


@pytest.mark.parametrize(
    ("parameter", "lowest", "highest"),
    [
        ("classes", 2, 10**6),
        ("discretization", 1, 100),
        ("panel_discretization", 1, 100),
        ("realizations", 1, 100_000),
        ("max_blast_holes", 1, 200),
        ("sample_counts", 1, 1000),
        ("relative_error", 0.0, 5.0),
        ("bias", -0.999, 5.0),
        ("variance_factor", 0.001, 1.0),
        ("keep_scores", 0, None),
    ],
)
def test_a_parameter_is_accepted_up_to_its_limits_and_no_further(parameter, lowest, highest):
    step = 1 if isinstance(lowest, int) else 0.001
    refused = [lowest - step] + ([highest + step] if highest else []) + ([lowest + 0.5] if step == 1 else [])
    kinds = [filter_of(method) for method in METHODS if parameter in filter_of(method).parameters()]
    assert kinds
    for kind in kinds:
        for value in (lowest, highest or lowest):
            assert np.all(np.equal(getattr(kind(**{parameter: value}), parameter), value))
        for value in refused:
            with pytest.raises(pvr.InputError, match=f"{parameter} must be"):
                kind(**{parameter: value})


LOCALIZED = {
    "uc": lambda blocks, samples: blocks.reserves.uniform_conditioning(
        samples, "grade", variogram=reference_model("grade"), panel=(3, 2, 2)
    ),
    "mik": lambda blocks, samples: blocks.reserves.indicator_krige(samples, "grade"),
    "mg": lambda blocks, samples: blocks.reserves.multigaussian_krige(samples, "grade", variogram=MODEL),
    "dk": lambda blocks, samples: blocks.reserves.disjunctive_krige(samples, "grade", variogram=MODEL),
}


@pytest.mark.parametrize("name", LOCALIZED)
def test_every_localized_model_reproduces_its_panels_to_one_block(name):
    samples = reference_samples(True)
    blocks = LOCALIZED[name](
        reference_blocks().reserves.krige(samples, "grade", variogram=reference_model("grade")), samples
    )
    blocks = blocks.reserves.localize(f"grade_{name}", panel=(3, 2, 2), rank_by="grade_kriged")
    assert np.nanmin(blocks[f"grade_{name}"]) >= 0
    options = {"cutoffs": [0, 1, 2, 3, 5], "density": 2, "by": "grade_panel"}
    whole, local = (
        blocks.reserves.grade_tonnage(array, **options).query("grade_panel >= 0")
        for array in (f"grade_{name}", "grade_localized")
    )
    assert (whole["tonnes"] - local["tonnes"]).abs().max() <= 25 * 25 * 12 * 2
    assert_allclose(local.query("cutoff == 0")["metal"], whole.query("cutoff == 0")["metal"], rtol=1e-6)
    with pytest.raises(pvr.InputError, match="each block alone"):
        blocks.reserves.reblock(f"grade_{name}", factors=2)
