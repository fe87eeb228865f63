"""Draw the pictures of the manual into docs/images: python docs/make_pictures.py [NAME...] [--work FOLDER]

A NAME is a picture, such as `kriging`, or a module of docs/pictures, such as `estimation`. Without names, all are
drawn. The `gallery` runs the demo and the examples, so it takes minutes and needs PV_RESERVES_DATA. Its picture of
ParaView needs the installed plugin and an X display, which `xvfb-run -s "-screen 0 1700x1180x24"` provides.
"""

import argparse
import contextlib
import importlib
import tempfile
import warnings
from pathlib import Path

import matplotlib as mpl
import pyvista as pv
from pictures.drawing import PICTURES, save

import pv_reserves as pvr
from pv_reserves.views.style import styled

MODULES = (
    "sources",
    "drillholes",
    "histograms",
    "variography",
    "estimation",
    "domains",
    "simulation",
    "risk",
    "reserves",
    "validation",
    "gallery",
)


def main() -> None:
    for module in MODULES:
        importlib.import_module(f"pictures.{module}")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--work", type=Path, help="keep the examples' results here, and reuse those that are here")
    arguments = parser.parse_args()
    wanted = set(arguments.names or MODULES)
    unknown = wanted - set(MODULES) - set(PICTURES)
    if unknown:
        parser.error(f"{sorted(unknown)} are not among {[*MODULES, *PICTURES]}")

    mpl.use("agg")
    pv.OFF_SCREEN = True
    warnings.simplefilter("ignore", pvr.DataWarning)
    with tempfile.TemporaryDirectory() as scratch, styled():
        work = (arguments.work or Path(scratch)).absolute()
        work.mkdir(parents=True, exist_ok=True)
        with contextlib.chdir(work):
            for name, draw in PICTURES.items():
                if name in wanted or draw.__module__.removeprefix("pictures.") in wanted:
                    file = save(draw(), name)
                    print(f"{file.name}: {file.stat().st_size / 1000:.0f} kB", flush=True)


if __name__ == "__main__":
    main()
