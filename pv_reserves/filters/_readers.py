"""Sources that read drillholes, samples and wireframes."""

import numpy as np

from pv_reserves import units
from pv_reserves.checks import choice
from pv_reserves.drillholes.database import DIP_CONVENTIONS, Database, assemble
from pv_reserves.errors import InputError
from pv_reserves.filters._core.base import Filter
from pv_reserves.filters._core.data import Data, Table, poly_data
from pv_reserves.filters._core.metadata import combined_unit
from pv_reserves.filters._core.parameters import Choice, File, Files, Names, Text, Texts
from pv_reserves.filters._core.samples import Drillholes, Samples, Wireframe
from pv_reserves.findings import Findings
from pv_reserves.geostats.reserves.recovery import members
from pv_reserves.io import records, values
from pv_reserves.io.headers import grade_unit_of
from pv_reserves.io.wireframes import read_mesh
from pv_reserves.runtime.compiled import Array

MOST_ROWS_RECORDED = 200


def _check_grade(name: str, unit: str, values: Array) -> None:
    same = {"ppm": "g/t"}
    if (named := grade_unit_of(name)) and same.get(named, named) != same.get(unit, unit):
        raise InputError(
            f"The header {name!r} says {named}, and its unit is stated as {unit}. Nothing is converted: correct one."
        )
    if values.dtype.kind == "f" and (values > (100 if unit == "%" else 1e6)).any():
        raise InputError(
            f"{name} reaches {np.nanmax(values):g} {unit}, which is more than the whole rock. Correct its unit, or "
            "list that code under missing."
        )


class StatesUnits(Filter):
    length_unit = Choice("The unit of coordinates and depths.", units.METRES, None)
    grade_units = Names("The unit of each grade column: %, ppm or g/t.", None)


class TableReader(StatesUnits):
    group = "Reading rules"
    columns = Names(
        "Headers that are not recognized, by role: hole, x, y, z, length, depth, azimuth, dip, from, to, dx, dy, dz.",
        None,
    )
    text_columns = Texts("Columns of numbers that are codes, such as a rock type, and must not be averaged.", ())
    missing = Texts("Numbers or words that stand for a missing grade.", values.MISSING_CODES)
    below_detection = Choice("What a value below its detection limit becomes.", values.BELOW_DETECTION, "half")
    negatives = Choice(
        "What negative grades are. With auto, a few small values are detection limits.", values.NEGATIVES, "auto"
    )
    decimal = Choice("The decimal separator.", ("auto", ".", ","), "auto")
    encoding = Text("The text encoding, if it is not Unicode or cp1252.", None)

    def _files(self) -> records.Files:
        rules = values.Rules(self.missing, self.below_detection, self.negatives, self.decimal, self.text_columns)
        return records.Files(rules, self.columns or {}, self.encoding)

    def _finish(self, data: Data, columns: dict[str, Array], files: records.Files) -> Data:
        for name, column in columns.items():
            data.add(name, column)
        return self._describe(data, columns, files)

    def _describe(self, data: Data, columns: dict[str, Array], files: records.Files) -> Data:
        """Give the data's columns their units, and report what the files turned up."""
        files.check_names()
        stated = self.grade_units or {}
        for name, unit in stated.items():
            about = data.about(choice("A key of grade_units", name, columns))
            unit = combined_unit(f"unit of {name}", choice(f"The unit of {name}", unit, units.METAL), about.get("unit"))
            _check_grade(name, str(unit), columns[name])
            data.metadata["arrays"][name] = about | {"unit": unit}
        grades = (
            name for name, c in columns.items() if c.dtype.kind == "f" and c.ndim == 1 and name not in ("from", "to")
        )
        data.main = next(iter(stated), None) or next(grades, None)
        data.metadata["length_unit"] = combined_unit("unit of length", self.length_unit, data.metadata["length_unit"])
        for unit, place in files.length_units.items():
            if data.metadata["length_unit"] not in (None, unit):
                raise InputError(f"{place} is in {unit}, and length_unit is not. Correct one of them.")
            data.metadata["length_unit"] = unit
        for finding in files.findings.found:
            self._warn(str(finding))
        some = slice(MOST_ROWS_RECORDED)
        found = files.findings.found
        self._record(
            findings=[
                f._asdict() | {"count": len(f.rows), "rows": f.rows[some], "details": f.details[some]} for f in found
            ]
        )
        return data


