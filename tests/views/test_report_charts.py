"""The small charts of the report, as pictures."""

import base64
import io

import numpy as np
import pytest
from matplotlib.image import imread

import pv_reserves as pvr
from pv_reserves.views.report import _charted


@pytest.fixture(scope="module")
def holes():
    holes = pvr.examples.drillholes()
    holes["unit"] = np.where(holes["rock"] == "skarn", "Garnet skarn", "Intermineral diorite")
    return holes


TABLES = {
    "long labels": lambda holes: holes.reserves.statistics("CU", by="unit"),
    "a second axis": lambda holes: holes.reserves.top_cut_analysis("CU"),
}


@pytest.mark.parametrize("kind", TABLES)
def test_no_text_runs_off_the_sides(holes, kind):
    address = _charted(TABLES[kind](holes))
    picture = imread(io.BytesIO(base64.b64decode(address.partition(",")[2])))
    assert (picture[:, [0, -1]] == 1).all()
