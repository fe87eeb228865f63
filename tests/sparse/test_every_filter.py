"""Every filter that takes blocks gives a sparse model the values of the dense one, and never fills its box."""

import json
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import psutil
import pytest
import pyvista as pv
from helpers import centres, metadata_of, samples_at
from scipy.spatial import cKDTree

import pv_reserves as pvr
from pv_reserves.filters._core.blocks import Blocks
from pv_reserves.filters._core.samples import AnyData
from pv_reserves.model.blocks import Layout

GRID = {"origin": (512_345.6, 7_412_345.7, 95.0), "block_size": (10, 8, 5), "azimuth": 32, "length_unit": "m"}
SHAPE = (17, 15, 9)
VAST = (4096, 2048, 1024)
"""One byte for each of these 8.6 billion cells is more memory than the test allows."""

SCORES = "0.1 nugget + 0.9 spherical(60, 45, 25; 40, 0, 0)"
GRADES = "0.03 nugget + 0.25 spherical(60, 45, 25; 40, 0, 0)"
SEARCH = pvr.Search(radii=(90, 70, 40), max_samples=12)
IN_LODE = {"search": SEARCH, "mask": "lode"}
KRIGED = {"variogram": GRADES, **IN_LODE}
GAUSSIAN = {"variogram": SCORES, **IN_LODE}
SIMULATED = {"realizations": 4, "seed": 3, "discretization": (2, 2, 1), **GAUSSIAN}
CONTROLLED = {**SIMULATED, "panel": (2, 2, 1), "blast_hole_spacing": 6}
TONNES = {"cutoffs": [0.6, 1.0], "density": 2.8}
PILES = {"cutoffs": [0.6, 1.0], "names": ["waste", "stockpile", "mill"]}
INDICATORS = {"thresholds": [0.6, 1.0, 1.5], "variograms": SCORES, **IN_LODE}


def in_world(local):
    turn = np.radians(GRID["azimuth"])
    axes = np.array([[np.cos(turn), -np.sin(turn), 0], [np.sin(turn), np.cos(turn), 0], [0, 0, 1]])
    return GRID["origin"] + np.asarray(local, float) @ axes


def make_samples():
    rng = np.random.default_rng(1)
    collars = rng.uniform((15, 10), (155, 110), (30, 2))
    local = np.column_stack([collars.repeat(8, axis=0), np.tile(np.arange(8) * 5 + 3.7, 30)])
    copper = np.exp(0.5 * np.sin(local[:, 0] / 25) * np.cos(local[:, 1] / 20) + 0.3 * rng.standard_normal(240))
    gold = copper * rng.lognormal(0, 0.3, 240)
    rock = np.where(local[:, 0] + 20 * rng.standard_normal(240) > 85, "skarn", "marble")
    holes = np.arange(30).repeat(8).astype(str)
    return samples_at(in_world(local), CU=copper, AU=gold, SG=2.6 + 0.2 * copper, rock=rock, hole=holes)


SAMPLES = make_samples()
SOLID = pv.Sphere(radius=38, theta_resolution=12, phi_resolution=12)
SOLID.points = in_world(SOLID.points.astype(float) + (80, 60, 20))


def in_lode(blocks):
    """A ragged, dipping lode with holes in it, that reaches no side of the grid. Each block has values of its own."""
    i, j, k = Blocks(blocks).layout.indices().T
    noise = (np.sin(12.9898 * i + 78.233 * j + 37.719 * k) * 43758.5453) % 1
    inside = (np.abs(k - 1 - 0.3 * i) < 2.2) & (i > 1) & (i < 15) & (j > 2) & (j < 13) & (k > 0) & (k < 8)
    inside &= noise > 0.12
    blocks.cell_data["lode"] = np.where(inside, np.minimum(1.5 * noise, 1), 0)
    blocks.cell_data["truth"] = np.where(inside, 0.4 + noise, np.nan)
    blocks.cell_data["zone"] = np.where(inside, 1 + (j > 7), 0).astype(np.int32)
    blocks.cell_data["zone_1"] = (blocks["zone"] == 1).astype(float)
    grades = np.exp(0.4 * np.sin((i + 2 * j)[:, None] / 5 + noise[:, None] * np.arange(1, 21)))
    blocks.cell_data["CU_sim"] = np.where(inside[:, None], grades, np.nan)
    blocks.cell_data["scores"] = np.log(blocks["CU_sim"])
    blocks = blocks.reserves.mark_distribution("CU_sim", joint=True, grade="CU", grade_unit="%")
    return blocks.reserves.mark_distribution("scores", joint=True, support="point")


def merged(blocks):
    typed = blocks.reserves.simulate_categories(SAMPLES, "rock", variograms=SCORES, realizations=20, **IN_LODE)
    return typed.reserves.merge_domains("rock_sim", grades={"skarn": "CU_sim", "marble": "0"})


