"""Every filter, on input that has no proper answer or only a trivial one."""

import numpy as np
import pytest
import pyvista as pv
from helpers import blocks_with, samples_at

import pv_reserves as pvr
from pv_reserves.accessor.running import run
from pv_reserves.filters._core.parameters import REQUIRED

GRADE = 1.5
CASES = ("sound", "no samples", "one sample", "constant", "all missing", "wrong name", "no sill", "far away")
FILTERS = [name for name in pvr.filters.__all__ if getattr(pvr.filters, name).inputs]
SPECIAL = {
    "BackTransform": {"scores": "points"},
    "BlockModel": {"block_size": 10},
    "ClassifyBySpacing": {"indicated": 20},
    "CompareSelection": {"array": "CU_gc"},
    "ContactPlot": {"by": "rock"},
    "DestinationTonnage": {"names": ["waste", "ore"]},
    "Destinations": {"names": ["waste", "ore"]},
    "EstimateDensity": {"density": "SG", "grade": "CU"},
    "MergeDomains": {"categories": "rock_sim", "grades": {"a": "CU", "b": "0"}},
    "MetalValue": {"prices": ["9000/t"], "grade_units": ["%"]},
    "Misclassification": {"array": "CU_gc"},
    "ModelDomain": {"shell": {"CU": 1}},
    "PlanPairs": {"pairs": 3},
    "SampleModel": {"array": "true"},
    "SimulateCategories": {"grade": "rock"},
    "ToSparse": {"mask": "lode"},
}
ESTIMATES = {"CU_kriged", "CU_idw", "CU_nearest", "CU_sim", "CU_sis", "CU_mik", "CU_mg", "CU_dk", "CU_uc", "CU_lu"}
ESTIMATES |= {"CU_gc", "CU_cv", "CU_trend", "CU_localized", "CU_etype", "CU_ore_grade", "CU_sampled", "CU_back"}


