"""Columns as times, speeds and gaps in SI, each with a word on how its unit is known."""

from __future__ import annotations

import re

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.tables.cells import Column, clean, is_blank, is_number
from platoon_cacc.data.tables.clock import read_clock
from platoon_cacc.data.tables.names import Name
from platoon_cacc.data.tables.table import Table
from platoon_cacc.data.units import LENGTH, SPEED, TIME, Quantity, normalise

MAX_SPEED = 100.0  # m/s
MAX_REVERSE_SPEED = 15.0  # m/s; below it lie markers such as -99, which must not pass for a stop
ASSUMED = "assumed; --time-unit would change it"

_UNIX_TIME = (1e9, 4e9)  # s: the years 2001 to 2096
_SPREADSHEET_DATE = (36_500, 73_000)  # days: the years 2000 to 2099
_USUAL_STEP = (5e-4, 5.0)  # s
_SCALED = re.compile(r"0[.,]0*1|[(\[]\s*(1/)?10+\b|[x*/\u00d7]\s?10+\b|\b1e-?\d")
# "50 mph", "top speed (mph): 50" and "divide by 3.6 for m/s" do not give the columns' unit.
_ABOUT_SOMETHING_ELSE = re.compile(
    r"(?<![a-z\d])[\d.]+\W*\0|\0\W*\d|limit|max|wind|from|original"
    r"|multipl|divi[ds]|factor|\b(convert|conversion|not|for|get)\b"
)
_ABOUT_THE_TABLE = re.compile(r"\b(units?|values|data|cycle|schedule|profile|trace)\b")

Statement = tuple[str | None, str]  # a unit, and where the file says so


def moments(
    column: Column, name: Name, flag: str | None, elsewhere: Statement | None = None
) -> tuple[Array, float, str]:
    """Seconds from the earliest row, that row's own time in seconds, and how they were read."""
    if ":" in column.cells[0]:
        if TIME.from_flag(flag) not in (None, "s"):
            raise column.error(0, "is a clock time, to which --time-unit does not apply")
        values, how = read_clock(column, bool(re.search(r"h:mm(?!:)", name.text.lower())))
        return values - np.nanmin(values), float(np.nanmin(values)), how
    if not is_number(clean(column.cells[0])):
        raise column.error(0, "is not a time; name the right column with --time-column")
    values, in_cells = column.numbers(TIME, rising=True)
    if (faults := ~(np.abs(values) < 1e20)).any():
        raise column.error(int(faults.argmax()), "is not a time")
    stated, source = _first(column, TIME, name, in_cells, elsewhere or (None, ""))
    if stated or flag:
        unit, source = TIME.settle(f"{column.source}: {column.name}", stated, source, flag)
    elif (clock := _without_colons(values)) is not None:
        return clock - clock.min(), clock.min(), "as hours, minutes and seconds without colons"
    else:
        unit, source = _guess_time_unit(column, name, values)
    elapsed = (values - values.min()) * TIME.size(unit)
    # Fifteen digits of a date in days reach to 10 microseconds.
    elapsed = np.round(elapsed, 4) if unit == "days" else elapsed
    return elapsed, values.min() * TIME.size(unit), f"in {unit} ({source})"


def _without_colons(values: Array) -> Array | None:
    """GNSS loggers count 141858, 141859, 141900. None unless the column does just that."""
    clock: Array = values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100
    skips = np.any(np.diff(values) > 40) and len(values) > 3
    steady = skips and np.abs(np.diff(clock)).max() < 5
    return clock if steady and np.all((values % 100 < 60) & (values < 240_000)) else None


def _guess_time_unit(column: Column, name: Name, values: Array) -> tuple[str, str]:
    steps = np.diff(np.unique(values))
    step = float(np.median(steps)) if len(steps) else 1.0
    for unit in ("s", "ms", "us", "ns"):
        size = TIME.size(unit)
        is_unix_time = _UNIX_TIME[0] < float(np.median(values)) * size < _UNIX_TIME[1]
        if is_unix_time and _USUAL_STEP[0] <= step * size <= 60:
            return unit, "Unix time"
    if _SPREADSHEET_DATE[0] < values[0] < _SPREADSHEET_DATE[1] and step < _USUAL_STEP[0]:
        return "days", "a spreadsheet's date"
    # A few corner points, too short a time to be a drive if they were milliseconds.
    typed_in = len(steps) < 50 and _USUAL_STEP[1] <= step < 100 and steps.sum() < 2000
    foreign_unit = any(
        re.search(r"frame|tick|sample|step|cycle|\d|^(m|[cd]s)$", each) for each in name.bracketed
    )
    if (typed_in or _USUAL_STEP[0] <= step < _USUAL_STEP[1]) and not foreign_unit:
        return "s", ASSUMED
    raise InputError(
        f"{column.source}: {column.name} steps by {step:g} and does not state a known time unit; "
        f"give --time-unit {TIME.choices}"
    )


