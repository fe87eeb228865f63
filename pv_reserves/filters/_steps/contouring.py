"""The surface of a field of signed distances."""

import numpy as np

from pv_reserves.errors import InputError
from pv_reserves.filters._core import vtk
from pv_reserves.filters._core.data import to_numpy, to_vtk
from pv_reserves.geostats.domains.implicit import DistanceField
from pv_reserves.geostats.domains.lattice import Lattice
from pv_reserves.geostats.domains.unfolding import Frame
from pv_reserves.geostats.spatial import solids
from pv_reserves.geostats.spatial.solids import Mesh


def surface_of(field: DistanceField) -> Mesh:
    """The zero level of the field, facing outwards."""
    pieces = [_contour(lattice, field.shape.frame) for lattice in field.lattices if (lattice.values > 0).any()]
    if not pieces:
        raise InputError(f"The domain is too thin for resolution = {field.resolution:g}. Use a smaller one.")
    return solids.joined(pieces)


def _contour(lattice: Lattice, frame: Frame) -> Mesh:
    """VTK draws a contour in single precision, so it is given only indices."""
    image = vtk.vtkImageData()
    image.SetDimensions(*lattice.values.shape)
    image.GetPointData().SetScalars(to_vtk("distance", lattice.values.ravel(order="F")))
    contour = vtk.vtkFlyingEdges3D()
    contour.SetInputData(image)
    contour.SetValue(0, 0.0)
    contour.ComputeNormalsOff()
    contour.Update()
    surface = contour.GetOutput()
    triangles = to_numpy(surface.GetPolys().GetConnectivityArray()).reshape(-1, 3).astype(np.int64)
    mesh = Mesh(frame.fold(lattice.places(to_numpy(surface.GetPoints().GetData()).astype(float))), triangles)
    return mesh if mesh.volume() > 0 else Mesh(mesh.vertices, triangles[:, ::-1])
