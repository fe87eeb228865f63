"""Words for arrays, methods and quantities."""

from pv_reserves.io.headers import grade_unit_of
from pv_reserves.model import conventions

METHOD_NAMES = {
    "vein": "vein kriging",
    "uc": "uniform conditioning",
    "mik": "indicator kriging",
    "multigaussian": "multiGaussian kriging",
    "disjunctive": "disjunctive kriging",
    "panel_lu": "panel LU",
}


def method_name(method: str) -> str:
    return METHOD_NAMES.get(method, method.replace("_", " "))


def grade_name(header: str) -> str:
    """Name a grade without the unit that its header ends in: 'CU_pct' is 'CU'."""
    return conventions.without_unit(header) if grade_unit_of(header) else header


def in_words(array: str) -> str:
    """Say what an array holds, such as 'normal scores of capped CU'."""
    phrase, grade = conventions.phrase_and_grade(array)
    return phrase.format(grade_name(grade))


def label_of(array: str) -> str:
    """Say what an array holds, with a capital unless the label starts with the user's own name."""
    words = in_words(array)
    return words if array.startswith(words.split(" ")[0]) else capitalized(words)


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit else label


def quantity(value: float, unit: str | None) -> str:
    """Write a stated number with its unit, such as '0.3%' or '2 g/t'."""
    if not unit:
        return f"{value:g}"
    return f"{value:g}%" if unit == "%" else f"{value:g} {unit}"
