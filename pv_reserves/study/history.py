"""Read back from a data set's history the values that a filter used."""

from typing import Any


def values_used(dataset: Any, filter_name: str | None = None) -> dict[str, Any]:
    """Return the parameters of the last step, or of the named filter's last step, with the defaults that it chose."""
    steps = dataset.reserves.history
    if filter_name is not None:
        steps = [step for step in steps if step["filter"] == filter_name]
    return steps[-1]["parameters"] | steps[-1]["results"]
