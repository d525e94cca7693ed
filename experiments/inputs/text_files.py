"""From the bytes of a text file to its cells: the encoding, the line ends and the delimiter."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from experiments.errors import InputError
from experiments.inputs.cells import is_numeric, tidy
from experiments.inputs.columns import Column
from experiments.inputs.dates import is_whole_date
from experiments.inputs.grid import MAX_CELLS, MAX_COLUMNS, Grid, Row, check_size
from experiments.inputs.layout import ROWS_SEARCHED, names_in

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = ["cp1252", "cp1251", "cp1250", "cp932", "gbk", "cp949", "cp1253", "mac_roman"]
# Among equals the first wins: a semicolon file may hold commas, but seldom the reverse.
_DELIMITERS = "\t;|, "
_DECIMALS_THEN_DELIMITER = re.compile(r"\d,\d+[\t;|]")
_ENDS_AS_A_DATE = re.compile(r"( \d{4}|[-/.]\d+)$")
_WORD = re.compile(r'"[^"]*"|[^ \t]+')


def read_text(data: bytes, name: str, columns: Sequence[Column], encoding: str | None) -> Grid:
    """Split a delimited text file into cells."""
    text, encoding, warnings = decode(data, name, encoding)
    text = with_plain_line_ends(text)
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(f"{name} is a web page or XML, not a table. Save it as CSV or xlsx.")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{name}, row {line}: there is a NUL character, so this is not a plain text table. "
            "Save it as CSV or xlsx, or name its encoding with --encoding."
        )
    # A spreadsheet can save a million rows of bare delimiters below the data.
    text = text[: (text + "\n").index("\n", len(text.rstrip(_DELIMITERS + "\n")))]
    check_size(name, text.count("\n") - 1, 1)
    delimiter = max(_DELIMITERS, key=lambda delimiter: _score(text, name, delimiter, columns))
    if delimiter in ", " and _is_list_of_dates(text):
        delimiter = ";"  # Which no date holds.
    if delimiter in "\t " and _mixes_tabs_and_spaces(text, name):
        text = text.replace("\t", " ")
        delimiter = " "
    if delimiter == " ":
        text = "\n".join(line.rstrip(" ") for line in text.split("\n"))
    if text.count(delimiter) > MAX_CELLS:
        _check_cells(text, name, delimiter)
    rows = []
    for row in _rows(text, name, delimiter):
        rows.append(row)
        check_size(name, len(rows) - 1, len(row.cells))
    return Grid(name, rows, delimiter=delimiter, encoding=encoding, warnings=warnings)


def _is_list_of_dates(text: str) -> bool:
    """Whether most lines are one date and no more, so that its spaces and commas divide nothing."""
    lines = [line.strip() for line in text[:200_000].split("\n")[:ROWS_SEARCHED] if line.strip()]
    # Three numbers with only spaces between them may be a year and two counts.
    dates = [line for line in lines if is_whole_date(line) and not re.fullmatch(r"[\d ]+", line)]
    return sum(bool(_ENDS_AS_A_DATE.search(line)) for line in dates) > len(lines) / 2


def _check_cells(text: str, name: str, delimiter: str) -> None:
    """Refuse too many cells before any is tidied or kept, which takes ten times as long."""
    lines = (line[0] for line in re.finditer(r".+", text))
    with suppress(csv.Error):  # The full reading says where.
        filled = filter(any, csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        for number, cells in enumerate(filled):
            check_size(name, number, min(len(cells), MAX_COLUMNS))


def with_plain_line_ends(text: str) -> str:
    """A text with the line ends of Windows and old Macs made plain, and without DOS's end mark."""
    for line_end in ("\r\r\n", "\r\n", "\r"):  # A regular expression is ten times as slow.
        text = text.replace(line_end, "\n")
    return text.rstrip("\x1a")


def _mixes_tabs_and_spaces(text: str, name: str) -> bool:
    """Whether runs of either separate the cells, as in a file that was lined up by hand."""
    if "\t" not in text:
        return False
    lines = {
        number: line
        for number, line in enumerate(text[:200_000].split("\n")[:ROWS_SEARCHED], start=1)
        if sum(map(is_numeric, line.split())) > 1 and not line.startswith("#")
        # A title can hold numbers too.
        if "\t" in line or is_numeric(line.split()[0])
    }
    if len({len(_WORD.findall(line)) for line in lines.values()}) != 1:
        return False
    cells = [(number, tidy(cell)) for number, line in lines.items() for cell in line.split("\t")]
    # Cells that would hold two numbers if only tabs separated them.
    doubles = [(row, cell) for row, cell in cells if sum(map(is_numeric, cell.split(" "))) > 1]
    if any(all(map(is_numeric, cell.split())) and not is_numeric(cell) for _, cell in doubles):
        return True
    if any("\t" not in line and is_numeric(line.split()[0]) for line in lines.values()):
        return True
    grouped = [(row, cell) for row, cell in doubles if is_numeric(cell)]
    if grouped and len({line.count("\t") for line in lines.values()}) > 1:
        raise InputError(
            f"{name}, row {grouped[0][0]}: {grouped[0][1]!r} could be one number or two, since "
            "the rows have different numbers of tabs. Put a tab between all cells."
        )
    return False


