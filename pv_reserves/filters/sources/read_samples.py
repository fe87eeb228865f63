"""The source that reads point samples."""

import numpy as np

from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.parameters import File
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._core.steps.reading import ReadingRules, Units, files_for, finish_reading


class ReadSamples(Filter):
    """Read point samples from a CSV, Geo-EAS or Excel file. Without an elevation column they lie at z = 0.

    Returns
    -------
    pyvista.PolyData
        A point for each row, with the other columns as point arrays. A column of hole names becomes `hole`.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> samples = pvr.read_samples(pvr.examples.path("blocks.csv"), grade_units={"CU_true": "%"})
    >>> samples.n_points, samples.points[0].tolist()
    (300, [1005.0, 2005.0, 105.0])
    """

    called_as = Call("read_samples", "file")
    produces = Samples
    file = File("The table of coordinates and grades.")
    _units = Units()
    _rules = ReadingRules()

    def execute(self) -> Samples:
        files = files_for(self._rules)
        table = files.samples(self.file)
        columns = dict(table.columns)
        if "z" not in columns:
            files.findings.note(table.file, "there is no elevation column", "The samples are 2-D, at z = 0.")
        points = np.column_stack([columns.pop(axis, np.zeros(len(table.rows))) for axis in "xyz"])
        self._log.record(samples=len(points))

        samples = Samples.at(points)
        if table.holes[0]:
            samples.add("hole", table.holes)
        for name, column in columns.items():
            samples.add(name, column)
        finish_reading(samples, self._units, files, self._log)
        return samples
