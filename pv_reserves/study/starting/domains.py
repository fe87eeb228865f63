"""List the logged codes with their grades, and propose domains as comments for the user to choose from."""

import re
from typing import Any

import numpy as np

from pv_reserves.filters._steps.populations import ALL
from pv_reserves.study.data import Drilling
from pv_reserves.study.starting.choices import Drilled, cutoffs
from pv_reserves.study.starting.lines import commented, line, one_line
from pv_reserves.study.starting.ore_codes import MOST_CODES, Contrast, OreCodes, code_columns

MOST_LISTED = 15
CODE_NAME = re.compile(r"lit[ho]|ro[cx]|zon[ae]|dom|cod|unit|alter|oxid|weath|geol|type|strat|facies", re.IGNORECASE)
CODED_NAMES = ("logged", "logged_2")


def _arrays(data: Drilling) -> Any:
    return data.dataset.cell_data if data.drilled else data.dataset.point_data


def numbered_codes(data: Drilling, grade: str) -> list[str]:
    """List the columns that were read as measurements, but are named like codes and hold a few whole numbers."""
    names = []
    for name, column in _arrays(data).items():
        if name != grade and column.dtype.kind == "f" and CODE_NAME.search(name):
            numbers = np.unique(column[np.isfinite(column)])
            if 2 <= len(numbers) <= MOST_CODES and not (numbers % 1).any():
                names.append(name)
    return names


def code_listings(data: Drilling, grade: str) -> list[list[str]]:
    return [_code_listing(data, grade, column) for column in code_columns(_arrays(data))]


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


def proposed_domains(data: Drilling, deposit: Drilled, found: list[OreCodes]) -> list[list[str]]:
    """Write an explanation, and then each proposal as a paragraph that is valid once its `# ` are removed."""
    holes = data.dataset
    grade = deposit.grade
    explanation = [
        "# CHECK: without a domain, ore and waste are estimated together. The result may be far too low or high.",
        "# Choose a domain below by removing the '# ' from its three lines. Only ground inside a domain is reported.",
        "# Where domains overlap, the one listed first takes the ground.",
    ]
    proposals = [_proposal(name, ore.key, str(ore.contrast)) for name, ore in zip(CODED_NAMES, found, strict=False)]
    if code_columns(holes.cell_data) and not proposals:
        explanation.append("# No logged code stands out by its grade.")
    shell = cutoffs(deposit.grades)[0]
    summary = f"{Contrast.of(holes, grade, holes[grade] >= shell)}. A shell flatters its grade, so prefer logged codes"
    proposals.append(_proposal("shell", f"shell = {{ {line(grade, shell)} }}", summary))
    return [explanation, *proposals]


def _proposal(name: str, key: str, summary: str) -> list[str]:
    return [f"# {text}" for text in (commented("[[domains]]", summary), line("name", name), key)]


def advice_on_domains(found: list[OreCodes]) -> str:
    """Write the closing words of `init` for drillholes without a wireframe."""
    clear = [(name, ore) for name, ore in zip(CODED_NAMES, found, strict=False) if ore.contrast.is_clear]
    if not clear:
        return (
            "Choose a domain before you run. Without one, ore and waste are estimated together, and the result may be "
            "far too low or too high. The end of the study proposes some."
        )
    name, ore = clear[0]
    return (
        f"Choose a domain before you run. {ore}\nWithout a domain it is mixed with waste, which can dilute most of it "
        "away. Remove the '# ' from these lines at the end of the study:\n\n"
        f"  [[domains]]\n  {line('name', name)}\n  {ore.key}"
    )
