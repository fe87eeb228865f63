"""Read collar, survey, interval and sample files as records with standard column names."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pv_reserves.drillholes.database import Records
from pv_reserves.errors import InputError, suggest
from pv_reserves.findings import Findings
from pv_reserves.io.headers import length_unit_of, recognize
from pv_reserves.io.text import read_table
from pv_reserves.io.values import Reader, Rules


@dataclass
class Files:
    """Reads the files of one data set under the same rules, and gathers what they turn up."""

    rules: Rules
    columns: Mapping[str, str]
    encoding: str | None
    findings: Findings = field(default_factory=Findings)
    headers: list[str] = field(default_factory=list)
    length_units: dict[str, str] = field(default_factory=dict)  # each that a header states, and where

    def note_units(self, file: str, headers: Iterable[str]) -> None:
        for header in headers:
            unit = length_unit_of(header)
            if unit is not None:
                self.length_units.setdefault(unit, f"{header!r} in {file}")
        if len(self.length_units) > 1:
            places = " and ".join(self.length_units.values())
            raise InputError(f"{places} are in different units. Convert coordinates and depths to one unit.")

    def _read(
        self, path: Path, required: Sequence[str], optional: Sequence[str] = (), *, rest: bool = False
    ) -> Records:
        """Read the columns that have the given roles, and with `rest` all other columns too."""
        table = read_table(path, self.encoding, self.findings, self.rules.decimal)
        self.headers += table.columns
        reader = Reader(table, self.rules, self.findings)
        roles = recognize(table.file, list(table.columns), required, optional, self.columns)
        self.note_units(table.file, roles.values())
        holes = reader.names(roles["hole"]) if "hole" in roles else np.full(len(table.rows), "")
        columns = {}
        for role, name in roles.items():
            if role != "hole":
                may_be_blank = role in optional and role in ("length", "azimuth", "dip")
                columns[role] = reader.required(name, blank=may_be_blank)
        others = [name for name in table.columns if name not in roles.values()] if rest else []
        for name in others:
            if name in columns or name == "hole":
                raise InputError(f"{table.file}: the column {name!r} is not the one used as {name!r}. Rename it.")
            columns[name] = reader.optional(name)
        self.findings.stop_if_fatal()
        return Records(table.file, reader.rows, holes, columns)

    def collars(self, path: Path) -> Records:
        return self._read(path, ("hole", "x", "y", "z"), ("length", "azimuth", "dip"))

    def surveys(self, path: Path) -> Records:
        return self._read(path, ("hole", "depth", "azimuth", "dip"))

    def intervals(self, paths: Sequence[Path]) -> list[Records]:
        """Read interval tables. Columns whose names differ only in case get the spelling that appears first."""
        tables = []
        spellings: dict[str, str] = {}
        for path in paths:
            table = self._read(path, ("hole", "from", "to"), rest=True)
            columns = {spellings.get(name.lower(), name): values for name, values in table.columns.items()}
            tables.append(table._replace(columns=columns if len(columns) == len(table.columns) else table.columns))
            spellings = {name.lower(): name for name in table.columns} | spellings
        return tables

    def samples(self, path: Path) -> Records:
        return self._read(path, ("x", "y"), ("z", "hole"), rest=True)

    def check_names(self) -> None:
        """Refuse an option that names a column which none of the files has."""
        known = {header.lower() for header in self.headers}
        unknown = [name for name in self.columns.values() if name.lower() not in known]
        unknown += [name for name in self.rules.text_columns if name not in self.headers]
        if unknown:
            raise InputError(f"No file has a column {unknown[0]!r}. {suggest(unknown[0], self.headers)}")
