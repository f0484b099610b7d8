"""Turns a file into rows of cells, and finds out how a text file parts them."""

from __future__ import annotations

import csv
import os
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.formats import Row, Sheet, sheets_or_text
from platoon_cacc.data.tables.cells import clean, is_value

SPACES = " "

_DELIMITERS = ("\t", ";", "|", ",", SPACES)  # on a tie, the first
_OTHER = re.compile(r"[,;|]")
_SAMPLE_LINES = 300
_SAMPLE_CELLS = 200  # of each line
_DATE_THEN_CLOCK = re.compile(r"(?<!\S)(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}) (?=\d\d?:\d\d)")


def read_sheets(path: str | os.PathLike[str]) -> list[Sheet]:
    if not isinstance(text := sheets_or_text(path), str):
        return text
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
