"""Signals against time, as in the paper: the leader red, its followers light grey to black."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from platoon_cacc.analysis.overshoot import overshoots
from platoon_cacc.analysis.plots.canvas import BLUE, RED, Run, blank, legend
from platoon_cacc.analysis.plots.thinning import pooled, shown_vehicles, thinned
from platoon_cacc.analysis.record import RunRecord, Series, vehicle_name
from platoon_cacc.analysis.text import shortened

MAX_CURVES = 12
BUCKETS = 600  # of two points each, shared among the runs of a figure
Window = tuple[float, float, float, float]  # from and to, in time and in value


@dataclass(frozen=True)
class Curves:
    label: str
    signal: Callable[[RunRecord, int], Series]
    ceiling: float | None = None
    zero_is_contact: bool = False
    fit_leader: bool = True

    def applies(self, run: Run) -> bool:
        numbers = reversed(range(len(run.record.vehicles)))
        return any(self.signal(run.record, number).known() for number in numbers)

    def draw(self, row: Sequence[Axes], runs: Sequence[Run]) -> None:
        drawn = []
        for axes, run in zip(row, runs, strict=True):
            if self.applies(run):
                self.panel(axes, run, BUCKETS // len(runs))
                drawn.append(axes)
            else:
                blank(axes, "not in the data")
        if drawn:
            low, high = zip(*(axes.get_ylim() for axes in drawn), strict=True)
            margin = max(0.0, 0.02 - (max(high) - min(low))) / 2  # or rounding noise fills it
            for axes in drawn:
                axes.set_ylim(min(low) - margin, max(high) + margin)

    def panel(self, axes: Axes, run: Run, buckets: int, window: Window | None = None) -> None:
        record = run.record
        start, end = window[:2] if window else record.span()
        shown = shown_vehicles(run.metrics, MAX_CURVES)
        entries: list[tuple[Artist, str]] = []
        named = shown if len(shown) <= 6 else [0, 1, shown[-1]]
        for rank, number in enumerate(shown):
            series = self.signal(record, number)
            if window:
                series = series.between(start - series.period, end + series.period)
            series = thinned(series, buckets)
            if series.known():
                grey = 0.76 * (len(shown) - 1 - rank) / max(1, len(shown) - 2)
                colour = (grey, grey, grey) if number else RED
                (line,) = axes.plot(*series, color=colour, zorder=2 if number else 3)
                if not number and not self.fit_leader and len(shown) > 1:
                    axes.ignore_existing_data_limits = True
                if number in named:
                    entries.append((line, _label(record, number)))
        if len(shown) < len(record.vehicles) and not window:
            entries.append((self._band(axes, record, buckets), "range of all cars"))
        if (left := run.metrics.certificate.left_at) and start <= left.time <= end:
            line = axes.axvline(left.time, color=BLUE, linestyle=":", zorder=1.5)
            entries.append((line, "left the certificate"))
        if self.zero_is_contact:
            entries += _collisions(axes, run)
        axes.set(xlabel="time [s]", ylabel=self.label, xlim=(start, max(end, start + 1e-3)))
        axes.locator_params(nbins=6)
        if window:
            axes.set_ylim(*window[2:])
        elif self.ceiling:
            axes.set_ylim(0, self.ceiling)
        legend(axes, entries)

    def _band(self, axes: Axes, record: RunRecord, buckets: int) -> Artist:
        edges = np.linspace(*record.span(), buckets // 2 + 1)
        low, high = np.full((2, len(edges) - 1), np.nan)
        for number in range(0 if self.fit_leader else 1, len(record.vehicles)):
            series = self.signal(record, number)
            low = np.fmin(low, pooled(series, edges, np.fmin))
            high = np.fmax(high, pooled(series, edges, np.fmax))
        middles = (edges[:-1] + edges[1:]) / 2
        return axes.fill_between(middles, low, high, color="#dce9f5", linewidth=0, zorder=1)


@dataclass(frozen=True)
class CloseUp:
    """The speeds around the leader's lowest or highest, whichever its followers pass by most."""

    speed: Curves

    def applies(self, run: Run) -> bool:
        return bool(overshoots(run.record, run.metrics))

    def draw(self, row: Sequence[Axes], runs: Sequence[Run]) -> None:
        found = [self._window(run) for run in runs]
        worst = max((each for each in found if each), default=None)
        for axes, run, own in zip(row, runs, found, strict=True):
            # Behind the same leader, all runs are shown through the same window.
            chosen = worst if _same_leader(runs) else own
            if chosen is None:
                blank(axes, "no overshoot")
            else:
                self.speed.panel(axes, run, BUCKETS // len(runs), chosen[1])
                axes.set_ylabel(f"close-up of {self.speed.label}")

    def _window(self, run: Run) -> tuple[float, Window] | None:
        if not (found := overshoots(run.record, run.metrics)):
            return None
        excess, sign, level, number, _ = max(found)
        time, speed = run.record.vehicles[number].speed.known()
        peak, (start, end) = float(time[np.argmax(sign * speed)]), run.record.span()
        low, high = sorted((level + 1.25 * sign * excess, level - 1.5 * sign * excess))
        return excess, (max(start, peak - 10 - min(number, 20) / 2), min(end, peak + 8), low, high)


def _same_leader(runs: Sequence[Run]) -> bool:
    leaders = [run.metrics.vehicles[0] for run in runs]
    facts = np.array([[x.speed_min, x.speed_max, x.distance] for x in leaders], dtype=float)
    return bool(np.allclose(facts, facts[0], rtol=0.01, atol=0.05))


def _label(record: RunRecord, number: int) -> str:
    name = record.vehicles[number].name
    if len(record.vehicles) == 1:
        return f" {shortened(name, 44)}"  # matplotlib hides a label that starts with _
    if name != vehicle_name(number):
        return f" {shortened(name, 14)}"
    return f"vehicle {number}" if number else "leader"


def _collisions(axes: Axes, run: Run) -> list[tuple[Artist, str]]:
    times = [each.collision_time for each in run.metrics.vehicles]
    if not (known := [time for time in times if time is not None]):
        return []
    axes.axhline(0, color=RED, linewidth=0.7)
    (marks,) = axes.plot(known, np.zeros(len(known)), "x", color=RED, zorder=4)
    return [(marks, "collision")]
