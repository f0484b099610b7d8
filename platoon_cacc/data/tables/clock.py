"""Times of day, with or without a date, as seconds."""

from __future__ import annotations

import re
from datetime import date

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.data.tables.cells import Column, clean, is_blank

_DAY = 86400.0
WEEK = 7 * _DAY
_GPS = re.compile(r"(\d{3,4}):(\d{1,6}(?:[.,]\d+)?)")
_CLOCK = re.compile(
    r"(?:(?P<date>.+?)(?:,? +|(?<=\d)[T_/]))??(?P<a>\d+):(?P<b>[0-5]?\d)(?::(?P<c>[0-5]?\d|60))?"
    r"(?:[.,](?P<fraction>\d+)|:(?P<milli>\d{3}))? ?(?:(?P<half>[ap])\.?m\.?)? ?(?:Z|UTC|GMT)? ?"
    r"(?:(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?",
    re.IGNORECASE,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def read_clock(column: Column) -> tuple[Array, str]:
    """Seconds from some origin, NaN where blank, and how the cells were understood."""
    if any(re.match(r"\d{3,4}:\d{3}", clean(column.cells[row])) for row in (0, -1)):
        seconds = column.mapped(_gps_time)
        column.refuse(np.isnan(seconds), "is not a GPS week and seconds")
        return seconds, "as GPS week:seconds"
    seconds = np.full(len(column.cells), np.nan)
    dates: dict[int, str] = {}
    hours_first = bool(re.search(r"h:mm(?!:)", column.title.text.lower()))  # else 12:30 is min:s
    with_hours = False
    for row, raw in enumerate(column.cells):
        cell = clean(raw)
        if match := _CLOCK.fullmatch(cell):
            has_hours = hours_first or bool(match["c"] or match["date"] or match["half"])
            with_hours |= has_hours
            seconds[row] = _seconds(match, has_hours)
            if match["date"]:
                dates[row] = match["date"]
        elif not is_blank(cell):
            raise column.error(row, "is not a time")
    known = np.flatnonzero(~np.isnan(seconds))
    if not dates:
        seconds[known] = _past_the_turn(seconds[known], _DAY if with_hours else 3600.0)
        return seconds, "as hours:minutes:seconds" if with_hours else "as minutes:seconds"
    if len(dates) < len(known):
        raise column.error(next(int(row) for row in known if row not in dates), "has no date")
    seconds[known] += _days(column, dates) * _DAY
    return seconds, "as dates with a time of day"


def _gps_time(cell: str) -> float:
    match = _GPS.fullmatch(cell)
    return int(match[1]) * WEEK + float(match[2].replace(",", ".")) if match else np.nan


def _seconds(match: re.Match[str], has_hours: bool) -> float:
    parts = [int(match[name] or 0) for name in "abc"]
    hours, minutes, seconds = parts if has_hours else (0, *parts[:2])
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"].lower() == "p")
    zone = 3600 * int(match["zone_h"] or 0) + 60 * int(match["zone_m"] or 0)
    fraction = float("0." + (match["fraction"] or match["milli"] or "0"))
    ahead = -zone if match["sign"] == "-" else zone
    return 3600 * hours + 60 * minutes + seconds + fraction - ahead


def _past_the_turn(seconds: Array, period: float) -> Array:
    """Keeps counting where the clock face goes from its end back to zero."""
    steps = np.diff(seconds, prepend=seconds[:1])
    turns = (np.abs(np.abs(steps) - period) < period / 50) * -np.sign(steps)
    result: Array = seconds + period * np.cumsum(turns)
    return result


def _days(column: Column, dates: dict[int, str]) -> Array:
    """Days since 1970. Of the ways to read 01/02/24, the shortest drive is the one."""
    distinct = set(dates.values())
    readings = []
    for order in ("ymd", "dmy", "mdy"):
        try:
            readings.append({text: _day_number(text, order) for text in distinct})
        except (ValueError, OverflowError):
            continue
    if not readings:
        raise column.error(next(iter(dates)), "starts a column whose dates are not all understood")
    days = min(readings, key=lambda each: max(each.values()) - min(each.values()))
    return np.array([days[text] for text in dates.values()])


def _day_number(text: str, order: str) -> int:
    if match := re.fullmatch(r"(\d+) days?", text):
        return int(match[1])
    numbers = [int(each) for each in re.findall(r"\d+", text)]
    for month, name in enumerate(_MONTHS, start=1):
        if name in text.lower():
            numbers.insert(order.index("m"), month)
    part = dict(zip(order, numbers, strict=True))
    day = date(part["y"] + 2000 * (part["y"] < 100), part["m"], part["d"])
    return (day - date(1970, 1, 1)).days
