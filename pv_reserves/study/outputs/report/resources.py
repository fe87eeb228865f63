"""The statement as the report shows it: at the main cutoff on the first screen, and in full in its own chapter."""

from typing import NamedTuple

import pandas as pd

from pv_reserves.study.checks.ground import metal_in
from pv_reserves.study.outputs.report import risk
from pv_reserves.study.outputs.statement_text import (
    SUGGESTED,
    is_classified,
    left_out_in_words,
    rounded_amounts,
    rounded_metals,
    without_repeats,
)
from pv_reserves.study.stages.metals import selected_in_words, selection_in_words
from pv_reserves.study.stages.results import Results
from pv_reserves.study.stages.statement import TOTAL
from pv_reserves.views.report import Section, Table
from pv_reserves.views.tables import figures, metal_in_words, metals_in, tonnage, with_grade_unit
from pv_reserves.views.words import capitalized, grade_name, method_name, quantity

MOST_SUMMARY_ROWS = 9
NOT_RESERVES = "These are not reserves: no mining study, economic limit or loss in digging is applied."


class Summary(NamedTuple):
    """The statement on the first screen."""

    heading: str
    answer: str
    table: Table
    footnote: str


def summary(results: Results) -> Summary:
    rows = _at_main_cutoff(results, results.statement)
    total = _grand_total(rows).iloc[0]
    answer = _in_words(total, selected_in_words(results.study) if metals_in(rows) else "")
    if total["metal"] > 0:
        answer += f" Of that metal, {_extrapolated_share(results):.0%} is extrapolated."
    if total["tonnes"] > 0 and metals_in(rows):
        held = [_grade_and_metal(total, f"{metal}_", grade_name(metal)) for metal in metals_in(rows)]
        answer += f" The ore holds {'; and '.join(held)}."
    if "pit" in results.breakdowns:
        in_pit = _grand_total(_at_main_cutoff(results, results.breakdowns["pit"])).iloc[0]
        answer += f" The pit holds {tonnage(in_pit['tonnes'])}."
    shown = without_repeats(rows)
    if len(shown) > MOST_SUMMARY_ROWS:
        shown = shown[(shown["domain"] == TOTAL) | (shown["class"] == TOTAL)]
    footnote = [f"By {method_name(total['method'])}, in blocks of {block_size(results)}."]
    footnote += [*selection_in_words(results.study), NOT_RESERVES]
    if is_classified(rows):
        footnote.append(SUGGESTED)
    return Summary(f"Recoverable resources above {main_cutoff(results)}", answer, _table(shown), " ".join(footnote))


def _extrapolated_share(results: Results) -> float:
    ledgers = [part.by_extrapolation for part in results.parts.values()]
    return sum(metal_in(ledger.where("extrapolated", True)) for ledger in ledgers) / sum(map(metal_in, ledgers))


def sections(results: Results) -> list[Section]:
    """Make the statement at every cutoff, and its breakdowns at the main one."""
    rows = without_repeats(results.statement).sort_values("cutoff", kind="stable")
    found = [Section("Statement at every cutoff", _basis(results), tables=_tables(rows, "cutoff"))]
    found += risk.sections(results)
    if "pit" in results.breakdowns:
        rows = without_repeats(_at_main_cutoff(results, results.breakdowns["pit"]))
        found.append(Section("Within the pit", [f"Above {main_cutoff(results)}."], tables=_tables(rows)))
    if "bench" in results.breakdowns:
        rows = _grand_total(_at_main_cutoff(results, results.breakdowns["bench"]))
        rows = rows[rows["tonnes"] > 0]
        if len(rows) > 1:
            about = (
                f"Above {main_cutoff(results)}, by the elevation of each bench's floor. statement_by_bench.csv has "
                "every domain, class and cutoff."
            )
            found.append(Section("By bench", [about], tables=_tables(rows, "bench")))
    return found


def main_cutoff(results: Results) -> str:
    study = results.study
    assert study.reserves.main_cutoff is not None
    cutoff = quantity(study.reserves.main_cutoff, results.statement["grade_unit"].iloc[0])
    return f"{cutoff} {selected_in_words(study)}"


def block_size(results: Results) -> str:
    size = " x ".join(f"{length:g}" for length in results.study.blocks.size)
    return f"{size} {results.study.samples.length_unit or 'm (assumed)'}"


def _basis(results: Results) -> list[str]:
    sentences = [
        f"A block of {block_size(results)} counts if its grade is strictly above the cutoff.",
        *selection_in_words(results.study),
        "Tonnes are metric. Figures are rounded, so they may not add up.",
        NOT_RESERVES,
    ]
    if results.statement["tonnes_p10"].notna().any():
        sentences.append("One realization in ten is below P10, and one in ten above P90. Bands do not add up.")
    sentences += left_out_in_words(results.study, results.table["unestimated_tonnes"].max())
    if results.study.domains:
        sentences.append("Each domain is selected on its own grade, without dilution across contacts.")
    if is_classified(results.statement):
        sentences.append(SUGGESTED)
    return [" ".join(sentences)]


def _at_main_cutoff(results: Results, table: pd.DataFrame) -> pd.DataFrame:
    return table[table["cutoff"] == results.study.reserves.main_cutoff]


def _grand_total(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["domain"] == TOTAL) & (table["class"] == TOTAL)]


def _in_words(total: pd.Series, name: str) -> str:
    if not total["tonnes"] > 0:
        return "Nothing is above this cutoff."
    return f"{tonnage(total['tonnes'])} at {_grade_and_metal(total, '', name)}."


def _grade_and_metal(total: pd.Series, prefix: str, name: str) -> str:
    """Put the columns that start with `prefix` in words. The only grade of a study needs no `name`."""
    unit = total[f"{prefix}grade_unit"]
    words = f"{figures(total[f'{prefix}grade'])}{unit if unit in ('', '%') else f' {unit}'} {name}".rstrip()
    if unit:
        words += f", with {metal_in_words(total[f'{prefix}metal'], total[f'{prefix}metal_unit'])} of metal"
    return words


def _tables(rows: pd.DataFrame, by: str | None = None) -> list[Table]:
    """Lay out some rows of a statement, and below them any other metals of the same ore."""
    return [_table(rows, by), *([_table(rows, by, metals=True)] if metals_in(rows) else [])]


def _table(rows: pd.DataFrame, by: str | None = None, *, metals: bool = False) -> Table:
    """Lay out some rows of a statement. `by` is the column 'cutoff' or 'bench', if the rows differ in that."""
    cells = {}
    if by == "cutoff":
        cells[with_grade_unit("Cutoff", rows)] = [f"{cutoff:g}" for cutoff in rows["cutoff"]]
    if by == "bench":
        cells[f"Bench ({rows['length_unit'].iloc[0]})"] = [f"{round(level, 1):,.6g}" for level in rows["bench"]]
    if (rows["domain"] != TOTAL).any():
        cells["Domain"] = ["All domains" if name == TOTAL else name for name in rows["domain"]]
    if by != "bench":
        cells["Suggested class" if is_classified(rows) else "Class"] = [capitalized(name) for name in rows["class"]]
    text_columns = len(cells)
    cells |= rounded_metals(rows) if metals else rounded_amounts(rows)
    totals = [] if by == "bench" else list(rows["class"] == TOTAL)
    return Table(pd.DataFrame(cells), text_columns, totals)
