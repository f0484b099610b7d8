"""What the top of a table tells: its names and titles, and which column a user means."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.words import count
from platoon_cacc.data.formats import Sheet
from platoon_cacc.data.tables.cells import Column, decimal_mark, is_blank, is_value, shown, some
from platoon_cacc.data.tables.header import Header
from platoon_cacc.data.tables.names import Name
from platoon_cacc.data.units import SPEED


class Heading:
    def __init__(self, source: str, sheet: Sheet, header: Header) -> None:
        self.source, self.sheet, self.header, self.notes = source, sheet, header, sheet.notes
        self.titles = list(header.titles)  # and the footer, once columns have been read
        self.has_header = bool(header.names)
        self.names = [Name(text) for text in header.names or [""] * header.width]
        self.units: dict[str, tuple[str | None, str]] = {}  # known from elsewhere, and how
        cells = [cell for _, row in header.data for cell in row[:200]]
        self._decimal_mark = decimal_mark(cells, sheet.delimiter)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {cause}")

    def column(self, index: int, cells: list[str], lines: Array) -> Column:
        title = self.names[index]
        return Column(self.source, self.label(index), title, cells, lines, self._decimal_mark)

    def label(self, *columns: int) -> str:
        labels = [shown(self.names[i].text) if self.names[i].text else str(i + 1) for i in columns]
        return f"column{'s' * (len(labels) > 1)} {some(labels)}"

    def column_called(self, words: set[str]) -> int | None:
        return next((i for i, name in enumerate(self.names) if name.words in words), None)

    def sample(self, index: int) -> list[str]:
        """The cells near the top of a column that are not blank."""
        cells = (row[index] for _, row in self.header.data if index < len(row))
        return [cell for cell in cells if not is_blank(cell)]

    def top(self, index: int) -> Column:
        """The values near the top of a column."""
        cells = list(filter(is_value, self.sample(index))) or [""]
        return self.column(index, cells, np.zeros(len(cells)))

    def filled(self) -> list[int]:
        """The columns that hold values, without the nameless row numbers that pandas and R add."""
        filled = [i for i in range(len(self.names)) if any(map(is_value, self.sample(i)))]
        named = [i for i in filled if self.names[i].text]
        return named if len(named) > 1 else filled

    def listed(self, columns: Sequence[int] = ()) -> str:
        labels = [
            f"{i + 1} {shown(self.names[i].text)}" if self.names[i].text else f"column {i + 1}"
            for i in columns or range(len(self.names))
        ]
        return ", ".join(labels[:10]) + (", ..." if len(labels) > 10 else "")

    def name_columns(self, names: str) -> None:
        """Names the columns in turn; "7=gap" goes on from the seventh."""
        at = 0
        for each in names.split(","):
            number, _, name = each.strip().rpartition("=")
            at = int(number) if number.isdecimal() else at + 1
            if self.has_header or not 1 <= at <= len(self.names):
                fault = "a header" if self.has_header else count(len(self.names), "column")
                raise self.error(f"the column names do not fit, as it has {fault}")
            self.names[at - 1] = Name(name)
        self.has_header = True

    def other_part(self, time: int | None) -> int | None:
        """The column of nanoseconds, or of GPS weeks, that goes with one of seconds."""
        words = "" if time is None else self.names[time].words
        if re.search(r"\b(gps|gnss|[ts]ow|week)\b", words):
            return self.column_called({"week", "gps week", "gnss week", "week number", "gpsweek"})
        start, is_stamp = re.subn(r"\bsecs?$", "", words)
        return self.column_called({start + end for end in ("nanosec", "nsec", "nsecs") if is_stamp})

    def named(self, given: str, flag: str) -> int:
        """The one column that a user means, by its name or its number."""
        if not (found := self._fitting(given)):
            raise self.error(f"{flag} {shown(given)} is none of the columns ({self.listed()})")
        if len(found) > 1:
            raise self.error(f"{flag} {shown(given)} fits {self.listed(found)}; give its number")
        return found[0]

    def columns(self, given: str, flag: str = "") -> list[int]:
        """The columns of a list, or of every car's signal. With no `flag`, none for an error."""
        lists = ([each] if self._fitting(each) else each.split(",") for each in given.split("\n"))
        parts = [part for each in lists for part in each if part.strip()]
        is_signal = len(parts) == 1 and not self._fitting(given)
        if is_signal and (cars := self.same_signal(Name(given).stem)):
            return cars
        if not flag and any(len(self._fitting(part)) != 1 for part in parts):
            return []
        columns = [self.named(part, flag) for part in parts]
        if len(set(columns)) < len(columns):
            raise self.error(f"{flag} names the same column twice")
        return columns

    def _fitting(self, given: str) -> list[int]:
        wanted = Name(given.strip())
        # Where a unit is asked for, a column without it does not fit.
        for part in ("text", "words", "letters", "stem")[: 3 + (wanted.stem == wanted.words)]:
            values = [getattr(name, part) for name in self.names]
            if (value := getattr(wanted, part)) and value in values:
                return [i for i, each in enumerate(values) if each == value]
        is_number = wanted.text.isdecimal() and 1 <= int(wanted.text) <= len(self.names)
        return [int(wanted.text) - 1] if is_number else []

    def once_each(self, columns: list[int]) -> list[int]:
        """Keeps the first of columns that are one speed in different units."""
        units: dict[str, list[list[str]]] = {}
        kept = []
        for i in columns:
            unit, earlier = SPEED.find(self.names[i].text), units.setdefault(self.names[i].stem, [])
            if not (unit and earlier and all(earlier) and unit not in earlier):
                kept.append(i)
            earlier.append(unit)
        return kept

    def one_for_each_car(self, columns: list[int]) -> list[int]:
        """The columns from the front car on, if they are the same signal of different cars."""
        by_car = {car: i for i in columns if (car := self.names[i].car)}
        if len(by_car) < len(columns) or len({self.names[i].signal for i in columns}) > 1:
            return []
        return [by_car[car] for car in sorted(by_car)]

    def same_signal(self, signal: str) -> list[int]:
        columns = [i for i, name in enumerate(self.names) if name.car and name.signal == signal]
        return self.one_for_each_car(self.once_each(columns))
