"""Amplification against the place in the platoon."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from platoon_cacc.analysis.plots.panel import (
    BLUE,
    RED,
    Line,
    Panel,
    Range,
    Rule,
    Run,
    extent,
    vehicle_axis,
)
from platoon_cacc.analysis.record import Series

_BLACK = "#000000"
_MAX_MARKERS = 60


class Amplification:
    def row(self, runs: Sequence[Run]) -> list[Panel]:
        y_range = _range(runs)
        return [_panel(run, y_range) for run in runs]


def _ratios(run: Run, key: str) -> Series:
    values = np.array([getattr(each, key) for each in run.metrics.vehicles], dtype=float)
    return Series(np.arange(len(values), dtype=float), values)


def _range(runs: Sequence[Run]) -> Range:
    """A step in the leader's command is a spike in its ω, so the first ratio can be far below."""
    limits = [run.metrics.growth.limit for run in runs if run.metrics.growth]
    omegas = [_ratios(run, "amplification").value for run in runs]
    speeds = [_ratios(run, "speed_amplification").value for run in runs]
    firsts = np.concatenate([each[:2] for each in omegas])
    rest = [np.array([0.98, 1.02, *limits]), *speeds, *(each[2:] for each in omegas)]
    low, high = extent(rest)[0], extent([*rest, firsts])[1]
    low = min([low, *firsts[firsts > 2 * low - high].tolist()])
    return low - 0.12 * (high - low), high + 0.06 * (high - low)


def _panel(run: Run, y_range: Range) -> Panel:
    if not (growth := run.metrics.growth):
        return Panel(blank="no ratio can be given")
    omega, speed = _ratios(run, "amplification"), _ratios(run, "speed_amplification")
    last = max(each.known().time.max(initial=1) for each in (omega, speed))
    few = last <= _MAX_MARKERS
    lines = [
        Line(omega, _BLACK, "L2 norm of ω", "o" if few else ""),
        Line(speed, BLUE, "spread of speed", "s" if few else ""),
    ]
    if (first := omega.value[1]) < y_range[0]:
        mark = Series(np.ones(1), np.array([y_range[0] + 0.02 * (y_range[1] - y_range[0])]))
        lines.append(Line(mark, _BLACK, f"off the scale, at {first:.2f}", "v", joined=False))
    what = "bound on ω" if growth.measure == "omega" else "clear growth"
    return Panel(
        vehicle_axis(run.record),
        "ratio to the car ahead",
        (0.5, last + 0.5),
        y_range,
        [each for each in lines if each.points.known()],
        [Rule("y", growth.limit, RED, f"{what}, {growth.limit:.4g}")],
        counted="x",
    )
