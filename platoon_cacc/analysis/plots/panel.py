"""A figure as data: rows of panels, with one column per run."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.record import RunRecord, Series, vehicle_name
from platoon_cacc.analysis.road import Road, road_of
from platoon_cacc.core.arrays import Array

RED, BLUE, BAND = "#d7191c", "#1f66b0", "#dce9f5"
# In points, around each panel.
LEFT, RIGHT, BELOW, LEGEND, TITLE, HEIGHT = 54, 14, 37, 35, 30, 155
_SLOW_TO_FAST = ((120, 10, 50), (215, 60, 40), (240, 165, 50), (70, 165, 140), (30, 80, 165))
_LARGEST = 1e12  # a diverging run is cut off here

Range = tuple[float, float]


@dataclass(frozen=True)
class Run:
    record: RunRecord
    metrics: Metrics

    @functools.cached_property
    def road(self) -> Road | None:
        return road_of(self.record)

    @functools.cached_property
    def reached(self) -> int:
        """How many cars are left without those at the back whose speed never changed."""
        vehicles = self.metrics.vehicles
        moved = [n for n, each in enumerate(vehicles) if (each.speed_std or 0) > 1e-3]
        return min(len(vehicles), max(moved) + 2) if moved else len(vehicles)


@dataclass(frozen=True)
class Line:
    points: Series  # every sample; whatever draws it thins them
    colour: str
    label: str = ""
    marker: Literal["", "o", "s", "x", "v"] = ""
    joined: bool = True
    sets_range: bool = True


class Rule(NamedTuple):
    """A dashed line across the panel, at a value of x or y."""

    axis: Literal["x", "y"]
    at: float
    colour: str
    label: str = ""


class Band(NamedTuple):
    low: Series
    high: Series
    label: str


class Cells(NamedTuple):
    """A picture that fills the panel. Where cells must be merged, the highest class wins."""

    classes: Array  # rows from the top; 0 is not recorded, and n has `colours[n - 1]`
    colours: Sequence[str]


class Scale(NamedTuple):
    """A colour bar, in equal steps."""

    label: str
    colours: Sequence[str]
    low: float
    high: float

    def step_of(self, values: Array) -> Array:
        share = (values - self.low) / (self.high - self.low)
        return np.clip(np.floor(share * len(self.colours)), 0, len(self.colours) - 1)


class Key(NamedTuple):
    label: str
    colour: str
    shape: str  # "line", "dashes", "patch" or a marker


@dataclass
class Panel:
    x_label: str = "time [s]"
    y_label: str = ""
    x_range: Range = (0.0, 1.0)
    y_range: Range = (0.0, 1.0)  # bottom, top
    lines: list[Line] = field(default_factory=list)  # the later lie on top
    rules: list[Rule] = field(default_factory=list)
    band: Band | None = None
    cells: Cells | None = None
    scale: Scale | None = None
    patches: list[Key] = field(default_factory=list)
    counted: Literal["", "x", "y"] = ""  # the axis that counts vehicles
    zoom: Literal["", "x", "xy"] = ""  # which axes follow a zoom in time
    blank: str = ""  # if given, this text stands in place of all else

    def legend(self) -> list[Key]:
        lines = sorted(self.lines, key=lambda line: line.colour != RED or bool(line.marker))
        found = [Key(each.label, each.colour, each.marker or "line") for each in lines]
        found += [Key(self.band.label, BAND, "patch")] if self.band else []
        found += [Key(each.label, each.colour, "dashes") for each in self.rules]
        return [key for key in (*found, *self.patches) if key.label]

    def ticks(self, axis: Literal["x", "y"]) -> list[tuple[float, str]]:
        ends = self.x_range if axis == "x" else self.y_range
        return ticks(min(ends), max(ends), whole=axis == self.counted)


@dataclass(frozen=True)
class Chart:
    key: str
    title: str
    caption: str
    rows: Sequence[Sequence[Panel]]
    headings: Sequence[tuple[str, str]] = ()  # of each column, if there are several

    @property
    def panel_width(self) -> int:
        return 281 if self.headings else 317

    @property
    def size(self) -> tuple[int, int]:
        right, bottom = self.corner(len(self.rows), len(self.rows[0]))
        return right - LEFT, bottom - LEGEND

    def corner(self, row: int, column: int) -> tuple[int, int]:
        """Of a panel, from the top left."""
        top = TITLE * bool(self.headings) + row * (LEGEND + HEIGHT + BELOW) + LEGEND
        return column * (LEFT + self.panel_width + RIGHT) + LEFT, top


def ticks(low: float, high: float, whole: bool = False) -> list[tuple[float, str]]:
    """Round values within a range, with their labels. zoom.js does the same."""
    least = max((high - low) / (11 if whole else 7), 1.0 * whole)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * each for each in (1, 2, 5, 10) if power * each >= least * (1 - 1e-9))
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    steps = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    form = f".{decimals}f" if max(-low, high) < 1e7 else ".3g"
    return [(n * step, format(n * step, form).replace("-", "\N{MINUS SIGN}")) for n in steps]


def time_range(record: RunRecord) -> Range:
    start, end = record.span()
    return start, max(end, start + 1e-3)


def vehicle_axis(record: RunRecord) -> str:
    numbered = all(each.name == vehicle_name(n) for n, each in enumerate(record.vehicles))
    return "vehicle" if numbered else "place in the record"


def fit(panels: Sequence[Panel]) -> None:
    """Give the panels one range of y that holds all that they show."""
    shown = [line.points for each in panels for line in each.lines if line.sets_range]
    shown += [edge for each in panels if each.band for edge in each.band[:2]]
    low, high = extent([each.value for each in shown])
    margin = max(0.05 * (high - low), 0.01, 1e-9 * abs(high))  # or rounding noise would fill it
    for each in panels:
        each.y_range = low - margin, high + margin


def extent(arrays: Sequence[Array]) -> Range:
    known = [part for each in arrays if len(part := each[np.isfinite(each)])] or [np.zeros(1)]
    ends = min(each.min() for each in known), max(each.max() for each in known)
    low, high = np.clip(ends, -_LARGEST, _LARGEST).tolist()
    return low, high


def speed_scale(speeds: Sequence[Array], steps: int) -> Scale:
    low, high = extent(speeds)
    margin = max(0.0, 0.2 - (high - low), 1e-9 * abs(high)) / 2
    places = np.linspace(0, len(_SLOW_TO_FAST) - 1, steps)
    channels = [np.interp(places, range(len(x)), x) for x in zip(*_SLOW_TO_FAST, strict=True)]
    colours = [f"#{bytes(rgb).hex()}" for rgb in np.array(channels).T.astype(int).tolist()]
    return Scale("speed [m/s]", colours, low - margin, high + margin)
