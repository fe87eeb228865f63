"""A tiny synthetic copper deposit, on which the examples of the documentation run.

It is 100 x 100 x 30 m, and has 25 vertical holes about 20 m apart. Copper is lognormal, with a mean near 0.75%. Its
normal scores were drawn with the variogram `0.1 nugget + 0.9 spherical(60, 60, 30)`, and that of the grade itself is
close to `0.02 nugget + 0.14 spherical(60, 60, 30)`.
"""

from pathlib import Path

import pv_reserves as pvr
from pv_reserves.accessor.types import ImageData, PolyData
from pv_reserves.checks import choice

__all__ = ["blocks", "drillholes", "path", "samples", "simulated"]

_FILES = ("collar.csv", "survey.csv", "assay.csv", "blocks.csv", "lens.obj", "study.toml")


def path(name: str) -> Path:
    """Find a file of the example deposit.

    Parameters
    ----------
    name : {'collar.csv', 'survey.csv', 'assay.csv', 'blocks.csv', 'lens.obj', 'study.toml'}
        A drillhole table, the true block grades, the wireframe of the skarn, or a study of the drillholes.

    Returns
    -------
    pathlib.Path
        The file, inside the installed package. Copy it before you change it.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> pvr.examples.path("assay.csv").read_text().splitlines()[0]
    'hole,from,to,CU,AU,rock'
    """
    return Path(__file__).with_name(choice("name", name, _FILES))


def drillholes() -> PolyData:
    """Read the 25 example drillholes.

    Returns
    -------
    pyvista.PolyData
        Intervals of 2.5 m, with `CU` in percent, `AU` in g/t, and the `rock`: skarn or marble.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> pvr.examples.drillholes().n_cells
    300
    """
    tables = path("collar.csv"), path("survey.csv"), path("assay.csv")
    return pvr.read_drillholes(*tables, length_unit="m", grade_units={"CU": "%", "AU": "g/t"})


def samples() -> PolyData:
    """Composite the example drillholes to 5 m, and decluster their copper.

    Returns
    -------
    pyvista.PolyData
        Points with `CU`, `CU_weight`, `AU`, `rock` and `hole`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> pvr.examples.samples().n_points
    150
    """
    return drillholes().reserves.composite(length=5).reserves.decluster("CU", cell_size=(20, 20, 10))


def blocks() -> ImageData:
    """Read the example block model, of 10 x 10 x 3 blocks of 10 m.

    Returns
    -------
    pyvista.ImageData
        Blocks with `CU_true`, the true copper grade in percent, against which a method can be checked.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> pvr.examples.blocks().n_cells
    300
    """
    return pvr.read_block_model(path("blocks.csv"), block_size=10, length_unit="m", grade_units={"CU_true": "%"})


def simulated() -> ImageData:
    """Simulate copper in the example block model.

    Returns
    -------
    pyvista.ImageData
        Blocks with `CU_true`, and 50 realizations in `CU_sim`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> pvr.examples.simulated()["CU_sim"].shape
    (300, 50)
    """
    variogram = "0.1 nugget + 0.9 spherical(60, 60, 30)"
    return blocks().reserves.simulate(samples(), "CU", variogram=variogram, realizations=50)
