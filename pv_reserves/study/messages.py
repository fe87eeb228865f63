"""What a study tells its user as it runs: progress, notes on the data, and where an error arose."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from pv_reserves.errors import DataWarning, InputError

Say = Callable[[str], object]
"""A function that shows a line to the user, such as `print`."""


def say_nothing(message: str) -> None:
    """Discard a line."""


def indented(say: Say) -> Say:
    def say_indented(message: str) -> None:
        say(f"  {message}")

    return say_indented


@contextmanager
def collecting_notes(say: Say = say_nothing) -> Iterator[list[str]]:
    """Collect the text of each distinct DataWarning as a note, and say it when it first arises."""
    notes: list[str] = []
    show_other_warning = warnings.showwarning

    def collect(message: Any, category: type[Warning], *place: Any) -> None:
        if not issubclass(category, DataWarning):
            show_other_warning(message, category, *place)
        elif str(message) not in notes:
            notes.append(str(message))
            say(f"  Note: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.showwarning = collect  # type: ignore[assignment]
        yield notes


def repeat_notes(notes: Iterable[str]) -> None:
    """Raise notes that were collected earlier as warnings again, at the step that relies on what they are about."""
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=2)


@contextmanager
def naming_domain(name: str | None) -> Iterator[None]:
    """Add the name of the domain, if it has one, to any InputError."""
    try:
        yield
    except InputError as error:
        if name is None:
            raise
        raise InputError(f"In the domain {name!r}: {error}") from None