def measured(blocks):
    return blocks.reserves.distance_to_data(SAMPLES, mask="lode")


def controlled(blocks):
    return blocks.reserves.simulate_grade_control(SAMPLES, "CU", **CONTROLLED)


def conditioned(blocks):
    return blocks.reserves.uniform_conditioning(SAMPLES, "CU", panel=(3, 2, 2), other_grades="AU", **KRIGED)


def method(name, /, *arguments, **options):
    return lambda blocks: getattr(blocks.reserves, name)(*arguments, **options)


def after(first, second):
    return lambda blocks: second(first(blocks))


CASES = {
    "Accuracy": method("accuracy", "CU_sim", "truth"),
    "BackTransform": method("back_transform", "scores", SAMPLES, "CU"),
    "ChangeOfSupport": method("change_of_support", SAMPLES, "CU", variogram=GRADES, proportion="lode", **TONNES),
    "Classify": method("classify", "CU_sim", volume=(2, 2, 1), indicated_volume=(4, 4, 2), tolerance=0.25),
    "Classify smoothed": method("classify", "CU_sim", volume=(2, 2, 1), tolerance=0.25, measured=0.8, smooth=True),
    "ClassifyBySpacing": after(measured, method("classify_by_spacing", measured=18, indicated=26)),
    "ClassifyBySpacing by precision": after(
        measured, method("classify_by_spacing", samples=SAMPLES, grade="CU", variogram=GRADES)
    ),
    "CompareQuantiles": method("compare_quantiles", "CU_sim", SAMPLES, "CU"),
    "CompareSelection": after(controlled, method("compare_selection", "CU_gc", **TONNES)),
    "ConditionalBias": method("conditional_bias", "CU_sim", "truth"),
    "Cosimulate": method("cosimulate", SAMPLES, ["CU", "AU"], variograms=SCORES, realizations=3, **IN_LODE),
    "Decluster by cells": lambda blocks: SAMPLES.reserves.decluster("CU", blocks=blocks, mask="lode"),
    "Decluster by polygons": lambda blocks: SAMPLES.reserves.decluster(
        "CU", blocks=blocks, mask="lode", method="polygonal", discretization=2
    ),
    "DestinationTonnage": method("destination_tonnage", "CU_sim", density=2.8, proportion="lode", by="zone", **PILES),
    "Destinations": method("destinations", "CU_sim", **PILES),
    "DisjunctiveKrige": method("disjunctive_krige", SAMPLES, "CU", terms=5, **GAUSSIAN),
    "DistanceToData": measured,
    "EstimateDensity": method("estimate_density", SAMPLES, "SG", grade="CU", **KRIGED),
    "Flag": method("flag", SOLID),
    "Flag within": method("flag", SOLID, within="lode"),
    "GradeControlSweep": method("grade_control_sweep", SAMPLES, "CU", **CONTROLLED, **TONNES),
    "GradeTonnage": method("grade_tonnage", "CU_sim", proportion="lode", by="zone", **TONNES),
    "IndicatorKrige": method("indicator_krige", SAMPLES, "CU", variogram=GRADES, **INDICATORS),
    "InverseDistance": method("inverse_distance", SAMPLES, "CU", **IN_LODE),
    "Krige": method("krige", SAMPLES, "CU", other_grades="AU", estimated="estimated", **KRIGED),
    "KrigeVein": method("krige_vein", SAMPLES, "CU", SOLID, **KRIGED),
    "KrigingPlan": method("kriging_plan", SAMPLES, "CU", sample_counts=[4, 8], blocks_tried=50, **KRIGED),
    "Localize": after(conditioned, method("localize", "CU_uc", panel=(3, 2, 2), other_grades="AU_uc")),
    "Localize at random": method("localize", "CU_sim", panel=3, statistic="random", random_panels=True, domain="zone"),
    "MarkDistribution": method("mark_distribution", "CU_sim", joint=False),
    "MergeDomains": merged,
    "MetalValue": method("metal_value", ["CU_sim"], prices=["9000/t"]),
    "Misclassification": after(controlled, method("misclassification", "CU_gc", cutoff=1)),
    "MultiGaussianKrige": method("multigaussian_krige", SAMPLES, "CU", **GAUSSIAN),
    "NearestNeighbour": method("nearest_neighbour", SAMPLES, "CU", **IN_LODE),
    "OreGradeCalibration": method("ore_grade_calibration", "CU_sim", "truth", cutoff=1),
    "OreProbability": method("ore_probability", "CU_sim", cutoff=1),
    "PlanPairs": method("plan_pairs", mask="lode", seed=2),
    "ProbabilityCalibration": method("probability_calibration", "CU_sim", "truth", cutoff=1),
    "Reblock": method("reblock", ["CU_sim", "truth"], factors=(3, 2, 2), proportion="lode"),
    "SampleModel": lambda blocks: SAMPLES.reserves.sample_model(blocks, "truth"),
    "SamplesToBlocks": method("samples_to_blocks", SAMPLES, "CU", statistic="nearest"),
    "SelectionBias": method("selection_bias", "CU_sim", "truth", cutoff=1),
    "Simulate": method("simulate", SAMPLES, "CU", **SIMULATED),
    "Simulate sequentially": method("simulate", SAMPLES, "CU", method="sgs", **SIMULATED),
    "SimulateCategories": method("simulate_categories", SAMPLES, "rock", variograms=SCORES, realizations=3, **IN_LODE),
    "SimulateGradeControl": controlled,
    "SimulateIndicators": method("simulate_indicators", SAMPLES, "CU", realizations=3, **INDICATORS),
    "SimulatePanels": method("simulate_panels", SAMPLES, "CU", panel=(3, 2, 2), cutoffs=[1], **SIMULATED),
    "Summarize": method("summarize", "CU_sim"),
    "Swath": method("swath", "CU_sim", SAMPLES, "CU", axis="y", width=2),
    "ToSparse": method("to_sparse", "zone_1"),
    "Trend": method("trend", SAMPLES, "CU", radii=50, mask="lode"),
    "UniformConditioning": conditioned,
    "VariogramReproduction": method("variogram_reproduction", "scores", variogram=SCORES, lags=4),
}
TESTED_ELSEWHERE = {"ToDense", "WriteBlockModel"}


