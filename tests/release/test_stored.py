"""Files as the releases wrote them. They must open, whole, in every later one: never write them again."""

from pathlib import Path

import pandas as pd
import pytest
import pyvista as pv

import pv_reserves as pvr
from pv_reserves.study.file import read_study

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("suffix", ["vti", "csv", "gslib", "parquet", "omf"])
def test_block_models(suffix):
    blocks = (pv.read if suffix == "vti" else pvr.read_block_model)(STORED / f"blocks_1.{suffix}")
    row = blocks.reserves.grade_tonnage("CU_sim", cutoffs=0, density=2).iloc[0]
    assert (row["tonnes_p10"], row["length_unit"]) == (pytest.approx(1.5 * 2 * 3.048**3), "ft")
    assert blocks.origin == pytest.approx((500_000, 7_500_000, 100), abs=1e-6)
    assert blocks.direction_matrix[0, 1] == pytest.approx(0.5)
    assert blocks.reserves.history[1]["parameters"]["realizations"] == 2


def test_a_variogram():
    assert str(pvr.read_variogram(STORED / "variogram_1.json")) == "0.2 nugget + 0.8 spherical(100, 50, 20; 45, -10, 5)"


def test_a_study():
    study = read_study(STORED / "study_1.toml")
    assert [(domain.name, domain.top_cut, domain.simulation.seed) for domain in study.domains] == [
        ("core", 5, 0),
        ("shell", None, 1),
    ]
    assert study.domains[0].simulation.search.max_samples == 12


def test_a_study_of_version_3():
    study = read_study(STORED / "study_3.toml")
    assert (study.version, study.blocks.layout, study.blocks.pit.name) == (3, "sparse", "pit.vtp")
    assert [(domain.name, domain.density, domain.simulation.lattice) for domain in study.domains] == [
        ("lode", 3.1, "fitted"),
        ("halo", None, "fitted"),
    ]


def test_a_filled_in_study_repeats_its_results(tmp_path, no_charts):
    """All eight methods in two domains. Grades are single precision, and other processors round them differently."""
    stored = STORED / "results_1"
    pvr.run_study(stored / "study.toml", out=tmp_path, quiet=True)
    then, now = pd.read_csv(stored / "grade_tonnage.csv"), pd.read_csv(tmp_path / "grade_tonnage.csv")
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=1e-5)
    blocks = pv.read(tmp_path / "blocks.vti")
    for name, grades in pd.read_csv(stored / "block_grades.csv").items():
        assert blocks[name] == pytest.approx(grades.to_numpy(), rel=1e-4, nan_ok=True), name

    # The localized grade control of each domain selects the tonnes of the table, to within one block.
    for domain in ("lens", "halo"):
        mill = now.query("domain == @domain and method == 'grade_control'")
        plan = blocks.reserves.grade_tonnage(
            f"{domain}_CU_grade_control", cutoffs=mill["cutoff"].tolist(), density=3.1 if domain == "lens" else 2.7
        )
        assert plan["tonnes"].to_numpy() == pytest.approx(mill["tonnes"].to_numpy(), abs=3100)
        assert plan["grade"].to_numpy() == pytest.approx(mill["grade"].to_numpy(), rel=0.02)


def test_a_study_of_version_2_repeats_its_statement(tmp_path, no_charts):
    """Two metals in a modelled domain. A few grades may round to the other side of a cutoff."""
    stored = STORED / "results_2"
    pvr.run_study(stored / "study.toml", out=tmp_path, quiet=True)
    then, now = (pd.read_csv(folder / "statement.csv").query("`class` == 'total'") for folder in (stored, tmp_path))
    pd.testing.assert_frame_equal(now[then.columns], then, rtol=5e-3)
