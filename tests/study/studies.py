"""Run a study file in memory, and make the solids and surfaces whose volumes are known."""

import numpy as np
import pyvista as pv
import tomli_w
from matplotlib.figure import Figure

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
