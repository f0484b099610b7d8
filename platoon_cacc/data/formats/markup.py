"""SUMO's floating car data and GPX tracks. No entity is expanded, and no other file is read."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timezone
from functools import partial
from itertools import islice
from typing import NamedTuple
from xml.parsers import expat

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.formats.sheet import Row, Sheet, check_size, headed_sheet

MAX_POINTS = 1_000_000  # of a GPX file: more than a day at 10 Hz
_PIECE = 1 << 16
_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990_14e-3  # WGS 84


class _Tag(NamedTuple):
    line: int
    name: str  # without its prefix
    attributes: dict[str, str]
    text: list[str]  # whole once the next tag has come


def read_xml(text: str, source: str) -> list[Sheet]:
    text = text.lstrip()
    root = next(_tags(text, source, []), None)
    if root and root.name == "fcd-export":
        return [_floating_cars(text, source)]
    if root and root.name == "gpx":
        return _tracks(text, source)
    raise InputError(f"{source}: XML or HTML, but neither SUMO's FCD nor GPX; save it as CSV")


def _tags(text: str, source: str, notes: list[str]) -> Iterator[_Tag]:
    parser = expat.ParserCreate()
    waiting: list[_Tag] = []

    def refuse(*_: object) -> None:
        raise InputError(f"{source}: declares XML entities, which are not expanded; remove them")

    parser.EntityDeclHandler = refuse
    parser.StartElementHandler = lambda name, attributes: waiting.append(
        _Tag(parser.CurrentLineNumber, name.rpartition(":")[2], attributes, [])
    )
    parser.CharacterDataHandler = lambda part: waiting[-1].text.append(part)
    parser.buffer_text = True
    for start in range(0, len(text), _PIECE):
        try:
            parser.Parse(text[start : start + _PIECE])
        except expat.ExpatError as error:
            yield from waiting[:1] if not start else ()  # the root says what the file was meant as
            raise InputError(f"{source}: not valid XML or HTML: {error}") from None
        yield from waiting[:-1]
        del waiting[:-1]
    try:
        parser.Parse("", True)
    except expat.ExpatError:
        notes[:] = {*notes, "the file is cut short, and was read as far as it goes"}
        if waiting and not waiting[0].attributes:
            return  # its text may be cut too
    yield from waiting


def _floating_cars(text: str, source: str) -> Sheet:
    """With the column names of SUMO's own CSV and Parquet files."""
    cars = (tag for tag in _tags(text, source, []) if tag.name == "vehicle")
    keys = list(dict.fromkeys(key for tag in islice(cars, 1000) for key in tag.attributes))
    if not keys:
        raise InputError(f"{source}: SUMO's FCD, but with no vehicle in it")

    def rows() -> Iterator[Row]:
        time, count = "", 0
        for tag in _tags(text, source, sheet.notes):
            if tag.name == "timestep":
                time = tag.attributes.get("time", "")
            elif tag.name == "vehicle":
                if (count := count + 1) % 1000 == 0:
                    check_size(source, rows=count, columns=len(keys))
                yield tag.line, [time, *(tag.attributes.get(key, "") for key in keys)]

    check_size(source, rows=text.count("<vehicle"), columns=len(keys))
    sheet = headed_sheet("", ["timestep_time", *(f"vehicle_{key}" for key in keys)], rows)
    return sheet


def _tracks(text: str, source: str) -> list[Sheet]:
    """One sheet for each track."""
    if text.count("trkpt ") > MAX_POINTS:
        raise InputError(f"{source}: more than the limit of {MAX_POINTS:,} track points")
    notes: list[str] = []
    tracks: list[tuple[list[str], list[dict[str, str]]]] = []
    point: dict[str, str] | None = None
    segment = 0
    for tag in _tags(text, source, notes):
        if tag.name in ("trk", "trkseg", "rte", "wpt"):
            point, segment = None, segment + 1
            tracks += [([], [])] * (tag.name == "trk")
        elif tag.name == "trkpt" and tracks:
            point = {key: tag.attributes.get(key, "") for key in ("lat", "lon")}
            point |= {"line": str(tag.line), "segment": str(segment)}
            tracks[-1][1].append(point)
        elif tag.name in ("time", "speed") and point is not None:
            point.setdefault(tag.name, "".join(tag.text).strip())
        elif tag.name == "name" and tracks and not tracks[-1][1]:
            tracks[-1][0].append("".join(tag.text).strip())
    sheets = []
    for number, (names, points) in enumerate(tracks, start=1):
        if len(timed := [each for each in points if each.get("time")]) > 1:
            sheets.append(_track(next(filter(None, names), f"track {number}"), timed, source))
            left = len(points) - len(timed)
            sheets[-1].notes.extend(notes + [f"points with no time left out: {left}"] * bool(left))
    if not sheets:
        raise InputError(f"{source}: GPX, but with no track whose points have times")
    return sheets


def _track(name: str, points: list[dict[str, str]], source: str) -> Sheet:
    from dateutil.parser import isoparse

    def numbers(point: dict[str, str]) -> list[float]:
        try:
            moment: datetime = isoparse(point["time"])
            seconds = moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
            rest = [point[key] for key in ("lat", "lon", "segment")]
            return [seconds, *map(float, rest), float(point.get("speed") or "nan")]
        except (ValueError, OverflowError):
            raise InputError(
                f"{source}: line {point['line']}: a point's time, place or speed is not readable"
            ) from None

    time, latitude, longitude, segment, recorded = np.array(list(map(numbers, points))).T
    speed = _speed_along(time, np.radians(latitude), np.radians(longitude), segment)
    note = "the speed is worked out from the positions"
    if np.mean(np.isfinite(recorded)) > 0.5:
        # GPX prescribes m/s, but some programs write km/h.
        moving = (speed > 2) & np.isfinite(recorded)
        if moving.sum() < 5 or 0.75 < np.median(recorded[moving] / speed[moving]) < 1.33:
            speed, note = recorded, "the speed is the recorded one"
        else:
            note += ", as the recorded one does not fit them in m/s"
    rows = [
        (int(point["line"]), [f"{when:.6f}", str(value)])
        for point, when, value in zip(points, time.tolist(), speed.tolist(), strict=True)
    ]
    sheet = headed_sheet(name, ["time [s]", "speed [m/s]"], partial(iter, rows))
    sheet.notes.append(note)
    return sheet


def _speed_along(time: Array, latitude: Array, longitude: Array, segment: Array) -> Array:
    """The way from the point before to the point after, over their time; not across segments."""
    middle = (latitude[1:] + latitude[:-1]) / 2
    squash = 1 - _ECCENTRICITY_SQUARED * np.sin(middle) ** 2
    north = np.diff(latitude) * _EQUATOR * (1 - _ECCENTRICITY_SQUARED) / squash**1.5
    east = np.diff(np.unwrap(longitude)) * _EQUATOR * np.cos(middle) / np.sqrt(squash)
    joined = np.diff(segment) == 0
    way, span = (
        np.convolve(np.where(joined, each, 0), [1, 1])
        for each in (np.hypot(north, east), np.abs(np.diff(time)))
    )
    speed: Array = way / np.where(span > 0, span, np.nan)
    return speed
