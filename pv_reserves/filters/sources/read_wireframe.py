"""The source that reads wireframes from mine software."""

from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.parameters import File
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.findings import Findings
from pv_reserves.io.wireframes import read_mesh


class ReadWireframe(Filter):
    """Read a solid or a surface from DXF, a Surpac `.str` and `.dtm` pair, or OMF.

    For one layer, object or element, write its name after the file's: `lodes.dxf#HW`. The function also reads what
    PyVista can, such as STL, OBJ, PLY and VTP.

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

    def execute(self) -> Wireframe:
        findings = Findings()
        mesh = read_mesh(self.file, findings)
        for finding in findings.found:
            self._log.warn(str(finding))
        self._log.record(triangles=len(mesh.triangles))
        return Wireframe.of(mesh)
