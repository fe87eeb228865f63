"""Words for the arrays and methods that filters name by suffixes."""

import re

from pv_reserves.io.headers import grade_unit_of

METHOD_NAMES = {
    "uc": "uniform conditioning",
    "mik": "indicator kriging",
    "multigaussian": "multiGaussian kriging",
    "disjunctive": "disjunctive kriging",
    "panel_lu": "panel LU",
}

_SUFFIXES = {
    "_capped": "capped {}",
    "_equivalent": "{} equivalent",
    "_ns": "normal scores of {}",
    "_cv": "{} from other holes",
    "_kriged": "kriged {}",
    "_sim": "simulated {}",
    "_back": "simulated points of {}",
    "_localized": "localized {}",
    "_uc": "{} by uniform conditioning",
    "_mik": "{} by indicator kriging",
    "_mg": "{} by multiGaussian kriging",
    "_dk": "{} by disjunctive kriging",
    "_lu": "{} by panel LU",
    "_gc": "{} with grade control",
}


def method_name(method: str) -> str:
    return METHOD_NAMES.get(method, method.replace("_", " "))


def grade_name(header: str) -> str:
    """Name a grade without the unit that its header ends in: 'CU_pct' is 'CU'."""
    parts = re.fullmatch(r"([^\W_]+)[_ (\[]+[^ ]{1,4}", header)
    return parts[1] if parts and grade_unit_of(header) else header


def in_words(array: str) -> str:
    """Say what an array holds: 'CU_capped_ns' is 'normal scores of capped CU'. A grade keeps its spelling."""
    for suffix, phrase in _SUFFIXES.items():
        if array.endswith(suffix) and array != suffix:
            return phrase.format(in_words(array.removesuffix(suffix)))
    return grade_name(array)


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
