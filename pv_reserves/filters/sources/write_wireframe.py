"""The filter that hands a solid or a surface to mine software."""

from pv_reserves.checks import choice
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.parameters import File, Switch, Text
from pv_reserves.filters._core.ports import Port
from pv_reserves.filters._core.samples import Wireframe
from pv_reserves.filters._core.xml_files import save_xml
from pv_reserves.io import dxf_file, omf_file
from pv_reserves.io.atomic import refuse_existing, replacing


class WriteWireframe(Filter):
    """Write a solid or a surface as `.dxf`, `.omf` or `.vtp`, without rounding its coordinates.

    DXF and OMF files get the triangles and the unit of length, in one layer or element.
    A `.vtp` file keeps the arrays and the history too, and so can also hold samples or drillholes.

    Returns
    -------
    pyvista.PolyData
        The wireframe, as it was.

    Examples
    --------
    >>> import tempfile
    >>> import pv_reserves as pvr
    >>> lens = pvr.read_wireframe(pvr.examples.path("lens.obj"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lens = lens.reserves.write(f"{folder}/lens.dxf")
    ...     round(pvr.read_wireframe(f"{folder}/lens.dxf").volume)
    189000
    """

    called_as = Call("write", "file")
    inputs = (Port("wireframe", Wireframe, "A solid or a surface."),)
    file = File("The file to write. Its suffix chooses the format.")
    overwrite = Switch("Replace the file if it exists.", False)
    layer = Text(
        "The name of the DXF layer or the OMF element. By default, that of the file. A character that DXF forbids, "
        "such as a slash, becomes an underscore there.",
        None,
    )

    def execute(self, wireframe: Wireframe) -> Wireframe:
        writers = {".dxf": dxf_file.write_faces, ".omf": omf_file.write_surface}
        suffix = choice("The suffix of the file", self.file.suffix.lower(), (*writers, ".vtp"))
        refuse_existing([self.file], self.overwrite)
        with replacing(self.file) as draft:
            if suffix == ".vtp":
                save_xml(wireframe.vtk, draft)
            else:
                writers[suffix](
                    draft, self.layer or self.file.stem, wireframe.mesh(), wireframe.metadata["length_unit"]
                )
        if suffix != ".vtp" and len(wireframe.parts()) > 1:
            self._log.warn("The wireframe's parts are written as one. To keep them apart, write each to its own file.")
        return wireframe.copy()
