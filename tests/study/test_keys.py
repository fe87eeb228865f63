"""Every key of a study reaches its filter: the history records it, and the results equal those of the accessor."""

import shutil

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
import tomli_w
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from pydantic import ValidationError
from studies import domains_of, study_and_data

import pv_reserves as pvr
from pv_reserves.study.file import read_study, schema
from pv_reserves.study.stages.compute import compute

GRADE_MODEL = "0.02 nugget + 0.14 spherical(60, 60, 30)"
SCORE_MODEL = "0.1 nugget + 0.9 spherical(50, 50, 25)"
BASE = {
    "samples": {
        "collar": "collar.csv",
        "survey": "survey.csv",
        "assay": "assay.csv",
        "grade": "CU",
        "composite_length": 10,
    },
    "blocks": {
        "size": [25, 25, 15],
        "density": 2.5,
        "origin": [1000, 2000, 100],
        "shape": [4, 4, 2],
        "max_distance": 60,
    },
    "reserves": {"cutoffs": [0, 0.5, 0.9], "methods": ["kriging"]},
    "variograms": {"grade": GRADE_MODEL},
}


def search(number):
    """A search that states every key, and differs from that of any other number."""
    return {
        "radii": [70 + number, 60, 30],
        "angles": [10 + number, 5, 0],
        "min_samples": 2,
        "max_samples": 10 + number,
        "max_per_octant": 4,
        "max_per_hole": 2,
        "passes": [1, 3],
    }


TAILS = {
    "minimum": 0.01,
    "maximum": 5,
    "lower_tail": "power",
    "upper_tail": "power",
    "lower_power": 1.5,
    "upper_power": 0.7,
}
BLAST_HOLES = {
    "blast_hole_spacing": [12, 10],
    "staggered": True,
    "max_blast_holes": 6,
    "absolute_error": 0.02,
    "relative_error": 0.1,
    "composite_length": 9.5,
    "blast_hole_support": "bench",
}
PARAMETERS = {
    "declustering": {"method": "cell", "cell_size": [35, 30, 15], "origins": 3},
    "variograms": {"grade": GRADE_MODEL, "scores": SCORE_MODEL},
    "search": search(0),
    "kriging": {"discretization": [2, 3, 1], "mean": 0.6},
    "tails": TAILS,
    "simulation": {
        "search": search(1),
        "discretization": [2, 1, 1],
        "realizations": 6,
        "seed": 3,
        "method": "sgs",
        "lattice": "fitted",
        "uncertain": ["variogram"],
    },
    "uc": {
        "search": search(2),
        "discretization": [3, 3, 1],
        "classes": 12,
        "terms": 20,
        "panel_discretization": [3, 2, 1],
        "panel_variance": "global",
        **BLAST_HOLES,
    },
    "mik": {
        "search": search(3),
        "discretization": [2, 2, 1],
        "classes": 14,
        "thresholds": [0.5, 0.7, 1.0],
        "variograms": ["0.3 nugget + 0.7 spherical(40)"],
        "kind": "simple",
        "interpolation": "linear",
        "correction": "affine",
        "variance_factor": 0.6,
        "block_mean": "kriged",
        **TAILS,
        "maximum": 4,
    },
    "multigaussian": {"search": search(4), "discretization": [1, 2, 1], "classes": 16},
    "disjunctive": {"search": search(5), "discretization": [1, 2, 2], "classes": 18, "terms": 4},
    "panel_lu": {
        "search": search(6),
        "discretization": [2, 1, 2],
        "classes": 10,
        "realizations": 20,
        "seed": 4,
        "tolerance": 0.25,
        "measured": 0.8,
        "indicated": 0.6,
        "uncertain": ["histogram"],
    },
    "grade_control": {
        "search": search(7),
        "discretization": [2, 2, 2],
        "realizations": 8,
        "seed": 5,
        "panel": [2, 1, 1],
        "estimator": "inverse_distance",
        "bias": 0.05,
        **BLAST_HOLES,
    },
}
PANEL = [2, 2, 1]
MAIN_CUTOFF = 0.8

