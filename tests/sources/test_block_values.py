"""The rules for values are the same in every format of block model."""

import numpy as np
import pandas as pd
import pytest
from helpers import assert_values, centres, refusal

import pv_reserves as pvr

omf = pytest.importorskip("omf")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # from omf and its dependencies
NAN = np.nan


@pytest.fixture(params=["csv", "parquet", "omf"])
def read(request, tmp_path):
    path = tmp_path / f"a.{request.param}"

    def read(columns, **options):
        if request.param == "omf":
            geometry = omf.VolumeGridGeometry(
                origin=[0, 0, -1004], tensor_u=[10.0] * 5, tensor_v=[10.0], tensor_w=[10.0]
            )
            kinds = {name: omf.StringData if isinstance(v[0], str) else omf.ScalarData for name, v in columns.items()}
            data = [kinds[name](name=name, location="cells", array=values) for name, values in columns.items()]
            omf.OMFWriter(omf.Project(elements=[omf.VolumeElement(geometry=geometry, data=data)]), str(path))
        else:
            table = pd.DataFrame({"x": np.arange(5, 50, 10), "y": 5, "z": -999} | columns)
            getattr(table, f"to_{request.param}")(path, index=False)
        return pvr.read_block_model(path, block_size=10, **options)

    return read


@pytest.mark.parametrize("code", [-9966699, -999, -99, -9, -1])
@pytest.mark.parametrize("grades", [[0.5, 1.25, 2.5], [120, 450, 800]], ids=["floats", "integers"])
def test_a_repeated_code_is_missing(read, grades, code):
    with pytest.warns(pvr.DataWarning, match="CU has 2|z changing fastest"):
        assert_values(read({"CU": [*grades, code, code]}), CU=[*grades, NAN, NAN])


def test_a_doubtful_value_stops_only_the_work_that_needs_it(read):
    columns = {"CU": [0.5, 1.5, 2.5, 1.0, -0.013], "MO": [0.5, 1.5, 2.5, 1.0, -7]}
    with refusal("MO is -7"):
        read(columns)
    assert_values(read(columns, needed_columns=["CU"]), CU=columns["CU"], MO=[0.5, 1.5, 2.5, 1, NAN])


def test_rules_are_set_by_column_and_leave_geometry_alone(read):
    signed = [-1.5, 2, 3, 4, 5]
    columns = {"CU": signed, "LOI": signed, "DIP": [-60, -60, -45, -99, -90], "AU": [7.0, 1, 2, 3, 4]}
    blocks = read(columns, negatives={"LOI": "keep", "*": "missing"}, missing={"AU": [7]})
    assert_values(blocks, CU=[NAN, 2, 3, 4, 5], LOI=signed, DIP=columns["DIP"], AU=[NAN, 1, 2, 3, 4])
    assert centres(blocks)[0].tolist() == [5, 5, -999]


def test_text_is_tidied_and_dates_stay_text(read):
    columns = {"rock": ["OX", "OX ", "OX\xa0", "ox", "FR"], "when": ["27.08.2019"] * 5, "tag": ["19-0412"] * 5}
    assert_values(read(columns), **columns | {"rock": ["OX", "OX", "OX", "ox", "FR"]})
    assert_values(read(columns, merge_case=True), rock=["OX", "OX", "OX", "OX", "FR"])


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("x", "y", "options"),
    [("Longitude", "Latitude", {}), ("X", "Y", {}), ("lon", "lat", {"columns": {"x": "lon", "y": "lat"}})],
)
def test_centroids_in_degrees_are_refused(tmp_path, suffix, x, y, options):
    table = pd.DataFrame({x: [121.4501, 121.4502, 121.4501], y: [-30.7501, -30.7501, -30.7502], "Z": 5.0, "CU": 1.0})
    getattr(table, f"to_{suffix}")(tmp_path / f"a.{suffix}", index=False)
    with refusal("Project the centroids"):
        pvr.read_block_model(tmp_path / f"a.{suffix}", block_size=(1e-4, 1e-4, 10), **options)
