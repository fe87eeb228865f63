"""The source that reads wireframes from mine software."""

from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.length_units import FROM_HEADER
from pv_reserves.filters._core.parameters import Choice, File
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.findings import Findings
from pv_reserves.io.wireframes import read_mesh
from pv_reserves.units import METRES


class ReadWireframe(Filter):
    """Read a solid or a surface from DXF, a Surpac `.str` and `.dtm` pair, or OMF.

    For one layer, object or element, write its name after the file's: `lodes.dxf#HW`. The function also reads what
    PyVista can, such as STL, OBJ, PLY and VTP.

    Coordinates are never converted. If a DXF or OMF file says that it is in metres or feet, that is checked against the
    samples or blocks that the wireframe is used with.

    Returns
    -------
    pyvista.PolyData
        The faces of the wireframe.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> lens = pvr.read_wireframe(pvr.examples.path("lens.obj"))
    >>> round(lens.volume)
    189000
    """

    called_as = Call("read_wireframe", "file")
    produces = Wireframe
    file = File("The wireframe.")
    length_unit = Choice("The unit of the coordinates, whatever the file says. Nothing is converted.", METRES, None)
    fastest = Choice("The axis that changes fastest in the heights of a gridded OMF surface. By default x.", "xy", None)

    def execute(self) -> Wireframe:
        findings = Findings()
        mesh, named_unit = read_mesh(self.file, self.fastest, findings)
        for finding in findings.found:
            self._log.warn(str(finding))
        self._log.record(triangles=len(mesh.triangles))
        wireframe = Wireframe.of(mesh)
        if self.length_unit is not None:
            wireframe.metadata["length_unit"] = self.length_unit
        elif named_unit in METRES:
            wireframe.metadata |= {"length_unit": named_unit, FROM_HEADER: self.file.name}
        elif named_unit is not None:
            self._log.warn(
                f"{self.file.name} says that it is in {named_unit}, which is often just a program's default. Nothing "
                "is converted: its coordinates are taken to be in the unit of the samples. Confirm that with "
                "length_unit, or export it in their unit."
            )
        return wireframe
