"""The package's one exception and one warning."""

import difflib
import importlib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """The error for input that cannot give a right answer.

    The message names the file, row or parameter that is at fault, and says what to do about it. An `InputError` is a
    `ValueError`, so code that catches those catches it too.

    See Also
    --------
    DataWarning : For a problem that does not stop the work.

    Examples
    --------
    >>> import pv_reserves as pvr
    >>> try:
    ...     pvr.Spherical(sill=-1, ranges=60)
    ... except pvr.InputError as error:
    ...     print(error)
    sill must be a number, at least 0; got -1.
    """


class DataWarning(UserWarning):
    """The warning that something was assumed, merged, replaced or left out.

    The work goes on, but the person who signs the result should know what was done. Python's `warnings` module controls
    these warnings: ``warnings.simplefilter("error", pvr.DataWarning)`` makes each one stop the work.

    See Also
    --------
    InputError : For a problem that stops the work.

    Examples
    --------
    Record the warning from kriging with a search that is too small to reach every block.

    >>> import pv_reserves as pvr
    >>> import warnings
    >>> model = "0.02 nugget + 0.14 spherical(60, 60, 30)"
    >>> samples = pvr.examples.samples()
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", pvr.DataWarning)
    ...     blocks = pvr.examples.blocks().reserves.krige(samples, "CU", variogram=model, search=pvr.Search(radii=8))
    >>> print(caught[0].message)  # doctest: +ELLIPSIS
    156 of 300 blocks have too few samples of CU within the search, ...
    """


def suggest(name: str, known: Iterable[str]) -> str:
    """Write a sentence that offers the closest of the `known` names, or that lists them all if none is close."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.75)
    if close:
        return f"Did you mean {by_lower_case[close[0]]!r}?"
    if not by_lower_case:
        return "There is none to choose from."
    names = [repr(candidate) if "," in candidate else candidate for candidate in by_lower_case.values()]
    return f"Choose from: {', '.join(names)}."


def some(items: Iterable[object], limit: int = 5) -> str:
    """List the first few items for a message, and say how many more there are."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + more


def extra(module: str, name: str, purpose: str) -> Any:
    """Import a module that comes with the optional extra `name`, or explain how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f'{purpose} needs {module}. Install pv_reserves with the extra [{name}], as in: pip install ".[{name}]"'
        ) from None
