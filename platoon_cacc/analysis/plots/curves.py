"""Signals against time, as in the paper: the leader red, its followers light grey to black."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from platoon_cacc.analysis.driving import STRAYING
from platoon_cacc.analysis.overshoot import overshoots
from platoon_cacc.analysis.plots.panel import (
    BLUE,
    RED,
    Band,
    Line,
    Panel,
    Range,
    Rule,
    Run,
    fit,
    time_range,
)
from platoon_cacc.analysis.plots.thinning import pooled, shown_vehicles
from platoon_cacc.analysis.record import RunRecord, Series, vehicle_name
from platoon_cacc.analysis.text import shortened

MAX_CURVES = 12
_PURPLE = "#9a5bb5"
_BAND_SECONDS, _BAND_COLUMNS = 0.2, (300, 4000)  # of one column; the fewest and the most


@dataclass(frozen=True)
class Curves:
    label: str
    signal: Callable[[RunRecord, int], Series]
    ceiling: float | None = None
    zero_is_contact: bool = False
    fit_leader: bool = True

    def row(self, runs: Sequence[Run]) -> list[Panel]:
        row = [self._panel(run) for run in runs]
        fit(row)
        if self.ceiling:
            return [replace(each, y_range=(0, self.ceiling), zoom="x") for each in row]
        return row

    def _panel(self, run: Run) -> Panel:
        record, shown = run.record, shown_vehicles(run.metrics, MAX_CURVES)
        panel = Panel(y_label=self.label, x_range=time_range(record), zoom="xy")
        panel.lines = self.lines(record, shown)
        if len(shown) < len(record.vehicles):
            panel.band = self._band(record)
        if not (panel.lines or panel.band):
            return Panel(blank="not in the data")
        if left := run.metrics.certificate.left_at:
            panel.rules.append(Rule("x", left.time, BLUE, "left the certificate"))
        if lies := run.metrics.lies:
            panel.rules.append(Rule("x", min(x.start for x in lies), _PURPLE, "first false beacon"))
        times = [each.collision_time for each in run.metrics.vehicles]
        if self.zero_is_contact and (hits := sorted(x for x in times if x is not None)):
            panel.rules.append(Rule("y", 0, RED))
            marks = Series(np.array(hits), np.zeros(len(hits)))
            panel.lines.append(Line(marks, RED, "collision", "x", joined=False))
        return panel

    def lines(self, record: RunRecord, shown: Sequence[int]) -> list[Line]:
        named, lines = shown if len(shown) <= 6 else [0, 1, shown[-1]], []
        for rank, number in enumerate(shown):
            if (series := self.signal(record, number)).known():
                grey = round(194 * (len(shown) - 1 - rank) / max(1, len(shown) - 2))
                colour = "#" + f"{grey:02x}" * 3 if number else RED
                label = _label(record, number) if number in named else ""
                counts = bool(number) or self.fit_leader or len(shown) == 1
                lines.append(Line(series, colour, label, sets_range=counts))
        return sorted(lines, key=lambda line: line.colour == RED)  # the leader on top

    def _band(self, record: RunRecord) -> Band | None:
        start, end = time_range(record)
        edges = np.linspace(start, end, int(np.clip((end - start) / _BAND_SECONDS, *_BAND_COLUMNS)))
        low, high = np.full((2, len(edges) - 1), np.nan)
        for number in range(0 if self.fit_leader else 1, len(record.vehicles)):
            time, value = self.signal(record, number)
            series = Series(time, np.ascontiguousarray(value))
            low = np.fmin(low, pooled(series, edges, np.fmin))
            high = np.fmax(high, pooled(series, edges, np.fmax))
        middles, known = (edges[:-1] + edges[1:]) / 2, np.isfinite(low + high)
        low, high = np.where(known, (low, high), np.nan)
        band = Band(Series(middles, low), Series(middles, high), "range of all cars")
        return band if known.any() else None


@dataclass(frozen=True)
class CloseUp:
    """The speeds around the leader's lowest or highest, whichever its followers pass by most."""

    speed: Curves

    def row(self, runs: Sequence[Run]) -> list[Panel]:
        found = [self._window(run) for run in runs]
        if _same_leader(runs):  # then all runs are shown through the same window
            found = [max(filter(None, found), default=None)] * len(runs)
        return [
            self._panel(run, *window[1:]) if window else Panel(blank="no small overshoot")
            for run, window in zip(runs, found, strict=True)
        ]

    def _panel(self, run: Run, times: Range, speeds: Range) -> Panel:
        lines = self.speed.lines(run.record, shown_vehicles(run.metrics, MAX_CURVES))
        return Panel("time [s]", f"close-up of {self.speed.label}", times, speeds, lines)

    def _window(self, run: Run) -> tuple[float, Range, Range] | None:
        if not (found := overshoots(run.record, run.metrics)):
            return None
        excess, sign, level, number, _ = max(found)
        if excess > STRAYING * max(run.metrics.vehicles[0].speed_max or 0, 1):
            return None  # that needs no close-up
        time, speed = run.record.vehicles[number].speed.known()
        peak, (start, end) = float(time[np.argmax(sign * speed)]), time_range(run.record)
        low, high = sorted((level + 1.25 * sign * excess, level - 1.5 * sign * excess))
        times = max(start, peak - 10 - min(number, 20) / 2), min(end, peak + 8)
        return (excess, times, (low, high)) if np.isfinite(high - low) else None


def _same_leader(runs: Sequence[Run]) -> bool:
    leaders = [run.metrics.vehicles[0] for run in runs]
    facts = np.array([[x.speed_min, x.speed_max, x.distance] for x in leaders], dtype=float)
    return bool(np.allclose(facts, facts[0], rtol=0.01, atol=0.05))


def _label(record: RunRecord, number: int) -> str:
    name = record.vehicles[number].name
    if name != vehicle_name(number):
        return shortened(name, 44 if len(record.vehicles) == 1 else 16)
    return f"vehicle {number}" if number else "leader"
