"""The one place that imports VTK.

PyVista can run on a fork of VTK, whose objects the stock library rejects, so the same one is chosen here. ParaView
always brings its own.
"""

import importlib
import importlib.util
import os
import sys
from typing import TYPE_CHECKING, Any


def _root() -> str:
    if "paraview" in sys.modules:
        return "vtkmodules"
    if "pyvista" in sys.modules:
        backend = getattr(sys.modules["pyvista"], "vtk_backend", lambda: "vtk")()
    else:
        backend = os.environ.get("PYVISTA_VTK_BACKEND") or ("cvista" if importlib.util.find_spec("cvista") else "vtk")
    return "vtkmodules" if backend == "vtk" else str(backend)


_ROOT = _root()
_MODULES = {
    "vtkCommonCore": "vtkIdList vtkOutputWindow vtkPoints vtkStringArray",
    "vtkCommonDataModel": "vtkCellArray vtkDataObject vtkImageData vtkPolyData vtkTable vtkUnstructuredGrid",
    "vtkCommonExecutionModel": "vtkAlgorithm vtkStreamingDemandDrivenPipeline",
    "vtkFiltersCore": "vtkFlyingEdges3D vtkTriangleFilter",
    "vtkIOXML": "vtkXMLImageDataReader vtkXMLImageDataWriter vtkXMLPolyDataWriter "
    "vtkXMLUnstructuredGridReader vtkXMLUnstructuredGridWriter",
    "util.execution_model": "Pipeline",
    "util.numpy_support": "numpy_to_vtk vtk_to_numpy",
    "util.vtkAlgorithm": "VTKPythonAlgorithmBase",
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names.split():
            root = importlib.import_module(_ROOT)
            globals()[name] = getattr(root, name, None) or getattr(importlib.import_module(f"{_ROOT}.{module}"), name)
            return globals()[name]
    raise AttributeError(name)


def mend_rshift() -> None:
    """Make `data >> algorithm` safe for PyVista's data sets, if PyVista is in use.

    VTK 9.7's operator asks them for a length, which they lack, and then fails at random with a SystemError.
    """
    data_set: Any = getattr(sys.modules.get("pyvista"), "DataSet", None)
    if data_set is not None and "__rshift__" not in vars(data_set):
        data_set.__rshift__ = lambda data, downstream: __getattr__("Pipeline")(data, downstream)


if TYPE_CHECKING:
    VTKPythonAlgorithmBase: Any