def decode(data: bytes, name: str, encoding: str | None) -> tuple[str, str, list[str]]:
    """The text, its encoding, and a warning if that is a guess."""
    marked = next((code for mark, code in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    stated = marked or encoding
    if stated is None:
        start = data[:2000]
        if start.count(0) > len(start) / 4:
            stated = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
        elif 0 in start:
            stated = "latin-1"  # Any encoding will do to find the row with the NUL.
    try:
        return data.decode(stated or "utf-8"), stated or "utf-8", []
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        if stated:
            raise InputError(
                f"{name}, row {line}: the text is not {stated}. Save the file as UTF-8, or name "
                "its encoding with --encoding."
            ) from None
    text = data.decode(errors="surrogateescape")
    strays = len(data) - len(text.encode(errors="ignore"))
    if len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * strays:
        # Most of its accents are sound UTF-8, so a few were pasted in from a Windows file.
        page = "UTF-8 mixed with cp1252"
        stray = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(256)}
        text = text.translate(stray)
    else:
        page = _likely_code_page(data)
        text = data.decode(page, errors="replace")
    unsure = re.search(r"\w{0,15}[^\x00-\x7f]\w{0,15}", text.split("\n", line)[line - 1][:2000])
    warning = (
        f"{name} is not UTF-8, so it was read as {page}: row {line} has "
        f"{unsure[0] if unsure else 'other characters'!r}. If that is wrong, give --encoding."
    )
    return text, page, [warning]


def _likely_code_page(data: bytes) -> str:
    """Numbers are the same in all code pages, so a wrong guess can only garble names."""
    words = b" ".join(re.findall(rb"[\x40-\xff]+", data[:100_000]))
    # Western text has an accent here and there; other scripts have whole words of high bytes.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", words):
        return "cp1252"
    from charset_normalizer import from_bytes  # Slow to import, and seldom needed.

    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _rows(text: str, name: str, delimiter: str) -> Iterator[Row]:
    # A comment or a title may hold a lone quotation mark, which would swallow the rows below.
    lines = (
        line.replace('"', "'") if line.startswith("#") and line.count('"') % 2 else line
        for line in io.StringIO(text)
    )
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if len(cells) > MAX_COLUMNS and any(cells[MAX_COLUMNS:]):
                check_size(name, 1, len(cells))
            if reader.line_num > number:
                _refuse_swallowed_rows(cells, name, number, delimiter)
            row = Row(number, [tidy(cell) for cell in cells[:MAX_COLUMNS]])
            if any(row.cells):
                yield row
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, row {number}: a cell is too long. Look for an unclosed quotation mark."
        ) from None


def _refuse_swallowed_rows(cells: list[str], name: str, number: int, delimiter: str) -> None:
    """A quoted note may span lines. Lines in it that look like data mean a stray quotation mark."""
    for cell in cells:
        for line in cell.split("\n")[1:]:
            parts = line.split(delimiter)
            if len(parts) >= max(2, len(cells)) and any(is_numeric(tidy(part)) for part in parts):
                raise InputError(
                    f"{name}, row {number}: a quotation mark opens here and takes in the rows "
                    "below. Close it or remove it."
                )


def _score(text: str, name: str, delimiter: str, columns: Sequence[Column]) -> tuple[int, ...]:
    """How much of a table a delimiter makes: a header over its rows, numbers, known headers."""
    rows: list[Row] = []
    sample = text[:200_000]
    try:
        for row in islice(_rows(sample, name, delimiter), 2 * ROWS_SEARCHED):
            if len(row.filled) > 1:
                rows.append(row)
    except InputError:
        # If no other delimiter does better, the full reading will say what is wrong.
        if not rows:
            return 0, 0, int(delimiter != " ")
    if delimiter == " ":
        # Spaces split any title or remark into words, so they count only where nothing else can.
        rows = [row for row in rows if not re.search(r"[\t;|,]", "".join(map(str, row.cells)))]
    numbers = sum(is_numeric(cell) for row in rows for cell in row.cells[:50])
    names = [names_in(row, columns) for row in rows[:ROWS_SEARCHED]]
    headers = max(names, default=0)
    # A list in a cell, such as 5;6;7, can hold more numbers than the rest of the table.
    widths = [len(row.cells) for row in rows[names.index(headers) :]] if headers > 1 else []
    is_table = delimiter != " " and len(widths) > 1 and max(widths) == widths[0]
    if delimiter == "," and not headers:
        # Cut at its decimal commas, 1994,0;5,2 has as many numbers as it really holds.
        lines = sample.split("\n")
        numbers -= sum(bool(_DECIMALS_THEN_DELIMITER.search(lines[row.number - 1])) for row in rows)
    return is_table, numbers, headers
