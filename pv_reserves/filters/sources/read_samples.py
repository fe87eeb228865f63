"""The source that reads point samples."""

from dataclasses import replace

from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.parameters import File
from pv_reserves.filters._core.samples import Samples
from pv_reserves.filters._steps.option_checks import EXCLUDE_HOLES, check_options
from pv_reserves.filters._steps.reading import Reading, ReadingRules, Units, files_for, finish_reading
from pv_reserves.io.sample_tables import read_sample_table


class ReadSamples(Filter):
    """Read point samples from a CSV, Geo-EAS or Excel file. Without an elevation column they lie at z = 0.

    A table that repeats each hole's collar on its rows is refused, because it needs `read_drillholes`. So are
    longitudes and latitudes.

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
    exclude_holes = EXCLUDE_HOLES
    _units = Units()
    _rules = ReadingRules()
    result: Reading

    def execute(self) -> Samples:
        files = replace(files_for(self._rules), excluded=self.exclude_holes)
        with files.findings.going_on():
            table = read_sample_table(self.file, files)
            columns = {name: column for name, column in table.columns.items() if name not in ("x", "y", "z")}
            check_options(columns, self._units, files, complete=True)
        files.findings.stop_if_fatal()
        points = table.points()
        self._log.record(samples=len(points))

        samples = Samples.at(points)
        if table.holes[0]:
            samples.add("hole", table.holes)
        for name, column in columns.items():
            samples.add(name, column)
        finish_reading(samples, self._units, files, self._log)
        self.result = Reading(tuple(files.findings.found))
        return samples