class DatabaseReader(TableReader):
    collar = File("The table of hole names and collar coordinates.")
    survey = File("The table of depths, azimuths and dips. Without it, angles come from the collar table.", None)
    intervals = Files("One or more from-to tables, such as assays and lithology.")
    dips = Choice(
        "The sign of a downward dip. With auto, it is the sign that most holes have.", DIP_CONVENTIONS, "auto"
    )
    unsampled = Choice("What blank grades and gaps count as.", ("missing", "zero"), "missing")
    unsurveyed = Choice("What becomes of a hole that has no survey and no angles.", ("refuse", "vertical"), "refuse")

    def _database(self, files: records.Files) -> Database:
        tables = files.collars(self.collar), self.survey and files.surveys(self.survey), files.intervals(self.intervals)
        zero, vertical = self.unsampled == "zero", self.unsurveyed == "vertical"
        return assemble(*tables, dips=self.dips, zero_unsampled=zero, vertical=vertical, findings=files.findings)


class CheckDrillholes(DatabaseReader):
    """Tabulate every problem in a drillhole database, by `file` and `row`, with its `detail` and `action`.

    Those that are `fatal` stop ReadDrillholes, and may hide others until they are mended. Row 0 is a whole file.
    """

    produces = Table

    def execute(self) -> Table:
        files = self._files()
        try:
            self._database(files)
        except InputError:
            if not any(finding.fatal for finding in files.findings.found):
                raise
        rows = [
            (finding.file, row, finding.problem, detail, finding.action, finding.fatal)
            for finding in files.findings.found
            for row, detail in zip(finding.rows or [0], finding.details or [""], strict=True)
        ]
        kinds = {"file": str, "row": np.int32, "problem": str, "detail": str, "action": str, "fatal": np.int32}
        return Table.of(
            {name: np.array([row[n] for row in rows], kind) for n, (name, kind) in enumerate(kinds.items())}
        )


class ReadDrillholes(DatabaseReader):
    """Read collar, survey and interval tables, and desurvey them by minimum curvature.

    The output has one line for each interval, with the cell arrays `hole`, `from`, `to` and the tables' own columns.
    Several interval tables are merged by cutting each hole wherever any of them does.
    """

    produces = Drillholes

    def execute(self) -> Data:
        files = self._files()
        database = self._database(files)
        table, points, sizes = database.intervals, [], []
        for rows in members(table.holes, np.arange(len(table.holes))):
            trace = database.traces[table.holes[rows[0]]]
            depths, counts = trace.drawing_depths(table.tops[rows], table.bottoms[rows])
            points.append(trace.positions(depths))
            sizes.append(counts)
        self._record(holes=len(points), intervals=len(table.holes), dips=database.dips)
        columns = {"hole": database.names[table.holes], "from": table.tops, "to": table.bottoms, **table.columns}
        return self._finish(Drillholes(poly_data(np.concatenate(points), np.concatenate(sizes))), columns, files)


class ReadSamples(TableReader):
    """Read point samples from a CSV, Geo-EAS or Excel file. Without an elevation column they lie at z = 0."""

    produces = Samples
    file = File("The table of coordinates and grades.")

    def execute(self) -> Data:
        files = self._files()
        table = files.samples(self.file)
        columns = dict(table.columns)
        if "z" not in columns:
            files.findings.note(table.file, "there is no elevation column", "The samples are 2-D, at z = 0.")
        points = np.column_stack([columns.pop(axis, np.zeros(len(table.rows))) for axis in "xyz"])
        self._record(samples=len(points))
        return self._finish(Samples.at(points), ({"hole": table.holes} if table.holes[0] else {}) | columns, files)


class ReadWireframe(Filter):
    """Read a solid or a surface from DXF, a Surpac `.str` and `.dtm` pair, or OMF.

    For one layer, object or element, write its name after the file's: `lodes.dxf#HW`.
    """

    produces = Wireframe
    file = File("The wireframe.")

    def execute(self) -> Wireframe:
        findings = Findings()
        mesh = read_mesh(self.file, findings)
        for finding in findings.found:
            self._warn(str(finding))
        self._record(triangles=len(mesh.triangles))
        return Wireframe.of(mesh)
