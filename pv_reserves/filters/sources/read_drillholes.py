"""The sources that read a drillhole database, and that list its problems."""

import numpy as np

from pv_reserves.drillholes.database import DIP_CONVENTIONS, Database, assemble
from pv_reserves.errors import InputError
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.data import Table, poly_data
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.parameters import Choice, File, Files
from pv_reserves.filters._core.samples import Drillholes
from pv_reserves.filters._core.steps.reading import ReadingRules, Units, files_for, finish_reading
from pv_reserves.geostats.reserves.recovery import members
from pv_reserves.io import records
from pv_reserves.runtime.compiled import Array


class DatabaseFiles(Group):
    """The tables of a drillhole database, and what to make of their gaps."""

    collar = File("The table of hole names and collar coordinates.")
    survey = File("The table of depths, azimuths and dips. With None, angles come from the collar table.", None)
    intervals = Files(
        "One or more from-to tables, such as assays and lithology.",
        if_empty="Give the collar, the survey and at least one from-to table. Without a survey, pass None for it.",
    )
    dips = Choice(
        "The sign of a downward dip. With auto, it is the sign that most holes have.", DIP_CONVENTIONS, "auto"
    )
    unsampled = Choice("What blank grades and gaps count as.", ("missing", "zero"), "missing")
    unsurveyed = Choice("What becomes of a hole that has no survey and no angles.", ("refuse", "vertical"), "refuse")


def _read_database(tables: DatabaseFiles, files: records.Files) -> Database:
    return assemble(
        files.collars(tables.collar),
        None if tables.survey is None else files.surveys(tables.survey),
        files.intervals(tables.intervals),
        dips=tables.dips,
        zero_unsampled=tables.unsampled == "zero",
        vertical=tables.unsurveyed == "vertical",
        findings=files.findings,
    )


class ReadDrillholes(Filter):
    """Read collar, survey and interval tables, and desurvey them by minimum curvature.

    Several interval tables are merged by cutting each hole wherever any of them does.

    Returns
    -------
    pyvista.PolyData
        One line for each interval, with the cell arrays `hole`, `from`, `to` and the tables' own columns.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> tables = [pvr.examples.path(name) for name in ("collar.csv", "survey.csv", "assay.csv")]
    >>> holes = pvr.read_drillholes(*tables, length_unit="m", grade_units={"CU": "%"})
    >>> holes.n_cells, sorted(holes.cell_data)
    (300, ['AU', 'CU', 'from', 'hole', 'rock', 'to'])
    """

    called_as = Call("read_drillholes", "collar", "survey", "intervals")
    produces = Drillholes
    _tables = DatabaseFiles()
    _units = Units()
    _rules = ReadingRules()

    def execute(self) -> Drillholes:
        files = files_for(self._rules)
        database = _read_database(self._tables, files)
        table = database.intervals
        points = []
        sizes = []
        for rows in members(table.holes, np.arange(len(table.holes))):
            trace = database.traces[table.holes[rows[0]]]
            depths, counts = trace.drawing_depths(table.tops[rows], table.bottoms[rows])
            points.append(trace.positions(depths))
            sizes.append(counts)
        self._log.record(holes=len(points), intervals=len(table.holes), dips=database.dips)

        holes = Drillholes(poly_data(np.concatenate(points), np.concatenate(sizes)))
        columns = {"hole": database.names[table.holes], "from": table.tops, "to": table.bottoms, **table.columns}
        for name, column in columns.items():
            holes.add(name, column)
        finish_reading(holes, self._units, files, self._log)
        return holes


class CheckDrillholes(Filter):
    """Tabulate every problem in a drillhole database.

    A fatal problem stops `read_drillholes`, and may hide others until it is mended.

    Returns
    -------
    pandas.DataFrame
        A row for each case: its `file` and `row`, the `problem`, its `detail`, the `action` that is taken or needed,
        and whether it is `fatal`. Row 0 stands for a whole file.

    Examples
    --------
    The example database has no problems.

    >>> import pv_reserves as pvr
    >>> tables = [pvr.examples.path(name) for name in ("collar.csv", "survey.csv", "assay.csv")]
    >>> problems = pvr.check_drillholes(*tables)
    >>> len(problems), list(problems.columns)
    (0, ['file', 'row', 'problem', 'detail', 'action', 'fatal'])
    """

    called_as = Call("check_drillholes", "collar", "survey", "intervals")
    produces = Table
    _tables = DatabaseFiles()
    _units = Units()
    _rules = ReadingRules()

    def execute(self) -> Table:
        files = files_for(self._rules)
        try:
            _read_database(self._tables, files)
        except InputError:
            if not any(finding.fatal for finding in files.findings.found):
                raise
        rows = [
            (finding.file, row, finding.problem, detail, finding.action, finding.fatal)
            for finding in files.findings.found
            for row, detail in zip(finding.rows or [0], finding.details or [""], strict=True)
        ]
        kinds = {"file": str, "row": np.int32, "problem": str, "detail": str, "action": str, "fatal": np.int32}
        columns: dict[str, Array] = {}
        for number, (name, kind) in enumerate(kinds.items()):
            columns[name] = np.array([row[number] for row in rows], kind)
        return Table.of(columns)
