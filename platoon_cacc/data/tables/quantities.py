"""Columns as times, speeds and gaps in SI, each with a word on how its unit is known."""

from __future__ import annotations

import re

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.tables.cells import Column, clean, is_blank, is_number
from platoon_cacc.data.tables.clock import read_clock
from platoon_cacc.data.tables.names import SPEED_WORD, Name
from platoon_cacc.data.tables.table import Table
from platoon_cacc.data.units import LENGTH, SPEED, TIME, Quantity, normalise

MAX_SPEED = 100.0  # m/s
MAX_REVERSE_SPEED = 15.0  # m/s; below it lie markers such as -99, which must not pass for a stop
ASSUMED = "assumed; --time-unit would change it"

_UNIX_TIME = (1e9, 4e9)  # s: the years 2001 to 2096
_SPREADSHEET_DATE = (36_500, 73_000)  # days: the years 2000 to 2099
_USUAL_STEP = (5e-4, 5.0)  # s
_NO_TIME_UNIT = re.compile(r"frame|tick|sample|step|cycle|\d|^(m|[cd]s)$")
_SCALED = re.compile(r"0[.,]0*1|[(\[]\s*(1/)?10+\b|[x*/\u00d7]\s?10+\b|\b1e-?\d")
# "50 mph", "top speed (mph): 50" and "divide by 3.6 for m/s" do not give the columns' unit.
_ABOUT_SOMETHING_ELSE = re.compile(
    r"(?<![a-z\d])[\d.]+\W*\0|\0\W*\d|limit|max|wind|from|original"
    r"|multipl|divi[ds]|factor|\b(convert|conversion|not|for|get)\b"
)
_ABOUT_THE_TABLE = re.compile(r"\b(units?|values|data|cycle|schedule|profile|trace)\b")

Statement = tuple[str | None, str]  # a unit, and where the file says so
UNSTATED: Statement = None, ""


def moments(
    column: Column, flag: str | None, elsewhere: Statement = UNSTATED
) -> tuple[Array, float, str]:
    """Seconds from the earliest row, that row's own time in seconds, and how they were read."""
    if ":" in column.cells[0]:
        if TIME.from_flag(flag) not in (None, "s"):
            raise column.error(0, "is a clock time, to which --time-unit does not apply")
        values, how = read_clock(column)
        return values - np.nanmin(values), float(np.nanmin(values)), how
    if not is_number(clean(column.cells[0])):
        raise column.error(0, "is not a time; name the right column with --time-column")
    values, unit, source = _measured(column, TIME, flag, elsewhere)
    column.refuse(~(np.abs(values) < 1e20), "is not a time")
    if not unit and (clock := _without_colons(values)) is not None:
        return clock - clock.min(), clock.min(), "as hours, minutes and seconds without colons"
    if not unit:
        unit, source = _guess_time_unit(column, values)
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


def _guess_time_unit(column: Column, values: Array) -> tuple[str, str]:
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
    foreign_unit = any(map(_NO_TIME_UNIT.search, column.title.bracketed))
    if (typed_in or _USUAL_STEP[0] <= step < _USUAL_STEP[1]) and not foreign_unit:
        return "s", ASSUMED
    raise InputError(
        f"{column.source}: {column.name} steps by {step:g} and does not state a known time unit; "
        f"give --time-unit {TIME.choices}"
    )


def speeds(
    column: Column, flag: str | None, elsewhere: Statement, absolute: bool
) -> tuple[Array, str, str]:
    """m/s, NaN where blank; the file's unit; and how that is known."""
    if any("/" in each for each in column.title.bracketed):
        elsewhere = UNSTATED  # it has a unit of its own, known or not
    elif column.title.words.endswith("linear x"):
        elsewhere = "m/s", "as ROS defines the field"
    values, unit, source = _measured(column, SPEED, flag, elsewhere)
    values = (np.abs(values) if absolute else values) * SPEED.size(unit)
    if fault := implausible(values, unit):
        raise column.error(*fault)
    return values, unit, f"in {unit} ({source}){', without its sign' * absolute}"


