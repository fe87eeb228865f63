"""Put the remedy for a problem in the data as a line of the study, and as a flag of `init`."""

import ast
import json
import re
from contextlib import suppress
from typing import Any

from pv_reserves.findings import Finding
from pv_reserves.io.rules import MISSING_CODES, OTHERS
from pv_reserves.study.file import schema

MOST_CODES = 5
"""More different bad cells than this are not offered as codes for a missing value."""

_KEYWORD = re.compile(r"\b(\w+)=('[^']*'|\{[^}]*\})")


def combined(first: Any, second: Any) -> Any:
    """Join two values of one key. Lists and tables are united, and otherwise the second value replaces the first."""
    if isinstance(first, list) and isinstance(second, list):
        return first + [item for item in second if item not in first]
    if isinstance(second, dict) and first is not None:
        rules = first if isinstance(first, dict) else {OTHERS: first}
        return rules | {key: combined(rules.get(key), value) for key, value in second.items()}
    return second


def _as_missing(finding: Finding, section: schema.Samples) -> dict[str, Any]:
    """List the bad cells of a column as missing, beside the codes that already are."""
    cells = [ast.literal_eval(detail) for detail in dict.fromkeys(finding.details)]
    if len(cells) > MOST_CODES:
        return {}
    if not isinstance(section.missing, dict):
        return {"missing": [*(MISSING_CODES if section.missing is None else section.missing), *cells]}
    column = finding.problem.rpartition(" is ")[0]
    return {"missing": {column: [*section.missing.get(column, section.missing.get(OTHERS, MISSING_CODES)), *cells]}}


def settings_for(finding: Finding, section: schema.Samples) -> dict[str, Any]:
    """Find the keys of [samples] that would settle a problem. There are none if only the file can be mended.

    A finding either states them, or words them in its action as keywords for Python, of which the first is taken.
    """
    if finding.settings is not None:
        return finding.settings
    if "with merge_case" in finding.action:
        return {"merge_case": True}
    if not finding.fatal:
        return {}
    if "list it under missing" in finding.action and finding.rows:
        listed = _as_missing(finding, section)
        if listed:
            return listed
    for key, value in _KEYWORD.findall(finding.action.replace("...", "'missing'")):
        if key in schema.Samples.model_fields:
            with suppress(ValueError, SyntaxError):
                return {key: ast.literal_eval(value)}
    return {}


def _inline(value: Any) -> str:
    """Write a value as TOML on one line. Texts get single quotes, which every shell passes on within double ones."""
    if isinstance(value, dict):
        keys = [key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _inline(key) for key in value]
        return "{" + ", ".join(f"{key}={_inline(item)}" for key, item in zip(keys, value.values(), strict=True)) + "}"
    if isinstance(value, list):
        return f"[{', '.join(_inline(item) for item in value)}]"
    if isinstance(value, str) and "'" not in value and value.isprintable():
        return f"'{value}'"
    return json.dumps(value, ensure_ascii=False)


def as_flags(settings: dict[str, Any]) -> str:
    """Write settings as flags of `init`. They add to any flags that were given before."""
    flags = []
    for key, value in settings.items():
        if isinstance(value, str) and value.isidentifier():
            flags.append(f"--set {key}={value}")
        else:
            text = _inline(value).replace('"', '\\"')
            flags.append(f'--set "{key}={text}"' if not isinstance(value, bool) else f"--set {key}={text}")
    return " ".join(flags)


def as_lines(settings: dict[str, Any], section: schema.Samples) -> list[str]:
    """Write settings as lines of [samples]. They replace any lines that are there, and so include their values."""
    return [f"{key} = {_inline(combined(getattr(section, key), value))}" for key, value in settings.items()]


def for_study(finding: Finding, section: schema.Samples) -> str:
    """Describe a problem, with the line that settles it in a study."""
    lines = as_lines(settings_for(finding, section), section)
    return "\n".join([str(finding), *(f"  In the study, under [samples]: {line}" for line in lines)])
