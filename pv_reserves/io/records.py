"""Read the tables of one data set as records, with standard names for the columns that place them."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pv_reserves.drillholes.locations import could_be_degrees, plainly_degrees
from pv_reserves.drillholes.tables import Records, excluding
from pv_reserves.errors import InputError, some, suggest
from pv_reserves.findings import Findings
from pv_reserves.io.codes import ABSURD
from pv_reserves.io.headers import is_geographic, length_unit_of, recognize, roles_among
from pv_reserves.io.rules import Rules
from pv_reserves.io.spellings import tidy
from pv_reserves.io.text import TextTable, read_table
from pv_reserves.io.values import Reader
from pv_reserves.runtime.compiled import Array

PROJECT_THEM = "Project them to metres or feet first, for example to UTM with QGIS or pyproj."
_NO_VALUE = {"-", "na", "n/a", "#n/a", "nan", "null", "none"}


@dataclass
class Files:
    """Reads the files of one data set under the same rules, and gathers what they turn up."""

    rules: Rules
    columns: Mapping[str, str]
    encoding: str | None
    findings: Findings = field(default_factory=Findings)
    headers: list[str] = field(default_factory=list)
    length_units: dict[str, str] = field(default_factory=dict)  # each that a header states, and where
    excluded: Sequence[str] = ()  # the holes to leave out
    holes: set[str] = field(default_factory=set)  # all that the files name, also the excluded ones

    def note_units(self, file: str, headers: Iterable[str]) -> None:
        known = len(self.length_units)
        for header in headers:
            unit = length_unit_of(header)
            if unit is not None:
                self.length_units.setdefault(unit, f"{header!r} in {file}")
        if len(self.length_units) > max(known, 1):
            places = " and ".join(self.length_units.values())
            raise InputError(f"{places} are in different units. Convert coordinates and depths to one unit.")

    def open(self, path: Path) -> TextTable:
        """Split a file into columns of text, whatever problems the files before it had."""
        own = Findings()
        table = read_table(path, self.encoding, own, self.rules.decimal, self.rules.needed_columns)
        self.findings.found += [finding for finding in own.found if finding not in self.findings.found]
        self.headers += table.columns
        return table

    def headers_for(self, table: TextTable, role: str) -> list[str]:
        """Give the header that has a role, or else all those that could have it."""
        with suppress(InputError):
            found = recognize(table.file, list(table.columns), [], [role], self.columns)
            if found:
                return [found[role]]
        return [name for name in table.columns if role in roles_among([name], {})]

    def peek(self, table: TextTable, names: Iterable[str]) -> list[Array]:
        """Read columns as numbers, with NaN for anything else, and report nothing."""
        reader = Reader(table, self.rules, Findings())
        return [reader.required(name, blank=True) for name in names]

    def _in_degrees(self, table: TextTable) -> list[str]:
        """List the columns that hold longitudes and latitudes, by their headers or by their values."""
        found = [name for name in table.columns if is_geographic(name)]
        # On some mine grids, LAT is a northing.
        for name in found[:]:
            if name.lower() in map(str.lower, self.columns.values()):
                (values,) = self.peek(table, [name])
                if not could_be_degrees(values, np.zeros(1)):
                    found.remove(name)

        hole = self.headers_for(table, "hole")
        rows = np.unique(table.columns[hole[0]], return_index=True)[1] if hole else slice(None)
        for pair in itertools.product(self.headers_for(table, "x"), self.headers_for(table, "y")):
            # Naming a header that needs no naming is how a user vouches for a very small grid.
            vouched = "x" in self.columns and self.columns["x"].lower() == pair[0].lower()
            if vouched and "x" in roles_among(pair, {}):
                continue
            x, y = self.peek(table, pair)
            if plainly_degrees(x[rows], y[rows]):
                found += pair
        return list(dict.fromkeys(found))

    def roles(self, table: TextTable, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, str]:
        """Find the column for each role, or refuse the table with all the roles that cannot be filled."""
        degrees = self._in_degrees(table) if "x" in required else []
        headers = [name for name in table.columns if name not in degrees]
        problems = Findings()
        if degrees and not {"x", "y"} <= roles_among(headers, self.columns):
            action = PROJECT_THEM
            if not any(is_geographic(name) for name in degrees):
                action += f" If they really are lengths, say so with columns={{'x': {degrees[0]!r}}}."
            problems.note(table.file, f"the coordinates {some(degrees)} are in degrees", action, fatal=True)
            required = [role for role in required if role not in ("x", "y")]
        elif degrees:
            self.findings.note(table.file, f"{some(degrees)} are in degrees", "The projected coordinates are used.")

        for role in (*required, *optional):
            with problems.going_on(table.file):
                needed = role in required
                recognize(table.file, headers, [role] if needed else [], [] if needed else [role], self.columns)
        problems.found = [finding for n, finding in enumerate(problems.found) if finding not in problems.found[:n]]
        problems.stop_if_fatal()
        found = recognize(table.file, headers, required, optional, self.columns)
        with self.findings.going_on():
            self.note_units(table.file, found.values())
        return found

    def without_excluded(self, table: TextTable) -> TextTable:
        """Drop the rows of the excluded holes before they are read, so that their problems stop nothing."""
        if not self.excluded:
            return table
        header = recognize(table.file, list(table.columns), ["hole"], [], self.columns)["hole"]
        holes = [tidy(cell) for cell in table.columns[header]]
        self.holes.update(holes)
        unwanted = {self._as_compared(name) for name in self.excluded}
        kept = [self._as_compared(hole) not in unwanted for hole in holes]
        dropped = [row for row, keep in enumerate(kept) if not keep]
        self.findings.add(
            table.file,
            "rows of holes that are listed under exclude_holes",
            "They are left out, as asked.",
            (table.rows[row] for row in dropped),
            (f"hole {holes[row]}" for row in dropped),
        )
        columns: dict[str, Sequence[str]] = {
            name: list(itertools.compress(cells, kept)) for name, cells in table.columns.items()
        }
        return table._replace(rows=list(itertools.compress(table.rows, kept)), columns=columns)

    def _as_compared(self, hole: str) -> str:
        return tidy(hole).lower() if self.rules.merge_case else tidy(hole)

    def read(
        self, table: TextTable, roles: Mapping[str, str], *, may_be_blank: Sequence[str] = (), rest: bool = False
    ) -> Records:
        """Read the columns that have roles, and with `rest` all other columns too.

        A cell that cannot be read is a fatal finding, and is NaN in the records.
        """
        optional = {
            roles[role]: ["" if cell.lower() in _NO_VALUE else cell for cell in table.columns[roles[role]]]
            for role in may_be_blank
            if role in roles
        }
        own = Findings()
        reader = Reader(table._replace(columns=table.columns | optional), self.rules, own)
        holes = reader.names(roles["hole"]) if "hole" in roles else np.full(len(table.rows), "")
        columns = {
            role: reader.required(name, blank=role in may_be_blank) for role, name in roles.items() if role != "hole"
        }
        for number, finding in enumerate(own.found):
            if finding.fatal and "decimal=" not in finding.action:
                own.found[number] = finding._replace(settings=excluding(holes[np.isin(reader.rows, finding.rows)]))
        for values in columns.values():
            values[np.abs(values) >= ABSURD] = np.nan

        for name in table.columns if rest else ():
            if name in roles.values():
                continue
            if name in ("x", "y") and name in columns and name in self._in_degrees(table):
                columns[f"{name}_degrees"] = reader.optional(name)
            elif name in columns or name == "hole":
                own.note(table.file, f"the column {name!r} is not the one used as {name!r}", "Rename it.", fatal=True)
            else:
                columns[name] = reader.optional(name)
        self.findings.found += own.found
        return Records(table.file, reader.rows, holes, columns)

    def check_excluded(self) -> None:
        """Record a fatal problem for each excluded hole that no file has."""
        known = {self._as_compared(hole) for hole in self.holes}
        for name in self.excluded:
            if self._as_compared(name) not in known:
                hint = suggest(name, sorted(self.holes))
                if not hint.startswith("Did"):
                    hint = f"The holes are {some(sorted(self.holes))}."
                self.findings.note("", f"exclude_holes lists {name!r}, but no file has that hole", hint, fatal=True)

    def check_names(self) -> None:
        """Refuse all options that name a column which none of the files has."""
        known = {header.lower() for header in self.headers}
        named = [*self.columns.values(), *self.rules.named_columns()]
        unknown = [name for name in named if name.lower() not in known]
        unknown += [name for name in self.rules.text_columns if name not in self.headers]
        problems = Findings()
        for name in dict.fromkeys(unknown):
            problems.note("", f"No file has a column {name!r}", suggest(name, self.headers), fatal=True)
        problems.stop_if_fatal()
