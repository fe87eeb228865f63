"""Tell which columns hold logged codes, and list the codes with their grades."""

import re
from typing import Any

import numpy as np

from pv_reserves.filters._steps.populations import ALL
from pv_reserves.io.quantities import is_label
from pv_reserves.runtime.compiled import Array
from pv_reserves.study.data import Drilling
from pv_reserves.study.starting.lines import one_line

MOST_CODES = 200
"""A column with more different values than this holds sample numbers or free text."""
MOST_LISTED = 15
SENTENCE_WORDS = 3
"""A rock has a name of one or two words, such as Early Diorite. A column with this many on average describes it."""

ORE_NAME = re.compile(r"interp|zon[ae]|dom|lode|lens|seam|vein|veta|reef|horizon|minerali[sz]|(?<![a-z])ore", re.I)
CODE_NAME = re.compile(rf"lit[ho]|ro[cx]|cod|unit|alter|oxid|weath|geol|type|strat|facies|{ORE_NAME.pattern}", re.I)
_SAMPLING_NAME = re.compile(r"(?<![a-z])lab(?!el)|sampl|method|compan|logge(r|d.?by)|geologist|year|qa.?qc|hole", re.I)
_REMARKS_NAME = re.compile(r"desc|comm?ent|remar|(?<![a-z])not[ea]|observ", re.IGNORECASE)


def _arrays(data: Drilling) -> Any:
    return data.dataset.cell_data if data.drilled else data.dataset.point_data


def code_columns(arrays: Any) -> list[str]:
    """List the arrays of some samples or intervals that hold codes. A log of the ore alone may have only one code."""
    names = [name for name in arrays if name != "hole" and arrays[name].dtype.kind != "f" and not is_label(name)]
    counts = {name: len(set(np.unique(arrays[name]).tolist()) - {""}) for name in names}
    return [name for name in names if 1 <= counts[name] <= min(MOST_CODES, len(arrays[name]) / 2)]


def is_of_sampling(name: str) -> bool:
    """Whether a column says how the core was sampled. Where only the ore was assayed, it is filled only in the ore."""
    return bool(_SAMPLING_NAME.search(name)) and not (ORE_NAME.search(name) or re.search("lit[ho]|rock", name, re.I))


def is_remarks(name: str, column: Array) -> bool:
    """Whether a column holds sentences, and not codes."""
    words = [len(str(text).split()) for text in np.unique(column) if text != ""]
    return bool(_REMARKS_NAME.search(name)) or bool(np.mean(words) >= SENTENCE_WORDS)


def numbered_codes(data: Drilling, grade: str) -> list[str]:
    """List the columns that were read as measurements, but are named like codes and hold a few whole numbers."""
    names = []
    for name, column in _arrays(data).items():
        if name != grade and column.dtype.kind == "f" and CODE_NAME.search(name):
            numbers = np.unique(column[np.isfinite(column)])
            if 1 <= len(numbers) <= MOST_CODES and not (numbers % 1).any():
                names.append(name)
    return names


def code_listings(data: Drilling, grade: str) -> list[list[str]]:
    """Remarks are listed only if there are no codes."""
    arrays = _arrays(data)
    columns = [name for name in code_columns(arrays) if len(np.unique(arrays[name])) > 1]
    of_codes = [name for name in columns if not is_remarks(name, arrays[name])]
    return [_code_listing(data, grade, column) for column in of_codes or columns]


def _code_listing(data: Drilling, grade: str, column: str) -> list[str]:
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
