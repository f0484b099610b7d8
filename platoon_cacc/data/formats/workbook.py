"""Excel workbooks."""

from __future__ import annotations

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import timedelta
from functools import partial
from typing import Any

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.formats.sheet import Row, Sheet, needed

LIMIT_BYTES = 200_000_000  # unpacked; a workbook is some fifty times slower to read than text


def read_workbook(data: bytes, source: str) -> list[Sheet]:
    """The visible sheets, starting with the one that is shown when the workbook is opened."""
    openpyxl = needed("openpyxl", "a workbook", source)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(each.file_size for each in archive.infolist())
        if size <= LIMIT_BYTES:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception as error:  # openpyxl passes on whatever zip and XML parsers raise
        raise _not_a_workbook(source) from error
    if size > LIMIT_BYTES:
        raise InputError(
            f"{source}: unpacks to more than the limit of {LIMIT_BYTES / 1e6:.0f} MB; "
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