@pytest.fixture(scope="module")
def sound():
    rng = np.random.default_rng(0)
    arrays = {"CU": rng.lognormal(size=120), "rock": rng.choice(["a", "b"], 120), "pair": np.arange(120) // 2}
    arrays["SG"] = 2.7 + arrays["CU"] / 10
    samples = samples_at(rng.uniform(0, (40, 40, 20), (120, 3)), **arrays)
    blocks = blocks_with(
        (4, 4, 2), true=rng.lognormal(size=32), points=rng.normal(size=32), CU=rng.lognormal(size=(32, 4))
    )
    blocks.cell_data["lode"] = np.arange(32) % 2
    options = {"realizations": 4, "variogram": "1 spherical(30)"}
    blocks = blocks.reserves.simulate_grade_control(samples, "CU", blast_hole_spacing=10, **options)
    blocks = blocks.reserves.simulate_categories(samples, "rock", variograms="1 spherical(30)", realizations=4)
    return samples, blocks.reserves.mark_distribution("CU", joint=True)


def inputs(sound, case, tmp_path):
    samples, blocks = (data.copy() for data in sound)
    if case in ("constant", "all missing", "one sample"):
        for data, names in ((samples, ["CU"]), (blocks, ["CU", "true", "CU_gc", "CU_gc_estimate"])):
            for name in names:
                data[name][:] = np.nan if case == "all missing" else GRADE
    if case in ("no samples", "one sample"):
        keep = slice(int(case == "one sample"))
        samples = (
            samples_at(samples.points[keep], **{name: samples[name][keep] for name in samples.point_data})
            if keep.stop
            else pv.PolyData()
        )
    if case == "far away":
        blocks.origin = (1e6, 1e6, 0)
    holes = pv.PolyData()
    if samples.n_points:
        holes = pv.line_segments_from_points(
            samples.points.repeat(2, axis=0) - [[0, 0, 0], [0, 0, 1]] * samples.n_points
        )
        holes.cell_data.update({"hole": np.arange(samples.n_points), "CU": samples["CU"]})
        holes.cell_data.update({"from": np.zeros(samples.n_points), "to": np.ones(samples.n_points)})
    ports = {"samples": samples, "around": samples, "drillholes": holes, "wireframe": pv.Box((0, 30, 0, 30, 0, 30))}
    ports |= dict.fromkeys(("blocks", "data", "model"), blocks)
    name = "Cu" if case == "wrong name" else "CU"
    values = dict.fromkeys(("grade", "grades", "array", "arrays", "estimate"), name) | {"truth": "true"}
    values |= dict.fromkeys(("cutoff", "cutoffs", "prices", "length"), 1) | {"cap": 3, "density": 2.7, "joint": True}
    values |= dict.fromkeys(("panel", "factors", "volume"), 2) | {"blast_hole_spacing": 10, "file": tmp_path / "a.csv"}
    return ports, values


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", FILTERS)
def test_the_answer_is_right_or_refused(sound, name, case, tmp_path):
    kind, (ports, values) = getattr(pvr.filters, name), inputs(sound, case, tmp_path)
    declared, model = kind.parameters(), "0 spherical(30)" if case == "no sill" else "0.2 nugget + 0.8 spherical(30)"
    arguments = {key: values.get(key) for key, parameter in declared.items() if parameter.default is REQUIRED}
    arguments |= {
        key: value
        for key, value in {"variogram": model, "variograms": model, "realizations": 4}.items()
        if key in declared
    }
    arguments |= SPECIAL.get(name, {}) | {port.name: ports.get(port.name) for port in kind.inputs}
    if name == "VariogramReproduction":
        arguments["array"] = arguments["array"].replace("CU", "true")
    if name == "DistanceToData":
        arguments["wireframe"] = None
    if name == "Cosimulate":
        arguments["grades"] = [arguments["grades"], "SG"]
    if name == "WriteWireframe":
        arguments["file"] = tmp_path / "a.vtp"
    if name == "ClassifyBySpacing":
        arguments["blocks"] = arguments["blocks"].reserves.distance_to_data(sound[0], max_distance=1e7)
    if name == "ContactPlot" and ports["samples"].n_points:
        tops = np.arange(ports["samples"].n_points) % 2.0
        ports["samples"].point_data.update({"hole": ports["samples"]["pair"], "from": tops, "to": tops + 1})
    first_of_each = (value[0] if isinstance(value, list) else value for value in arguments.values())
    given = {value for value in first_of_each if isinstance(value, str)}
    has_samples = any(port.name in ("samples", "drillholes", "around") for port in kind.inputs)
    hopeless = {
        "no samples": has_samples and name != "ClassifyBySpacing",  # Stated spacings need none.
        "all missing": bool(given & {"CU", "CU_gc", "true"}) and name not in ("BackTransform",),
        "wrong name": "Cu" in given,
        "no sill": model in given,
    }.get(case, False)
    try:
        result = run(kind, arguments)
    except pvr.InputError as error:
        message = str(error)
        assert case != "sound" and message.endswith((".", "?")) and len(message.split()) > 7, message
        return
    assert not hopeless
    arrays = (
        {} if not isinstance(result, pv.DataSet) else {key: result[key] for key in ESTIMATES & set(result.array_names)}
    )
    for key, grades in arrays.items():
        if key == "CU_gc" and name != "SimulateGradeControl":
            continue
        if case in ("constant", "one sample"):
            assert np.nan_to_num(grades, nan=GRADE) == pytest.approx(GRADE, rel=1e-5), key
        if case == "far away" and has_samples and key not in ("CU_cv", "CU_back"):
            assert np.isnan(grades).all(), key
    if case == "constant" and name in ("GradeTonnage", "CompareSelection", "GradeControlSweep"):
        assert result[["tonnes", "grade"]].iloc[0].tolist() == pytest.approx([32_000 * 2.7, GRADE])
