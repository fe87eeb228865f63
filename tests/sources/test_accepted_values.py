"""The values at which a parameter is just accepted and just refused, and what is asked of arrays and metadata."""

from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
from helpers import assert_values, assert_warnings, blocks_with, described, metadata_of, refusal, samples_at

import pv_reserves as pvr
from pv_reserves import filters

POSITIVE = ([1e-9, 1e9], [0, -1, np.inf])
NOT_NEGATIVE = ([0, 1e9], [-1e-9])
FRACTION = ([0, 0.5, 1], [-1e-9, 1.001])
SHARE = ([1e-9, 1], [0, 1.001])
COUNT = ([1, 5000], [0, 1.5, True])
UP_TO_1000 = ([1, 1000], [0, 1001, 1.5])
SEED = ([0, 2**40], [-1, 0.5])
PERCENT = ([0, 100], [-0.001, 100.001])
SWITCH = ([True, False, 1, np.False_], [2, -1, "yes", 1.0])
TONNES = {"density": POSITIVE, "proportion": FRACTION}
CELLS = {"cell_size": POSITIVE, "origins": UP_TO_1000, "scan": POSITIVE}

LIMITS = {
    "BackTransform": {"lower_power": POSITIVE, "upper_power": POSITIVE},
    "BlockModel": {"block_size": POSITIVE, "shape": COUNT, "margin": NOT_NEGATIVE},
    "Classify": TONNES
    | {"volume": COUNT, "indicated_volume": COUNT, "tolerance": POSITIVE, "measured": FRACTION, "indicated": FRACTION},
    "Composite": {"length": POSITIVE, "min_coverage": FRACTION},
    "ConditionalBias": {"classes": COUNT},
    "Decluster": CELLS,
    "DeclusteringScan": CELLS,
    "DestinationTonnage": TONNES,
    "EquivalentGrade": {"prices": POSITIVE, "recoveries": SHARE},
    "ExperimentalVariogram": {"lags": UP_TO_1000, "dips": ([-90, 90], [-90.1, 90.1]), "weighted": SWITCH}
    | dict.fromkeys(["lag", "lag_tolerance", "azimuth_tolerance", "dip_tolerance"], POSITIVE)
    | dict.fromkeys(["horizontal_band", "vertical_band"], POSITIVE),
    "FitVariogram": {"nugget": NOT_NEGATIVE, "sill": POSITIVE, "max_distance": POSITIVE},
    "Flag": {"resolution": ([1, 32], [0, 33, 1.5])},
    "GradeTonnage": TONNES | {"percentiles": PERCENT},
    "Histogram": {"bins": UP_TO_1000},
    "HoldOut": {"share": SHARE, "seed": SEED},
    "Localize": TONNES | {"panel": COUNT, "seed": SEED},
    "OreGradeCalibration": {"classes": COUNT},
    "PairedSampling": {"price": POSITIVE, "tonnes": POSITIVE, "confidence": ([0.5, 0.999], [0.499, 0.9991])}
    | dict.fromkeys(["processing_cost", "residual_grade", "investment"], NOT_NEGATIVE),
    "PlanPairs": {"pairs": COUNT, "seed": SEED},
    "ProbabilityCalibration": {"classes": COUNT},
    "ReadBlockModel": {"block_size": POSITIVE, "shape": COUNT},
    "Reblock": TONNES | {"factors": COUNT},
    "SamplesToBlocks": {"min_samples": COUNT},
    "Summarize": {"percentiles": PERCENT},
    "Swath": {"width": COUNT},
    "VariogramReproduction": {"lags": COUNT},
}


@pytest.mark.parametrize("kind", LIMITS)
def test_numbers_are_accepted_up_to_their_limits_and_refused_beyond(kind):
    algorithm = getattr(filters, kind)()
    for name, (accepted, refused) in LIMITS[kind].items():
        for value in accepted:
            setattr(algorithm, name, value)
            assert np.all(np.equal(getattr(algorithm, name), value)), name
        for value in refused:
            with refusal(f"{name} must be"):
                setattr(algorithm, name, value)


@pytest.mark.parametrize(
    ("kind", "name", "value", "message"),
    [
        ("TopCut", "grade", "", "must be a name"),
        ("TopCut", "grade", 3, "must be a name"),
        ("TopCut", "cap", None, "must be a number"),
        ("Swath", "arrays", [], "must be a name"),
        ("Swath", "axis", "w", "cannot be 'w'"),
        ("Reblock", "density", "", "must be a number"),
        ("Localize", "panel", "", "must be a whole number"),
        ("Localize", "panel", (2, 2), "needs three numbers"),
        ("ReadSamples", "columns", ["x"], "must map names to text"),
        ("ReadSamples", "columns", {"x": 1}, "must map names to text"),
        ("ReadSamples", "file", 3, "must be the path of a file"),
        ("ReadDrillholes", "intervals", [3], "must be the path of a file"),
        ("Decluster", "variogram", 3, "must be a Variogram"),
        ("Decluster", "search", 50, "must be a Search"),
    ],
)
def test_a_value_of_the_wrong_kind_is_refused(kind, name, value, message):
    with refusal(f"{name} {message}"):
        getattr(filters, kind)(**{name: value})