def speeds(
    column: Column, name: Name, flag: str | None, elsewhere: Statement, absolute: bool = False
) -> tuple[Array, str, str]:
    """m/s, NaN where blank; the file's unit; and how that is known."""
    values, in_cells = column.numbers(SPEED)
    if any("/" in each for each in name.bracketed):
        elsewhere = None, ""  # it has a unit of its own, known or not
    elif name.words.endswith("linear x"):
        elsewhere = "m/s", "as ROS defines the field"
    stated, source = _first(column, SPEED, name, in_cells, elsewhere)
    unit, source = SPEED.settle(f"{column.source}: {column.name}", stated, source, flag)
    values = (np.abs(values) if absolute else values) * SPEED.size(unit)
    if (row := first_implausible(values)) is not None:
        raise column.error(row, implausible(values[row], unit))
    return values, unit, f"in {unit} ({source}){', without its sign' * absolute}"


def along_the_road(x: Array, y: Array) -> tuple[Array, bool]:
    """The speed from two components of velocity, and whether y had to be used.

    In the car's own frame it is x. More y than a car can slip means a fixed frame, as from GNSS.
    """
    fixed_frame = bool(np.nansum(np.abs(y)) > 0.1 * np.nansum(np.abs(x)))
    return np.hypot(x, y) if fixed_frame else x, fixed_frame


def first_implausible(speed: Array) -> int | None:
    rows = np.flatnonzero((speed > MAX_SPEED) | (speed < -MAX_REVERSE_SPEED))
    return int(rows[0]) if len(rows) else None


def implausible(speed: float, unit: str) -> str:
    if speed < 0:
        return (
            f"is {-speed:.4g} m/s backwards, above the limit of {MAX_REVERSE_SPEED:g}; "
            "if it marks a missing value, leave it blank; if a direction, give --absolute-speed"
        )
    return (
        f"is {speed:.4g} m/s, above the limit of {MAX_SPEED:g}; check that this is a speed in "
        f"{unit} (--speed-unit), and not a marker for a missing value"
    )


def speed_unit_of_table(table: Table, unit_cells: Column | None) -> Statement:
    """What the file says about speeds outside of their own column."""
    if unit_cells:
        rows = {clean(cell): row for row, cell in enumerate(unit_cells.cells)}
        found = {unit: row for cell, row in rows.items() for unit in SPEED.find(cell)}
        if len(found) > 1:
            raise unit_cells.error(min(found.values()), "is not the unit of every row")
        others = [row for cell, row in rows.items() if not is_blank(cell) and not SPEED.find(cell)]
        if found and others:
            raise unit_cells.error(min(others), "is not a speed unit; keep only the rows of speeds")
        if found:
            return next(iter(found)), f"from {unit_cells.name}"
    units = {unit for row in table.titles for unit in _units_in_remark(" ".join(row))}
    if len(units) == 1:
        return units.pop(), "from the title or footer"
    return table.units.get("speed_unit", (None, ""))


def _units_in_remark(text: str) -> list[str]:
    """The speed units that a title or footer gives for the table's speeds."""
    named, rest = SPEED.take(normalise(text), mark="\0")
    remark = Name(text)
    on_topic = remark.mentions_speed or not remark.stem or _ABOUT_THE_TABLE.search(remark.stem)
    # Bare "ms" or "kn" in a sentence is seldom a speed.
    spelt_out = re.search(r"/|ph|mps|kmh|per|knots|-1", text.lower())
    return named if on_topic and spelt_out and not _ABOUT_SOMETHING_ELSE.search(rest) else []


def gaps(
    column: Column, name: Name, flag: str | None, elsewhere: Statement | None, metric: bool
) -> tuple[Array, str | None]:
    """Metres, NaN where unknown, and the unit; or no unit if it could as well be feet."""
    values, in_cells = column.numbers(LENGTH)
    unit, source = _first(column, LENGTH, name, in_cells, elsewhere or (None, ""))
    if flag:
        unit, _ = LENGTH.settle(f"{column.source}: {column.name}", unit, source, flag)
    unit = unit or ("m" if metric else None)
    return values * (LENGTH.size(unit) if unit else np.nan), unit


def _first(
    column: Column, quantity: Quantity, name: Name, in_cells: str | None, elsewhere: Statement
) -> Statement:
    """The unit that the column itself states or, failing that, the one stated `elsewhere`."""
    in_brackets = [unit for each in name.bracketed for unit in quantity.find(each)]
    in_name = in_brackets or quantity.find(name.text)
    place = f"{column.source}: {column.name}"
    units = sorted({*in_name, *filter(None, [in_cells])})
    if len(units) > 1:
        raise InputError(f"{place} states two units, {' and '.join(units)}; correct the file")
    if in_name and _SCALED.search(name.text):
        raise InputError(f"{place} seems to be scaled; convert it to a plain unit")
    if units:
        return units[0], "from the header" if in_name else "from the cells"
    return elsewhere