# For each method: its filter, its accessor method, its array, and what the study gives it from other sections.
GAUSSIAN = {"variogram": SCORE_MODEL, **TAILS}
METHODS = {
    "kriging": ("Krige", "krige", "CU_kriged", {"variogram": GRADE_MODEL}),
    "simulation": ("Simulate", "simulate", "CU_sim", GAUSSIAN),
    "uc": ("UniformConditioning", "uniform_conditioning", "CU_uc", {"variogram": GRADE_MODEL, "panel": PANEL}),
    "mik": ("IndicatorKrige", "indicator_krige", "CU_mik", {"variogram": GRADE_MODEL}),
    "multigaussian": ("MultiGaussianKrige", "multigaussian_krige", "CU_mg", GAUSSIAN),
    "disjunctive": ("DisjunctiveKrige", "disjunctive_krige", "CU_dk", GAUSSIAN),
    "panel_lu": ("SimulatePanels", "simulate_panels", "CU_lu", {**GAUSSIAN, "panel": PANEL, "cutoffs": MAIN_CUTOFF}),
    "grade_control": (
        "SimulateGradeControl",
        "simulate_grade_control",
        "CU_gc",
        {**GAUSSIAN, "control_variogram": GRADE_MODEL},
    ),
}


@pytest.fixture(scope="module", autouse=True)
def no_pictures():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pv_reserves.study.outputs.folder.main_picture", lambda *_: Figure(figsize=(1, 1)))
        for name in ("_pictured", "_charted"):
            patch.setattr(f"pv_reserves.views.report.{name}", lambda _: "")
        patch.setattr("pv_reserves.views.opengl.can_render", lambda: True)
        yield