def test_a_setter_takes_one_value_or_several():
    source = filters.BlockModel()
    source.SetBlockSize(1, 2, 3)
    source.SetAzimuth(30)
    assert (source.GetBlockSize(), source.GetAzimuth()) == ((1, 2, 3), 30)


def test_one_path_or_several_are_taken_with_the_home_folder_spelled_out():
    assert filters.ReadDrillholes(intervals="~/a.csv").intervals == (Path.home() / "a.csv",)
    assert filters.ReadDrillholes(intervals=["a.csv", "b.csv"]).intervals == (Path("a.csv"), Path("b.csv"))


def test_a_variogram_is_given_as_a_model_a_text_a_mapping_or_a_file(tmp_path):
    model = pvr.Variogram(nugget=2)
    pvr.write_variogram(model, path := tmp_path / "A.JSON")
    for form in (model, "2 nugget", {"nugget": 2}, path, str(path)):
        assert filters.Decluster(variogram=form).variogram == model


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"AU": [1.0, 2, 3]}, "no point array 'CU' on the samples"),
        ({"CU": ["low", "high", "high"]}, "holds text, such as 'low'"),
        ({"CU": np.ones((3, 2))}, "has 2 values each"),
        ({"CU": [1, np.inf, -np.inf]}, "infinite in sample 1"),
        ({"CU": [np.nan] * 3}, "None of the 3 samples"),
        ({"CU": [1.0, 2, 3], "CU_weight": [1, -0.1, 1]}, "CU_weight is missing or negative"),
        ({"CU": [1.0, 2, 3], "CU_weight": [1, np.nan, 1]}, "CU_weight is missing or negative"),
        ({"CU": [1.0, 2, 3], "CU_weight": [1, np.inf, 1]}, "CU_weight is missing or negative"),
        ({"CU": [1.0, 2, 3], "CU_weight": [0, 0, 0]}, "or all zero"),
    ],
)
def test_samples_without_a_usable_grade_are_refused(arrays, message):
    with refusal(message):
        samples_at(np.eye(3), **arrays).reserves.histogram("CU")


def test_a_sample_without_coordinates_is_named():
    with refusal("Point 1 of the samples has no coordinates"):
        samples_at([[0, 0, 0], [1, np.nan, 0], [np.nan] * 3], CU=[1, 2, 3]).reserves.histogram("CU")


def test_an_array_on_the_wrong_part_of_a_data_set_is_explained():
    samples, blocks = samples_at(np.eye(3)), blocks_with((1, 1, 1))
    samples.cell_data["CU"] = np.ones(3)
    blocks.point_data["CU"] = np.ones(8)
    with refusal("'CU' is cell data"):
        samples.reserves.histogram("CU")
    with refusal("'CU' is point data"):
        blocks.reserves.summarize("CU")


@pytest.mark.parametrize(
    ("north", "precision", "warnings"),
    [(131_000, np.float32, []), (-132_000, np.float32, ["good only to 0.015625"]), (7e6, float, [])],
)
def test_coordinates_that_are_coarser_than_a_centimetre_are_warned_of(north, precision, warnings):
    samples = pv.PolyData(np.array([[0, north, 0], [0, 0, 0]], precision))
    samples.point_data["CU"] = [1.0, 2]
    assert_warnings(samples.reserves.histogram("CU"), *warnings)


def test_a_replaced_array_is_warned_of_and_loses_its_description():
    samples = described(samples_at(np.eye(3), CU=[1.0, 2, 3], CU_weight=[1, 2, 3]), "CU_weight", unit="%")
    again = samples.reserves.decluster("CU", cell_size=100, origins=1)
    assert_warnings(again, "already had an array 'CU_weight'")
    assert metadata_of(again)["arrays"] == {"CU_weight": {"kind": "weight", "belongs_to": "CU"}}
    assert_values(samples, CU_weight=[1, 2, 3])


@pytest.mark.parametrize(("text", "message"), [("{", "is damaged"), ("3", "is damaged"), ('{"version": 3}', "Upgrade")])
def test_metadata_that_cannot_be_read_is_refused(text, message):
    samples = samples_at(np.eye(3), CU=[1.0, 2, 3])
    samples.field_data["pv_reserves"] = [text]
    with refusal(message):
        samples.reserves.histogram("CU")


def test_the_history_holds_parameters_as_plain_json(tmp_path):
    blocks = blocks_with((1, 1, 1), CU=[1.0]).reserves.write(tmp_path / "a.csv", arrays=["CU"])
    expected = {"file": str(tmp_path / "a.csv"), "arrays": ["CU"], "mask": None, "overwrite": False}
    assert blocks.reserves.history[-1]["parameters"] == expected