@pytest.fixture(scope="module")
def dense():
    return in_lode(pvr.block_model(shape=SHAPE, **GRID))


@pytest.fixture(scope="module")
def sparse(dense):
    return dense.reserves.to_sparse("lode")


@pytest.fixture(scope="module")
def vast(sparse):
    """The lode in a corner of a vast grid, and one more block, with no ground, in the opposite corner."""
    small = Blocks(sparse)
    grid = replace(small.grid, shape=VAST)
    blocks = Blocks.on(Layout(grid, np.append(grid.cells(small.layout.indices()), grid.count - 1)))
    blocks = in_lode(pv.wrap(blocks.vtk))
    blocks.field_data["pv_reserves"] = [json.dumps(metadata_of(blocks) | {"length_unit": "m"})]
    return blocks


def assert_same(found, expected, name):
    if expected.dtype.kind == "f":
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9, err_msg=name)
    else:
        np.testing.assert_array_equal(found, expected, err_msg=name)


def test_no_filter_is_left_out():
    kinds = {name: getattr(pvr.filters, name) for name in pvr.filters.__all__}
    takers = {name for name, kind in kinds.items() if any(port.kind in (Blocks, AnyData) for port in kind.inputs)}
    assert {case.split()[0] for case in CASES} | TESTED_ELSEWHERE == takers


@pytest.mark.parametrize("case", CASES)
def test_a_sparse_model_gets_the_values_of_the_dense_one(dense, sparse, case):
    expected, found = CASES[case](dense), CASES[case](sparse)
    history = found.attrs["history"] if isinstance(found, pd.DataFrame) else found.reserves.history
    assert history[-1]["filter"] == case.split()[0]
    if isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(found, expected, rtol=1e-6)
        return
    if isinstance(expected, pv.PolyData):
        assert_same(found.points - GRID["origin"], expected.points - GRID["origin"], "points")
        for name in expected.point_data:
            assert_same(found[name], expected[name], name)
        return
    assert isinstance(found, pv.UnstructuredGrid)
    distances, rows = cKDTree(centres(expected)).query(centres(found))
    assert distances.max() < 1e-6
    assert set(found.cell_data) == set(expected.cell_data)
    for name in expected.cell_data:
        assert_same(found[name], expected[name][rows], name)
    if case == "Reblock":
        assert found.n_cells == np.count_nonzero(expected["proportion"])


@pytest.fixture
def little_memory():
    """Make a large allocation fail at once. Left alone, Linux would grant it and then kill the process."""
    if sys.platform != "linux":
        pytest.skip("only Linux enforces a limit on memory")
    import resource

    before = resource.getrlimit(resource.RLIMIT_DATA)
    resource.setrlimit(resource.RLIMIT_DATA, (psutil.Process().memory_info().data + 1_000_000_000, before[1]))
    yield
    resource.setrlimit(resource.RLIMIT_DATA, before)


@pytest.mark.parametrize("case", CASES)
def test_no_filter_fills_the_box(vast, little_memory, case):
    found = CASES[case](vast)
    assert len(found) if isinstance(found, pd.DataFrame) else found.n_cells


def test_the_tonnes_in_a_vast_grid_are_those_of_its_blocks(vast, dense, little_memory):
    krige, report = CASES["Krige"], method("grade_tonnage", "CU_kriged", **TONNES)
    pd.testing.assert_frame_equal(report(krige(vast)), report(krige(dense)), rtol=1e-6)
