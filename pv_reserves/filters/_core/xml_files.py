"""VTK's own files, whose errors VTK would only log."""

import re
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from pv_reserves.errors import InputError
from pv_reserves.filters._core import vtk
from pv_reserves.io.paths import check_readable


@cache
def _writer_escapes_names() -> bool:
    """Whether this version of VTK escapes names itself. Up to 9.7 it puts them into the XML as they are."""
    array = vtk.vtkStringArray()
    array.SetName("a&b")
    array.InsertNextValue("text")
    data = vtk.vtkPolyData()
    data.GetFieldData().AddArray(array)
    writer = vtk.vtkXMLPolyDataWriter()
    writer.SetInputData(data)
    writer.SetDataModeToAscii()
    writer.WriteToOutputStringOn()
    writer.Write()
    return "a&b" not in writer.GetOutputString()


def _escaped(name: str) -> str:
    if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", name):
        raise InputError(f"The name {name!r} has a control character, which a VTK file cannot hold. Rename the array.")
    return escape(name, {'"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"})


def _with_escaped_names(array: Any) -> Any:
    """A copy of an array, whose name and component names can stand in XML. Numbers are shared, and not copied."""
    copy = array.NewInstance()
    if array.IsA("vtkDataArray"):
        copy.ShallowCopy(array)
    else:
        copy.DeepCopy(array)
    copy.SetName(_escaped(array.GetName() or "") or None)
    for component in range(array.GetNumberOfComponents()):
        if array.GetComponentName(component):
            copy.SetComponentName(component, _escaped(array.GetComponentName(component)))
    return copy


def _fit_for_xml(data: Any) -> Any:
    """A copy of a data set whose arrays, such as `Cu & Au`, will have their own names again when it is read."""
    if _writer_escapes_names():
        return data
    copy = data.NewInstance()
    copy.ShallowCopy(data)
    for association in ("Point", "Cell", "Field"):
        source, target = (getattr(item, f"Get{association}Data")() for item in (data, copy))
        target.Initialize()
        for number in range(source.GetNumberOfArrays()):
            target.AddArray(_with_escaped_names(source.GetAbstractArray(number)))
            role = -1 if association == "Field" else source.IsArrayAnAttribute(number)
            if role >= 0:
                target.SetActiveAttribute(number, role)
    return copy


def save_xml(data: Any, path: Path) -> None:
    """Save as `.vti`, `.vtu` or `.vtp`, and see that the file is whole: VTK does not always notice a full disk."""
    kind = next(kind for kind in ("ImageData", "UnstructuredGrid", "PolyData") if data.IsA(f"vtk{kind}"))
    writer = getattr(vtk, f"vtkXML{kind}Writer")()
    writer.AddObserver("ErrorEvent", lambda *_: None)
    writer.SetInputData(_fit_for_xml(data))
    writer.SetFileName(str(path))
    writer.SetHeaderTypeToUInt64()
    writer.SetCompressorTypeToLZ4()
    writer.EncodeAppendedDataOff()
    writer.Write()
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 20))
        if b"</VTKFile>" not in file.read():
            raise OSError("the file is incomplete")


def read_blocks_xml(path: Path) -> Any:
    """Read a dense block model from `.vti`, or a sparse one from `.vtu`."""
    check_readable(path, 4)
    errors = []
    is_dense = path.suffix.lower() == ".vti"
    reader = vtk.vtkXMLImageDataReader() if is_dense else vtk.vtkXMLUnstructuredGridReader()
    for source in (reader, reader.GetExecutive()):
        source.AddObserver("ErrorEvent", lambda *_: errors.append(True))
    reader.SetFileName(str(path))
    reader.Update()
    if errors or not reader.GetOutput().GetNumberOfCells():
        raise InputError(
            f"{path.name} is damaged, or is not {'VTK image data' if is_dense else 'an unstructured grid'}. Export it "
            "again. If the name of an array has &, <, > or a double quote in it, use reserves.write: VTK's own writer "
            "spoils such a file."
        )
    return reader.GetOutput()
