"""Excel's xls workbooks, of 2003 and before."""

import functools
import io
from typing import Any

from experiments.inputs.cells import Cell, tidy
from experiments.inputs.workbooks.sheet import BUILT_IN_FORMATS, Sheet, Tab, formatted


def read_tabs(data: bytes) -> list[Tab]:
    """The workbook's sheets, in order."""
    import xlrd  # Seldom needed.

    try:
        # It would print its remarks among the results.
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except Exception as error:  # It raises classes of its own, and bare ones.
        raise ValueError(error) from error
    return [
        Tab(source.name, source.visibility == 0, functools.partial(_read_sheet, book, source))
        for source in book.sheets()
    ]


def _read_sheet(book: Any, source: Any, name: str) -> Sheet:
    sheet = Sheet(name)
    for row, cells in enumerate(source.get_rows()):
        for column, cell in enumerate(cells):
            sheet.put(row, column, _cell(cell, book))
    sheet.merges = [(range(*ends[:2]), range(*ends[2:])) for ends in source.merged_cells]
    sheet.hidden_rows, sheet.hidden_columns = (
        [range(index, index + 1) for index, about in lines.items() if about.hidden]
        for lines in (source.rowinfo_map, source.colinfo_map)
    )
    return sheet


def _cell(cell: Any, book: Any) -> Cell:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code.get(cell.value, "#VALUE!"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
        return tidy(cell.value)
    key = book.xf_list[cell.xf_index].format_key
    code = getattr(book.format_map.get(key), "format_str", None) or BUILT_IN_FORMATS.get(key, "")
    return formatted(float(cell.value), code, book.datemode == 1)