def write_study(folder, **sections):
    """Write the example's files, and a study in which these keys are laid over those of BASE."""
    for name in ("collar.csv", "survey.csv", "assay.csv", "lens.obj"):
        shutil.copyfile(pvr.examples.path(name), folder / name)
    document = dict(BASE)
    for name, keys in sections.items():
        document[name] = BASE[name] | keys if name in BASE else keys
    (folder / "mine.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    return folder / "mine.toml"


def run(folder, **sections):
    return pvr.run_study(write_study(folder, **sections), out=folder / "out", quiet=True)


def parameters_of(dataset, filter_name):
    (step,) = [step for step in dataset.reserves.history if step["filter"] == filter_name]
    return step["parameters"]


def composites():
    return pvr.examples.drillholes().reserves.composite(length=10, residual="merge", min_coverage=0)


def empty_blocks():
    return pvr.block_model(origin=(1000, 2000, 100), block_size=(25, 25, 15), shape=(4, 4, 2))


@pytest.fixture(scope="module")
def every_method(tmp_path_factory):
    """The results of a study that states every key of every method."""
    folder = tmp_path_factory.mktemp("every_method")
    reserves = {"methods": list(METHODS), "main_cutoff": MAIN_CUTOFF}
    run(folder, blocks={"panel": PANEL}, reserves=reserves, **PARAMETERS)
    return folder / "out"


ELSEWHERE = {"declustering": ["discretization"], "variograms": ["factors"], "simulation": ["decorrelation"]}
"""These keys need kriging weights or several metals, and are tested with those."""


def test_that_study_leaves_no_key_out():
    # Those two sections need logs and realizations, and are tested with the studies from logs. The others
    # need a sheet, and have tests of their own.
    assert {*PARAMETERS, "solid", "classification", "follow", "vein"} == set(schema.Parameters.model_fields)
    for name, keys in PARAMETERS.items():
        assert {*keys, *ELSEWHERE.get(name, ())} == set(schema.Parameters.model_fields[name].annotation.model_fields), (
            name
        )


@pytest.mark.parametrize("method", METHODS)
def test_a_method_runs_with_its_keys(every_method, method):
    filter_name, accessor_name, array, from_other_sections = METHODS[method]
    keys = {"search": PARAMETERS["search"]} | PARAMETERS[method]
    written = pv.read(every_method / "blocks.vti")
    recorded = parameters_of(written, filter_name)
    for key in keys.keys() - {"variograms"}:
        assert recorded[key] == keys[key], key

    samples = composites().reserves.decluster("CU", **PARAMETERS["declustering"])
    options = keys | from_other_sections | {"search": pvr.Search(**keys["search"])}
    expected = getattr(empty_blocks().reserves, accessor_name)(samples, "CU", **options)
    assert np.isfinite(written[array]).all()
    assert_array_equal(written[array], expected[array])


def test_the_main_cutoff_and_the_panel_shape_the_maps(every_method):
    written = pv.read(every_method / "blocks.vti")
    bare = empty_blocks()
    bare["sim"] = written["CU_sim"]
    bare["kriged"] = written["CU_kriged"]
    bare = bare.reserves.mark_distribution("sim", joint=True)
    expected = bare.reserves.localize("sim", panel=PANEL, rank_by="kriged", prefix="CU")
    assert_array_equal(written["CU_localized"], expected["CU_localized"])
    probabilities = bare.reserves.ore_probability("sim", cutoff=MAIN_CUTOFF, prefix="CU")
    for name in set(probabilities.cell_data) - set(bare.cell_data):
        assert_array_equal(written[name], probabilities[name])
    table = pd.read_csv(every_method / "grade_tonnage.csv")
    assert table["method"].unique().tolist() == list(METHODS)
    assert table["cutoff"].tolist() == [0, 0.5, 0.9] * len(METHODS)


@pytest.mark.parametrize("method", ["polygonal", "kriging", "none"])
def test_the_declustering_method_weighs_the_samples_of_the_domain(tmp_path, method):
    points = {"discretization": [3, 2, 1]} if method == "kriging" else {}
    run(tmp_path, blocks={"wireframe": "lens.obj", "rays": 4}, declustering={"method": method, **points})
    written = pv.read(tmp_path / "out/samples.vtp")
    if method == "none":
        assert "CU_weight" not in written.point_data
        return
    samples = pv.PolyData(written.points)
    samples["CU"] = written["CU"]
    samples["hole"] = written["hole"]
    options = {"method": method, "blocks": empty_blocks().reserves.flag(tmp_path / "lens.obj"), "mask": "domain"}
    if method == "kriging":
        options |= {"variogram": GRADE_MODEL, **points}
    assert written["CU_weight"] == pytest.approx(samples.reserves.decluster("CU", **options)["CU_weight"])
    assert np.ptp(written["CU_weight"]) > 0.1


def test_the_keys_of_blocks_set_the_ground_that_counts(tmp_path):
    """The model is turned a quarter, and covers x from 1000 to 1100 and y from 2000 to 2080."""
    pv.Box((1000, 1075, 2000, 2100, 90, 140)).save(tmp_path / "solid.vtp")
    pv.Box((990, 1025, 1990, 2110, 80, 150)).save(tmp_path / "dyke.vtp")
    pv.Plane(center=(1050, 2050, 122.5), i_size=400, j_size=400).save(tmp_path / "ground.vtp")
    model = pvr.Variogram(nugget=0.16, structures=[pvr.Spherical(sill=0.1, ranges=(70, 70, 70))])
    pvr.write_variogram(model, tmp_path / "model.json")
    blocks = {
        "size": [20, 25, 15],
        "origin": [1000, 2080, 100],
        "shape": [4, 4, 2],
        "azimuth": 90,
        "density": 3,
        "wireframe": "solid.vtp",
        "excluding": ["dyke.vtp"],
        "topography": "ground.vtp",
    }
    table = run(
        tmp_path,
        title="The eastern lode",
        samples={"length_unit": "ft", "grade_unit": "g/t"},
        blocks=blocks,
        variograms={"grade": "model.json"},
        export={"blocks": ["csv", "parquet", "gslib", "omf"], "excel": True},
    )
    assert table["tonnes"][0] == pytest.approx(3 * 50 * 80 * 22.5 * 0.3048**3)
    assert table[["length_unit", "grade_unit"]].iloc[0].tolist() == ["ft", "g/t"]
    out = tmp_path / "out"
    written = pv.read(out / "blocks.vti")
    assert written.bounds == pytest.approx((1000, 1100, 2000, 2080, 100, 130))
    assert parameters_of(written, "Krige")["variogram"]["nugget"] == 0.16
    assert parameters_of(written, "Decluster")["azimuth"] == 90
    eastings = pv.read(out / "samples.vtp").points[:, 0]
    assert 1025 < eastings.min() < eastings.max() < 1075

    assert "<h1>The eastern lode</h1>" in (out / "report.html").read_text(encoding="utf-8")
    assert pd.read_excel(out / "grade_tonnage.xlsx")["tonnes"].tolist() == pytest.approx(table["tonnes"].tolist())
    for suffix in ("csv", "parquet", "gslib", "omf"):
        exported = pvr.read_block_model(out / f"blocks.{suffix}")
        assert np.nanmean(exported["CU_kriged"]) == pytest.approx(np.nanmean(written["CU_kriged"])), suffix


@pytest.mark.parametrize(
    ("unsampled", "grades_of_b"),
    [("missing", {125: -0.3, 95: 0.5}), ("zero", {125: -0.3, 115: 0, 105: 0, 95: 0.5, 85: 0.14})],
)
def test_the_keys_of_samples_decide_how_the_tables_are_read(tmp_path, unsampled, grades_of_b):
    """Hole A is drilled upwards. Hole B has no survey, and only a fifth of its last composite is assayed."""
    tables = {
        "bocas.csv": "скважина;x;y;z\nA;1010;2010;100\nB;1060;2060;130\n",
        "angles.csv": "скважина;depth;azimuth;dip\nA;0;0;-90\n",
        "leyes.csv": "скважина;from;to;CU;zone\n"
        "A;0;10;1,5;1\nA;10;20;<0,2;1\nA;20;30;9,0;2\n"
        "B;0;10;-0,3;1\nB;10;20;;2\nB;20;30;777;2\nB;30;40;0,5;2\nB;40;42;0,7;2\nB;42;50;777;2\n",
    }
    for name, text in tables.items():
        (tmp_path / name).write_text(text, encoding="cp1251")
    reading = {
        "columns": {"hole": "скважина"},
        "text_columns": ["zone"],
        "missing": ["777"],
        "below_detection": "limit",
        "negatives": "keep",
        "decimal": ",",
        "encoding": "cp1251",
        "dips": "positive_down",
        "unsampled": unsampled,
        "unsurveyed": "vertical",
    }
    files = {"collar": "bocas.csv", "survey": "angles.csv", "assay": ["leyes.csv"]}
    run(tmp_path, samples=files | reading | {"min_coverage": 0.5, "top_cut": 2}, search={"min_samples": 1})

    samples = pv.read(tmp_path / "out/samples.vtp")
    recorded = parameters_of(samples, "ReadDrillholes")
    assert {key: recorded[key] for key in reading} == reading
    graded = np.isfinite(samples["CU"])
    assert samples.points[graded, 2].tolist() == pytest.approx([105, 115, 125, *grades_of_b])
    assert samples["CU_capped"][graded].tolist() == pytest.approx([1.5, 0.2, 2, *grades_of_b.values()])
    assert samples["zone"][:3].tolist() == ["1", "1", "2"]
    assert "CU_capped_kriged" in pv.read(tmp_path / "out/blocks.vti").cell_data


def test_a_domain_overrides_each_key_and_inherits_the_rest(tmp_path):
    own = {"density": 3.2, "top_cut": 1.1, "composite_length": 5}
    domains = [
        {"name": "first", "wireframe": "lens.obj", **own, **PARAMETERS},
        {"name": "second", "wireframe": "lens.obj", "simulation": {"search": {"max_samples": 9}}},
    ]
    path = write_study(tmp_path, domains=domains, simulation={"seed": 7, "search": {"max_per_hole": 3}})
    first, second = (domain.study for domain in domains_of(path))

    stated = first.model_dump(mode="json", exclude_none=True)
    assert {name: stated[name] for name in PARAMETERS} == PARAMETERS
    assert (first.blocks.density, first.samples.top_cut, first.samples.composite_length) == (3.2, 1.1, 5)
    assert (second.blocks.density, second.samples.top_cut, second.samples.composite_length) == (2.5, None, 10)
    assert second.simulation.search.options() == {"max_samples": 9, "max_per_hole": 3}
    assert (second.simulation.seed, second.blocks.excluding) == (8, [(tmp_path / "lens.obj").resolve()])


def test_only_a_study_of_version_1_has_the_plain_indicators_and_blast_holes_of_points(tmp_path):
    path = write_study(tmp_path)
    new = read_study(path)
    path.write_text("version = 1\n" + path.read_text(encoding="utf-8"), encoding="utf-8")
    old = read_study(path)
    for study, block_mean, support in ((new, "kriged", None), (old, "indicators", "points")):
        assert study.mik.block_mean == block_mean
        assert study.uc.blast_hole_support == study.grade_control.blast_hole_support == support


def test_the_stages_change_nothing_that_they_are_given(tmp_path):
    path = write_study(tmp_path, blocks={"wireframe": "lens.obj"})
    study, data = study_and_data(path)
    given = [data.drilling.dataset, data.wireframes[study.blocks.wireframe].wireframe]
    before = [dataset.copy(deep=True) for dataset in given]
    results = compute(study, data)

    assert results.study.search.radii is not None and results.study.reserves.main_cutoff == 0.5
    assert study == read_study(path) and study.search.radii is None
    for dataset, copy in zip(given, before, strict=True):
        assert dataset.array_names == copy.array_names
        assert dataset.reserves.history == copy.reserves.history
    with pytest.raises(ValidationError, match="frozen"):
        study.blocks.density = 1


def test_a_run_prints_its_progress_unless_it_is_quiet(tmp_path, capsys):
    run(tmp_path)
    assert capsys.readouterr().out == ""
    pvr.run_study(tmp_path / "mine.toml", out=tmp_path / "out")
    printed = capsys.readouterr().out
    for expected in ("will be replaced", "75 samples of CU", "4 x 4 x 2 blocks", "Note: No unit of length is stated"):
        assert expected in printed


def test_an_executor_must_be_a_client(tmp_path):
    with pytest.raises(pvr.InputError, match=r"executor must be a distributed\.Client"):
        pvr.run_study(write_study(tmp_path), out=tmp_path / "out", executor="cluster")


@pytest.mark.parametrize(
    ("sections", "expected"),
    [
        ({}, ["histogram", "variogram"]),
        ({"variograms": {"scores": SCORE_MODEL}}, ["histogram"]),
        ({"variograms": {"scores": SCORE_MODEL}, "simulation": {"uncertain": ["domain", "variogram"]}}, ["variogram"]),
        ({"version": 1}, []),
    ],
)
def test_a_study_takes_as_uncertain_all_that_it_does_not_fix(tmp_path, sections, expected):
    run(tmp_path, reserves={"methods": ["simulation"]}, **sections)
    assert read_study(tmp_path / "out/study.toml").simulation.uncertain == expected
    assert parameters_of(pv.read(tmp_path / "out/blocks.vti"), "Simulate")["uncertain"] == expected
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "What makes the risk band" in report
    assert report.count("Taken as known: its error is not in the band") == 3 - len(expected)
