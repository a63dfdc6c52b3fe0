"""All the tables in one Excel workbook."""

from __future__ import annotations

import datetime as dt
import math
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import xlsxwriter

#: A sheet holds 2**20 rows, the header among them.
ROWS_PER_SHEET = 2**20 - 1
_WIDEST_COLUMN = 70
#: A fixed date, so that the same tables give the same bytes.
_CREATED = dt.datetime(2000, 1, 1)


def write_workbook(tables: dict[str, pd.DataFrame], path: Path) -> None:
    """Write a sheet for each table that has rows; a table too long for one goes on over several."""
    with TemporaryDirectory(dir=path.parent) as scratch:
        book = xlsxwriter.Workbook(path, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        book.set_properties({"created": _CREATED})
        header = book.add_format({"bold": True, "bg_color": "#e6eef3", "bottom": 1})
        for name, table in tables.items():
            for part, start in enumerate(range(0, len(table), ROWS_PER_SHEET), 1):
                sheet = book.add_worksheet(name if part == 1 else f"{name} {part}")
                _fill(sheet, table.iloc[start : start + ROWS_PER_SHEET], header)
        book.close()


def _fill(sheet: Any, table: pd.DataFrame, header: Any) -> None:
    """Each cell is written by its type, never by its look, so text cannot become a formula or a link."""
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(table), table.shape[1] - 1)
    for place, (name, column) in enumerate(table.items()):
        is_text = not pd.api.types.is_numeric_dtype(column)
        longest = max((len(str(text)) for text in column.unique()), default=0) if is_text else 8
        sheet.set_column(place, place, min(max(longest, len(str(name)) + 2) + 2, _WIDEST_COLUMN))
        sheet.write_string(0, place, name, header)
    for row, values in enumerate(zip(*(column.tolist() for _, column in table.items()), strict=True), 1):
        for place, value in enumerate(values):
            if isinstance(value, str):
                _write_text(sheet, row, place, value)
            elif isinstance(value, bool):
                sheet.write_boolean(row, place, value)
            elif isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(row, place, value)


def _write_text(sheet: Any, row: int, place: int, text: str) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy such a text into the sheet as markup; in pieces it is escaped.
        sheet.write_rich_string(row, place, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, place, text)
