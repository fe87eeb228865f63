"""What one run of a filter has to say, besides its output."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Log:
    """Both the warnings and the facts go into the history of the output. The warnings are also shown to the user."""

    filter_name: str
    warnings: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def record(self, **facts: Any) -> None:
        """Keep counts, and the values that were chosen for defaults."""
        self.facts |= facts

    def aside(self) -> "Log":
        """A log whose warnings are this one's, and whose facts do not replace these. It serves a second grade."""
        return Log(self.filter_name, self.warnings)
