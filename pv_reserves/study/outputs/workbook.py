"""The resource statement as an Excel workbook, laid out to be read and printed."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pv_reserves.errors import extra
from pv_reserves.io.export import set_text
from pv_reserves.study.checks.run import Checks
from pv_reserves.study.outputs.statement_text import (
    SUGGESTED,
    cutoff_in_words,
    digits_of,
    digits_of_band,
    is_classified,
    left_out_in_words,
    without_repeats,
)
from pv_reserves.study.stages.metals import selected_in_words, selection_in_words
from pv_reserves.study.stages.results import Results
from pv_reserves.study.stages.statement import AMOUNTS, BAND, MEASURED_AND_INDICATED, TOTAL
from pv_reserves.units import OUNCES_IN_KG
from pv_reserves.views.report import Severity
from pv_reserves.views.tables import figures, metals_in, with_grade_unit
from pv_reserves.views.words import grade_name, with_unit

HEADER_ROW = 4
LABEL_WIDTH = 22
NUMBER_WIDTH = 16
LINE_HEIGHT = 16
WARNING_COLOUR = "B3261E"
NOTE_CHARACTERS = 1.15  # in each unit of a column's width, since the notes are in smaller type


def write_workbook(results: Results, checks: Checks, path: Path) -> None:
    """Write the statement at the main cutoff, and then sheets for the pit, the other cutoffs and the benches."""
    openpyxl = extra("openpyxl", "excel", "Writing a workbook")
    study = results.study
    cutoff = study.cutoff
    whole = results.resources.whole(subtotal=True)
    grade = selected_in_words(study) if study.reserves.prices else study.samples.grade
    above = f"above {cutoff_in_words(whole, grade, cutoff)}"
    basis = _basis(results)
    warnings = _warnings(results, checks)
    everywhere = "No pit or stope limits these figures, and nothing shows that they can be mined at a profit."

    book = openpyxl.Workbook()
    book.remove(book.active)

    def add_sheet(name: str, heading: str, table: pd.DataFrame, keys: Sequence[str], scope: str) -> None:
        sheet = book.create_sheet(name)
        _write_headings(sheet, study.title, f"Estimate of recoverable resources {heading}")
        _write_table(sheet, without_repeats(table), keys)
        if warnings:
            set_text(sheet.cell(HEADER_ROW - 1, 1), "Read the warnings below the table before you use these figures.")
            sheet.cell(HEADER_ROW - 1, 1).font = _font(bold=True, color=WARNING_COLOUR)
            _write_notes(sheet, warnings, _font(size=9, color=WARNING_COLOUR))
        notes = [f"{number}. {note}" for number, note in enumerate([*basis, scope, *_cautions(table)], 1)]
        _write_notes(sheet, notes, _font(size=9))
        _fit_to_page(sheet)

    add_sheet("Statement", above, whole[whole["cutoff"] == cutoff], [], everywhere)
    if results.resources.has_pit:
        pit = results.resources.in_pit(subtotal=True)
        inside = "These figures are the part of the statement that is within the pit shell. Do not add the two."
        add_sheet("In pit", f"within the pit, {above}", pit[pit["cutoff"] == cutoff], [], inside)
    add_sheet("Cutoffs", "at each cutoff", whole.sort_values("cutoff", kind="stable"), ["cutoff"], everywhere)

    benches = results.breakdowns["bench"]
    benches = benches[benches["cutoff"] == cutoff]
    with_ore = benches[benches["tonnes"] > 0]
    add_sheet("Benches", f"by bench, {above}", with_ore if len(with_ore) else benches, ["bench"], everywhere)
    book.save(path)


def _basis(results: Results) -> list[str]:
    """Say how the figures were reached."""
    first = results.statement.iloc[0]
    size = " x ".join(f"{length:g}" for length in results.study.blocks.size)
    notes = [
        f"The method is {first['method'].replace('_', ' ')}, on blocks of {size} {first['length_unit']}. "
        "The report beside this file has the data, the parameters and the checks.",
        *selection_in_words(results.study),
        f"Tonnes are metric. The density is {_density_in_words(results)}.",
        "These are not reserves. They allow for no mining loss, no dilution from outside a block or a domain, and no "
        "loss in the plant.",
    ]
    unestimated = results.curves.loc[results.curves["method"] == first["method"], "unestimated_tonnes"].iloc[0]
    return notes + left_out_in_words(results.study, unestimated)


def _warnings(results: Results, checks: Checks) -> list[str]:
    """List the checks that call for caution or are serious, worst first."""
    failed = [
        check._replace(title=f"{name}: {check.title}") if results.domains else check
        for name, own in checks.items()
        for check in own
        if check.severity >= Severity.CAUTION
    ]
    return [
        f"{check.severity.name.capitalize()}. {check.title}. {check.finding}"
        for check in sorted(failed, key=lambda check: check.rank)
    ]


def _density_in_words(results: Results) -> str:
    densities = {
        name: "estimated from the samples" if isinstance(part.density, str) else f"{part.density:g} t/m³"
        for name, part in results.parts.items()
    }
    if len(set(densities.values())) == 1:
        return next(iter(densities.values()))
    return ", and ".join(f"{density} in {name}" for name, density in densities.items())


def _cautions(table: pd.DataFrame) -> list[str]:
    """Say how the figures are to be read."""
    notes = []
    rounding = "Figures are rounded to three significant figures"
    if is_classified(table):
        notes.append(SUGGESTED)
        notes.append("Totals include Inferred resources, which NI 43-101 does not allow to be added to the others.")
        rounding += ", and Inferred to two"
    if table["tonnes_p10"].notna().any():
        notes.append(
            "One realization in ten falls below P10, and one in ten above P90. Percentiles do not add up: "
            "those of a total come from the totals of the realizations. A narrow band has as many figures as "
            "it takes to tell its ends apart."
        )
    return [*notes, f"{rounding}, so totals may not add. The CSV files have every digit."]


def _font(size: int = 10, **style: Any) -> Any:
    """State the name and the size, without which each program chooses its own."""
    from openpyxl.styles import Font

    return Font(name="Arial", size=size, **style)


def _write_headings(sheet: Any, title: str | None, heading: str) -> None:
    set_text(sheet.cell(1, 1), title or "Resource statement")
    sheet.cell(1, 1).font = _font(bold=True, size=14)
    set_text(sheet.cell(2, 1), heading)
    sheet.cell(2, 1).font = _font(size=12)


def _titles(table: pd.DataFrame, keys: Sequence[str]) -> dict[str, str]:
    """Choose the columns to show, and give each its title."""
    first = table.iloc[0]
    of_keys = {"cutoff": with_grade_unit("Cutoff", table), "bench": f"Bench floor ({first['length_unit']})"}
    titles = {key: of_keys[key] for key in keys}
    if (table["domain"] != TOTAL).any():
        titles["domain"] = "Domain"
    titles["class"] = "Suggested class" if is_classified(table) else "Class"
    # What is expected of every metal comes before any band.
    for columns in (AMOUNTS, BAND if table["tonnes_p10"].notna().any() else []):
        for metal in ("", *metals_in(table)):
            prefix, name = (f"{metal}_", f"{grade_name(metal)} ") if metal else ("", "")
            for column in columns:
                amount = column.partition("_")[0]
                if metal and amount == "tonnes":
                    continue
                unit = "t" if amount == "tonnes" else first[f"{prefix}{amount}_unit"]
                titles[prefix + column] = with_unit(name + column.replace("_", " ").title(), unit)
                if column == "metal" and unit == "kg":
                    titles[f"{prefix}ounces"] = f"{name}Metal (oz)"
    return titles


def _write_table(sheet: Any, table: pd.DataFrame, keys: Sequence[str]) -> None:
    from openpyxl.styles import Alignment, Border, PatternFill, Side

    titles = _titles(table, keys)
    prefixes = ["", *(f"{metal}_" for metal in metals_in(table))]
    table = table.assign(**{f"{prefix}ounces": table[f"{prefix}metal"] * OUNCES_IN_KG for prefix in prefixes})
    for number, (column, title) in enumerate(titles.items(), 1):
        is_label = column in ("domain", "class")
        cell = sheet.cell(HEADER_ROW, number)
        set_text(cell, title)
        cell.font = _font(bold=True, color="FFFFFF")
        cell.fill = PatternFill("solid", fgColor="1F3A5F")
        side = "left" if is_label or column in keys else "right"
        cell.alignment = Alignment(horizontal=side, vertical="center", wrap_text=True)
        sheet.column_dimensions[cell.column_letter].width = LABEL_WIDTH if is_label else NUMBER_WIDTH
    sheet.row_dimensions[HEADER_ROW].height = 2 * LINE_HEIGHT
    sheet.freeze_panes = f"A{HEADER_ROW + 1}"

    for line, row in enumerate(table.to_dict("records"), HEADER_ROW + 1):
        sheet.row_dimensions[line].height = LINE_HEIGHT
        is_total = row["class"] == TOTAL or (row["domain"] == TOTAL and "domain" in titles)
        for number, column in enumerate(titles, 1):
            cell = sheet.cell(line, number)
            value = row[column]
            if isinstance(value, str):
                set_text(cell, "Total" if value == TOTAL else value)
            elif column in keys:
                cell.value = value
                cell.alignment = Alignment(horizontal="left")
            else:
                _set_rounded(cell, value, _digits(row, column))
            cell.font = _font(bold=is_total, italic=row["class"] == MEASURED_AND_INDICATED)
            if row["class"] == TOTAL:
                cell.border = Border(top=Side("hair"), bottom=Side("thin"))


def _digits(row: Mapping[Any, Any], column: str) -> int:
    digits = digits_of(row["class"])
    amount, _, edge = column.rpartition("_")
    if edge not in ("p10", "p90"):
        return digits
    return digits_of_band(row[f"{amount}_p10"], row[f"{amount}_p90"], digits)


def _set_rounded(cell: Any, value: float, digits: int) -> None:
    """Store the rounded number, so that a copy of the cell claims no more than the page does."""
    if value == 0:
        cell.value = 0
        cell.number_format = '#,##0;-#,##0;"-"'
    elif math.isfinite(value):
        text = figures(value, digits)
        decimals = len(text.partition(".")[2])
        cell.value = float(text.replace(",", ""))
        cell.number_format = "#,##0." + "0" * decimals if decimals else "#,##0"


def _write_notes(sheet: Any, notes: Sequence[str], font: Any) -> None:
    """Write notes below all that the sheet has, and wrap each to the table's width."""
    from openpyxl.styles import Alignment

    last_column = sheet.max_column
    width = sum(column.width for column in sheet.column_dimensions.values())
    first_line = sheet.max_row + 2
    for number, note in enumerate(notes):
        line = first_line + number
        cell = sheet.cell(line, 1)
        set_text(cell, note)
        cell.font = font
        cell.alignment = Alignment(wrap_text=True, vertical="top")
        sheet.merge_cells(start_row=line, end_row=line, start_column=1, end_column=last_column)
        lines = math.ceil(len(note) / (NOTE_CHARACTERS * width))
        sheet.row_dimensions[line].height = 13 * lines  # Excel does not fit merged cells.


def _fit_to_page(sheet: Any) -> None:
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight = 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.print_title_rows = f"{HEADER_ROW}:{HEADER_ROW}"