def along_the_road(x: Array, y: Array) -> tuple[Array, bool]:
    """The speed from two components of velocity, and whether y had to be used.

    In the car's own frame it is x. More y than a car can slip means a fixed frame, as from GNSS.
    """
    fixed_frame = bool(np.nansum(np.abs(y)) > 0.1 * np.nansum(np.abs(x)))
    return np.hypot(x, y) if fixed_frame else x, fixed_frame


def implausible(speeds: Array, unit: str) -> tuple[int, str] | None:
    """The first row whose speed no car drives, and what is wrong with it."""
    row = int(np.argmax((speeds > MAX_SPEED) | (speeds < -MAX_REVERSE_SPEED)))
    if speeds[row] < -MAX_REVERSE_SPEED:
        return row, (
            f"is {-speeds[row]:.4g} m/s backwards, above the limit of {MAX_REVERSE_SPEED:g}; "
            "if it marks a missing value, leave it blank; if a direction, give --absolute-speed"
        )
    if speeds[row] > MAX_SPEED:
        return row, (
            f"is {speeds[row]:.4g} m/s, above the limit of {MAX_SPEED:g}; check that this is a "
            f"speed in {unit} (--speed-unit), and not a marker for a missing value"
        )
    return None


def speed_unit_of_table(table: Table, unit_cells: Column | None) -> Statement:
    """What the file says about speeds outside of their own column."""
    if unit_cells and (found := [u for each in unit_cells.labels() for u in SPEED.find(each)]):
        rivals = unit_cells.mapped(lambda cell: SPEED.find(cell) not in ([], found[:1]))
        unit_cells.refuse(rivals, "is not the unit of every row")
        others = unit_cells.mapped(lambda cell: not (is_blank(cell) or SPEED.find(cell)))
        unit_cells.refuse(others, "is not a speed unit; keep only the rows of speeds")
        return found[0], f"from {unit_cells.name}"
    units = {unit for row in table.titles for unit in _units_in_remark(" ".join(row))}
    if len(units) == 1:
        return units.pop(), "from the title or footer"
    return table.units.get("speed_unit", UNSTATED)


def _units_in_remark(text: str) -> list[str]:
    """The speed units that a title or footer gives for the table's speeds."""
    named, rest = SPEED.take(normalise(text), mark="\0")
    remark = Name(text)
    on_topic = remark.says(SPEED_WORD) or not remark.stem or _ABOUT_THE_TABLE.search(remark.stem)
    # Bare "ms" or "kn" in a sentence is seldom a speed.
    spelt_out = re.search(r"/|ph|mps|kmh|per|knots|-1", text.lower())
    return named if on_topic and spelt_out and not _ABOUT_SOMETHING_ELSE.search(rest) else []


def gaps(column: Column, flag: str | None, elsewhere: Statement, metric: bool) -> tuple[Array, str]:
    """Metres, NaN where unknown, and the unit; or no unit if it could as well be feet."""
    values, unit, _ = _measured(column, LENGTH, flag, elsewhere)
    unit = unit or ("m" if metric else "")
    return values * (LENGTH.size(unit) if unit else np.nan), unit


def _measured(
    column: Column, quantity: Quantity, flag: str | None, elsewhere: Statement
) -> tuple[Array, str, str]:
    """The numbers, their unit, and how that is known. Only a speed must have one."""
    values, in_cells = column.numbers(quantity, rising=quantity is TIME)
    name, place = column.title, f"{column.source}: {column.name}"
    in_brackets = [unit for each in name.bracketed for unit in quantity.find(each)]
    in_name = in_brackets or quantity.find(name.text)
    units = sorted({*in_name, *filter(None, [in_cells])})
    if len(units) > 1:
        raise InputError(f"{place} states two units, {' and '.join(units)}; correct the file")
    if in_name and _SCALED.search(name.text):
        raise InputError(f"{place} seems to be scaled; convert it to a plain unit")
    stated = (units[0], "from the header" if in_name else "from the cells") if units else elsewhere
    if stated[0] or flag or quantity is SPEED:
        return values, *quantity.settle(place, *stated, flag)
    return values, "", ""
