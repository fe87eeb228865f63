"""The band that a modelled boundary puts on the tonnes of a study, against the estimation variance of a bed."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import norm
from studies import computed, written

SIDE = 200
SLOPE = 0.3  # of the linear variogram of the thickness, in square metres per metre
DENSITY = 2.5


def pattern(count):
    """The centres of the squares that fill the drilled field."""
    along = (np.arange(count) + 0.5) * SIDE / count
    return np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2)


HOLES = pattern(10)


def error_of_volume():
    field = pattern(40)
    # A point of the field stands for a square, and two points of one square are 0.52 sides apart on average.
    within = cdist(field, field).mean() + 0.52 * SIDE / 40 / len(field)
    return SIDE**2 * np.sqrt(SLOPE * (2 * cdist(HOLES, field).mean() - cdist(HOLES, HOLES).mean() - within))


@pytest.fixture
def bed(tmp_path):
    """A bed with a level floor at 0 and a random thickness. The blocks leave out its open rim."""
    rng = np.random.default_rng(0)
    lags = cdist(HOLES, HOLES)
    covariance = SLOPE * (lags.mean(axis=0) + lags.mean(axis=1)[:, None] - lags - lags.mean())
    roofs = 25 + np.linalg.cholesky(covariance + 1e-9 * np.eye(len(lags))) @ rng.standard_normal(len(lags))
    names = [f"H{number}" for number in range(len(HOLES))]
    collars = pd.DataFrame(HOLES, columns=["x", "y"]).assign(hole=names, z=60, az=0, dip=-90)
    collars.to_csv(tmp_path / "collar.csv", index=False)
    depths = 60 - np.column_stack(np.broadcast_arrays(60.0, roofs, 0, -40))
    logs = pd.DataFrame({"hole": np.repeat(names, 3), "from": depths[:, :-1].ravel(), "to": depths[:, 1:].ravel()})
    logs = logs.assign(ROCK=["WASTE", "ORE", "WASTE"] * len(names), CU=rng.lognormal(0, 0.4, len(logs)))
    logs.to_csv(tmp_path / "assay.csv", index=False)
    tables = {"collar": "collar.csv", "assay": "assay.csv", "composite_length": 25}
    ground = {"codes": {"ROCK": "ORE"}, "max_distance": "none", "topography": "none", "density": DENSITY}

    def computed_in(size):
        document = {
            "version": 3,
            "samples": tables | {"grade": "CU", "grade_unit": "%", "length_unit": "m"},
            "blocks": ground | {"size": [size, size, 20], "origin": [0, 0, -40], "shape": [SIDE // size] * 2 + [5]},
            "solid": {"ranges": [4, 4, 1], "angles": [0, 0, 0], "resolution": 4, "max_distance": 20},
            "reserves": {"cutoffs": [0]},
            "variograms": {"grade": "0.05 nugget + 0.15 spherical(40)", "scores": "0.3 nugget + 0.7 spherical(40)"},
            "simulation": {"realizations": 400, "discretization": [1, 1, 1], "uncertain": ["domain"]},
            "declustering": {"method": "none"},
            "classification": {"method": "none"},
        }
        return computed(written(tmp_path, document))

    return computed_in


@pytest.mark.parametrize("size", [10, 40])
def test_the_band_of_all_the_tonnes_is_that_of_the_volume_in_blocks_of_any_size(bed, size):
    row = bed(size).statement.iloc[-1]
    error = (row["tonnes_p90"] - row["tonnes_p10"]) / (2 * norm.ppf(0.9))
    # An error that is estimated from 100 holes has a standard error of 8%, and 400 realizations add 5%.
    assert error == pytest.approx(DENSITY * error_of_volume(), rel=0.25)


def test_a_quarter_of_every_block_has_a_quarter_of_the_variance(bed):
    results = bed(20)
    blocks = results.blocks.copy()
    blocks["quarter"] = np.full(blocks.n_cells, 0.25)
    cut = blocks.reserves.flag(results.solid, within="quarter", name="cut")
    assert np.sum(cut["cut_boundary"] ** 2) == pytest.approx(np.sum(blocks["domain_boundary"] ** 2) / 4, rel=1e-3)
