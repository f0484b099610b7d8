"""The numbers behind the zoom and the replay, packed small. arrays.js unpacks them."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from platoon_cacc.analysis.envelope import code_name
from platoon_cacc.analysis.following import stranger_times
from platoon_cacc.analysis.plots.maps import MODE_KEYS, urgency
from platoon_cacc.analysis.plots.panel import HEIGHT, Chart, Panel, Run, extent, time_range
from platoon_cacc.analysis.plots.thinning import pooled, thinned
from platoon_cacc.analysis.record import Series, Vehicle
from platoon_cacc.analysis.road import Road
from platoon_cacc.analysis.signals import held, outage_lengths, sampled
from platoon_cacc.analysis.text import printable
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.modes import Reason

MAX_POINTS = 1_200_000  # of all curves on a page
_FINEST = 0.02  # s, of a stretch that keeps two points
_LEVELS = 4000  # in the range of a panel's y
_UNKNOWN = np.iinfo(np.int32).min


def page_data(runs: Sequence[Run], charts: Sequence[Chart]) -> dict[str, Any]:
    arrays = _Arrays()
    zoomed = [x for chart in charts for row in chart.rows for x in row if x.zoom and not x.scale]
    buckets = MAX_POINTS // 2 // max(1, sum(len(each.lines) for each in zoomed))
    spans = [time_range(run.record) for run in runs]
    return {
        "span": [min(start for start, _ in spans), max(end for _, end in spans)],
        "height": HEIGHT,
        "charts": [
            {
                "key": chart.key,
                "width": chart.panel_width,
                "rows": [[_panel(each, arrays, buckets) for each in row] for row in chart.rows],
            }
            for chart in charts
        ],
        "modes": [key[:2] for key in MODE_KEYS],
        "replays": [_replay(run, run.road, arrays) for run in runs if run.road],
        "arrays": arrays.index,
        "packed": arrays.packed(),
    }


class _Arrays:
    """Each array is rounded to whole steps. Its second differences are small, and pack well."""

    def __init__(self) -> None:
        self.index: list[tuple[int, int, float, float]] = []  # first byte, size, base, step
        self._numbers: dict[tuple[float, float, bytes], int] = {}
        self._size = 0

    def add(self, values: Array, step: float = 1.0) -> int:
        values = np.asarray(values, dtype=float).ravel()
        low, high = extent([values])
        step = max(step, (high - low) / 1e9)
        steps = np.rint((np.clip(values, low, high) - low) / step)
        whole = np.where(np.isfinite(values), steps, _UNKNOWN).astype(np.int32)
        bends = np.diff(whole, 2, prepend=np.zeros(2, np.int32))  # these wrap round, and back
        signless = ((bends << 1) ^ (bends >> 31)).astype("<i4")
        key = low, step, signless.view(np.uint8).reshape(-1, 4).T.tobytes()
        if key not in self._numbers:
            self._numbers[key] = len(self.index)
            self.index.append((self._size, len(values), low, step))
            self._size += 4 * len(values)
        return self._numbers[key]

    def packed(self) -> str:
        content = b"".join(key[2] for key in self._numbers)
        return base64.b64encode(zlib.compress(content, 4)).decode()


def _panel(panel: Panel, arrays: _Arrays, buckets: int) -> dict[str, Any] | None:
    if not panel.zoom:
        return None
    step = min(abs(panel.y_range[1] - panel.y_range[0]) / _LEVELS, 0.02)
    buckets = max(1, min(buckets, round((panel.x_range[1] - panel.x_range[0]) / _FINEST / 2)))

    def packed(series: Series) -> list[int]:
        return [arrays.add(series.time, 1e-3), arrays.add(series.value, step)]

    lines = [line for line in panel.lines if line.joined]
    # A time-space diagram's lines are thin already, and each is broken in many places.
    points = [x.points if panel.scale else thinned(x.points, buckets, panel.x_range) for x in lines]
    return {
        "x": panel.x_range,
        "y": panel.y_range,
        "fits": panel.zoom == "xy",
        "counted": panel.counted == "y",
        "lines": [[*packed(each), x.sets_range] for each, x in zip(points, lines, strict=True)],
        "band": panel.band and [packed(panel.band.low), packed(panel.band.high)],
        "cells": panel.cells
        and {
            "classes": arrays.add(panel.cells.classes),
            "rows": len(panel.cells.classes),
            "colours": ["#ffffff", *panel.cells.colours],
        },
    }


def _frames(vehicle: Vehicle, edges: Array) -> list[Array]:
    """Each frame's gap, its most urgent mode, the reason for that, and its longest outage."""
    link, modes, ends = vehicle.delivered, urgency(vehicle), edges[1:] - 1e-6
    lost = Series(link.time, np.where(np.isnan(link.value), np.nan, outage_lengths(link)))
    mode = pooled(modes, edges)
    reason = np.where(mode == held(modes, ends), held(vehicle.reason, ends), np.nan)
    return [sampled(vehicle.gap, edges[:-1]), mode, reason, pooled(lost, edges)]


def _replay(run: Run, road: Road, arrays: _Arrays) -> dict[str, Any]:
    record, time = run.record, road.time
    edges = np.append(time, 2 * time[-1] - time[-2])
    frames = np.array([_frames(vehicle, edges) for vehicle in record.vehicles])
    gap, mode, reason, lost = frames.swapaxes(0, 1)
    reasons = np.unique(reason[np.isfinite(reason)]).astype(int).tolist()
    cars = [
        {
            "name": printable(record.who(number).removeprefix("vehicle ")),
            "length": road.lengths[number],
            "collided": each.collision_time is not None,
            "strangers": [[a, min(b, time[-1])] for a, b in stranger_times(record, number)],
        }
        for number, each in enumerate(run.metrics.vehicles)
    ]
    links = (
        [record.scenario.member(n).link for n in record.scenario.setups] if record.scenario else []
    )
    return {
        "span": [time[0], time[-1]],
        "cars": cars,
        "signals": {  # each has the frames of one car after another
            "position": arrays.add(road.position, 0.02),
            "speed": arrays.add(road.speed, 0.02),
            "gap": arrays.add(gap, 0.02),
            "mode": arrays.add(mode),
            "reason": arrays.add(reason),
            "lost": arrays.add(lost),
        },
        "reasons": {code: code_name(Reason, code).lower().replace("_", " ") for code in reasons},
        "zones": sorted({(zone.start, zone.end) for link in links for zone in link.zones}),
    }
