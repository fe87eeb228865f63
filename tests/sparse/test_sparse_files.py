"""Sparse models in files."""

import json

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from helpers import assert_values, centres, metadata_of, refusal

import pv_reserves as pvr
from pv_reserves.runtime import memory

SUB_BLOCKS = """x,y,z,dx,dy,dz,CU,SG,rock
5,5,5,10,10,10,1,2,ox
32.5,25,15,5,10,10,2,2,ox
37.5,25,15,5,10,10,4,3,ox
12.5,5,15,5,10,10,3,2,fresh
"""
FAR_APART = "x,y,z,CU\n5,5,5,1\n15,5,5,2\n200005,300005,2005,3\n"


@pytest.fixture(scope="module")
def dense():
    lens = pv.Sphere(radius=30).scale((1, 1, 0.3)).rotate_x(35)
    lens.points = lens.points.astype(float) + (512_345.678, 7_412_345.678, 100)
    blocks = pvr.block_model(around=lens, block_size=(10, 8, 5), azimuth=25, length_unit="m").reserves.flag(lens)
    grades = np.random.default_rng(0).lognormal(size=(blocks.n_cells, 3))
    blocks.cell_data["CU_sim"] = np.where(blocks["domain"][:, None] > 0, grades, np.nan)
    return blocks.reserves.mark_distribution("CU_sim", joint=True, grade="CU", grade_unit="%")


@pytest.fixture(scope="module")
def sparse(dense):
    return dense.reserves.to_sparse("domain")


def assert_same_model(found, expected):
    assert type(found) is type(expected)
    np.testing.assert_allclose(centres(found), centres(expected), rtol=0, atol=1e-6)
    assert_values(found, **expected.cell_data)
    for key in ("arrays", "grid", "length_unit"):
        assert metadata_of(found).get(key) == metadata_of(expected).get(key)


@pytest.mark.parametrize("suffix", ["vtu", "csv", "parquet", "vti", "gslib", "omf"])
def test_a_sparse_model_reads_back_in_either_layout(dense, sparse, tmp_path, suffix):
    file = tmp_path / f"blocks.{suffix}"
    assert sparse.reserves.write(file).n_cells == sparse.n_cells
    assert_same_model(pvr.read_block_model(file), sparse if suffix in ("vtu", "csv", "parquet") else dense)
    assert_same_model(pvr.read_block_model(file, layout="sparse"), sparse)
    assert_same_model(pvr.read_block_model(file, layout="dense"), dense)


def test_a_vtu_file_is_in_double_precision_also_after_a_threshold(sparse, tmp_path):
    rounded = sparse.copy()
    rounded.points = rounded.points.astype(np.float32)
    rounded.reserves.write(tmp_path / "blocks.vtu")
    assert_same_model(pv.read(tmp_path / "blocks.vtu"), sparse)


def test_a_dense_model_is_written_as_vtu_whole_or_within_a_mask(dense, sparse, tmp_path):
    dense.reserves.write(tmp_path / "whole.vtu")
    assert pv.read(tmp_path / "whole.vtu").n_cells == dense.n_cells
    dense.reserves.write(tmp_path / "lens.vtu", mask="domain")
    assert_same_model(pv.read(tmp_path / "lens.vtu"), sparse)


def test_a_dense_model_that_was_written_within_a_mask_reads_back_dense(dense, tmp_path):
    dense.reserves.write(tmp_path / "blocks.csv", mask="domain")
    assert pvr.read_block_model(tmp_path / "blocks.csv").n_cells == dense.n_cells


def test_sub_blocks_are_averaged_into_a_sparse_model(tmp_path):
    (tmp_path / "a.csv").write_text(SUB_BLOCKS)
    blocks = pvr.read_block_model(tmp_path / "a.csv", layout="sparse")
    assert centres(blocks).tolist() == [[5, 5, 5], [15, 5, 15], [35, 25, 15]]
    assert_values(blocks, CU=[1, 3, 3.2], SG=[2, 2, 2.5], proportion=[1, 0.5, 1], rock=["ox", "fresh", "ox"])
    filled = pvr.read_block_model(tmp_path / "a.csv")
    assert_values(blocks.reserves.to_dense(), **filled.cell_data)


def test_a_table_whose_box_is_over_the_limit_is_read_as_a_sparse_model(tmp_path):
    (tmp_path / "a.csv").write_text(FAR_APART)
    with pytest.warns(pvr.DataWarning, match="20001 x 30001 x 201 blocks is too large to fill.*stray coordinate"):
        blocks = pvr.read_block_model(tmp_path / "a.csv", block_size=10, length_unit="m")
    assert blocks.reserves.grade_tonnage("CU", cutoffs=0, density=2)["metal"][0] == pytest.approx(12_000)
    blocks.reserves.write(tmp_path / "b.csv")
    assert pd.read_csv(tmp_path / "b.csv")["YC"].tolist() == [5, 5, 300_005]
    for suffix in ("vti", "gslib", "omf"):
        with refusal(f"A .{suffix} file holds every block. Write .csv, .parquet"):
            blocks.reserves.write(tmp_path / f"b.{suffix}")
    with refusal("layout='sparse'"):
        pvr.read_block_model(tmp_path / "b.csv", layout="dense")


def test_a_box_that_does_not_fit_in_memory_is_not_filled(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 1e8)
    (tmp_path / "a.csv").write_text("x,y,z,CU\n5,5,5,1\n15,5,5,2\n3005,3005,3005,3\n")
    blocks = pvr.read_block_model(tmp_path / "a.csv", block_size=10)
    assert blocks.n_cells == 3
    with refusal("0.1 GB is free. A .vti file holds every block"):
        blocks.reserves.write(tmp_path / "a.vti")
    assert [file.name for file in tmp_path.iterdir()] == ["a.csv"]


def test_a_reader_in_a_pipeline_changes_its_type_with_its_layout(sparse, tmp_path):
    sparse.reserves.write(tmp_path / "blocks.vtu")
    reader = pvr.filters.ReadBlockModel(file=tmp_path / "blocks.vtu")
    summary = pvr.filters.Summarize(array="CU_sim")
    summary.SetInputConnection(reader.GetOutputPort())
    assert summary().GetClassName() == "vtkUnstructuredGrid"
    reader.layout = "dense"
    assert summary().GetClassName() == "vtkImageData"


def test_an_unstructured_grid_from_elsewhere_is_refused(tmp_path):
    pv.ImageData(dimensions=(3, 3, 3)).cast_to_unstructured_grid().save(tmp_path / "a.vtu")
    with refusal("is not a block model"):
        pvr.read_block_model(tmp_path / "a.vtu")


def test_a_flag_in_a_description_of_version_1_is_known_from_its_history(dense, tmp_path):
    dense.reserves.write(tmp_path / "blocks.csv")
    sidecar = tmp_path / "blocks.csv.json"
    described = json.loads(sidecar.read_text())
    described["metadata"]["version"] = 1
    del described["metadata"]["arrays"]["domain"]
    sidecar.write_text(json.dumps(described))
    assert metadata_of(pvr.read_block_model(tmp_path / "blocks.csv"))["arrays"]["domain"] == {"kind": "flag"}
