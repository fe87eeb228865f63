"""List the logged codes with their grades, and propose domains as comments for the user to choose from."""

import re
from typing import Any, NamedTuple

import numpy as np

from pv_reserves.filters._core.steps.populations import ALL
from pv_reserves.io.quantities import is_label
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.stages.read import Data
from pv_reserves.study.starting.choices import Deposit, cutoffs, in_holes_of, lowest_mineralized
from pv_reserves.study.starting.lines import commented, line, one_line

MOST_CODES = 200
"""A column with more different values than this holds sample numbers or remarks."""
MOST_LISTED = 15
CODE_NAME = re.compile(r"lit[ho]|ro[cx]|zon[ae]|dom|cod|unit|alter|oxid|weath|geol|type|strat|facies", re.IGNORECASE)
CODED_NAMES = ("logged", "logged_2")
LEAST_CONTRAST = 1.5
"""Codes make a domain only if their mean grade is this many times that of the rest."""


class Split(NamedTuple):
    """The codes of one column that carry the grade."""

    column: str
    codes: list[Any]
    intervals: Array  # Whether each interval has one of the codes.
    explained: float  # The variance of the logarithm of the grade that lies between these codes and the rest.


def _arrays(data: Data) -> Any:
    return data.dataset.cell_data if data.drilled else data.dataset.point_data


def numbered_codes(data: Data, grade: str) -> list[str]:
    """List the columns that were read as measurements, but are named like codes and hold a few whole numbers."""
    names = []
    for name, column in _arrays(data).items():
        if name != grade and column.dtype.kind == "f" and CODE_NAME.search(name):
            numbers = np.unique(column[np.isfinite(column)])
            if 2 <= len(numbers) <= MOST_CODES and not (numbers % 1).any():
                names.append(name)
    return names


def code_columns(data: Data) -> list[str]:
    arrays = _arrays(data)
    names = [name for name in arrays if name != "hole" and arrays[name].dtype.kind != "f" and not is_label(name)]
    return [name for name in names if 2 <= len(np.unique(arrays[name])) <= min(MOST_CODES, len(arrays[name]) / 2)]


def code_listing(data: Data, grade: str, column: str) -> list[str]:
    """Write a comment that tabulates the codes with the most metal, from the richest to the poorest."""
    table = data.dataset.reserves.statistics(grade, by=column)
    table = table[table["code"] != ALL]
    listed = table.nlargest(MOST_LISTED, "metal_share").sort_index()
    amount, heading = ("length", "assayed length") if data.drilled else ("count", "samples")
    rows = [(one_line(column), heading, one_line(f"mean {grade}"), "metal")]
    for row in listed.to_dict("records"):
        rows.append((one_line(row["code"]), f"{row[amount]:,.0f}", f"{row['mean']:.3g}", f"{row['metal_share']:.0%}"))
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = ["# " + "   ".join([code.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]) for code, *rest in rows]
    if len(listed) < len(table):
        lines.append(f"# and {len(table) - len(listed)} more with less metal")
    return lines


def proposed_domains(data: Data, deposit: Deposit) -> list[list[str]]:
    """Write an explanation, and then each proposal as a paragraph that is valid once its `# ` are removed."""
    holes = data.dataset
    splits = [_best_split(holes, deposit, column) for column in code_columns(data)]
    grade = deposit.grade
    explanation = [
        "# CHECK: without a domain, ore and waste are estimated together, which smears the grade into the waste.",
        "# Choose a domain below by removing the '# ' from its three lines. Only ground inside a domain is reported.",
        "# Where domains overlap, the one listed first takes the ground.",
    ]
    proposals = []
    for name, split in zip(CODED_NAMES, _distinct(splits), strict=False):
        summary = _contrast(holes, grade, split.intervals)
        proposals.append(_proposal(name, "codes", line(split.column, split.codes), summary))
    if splits and not proposals:
        explanation.append("# No logged code stands out by its grade.")
    shell = cutoffs(deposit.grades)[0]
    summary = f"{_contrast(holes, grade, holes[grade] >= shell)}. A shell flatters its grade, so prefer logged codes"
    proposals.append(_proposal("shell", "shell", line(grade, shell), summary))
    return [explanation, *proposals]


def _distinct(splits: list[Split | None]) -> list[Split]:
    """Rank the splits from the best, without those that select the same intervals as a better one."""
    kept: list[Split] = []
    for split in sorted(filter(None, splits), key=lambda split: -split.explained):
        if not any(np.array_equal(split.intervals, better.intervals) for better in kept):
            kept.append(split)
    return kept


def _proposal(name: str, key: str, entry: str, summary: str) -> list[str]:
    lines = [commented("[[domains]]", summary), line("name", name), f"{key} = {{ {entry} }}"]
    return [f"# {text}" for text in lines]


def _best_split(holes: Any, deposit: Deposit, column: str) -> Split | None:
    """Rank the codes by grade, and cut the list where the two parts differ most.

    Core without an assay counts as barren here, so that a waste rock is not judged by the few veins sampled in it.
    Grades are compared by their logarithms, so that a small, very rich code does not leave the other ore codes out.
    """
    kept = in_holes_of(deposit, holes) & (holes[column] != "" if holes[column].dtype.kind == "U" else True)
    codes, index = np.unique(holes[column][kept], return_inverse=True)
    lowest = lowest_mineralized(deposit.grades)
    if len(codes) < 2 or lowest <= 0:
        return None
    lengths = (holes["to"] - holes["from"])[kept]
    grades = np.fmax(holes[deposit.grade][kept], 0)
    logarithms = np.log(grades + lowest)
    shares = np.bincount(index, lengths) / lengths.sum()
    excess = np.bincount(index, lengths * (logarithms - np.average(logarithms, weights=lengths))) / lengths.sum()

    ranked = np.argsort(-excess / shares)
    share_above = np.cumsum(shares[ranked])[:-1]
    explained = np.cumsum(excess[ranked])[:-1] ** 2 / (share_above * (1 - share_above))
    chosen = ranked[: explained.argmax() + 1]
    inside = np.isin(index, chosen)
    mean, mean_of_rest = (np.average(grades[part], weights=lengths[part]) for part in (inside, ~inside))
    if mean <= LEAST_CONTRAST * mean_of_rest:
        return None
    return Split(column, codes[chosen].tolist(), np.isin(holes[column], codes[chosen]), explained.max())


def _contrast(holes: Any, grade: str, inside: Array) -> str:
    """Say how much of the assayed metal some intervals hold, and compare their grade with that of the rest."""
    assayed = np.isfinite(holes[grade])
    lengths = holes["to"] - holes["from"]
    metal = np.where(assayed, lengths * holes[grade], 0)
    parts = [part for part in (assayed & inside, assayed & ~inside) if part.any()]
    means = " against ".join(f"{metal[part].sum() / lengths[part].sum():.3g}" for part in parts)
    return f"{metal[inside].sum() / (metal.sum() or 1):.0%} of the metal in the core, at {means}"
