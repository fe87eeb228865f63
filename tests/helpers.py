"""Small data sets, and formulas written independently of the package."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pyvista as pv

import pv_reserves as pvr

REFERENCE = Path(__file__).parent / "reference"
REFERENCE_SEARCH = {"radii": (70, 45, 24), "angles": (50, -15, 20), "min_samples": 4, "max_samples": 16}


def reference(name):
    return pd.read_csv(REFERENCE / f"{name}.csv")


def reference_model(name):
    rows = reference("models").query("model == @name")
    kinds = {"spherical": pvr.Spherical, "exponential": pvr.Exponential, "gaussian": pvr.Gaussian}
    structures = [
        kinds[row.type](sill=row.sill, ranges=row[4:7], angles=row[7:10])
        for row in rows.itertuples()
        if row.type != "nugget"
    ]
    return pvr.Variogram(nugget=rows.query("type == 'nugget'")["sill"].sum(), structures=structures)


def reference_samples(weighted=False):
    samples = pvr.read_samples(REFERENCE / "samples.csv", length_unit="m")
    return samples.reserves.decluster("grade", cell_size=(30, 36, 12), origins=5) if weighted else samples


def reference_blocks():
    return pvr.block_model(origin=(0, 0, 0), block_size=(25, 25, 12), shape=(8, 6, 4), length_unit="m")


def samples_at(points, **arrays):
    samples = pv.PolyData(np.array(points, float))
    for name, values in arrays.items():
        samples.point_data[name] = np.asarray(values)
    return samples


def blocks_with(shape, block_size=10, **arrays):
    blocks = pvr.block_model(origin=(0, 0, 0), block_size=block_size, shape=shape, length_unit="m")
    for name, values in arrays.items():
        blocks.cell_data[name] = np.asarray(values)
    return blocks


def realizations(shape, values, **arrays):
    return blocks_with(shape, sim=values, **arrays).reserves.mark_distribution("sim", joint=True, grade="CU")


def centres(blocks):
    return np.asarray(blocks.cell_centers().points)


def results(data):
    """What the last filter recorded."""
    return (data.attrs["history"] if isinstance(data, pd.DataFrame) else data.reserves.history)[-1]["results"]


def metadata_of(data):
    """What a data set carries in its field data: `length_unit`, `history`, and what each of its `arrays` is."""
    return json.loads(data.field_data["pv_reserves"][0])


def described(data, name, **about):
    """The data set, which now says this of one array, as if a filter had made it."""
    metadata = metadata_of(data) if "pv_reserves" in data.field_data else {"arrays": {}}
    metadata["arrays"].setdefault(name, {}).update(about)
    data.field_data["pv_reserves"] = [json.dumps(metadata)]
    return data


def assert_warnings(data, *phrases):
    """The last filter gave one warning for each phrase, in this order, and no other."""
    warnings = (data.attrs["history"] if isinstance(data, pd.DataFrame) else data.reserves.history)[-1]["warnings"]
    assert len(warnings) == len(phrases), warnings
    for phrase, warning in zip(phrases, warnings, strict=True):
        assert phrase in warning


def assert_values(data, **expected):
    """The named arrays of a data set, or columns of a table, hold these numbers or texts."""
    for name, values in expected.items():
        found = np.asarray(data[name])
        if np.asarray(values).dtype.kind == "U":
            np.testing.assert_array_equal(found, values, err_msg=name)
        else:
            np.testing.assert_allclose(found, values, rtol=1e-6, atol=1e-9, err_msg=name)


def refusal(phrase):
    """A context that expects an InputError with these very words in it."""
    return pytest.raises(pvr.InputError, match=re.escape(phrase))


def spherical(a, b, nugget, sill, reach):
    """The covariance between two sets of points, for an isotropic or axis-aligned spherical model."""
    q = np.linalg.norm((a[:, None] - b) / reach, axis=2)
    return nugget * (q < 1e-9) + sill * np.where(q < 1, 1 - 1.5 * q + 0.5 * q**3, 0)


def gaussian_field(model, points, rng):
    return np.linalg.cholesky(model.covariance(points[:, None] - points)) @ rng.standard_normal(len(points))


def write_tables(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return [folder / f"{name}.csv" for name in tables]


def assert_moments(draws, mean, covariance):
    """Within 5 standard errors, which all of a few thousand entries are with a probability above 99.8%."""
    count, variance = draws.shape[1], np.diag(covariance).clip(0)
    assert (np.abs(draws.mean(axis=1, dtype=float) - mean) <= 5 * np.sqrt(variance / count) + 1e-5).all()
    assert (
        np.abs(np.cov(draws) - covariance) <= 5 * np.sqrt((np.outer(variance, variance) + covariance**2) / count) + 1e-5
    ).all()
