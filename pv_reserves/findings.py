"""What reading and checking a table turned up, with the file and row of each case."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from pv_reserves.errors import InputError, some


class Finding(NamedTuple):
    """One kind of problem in one file, and what was done about it."""

    file: str
    problem: str
    action: str
    rows: list[int]  # line numbers, as an editor or a spreadsheet shows them
    details: list[str]  # one for each row
    fatal: bool

    def __str__(self) -> str:
        cases = (
            f"row {row} ({detail})" if detail else f"row {row}"
            for row, detail in zip(self.rows, self.details, strict=True)
        )
        where = f": {some(cases, 3)}" if self.rows else ""
        return f"{self.file}: {self.problem}{where}. {self.action}"


@dataclass
class Findings:
    """The problems that have been found so far, in the order in which they were found."""

    found: list[Finding] = field(default_factory=list)

    def note(self, file: str, problem: str, action: str) -> None:
        """Record something about a whole file."""
        self.found.append(Finding(file, problem, action, rows=[], details=[], fatal=False))

    def add(
        self,
        file: str,
        problem: str,
        action: str,
        rows: Iterable[int],
        details: Iterable[object],
        *,
        fatal: bool = False,
    ) -> None:
        """Record a problem, if any row has it."""
        lines = [int(row) for row in rows]
        if lines:
            self.found.append(Finding(file, problem, action, lines, [str(detail) for detail in details], fatal))

    def stop_if_fatal(self) -> None:
        """Raise all fatal problems at once, so that they can be mended in one go."""
        fatal = [str(finding) for finding in self.found if finding.fatal]
        if fatal:
            raise InputError("\n".join(fatal))
