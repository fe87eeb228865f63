"""Run a study file in memory, and make the solids and surfaces whose volumes are known."""

import numpy as np
import pandas as pd
import pyvista as pv
import tomli_w
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

from pv_reserves.study.cache import NO_CACHE
from pv_reserves.study.data import read_data
from pv_reserves.study.file import read_study
from pv_reserves.study.messages import say_nothing
from pv_reserves.study.stages.compute import compute
from pv_reserves.study.stages.domains import build_domains


def written(folder, document):
    (folder / "study.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    return folder / "study.toml"


def study_and_data(path):
    study = read_study(path)
    return study, read_data(study, path.parent)


def domains_of(path):
    """The domains, in the layout that the study prefers."""
    return build_domains(*study_and_data(path), say_nothing)[0]


def computed(path, say=say_nothing, cache=NO_CACHE):
    return compute(*study_and_data(path), say, cache)


def tonnes_of(table):
    """The tonnes of each domain of a statement, at a cutoff of zero."""
    return table.query("cutoff == 0 and `class` == 'total'").set_index("domain")["tonnes"].to_dict()


def leave_out_pictures(patch):
    """For a whole run whose report is not looked at."""
    patch.setattr("pv_reserves.study.outputs.folder.main_picture", lambda *_: Figure(figsize=(1, 1)))
    patch.setattr("pv_reserves.study.outputs.folder.report_html", lambda *_: "")


def box(*bounds):
    return pv.Box(bounds).triangulate().points_to_double()


def level(west, east, south, north, elevation):
    corners = np.array([(west, south), (east, south), (east, north), (west, north)], float)
    return pv.PolyData.from_regular_faces(np.column_stack([corners, np.full(4, elevation)]), [(0, 1, 2), (0, 2, 3)])


def mapped(mesh, function):
    """A copy whose points have been through a function. Planes stay planes if it is affine."""
    result = mesh.copy()
    result.points = function(np.asarray(mesh.points))
    return result


def of_points(folder, points, blocks, **sections):
    """A study that kriges random grades at some points, in rock of 2.5 t/m3 and blocks of 10 m."""
    grades = np.random.default_rng(0).lognormal(0, 0.4, len(points))
    pd.DataFrame(points, columns=["x", "y", "z"]).assign(CU=grades).to_csv(folder / "samples.csv", index=False)
    document = {
        "version": 3,
        "samples": {"file": "samples.csv", "grade": "CU", "grade_unit": "%", "length_unit": "m"},
        "blocks": {"size": [10, 10, 10], "density": 2.5} | blocks,
        "reserves": {"cutoffs": [0, 1], "methods": ["kriging"]},
        "variograms": {"grade": "0.02 nugget + 0.18 spherical(80)", "scores": "0.1 nugget + 0.9 spherical(80)"},
        "declustering": {"method": "none"},
        "classification": {"method": "none"},
    }
    return written(folder, {key: value for key, value in (document | sections).items() if value is not None})


def points_in(*bounds, count=40):
    return np.random.default_rng(0).uniform(bounds[::2], bounds[1::2], (count, 3))


def turned(points, azimuth):
    """Clockwise about the vertical through the origin."""
    return Rotation.from_euler("z", -azimuth, degrees=True).apply(np.array(points, float))
