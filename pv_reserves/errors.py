"""The package's one exception and one warning."""

import difflib
import importlib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """Input that cannot give a right answer. The message names the file, row or parameter, and the remedy."""


class DataWarning(UserWarning):
    """Something was assumed, merged, replaced or left out, and the person who signs the result should know."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest of the `known` names, or lists them all."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.75)
    if close:
        return f"Did you mean {by_lower_case[close[0]]!r}?"
    names = [repr(name) if "," in name else name for name in by_lower_case.values()]
    return f"Choose from: {', '.join(names)}." if by_lower_case else "There is none to choose from."


def some(items: Iterable[object], limit: int = 5) -> str:
    """The first few items, for a message."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more


def extra(module: str, name: str, purpose: str) -> Any:
    """A module that comes with an optional part of the package."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'{purpose} needs {module}. Install pv_reserves with the extra [{name}], as in: pip install ".[{name}]"'
        ) from None
