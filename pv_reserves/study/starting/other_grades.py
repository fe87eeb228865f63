"""Propose the other grades of a new study, with their units, top cuts and prices."""

from typing import Any

import numpy as np

from pv_reserves import units
from pv_reserves.filters._steps.several_grades import MOST_GRADES
from pv_reserves.io.headers import grade_unit_of
from pv_reserves.study.file.writing import toml_text
from pv_reserves.study.starting import choices
from pv_reserves.study.starting.choices import Drilled
from pv_reserves.study.starting.grade import ELEMENT
from pv_reserves.study.starting.lines import commented, line

FEWEST_ASSAYS = 30
LEAST_SHARE = 0.2
"""A metal is proposed if so many of the deposit's samples have it. With fewer, nearly all of it would be inferred."""

PRECIOUS = ("au", "ag", "pt", "pd")


def _element(column: str) -> str | None:
    found = ELEMENT.match(column)
    return found[1].lower() if found else None


def proposed(deposit: Drilled, columns: list[str], stated: dict[str, Any]) -> list[str]:
    """Choose the fullest column of each other metal. A second column of one metal is usually a repeat assay."""
    if "other_grades" in stated:
        return list(stated["other_grades"])
    needed = max(FEWEST_ASSAYS, LEAST_SHARE * len(deposit.grades))
    assays = {name: deposit.samples[name][np.isfinite(deposit.samples[name])] for name in columns}
    usable = [name for name in columns if len(assays[name]) >= needed and np.ptp(assays[name]) > 0]
    by_element: dict[str | None, str] = {}
    for name in sorted(usable, key=lambda name: -len(assays[name])):
        if _element(name) not in (None, _element(deposit.grade)):
            by_element.setdefault(_element(name), name)
    return list(by_element.values())[: MOST_GRADES - 1]


def _table(key: str, values: dict[str, Any], comment: str) -> str:
    """Write a table on one line."""
    entries = ", ".join(toml_text({name: value}).strip() for name, value in values.items())
    return commented(f"{key} = {{ {entries} }}", comment)


def _unit_of(column: str, stated: dict[str, Any]) -> str | None:
    unit = stated.get("other_units", {}).get(column) or grade_unit_of(column)
    return unit if unit in units.METAL else None


def sample_lines(deposit: Drilled, others: list[str], stated: dict[str, Any]) -> list[str]:
    """Write the lines of [samples]. A unit that no header states is a guess, and stays a comment."""
    if not others:
        return []
    lines = []
    if "other_grades" not in stated:
        lines.append(line("other_grades", others, "CHECK: these are simulated with the grade, and reported in its ore"))
    if "other_units" not in stated:
        known = {name: _unit_of(name, stated) for name in others}
        likely = {name: unit or ("g/t" if _element(name) in PRECIOUS else "%") for name, unit in known.items()}
        if all(known.values()):
            lines.append(_table("other_units", known, ""))
        else:
            lines.append(f"# {_table('other_units', likely, 'CHECK: %, ppm or g/t gives each metal a unit')}")
    if "other_top_cuts" not in stated:
        caps = {name: _suggested_cap(deposit, name) for name in others}
        caps = {name: cap for name, cap in caps.items() if cap is not None}
        if caps:
            lines.append(f"# {_table('other_top_cuts', caps, 'CHECK: these grades have outliers')}")
    return lines


def _suggested_cap(deposit: Drilled, grade: str) -> float | None:
    if grade not in deposit.samples.point_data or not np.isfinite(deposit.samples[grade]).any():
        return None
    assayed = deposit.samples.reserves.select(grade, minimum=float(np.nanmin(deposit.samples[grade])))
    return choices.top_cut(deposit._replace(samples=assayed, grade=grade)).suggested_cap


def price_lines(grade: str, others: list[str]) -> list[str]:
    """Write the lines of [reserves], as comments. They have no amounts, so that nobody runs on an invented price."""
    if not others:
        return []
    prices = {name: "?/oz" if _element(name) in PRECIOUS else "?/t" for name in (grade, *others)}
    return [
        f"# {_table('prices', prices, 'fill these in to apply the cutoffs to an equivalent grade')}",
        f"# {_table('recoveries', dict.fromkeys(prices, 1.0), 'the share of each metal that the plant recovers')}",
    ]
