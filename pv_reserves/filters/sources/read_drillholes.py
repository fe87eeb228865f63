"""The sources that read a drillhole database, and that list its problems."""

from dataclasses import replace

import numpy as np

from pv_reserves.drillholes.database import Database, assemble
from pv_reserves.drillholes.merging import OVERLAP_RULES
from pv_reserves.drillholes.surveys import DIP_CONVENTIONS
from pv_reserves.filters._core.base import Call, Filter
from pv_reserves.filters._core.collars import keep_collars
from pv_reserves.filters._core.data import Table, poly_data
from pv_reserves.filters._core.groups import Group
from pv_reserves.filters._core.parameters import Choice, File, Files
from pv_reserves.filters._core.samples import Drillholes
from pv_reserves.filters._steps.option_checks import EXCLUDE_HOLES, check_options
from pv_reserves.filters._steps.reading import Reading, ReadingRules, Units, files_for, finish_reading
from pv_reserves.geostats.reserves.recovery import members
from pv_reserves.io import records
from pv_reserves.io.database_tables import read_database_tables
from pv_reserves.runtime.compiled import Array


class DatabaseFiles(Group):
    """The tables of a drillhole database, and what to make of their gaps."""

    collar = File("The table of hole names and collar coordinates, or one flat table that has the intervals too.")
    survey = File(
        "The table of depths, azimuths and dips. With None, angles come from the collars or the intervals.", None
    )
    intervals = Files("The from-to tables, such as assays and lithology. A flat table needs none.", None)
    dips = Choice(
        "The sign of a downward dip. With auto, it is the sign that most holes have. With all_down, both signs are "
        "downward. With from_vertical, 0 is straight down and 90 is level.",
        DIP_CONVENTIONS,
        "auto",
    )
    unsampled = Choice("What blank grades and gaps count as. A density stays missing.", ("missing", "zero"), "missing")
    unsurveyed = Choice("What becomes of a hole that has no survey and no angles.", ("refuse", "vertical"), "refuse")
    overlaps = Choice(
        "Which value a column takes where intervals overlap: that of the shortest, of the one listed first or last, "
        "or their mean.",
        OVERLAP_RULES,
        "refuse",
    )
    exclude_holes = EXCLUDE_HOLES


def _read_database(given: DatabaseFiles, units: Units, rules: ReadingRules) -> tuple[Database, records.Files]:
    """Read and check everything. The database is fit for use only if none of the files' findings is fatal."""
    files = replace(files_for(rules), excluded=given.exclude_holes)
    tables = read_database_tables(given.collar, given.survey, given.intervals or (), files)
    # The grades that the user has named come first in the report of overlaps.
    named = [*(rules.needed_columns or ()), *(units.grade_units or ())]
    database = assemble(
        tables._replace(grades=sorted(tables.grades, key=lambda name: name not in named)),
        dips=given.dips,
        overlaps=given.overlaps,
        zero_unsampled=given.unsampled == "zero",
        vertical=given.unsurveyed == "vertical",
        findings=files.findings,
    )
    check_options(database.intervals.columns, units, files, complete=tables.complete)
    return database, files


class ReadDrillholes(Filter):
    """Read collar, survey and interval tables, and desurvey them by minimum curvature.

    Several interval tables are merged by cutting each hole wherever any of them does. One flat table, with the
    collar, the angles and an interval on each row, can be given alone. Its angles are surveys at each row's `from`.

    Returns
    -------
    pyvista.PolyData
        One line for each interval, with the cell arrays `hole`, `from`, `to` and the tables' own columns. If
        intervals overlap, the history has their count and the metal at stake as `overlapping`. The field data
        `collar_holes` and `collar_points` keep every collar, also those of holes without intervals. Others keep
        each hole's length and path, for the core that no table lists.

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
    result: Reading

    def execute(self) -> Drillholes:
        database, files = _read_database(self._tables, self._units, self._rules)
        files.findings.stop_if_fatal()
        table = database.intervals
        points = []
        sizes = []
        for rows in members(table.holes, np.arange(len(table.holes))):
            trace = database.traces[table.holes[rows[0]]]
            depths, counts = trace.drawing_depths(table.tops[rows], table.bottoms[rows])
            points.append(trace.positions(depths))
            sizes.append(counts)
        self._log.record(holes=len(points), intervals=len(table.holes), dips=database.dips)
        if database.overlapping is not None:
            self._log.record(overlapping=database.overlapping)

        holes = Drillholes(poly_data(np.concatenate(points), np.concatenate(sizes)))
        columns = {"hole": database.names[table.holes], "from": table.tops, "to": table.bottoms, **table.columns}
        for name, column in columns.items():
            holes.add(name, column)
        if database.collars is not None:
            keep_collars(holes, database)
        finish_reading(holes, self._units, files, self._log)
        self.result = Reading(tuple(files.findings.found), database.dips)
        return holes


class CheckDrillholes(Filter):
    """Tabulate every problem in a drillhole database.

    A fatal problem is one that stops `read_drillholes`. All files are checked, whatever problems the others have.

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
        _, files = _read_database(self._tables, self._units, self._rules)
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
