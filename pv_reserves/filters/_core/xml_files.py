"""VTK's own files, whose errors VTK would only log."""

from pathlib import Path
from typing import Any

from pv_reserves.errors import InputError
from pv_reserves.filters._core import vtk
from pv_reserves.io.paths import check_readable


def save_xml(data: Any, path: Path) -> None:
    """Save as `.vti` or `.vtp`, and see that the file is whole: VTK does not always notice a full disk."""
    writer = vtk.vtkXMLImageDataWriter() if data.IsA("vtkImageData") else vtk.vtkXMLPolyDataWriter()
    writer.AddObserver("ErrorEvent", lambda *_: None)
    writer.SetInputData(data)
    writer.SetFileName(str(path))
    writer.SetHeaderTypeToUInt64()
    writer.SetCompressorTypeToLZ4()
    writer.Write()
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 20))
        if b"</VTKFile>" not in file.read():
            raise OSError("the file is incomplete")


def read_image(path: Path) -> Any:
    check_readable(path, 4)
    errors = []
    reader = vtk.vtkXMLImageDataReader()
    for source in (reader, reader.GetExecutive()):
        source.AddObserver("ErrorEvent", lambda *_: errors.append(True))
    reader.SetFileName(str(path))
    reader.Update()
    if errors or not reader.GetOutput().GetNumberOfCells():
        raise InputError(f"{path.name} is damaged, or is not VTK image data. Export it again.")
    return reader.GetOutput()
