"""The files of a run: the statement, the workbook, the report and the exports."""
