"""What reading and checking a table turned up, with the file and row of each case."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pv_reserves.errors import InputError, some


class Finding(NamedTuple):
    """One kind of problem in one file, and what was done about it."""

    file: str  # empty if the problem lies in the options, or between files
    problem: str
    action: str
    rows: list[int]  # line numbers, as an editor or a spreadsheet shows them
    details: list[str]  # one for each row
    fatal: bool
    settings: dict[str, Any] | None = None  # reading options that would settle it

    def __str__(self) -> str:
        cases = (
            f"row {row} ({detail})" if detail else f"row {row}"
            for row, detail in zip(self.rows, self.details, strict=True)
        )
        where = f": {some(cases, 3)}" if self.rows else ""
        file = "" if self.problem.startswith(self.file) else f"{self.file}: "
        return f"{file}{self.problem}{where}. {self.action}".rstrip()


class FindingsError(InputError):
    """The refusal of files that have fatal problems. It carries all findings, also those that are not fatal."""

    def __init__(self, message: str, found: Iterable[Finding] = ()) -> None:
        super().__init__(message)
        self.found = list(found)


@dataclass
class Findings:
    """The problems that have been found so far, in the order in which they were found."""

    found: list[Finding] = field(default_factory=list)

    def note(
        self, file: str, problem: str, action: str, *, fatal: bool = False, settings: dict[str, Any] | None = None
    ) -> None:
        """Record something about a whole file."""
        self.found.append(Finding(file, problem, action, [], [], fatal, settings))

    def add(
        self,
        file: str,
        problem: str,
        action: str,
        rows: Iterable[int],
        details: Iterable[object],
        *,
        fatal: bool = False,
        settings: dict[str, Any] | None = None,
    ) -> None:
        """Record a problem, if any row has it."""
        lines = [int(row) for row in rows]
        if lines:
            texts = [str(detail) for detail in details]
            self.found.append(Finding(file, problem, action, lines, texts, fatal, settings))

    @contextmanager
    def going_on(self, file: str = "") -> Iterator[None]:
        """Record an `InputError` from the enclosed step as a fatal problem, so that the other checks can go on."""
        try:
            yield
        except FindingsError as error:
            self.found += [finding for finding in error.found if finding not in self.found]
        except InputError as error:
            problem, _, action = str(error).removeprefix(f"{file}: ").partition(". ")
            self.note(file, problem.removesuffix("."), action, fatal=True)

    def stop_if_fatal(self) -> None:
        """Raise all fatal problems at once, so that they can be mended in one go."""
        fatal = [str(finding) for finding in self.found if finding.fatal]
        if fatal:
            raise FindingsError("\n".join(fatal), self.found)
