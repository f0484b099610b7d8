"""Turns a text file or a workbook into rows of cells."""

from __future__ import annotations

import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from itertools import islice
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.tables.cells import clean, is_value
from platoon_cacc.data.text import decode, read_bytes

LIMIT_BYTES = 500_000_000
WORKBOOK_LIMIT_BYTES = 200_000_000  # unpacked; a workbook is some fifty times slower to read
MAX_LINES = 5_000_000
MAX_COLUMNS = 20_000
SPACES = " "

_DELIMITERS = ("\t", ";", "|", ",", SPACES)  # on a tie, the first
_OTHER = re.compile(r"[,;|]")
_SAMPLE_LINES = 300
_SAMPLE_CELLS = 200  # of each line
_DATE_THEN_CLOCK = re.compile(r"(?<!\S)(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}) (?=\d\d?:\d\d)")

Row = tuple[int, list[str]]  # line number, cells


@dataclass(frozen=True)
class Sheet:
    name: str  # empty for a text file
    rows: Callable[[], Iterator[Row]]
    delimiter: str = ""
    text: str = ""


def read_sheets(path: str | os.PathLike[str]) -> list[Sheet]:
    """Goes by content, since a name ending in .csv or .xls says little."""
    data = read_bytes(path, LIMIT_BYTES)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, str(path))
    text = decode(data, path)
    del data
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: more than the limit of {MAX_LINES:,} lines")
    if start := re.match(r"\s*(<[?!a-zA-Z]|\{\s*\"|\[\s*[\[{])", text):
        kind = "XML or HTML" if start[1][0] == "<" else "JSON"
        raise InputError(f"{path}: this is {kind}, not a table; save it as CSV")
    if hint := re.match(r'"?sep=(.)"?[,;\t]*\n', text):
        text, delimiter = text[hint.end() - 1 :], hint[1]
    else:
        text = _without_quotes_around_lines(text)
        delimiter = _find_delimiter(text)
    return [Sheet("", partial(_text_rows, text, delimiter, str(path)), delimiter, text)]


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _without_quotes_around_lines(text: str) -> str:
    """A CSV that was opened with the wrong delimiter and saved again has one cell per line."""
    whole_line = re.compile(r'^"((?:[^"\n]|"")*)"$', re.MULTILINE)
    sample = [line for line in islice(_lines(text), _SAMPLE_LINES) if line.strip()]
    if sample and all(whole_line.match(line) for line in sample):
        return whole_line.sub(lambda match: match[1].replace('""', '"'), text)
    return text


def _find_delimiter(text: str) -> str:
    """The one that leaves the most digits inside cells that are whole values."""
    lines = [line[:5000] for line in islice(_lines(text), _SAMPLE_LINES) if line.strip()]
    lines = lines[len(lines) // 2 :][-40:]

    def score(delimiter: str) -> int:
        rows = [_first_cells(line, delimiter) for line in lines]
        if delimiter == SPACES:  # unless a word has another delimiter in it
            rows = [row for row in rows if all(is_value(c) or not _OTHER.search(c) for c in row)]
        cells = (cell for row in rows if len(row) > 1 for cell in row)
        return sum(max(sum(map(str.isdigit, cell)), 1) for cell in cells if is_value(cell))

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else ","


def _first_cells(line: str, delimiter: str) -> list[str]:
    return [clean(cell) for row in _split([line], delimiter) for cell in row[:_SAMPLE_CELLS]]


def _split(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == SPACES:
        lines = (_DATE_THEN_CLOCK.sub(r"\1T", line.expandtabs().strip()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _text_rows(text: str, delimiter: str, source: str) -> Iterator[Row]:
    reader = _split(_lines(text), delimiter)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, delimiter):
                raise csv.Error
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}: line {line}: a quotation mark is not closed, or a cell is far too long"
        ) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    row_start = re.compile(rf"\n[^\n]*\d *{re.escape(delimiter)} *-?\d")
    return delimiter == SPACES or any(row_start.search(cell) for cell in cells)


def _workbook(data: bytes, source: str) -> list[Sheet]:
    """The visible sheets, starting with the one that is shown when the workbook is opened."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{source}: reading a workbook needs the openpyxl package") from None
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(each.file_size for each in archive.infolist())
        if size <= WORKBOOK_LIMIT_BYTES:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # openpyxl passes on whatever zip and XML parsers raise
        raise _not_a_workbook(source) from error
    if size > WORKBOOK_LIMIT_BYTES:
        raise InputError(
            f"{source}: unpacks to more than the limit of {WORKBOOK_LIMIT_BYTES / 1e6:.0f} MB; "
            "save the sheet as CSV"
        )
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    visible.sort(key=lambda sheet: sheet is not book.active)
    return [Sheet(sheet.title, partial(_sheet_rows, sheet, source)) for sheet in visible]


def _sheet_rows(sheet: Any, source: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs store a wrong size
    try:
        for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            yield line, [_as_text(value) for value in values]
    except Exception as error:
        raise _not_a_workbook(source) from error


def _as_text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value)


def _not_a_workbook(source: str) -> InputError:
    return InputError(f"{source}: a zip archive, but not a readable .xlsx; save the table as CSV")
