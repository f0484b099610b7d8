"""Finds the tables on a file's sheets, and reads their columns on request."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, zip_longest

import numpy as np

from platoon_cacc.core.errors import InputError
from platoon_cacc.core.words import count
from platoon_cacc.data.formats import Row, Sheet, check_size
from platoon_cacc.data.tables.cells import Column, clean, is_blank, is_value, shown, some
from platoon_cacc.data.tables.header import COMMENT, Header, find_header, tidy
from platoon_cacc.data.tables.heading import Heading
from platoon_cacc.data.tables.names import Name, promise
from platoon_cacc.data.tables.sources import SPACES

_SUMMARY = re.compile(
    r"\W*((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|std|(min|max)(imum)?)\W*",
    re.IGNORECASE,
)
_SAMPLE_ROWS = 300
_BATCH_ROWS = 500


def table_in(sheets: list[Sheet], source: str) -> Table:
    return tables_in(sheets, source)[0]


def tables_in(sheets: list[Sheet], source: str, wanted: str | None = None) -> list[Table]:
    """The sheets that are wanted or named after cars, or else the one most like a speed log."""
    if wanted:
        by_name = {sheet.name.lower(): sheet for sheet in sheets if sheet.name}
        names = [wanted] if wanted.lower() in by_name else [w.strip() for w in wanted.split(",")]
        if unknown := [name for name in names if name.lower() not in by_name]:
            listed = some([shown(sheet.name) for sheet in by_name.values()]) or "none"
            raise InputError(f"{source}: no sheet is called {shown(unknown[0])} (it has {listed})")
        return [table_in([by_name[name.lower()]], f"{source}, sheet {name}") for name in names]
    tables = [table for sheet in sheets if (table := _table_on(sheet, source))]
    if not tables:
        hint = "; formulas count once a spreadsheet has calculated and saved them"
        raise InputError(
            f"{source}: no rows of numbers in the first {_SAMPLE_ROWS} lines"
            + (hint if sheets and sheets[0].name and not sheets[0].headed else "")
        )
    cars = [each for each in tables if Name(each.sheet.name).is_a_cars_name]
    cars.sort(key=lambda each: Name(each.sheet.name).car or (0, 0))
    best = max(promise(each.names) for each in tables)
    likely = [each for each in tables if promise(each.names) == best]
    chosen = cars if len(cars) > 1 else likely[:1]
    others = some([shown(each.sheet.name) for each in likely if each not in chosen])
    for table in chosen if len(sheets) > 1 else ():
        table.source += f", sheet {table.sheet.name}"
        note = "one car per sheet" if chosen[1:] else f"sheet {shown(table.sheet.name)} was read"
        table.notes.append(f"{note}, not {others}; --sheet chooses" if others else note)
    return chosen


def _table_on(sheet: Sheet, source: str) -> Table | None:
    tidied = ((line, tidy(cells)) for line, cells in sheet.rows())
    sample = list(islice((row for row in tidied if _holds_something(row[1])), _SAMPLE_ROWS))
    if not sheet.headed and _runs_sideways(sample):
        columns = zip_longest(*(cells for _, cells in sample), fillvalue="")
        rows = list(enumerate(map(list, columns), start=1))
        table = _table_on(Sheet(sheet.name, lambda: iter(rows)), f"{source} (turned on its side)")
        if table:
            table.notes.append("time runs along a row, so the rows were read as columns")
        return table
    check_size(source, columns=max((len(cells) for _, cells in sample), default=0))
    if sheet.headed:
        header = Header(sample[0][1], [], sample[1:], len(sample[0][1])) if sample[1:] else None
    else:
        header = find_header(sample, sheet.delimiter)
    if header and not header.names and header.titles and any(map(is_value, header.titles[-1])):
        sheet.notes.append(f"taken for a title: {shown(' '.join(header.titles[-1]))}")
    return Table(source, sheet, header) if header else None


def _holds_something(cells: list[str]) -> bool:
    """More than a ruled line."""
    return bool(re.search(r"[\w?]", "".join(cells)))


def _runs_sideways(sample: list[Row]) -> bool:
    rows = [cells for _, cells in sample]
    return (
        2 <= len(rows) < min(len(rows[0]), _SAMPLE_ROWS)
        and Name(rows[0][0]).time_rank is not None
        and all(len(row) > 1 and not is_value(row[0]) and is_value(row[1]) for row in rows)
    )


class Table(Heading):
    def gather(self, indices: Sequence[int], keep_blank: bool = False) -> Callable[[int], Column]:
        """These columns, in one pass. A row counts as data if the first of them holds a value."""
        # A cell as a Python string takes ten times its size, so cells wait joined in batches.
        joined: dict[int, list[str]] = {index: [] for index in indices}
        lines = array("i")
        rows = self._data_rows(indices[0], keep_blank)
        while batch := list(islice(rows, _BATCH_ROWS)):
            lines.extend(line for line, _ in batch)
            for index, store in joined.items():
                store.append("\0".join([cells[index] for _, cells in batch]))
        if not lines:
            raise self.error(f"{self.label(indices[0])} holds no values")
        numbers = np.array(lines)
        return lambda index: self.column(index, "\0".join(joined[index]).split("\0"), numbers)

    def _data_rows(self, key: int, keep_blank: bool) -> Iterator[Row]:
        width, first_line = len(self.names), self.header.data[0][0]
        remarks: list[Row] = []  # at the end they are a footer; among the data, a fault
        left_out: dict[str, list[int]] = {}
        for line, cells in self.sheet.rows():
            if line < first_line:
                continue
            cell = cells[key] if key < len(cells) else ""
            plain = cell.replace(".", "", 1).isdigit() and cells[0][:1].isdigit()
            if not plain and (kind := self._kind_of_row(cells, clean(cell), key, keep_blank)):
                if kind == "remark":
                    remarks.append((line, cells))
                elif kind != "empty":
                    left_out.setdefault(kind, []).append(line)
                continue
            if remarks:
                raise self._stray_text(*remarks[0], key)
            if len(cells) != width:
                cells = self._to_width(line, cells, left_out)
            yield line, cells
        for kind, lines in left_out.items():
            self.notes.append(f"{count(len(lines), 'row')} {kind} (first: line {lines[0]})")
        if remarks:
            self.titles += [tidy(cells) for _, cells in remarks[:_SAMPLE_ROWS]]
            line, cells = remarks[0]
            self.notes.append(
                f"{count(len(remarks), 'line')} of text below the data left out "
                f"(line {line}: {shown(' '.join(tidy(cells)))})"
            )

    def _kind_of_row(self, cells: list[str], key_cell: str, key: int, keep_blank: bool) -> str:
        """Empty for a row of data."""
        if cells and COMMENT.match(cells[0]):
            return "marked as a comment left out"
        if cells and _SUMMARY.fullmatch(cells[0]):
            return "remark"
        if is_value(key_cell):
            return ""
        if not _holds_something(cells):
            return "empty"
        if is_blank(key_cell):
            return "" if keep_blank else f"with nothing in {self.label(key)} left out"
        if tidy(cells) == [name.text for name in self.names]:
            return "repeating the header left out"
        return "remark"

    def _stray_text(self, line: int, cells: list[str], key: int) -> InputError:
        key = 0 if _SUMMARY.fullmatch(cells[0]) else key
        return self.error(
            f"line {line}, {self.label(key)}: {shown(clean(cells[key]))} is not a "
            "value; correct it, or start the line with # to leave it out"
        )

    def _to_width(self, line: int, cells: list[str], left_out: dict[str, list[int]]) -> list[str]:
        width = len(self.names)
        extra = [cell for cell in tidy(cells[width:]) if not is_blank(cell)]
        spaced = self.sheet.delimiter == SPACES
        # Only in a text file can a stray delimiter push cells into the wrong column.
        pushed = extra and not COMMENT.match(extra[0]) and (is_value(extra[0]) or width > 2)
        if (pushed and self.sheet.delimiter) or (spaced and 1 < len(cells) < width):
            hint = "; with decimal commas, save it with semicolons between the columns"
            raise self.error(
                f"line {line} has {len(tidy(cells))} cells, but the table has "
                f"{count(width, 'column')}{hint if extra and self.sheet.delimiter == ',' else ''}"
            )
        if len(cells) < min(width, self.header.width) and self.sheet.delimiter:
            left_out.setdefault("short of cells, taken as blank at the end", []).append(line)
        return cells + [""] * (width - len(cells))
