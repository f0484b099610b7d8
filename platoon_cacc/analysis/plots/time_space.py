"""Each car's position against time, coloured by its speed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from platoon_cacc.analysis.plots.panel import (
    Line,
    Panel,
    Run,
    Scale,
    extent,
    fit,
    speed_scale,
    time_range,
)
from platoon_cacc.analysis.record import Series
from platoon_cacc.analysis.road import Road
from platoon_cacc.core.arrays import Array

MAX_TRACKS = 50
_COLOURS = 12
_THIN = 0.1  # of the distance driven: a shorter platoon looks like one line


@dataclass(frozen=True)
class TimeSpace:
    """With `relative`, it is drawn only for runs whose plain diagram is too thin to read."""

    relative: bool = False

    def row(self, runs: Sequence[Run]) -> list[Panel]:
        roads = [run.road for run in runs if run.road]
        if not roads or (self.relative and not any(map(_is_thin, roads))):
            return []
        scale = speed_scale([road.speed for road in roads], _COLOURS)
        row = [
            self._panel(run, run.road, scale) if run.road else Panel(blank="not in the data")
            for run in runs
        ]
        fit(row)
        return row

    def _panel(self, run: Run, road: Road, scale: Scale) -> Panel:
        position = road.position - road.position[0] if self.relative else road.position
        last = max(run.reached, MAX_TRACKS)
        drawn = slice(0, last, -(-last // MAX_TRACKS))
        lines = [
            line
            for track, speed in zip(position[drawn], road.speed[drawn], strict=True)
            for line in _coloured(road.time, track, scale.step_of(speed), scale)
        ]
        label = "from the first car [m]" if self.relative else "position [m]"
        span = time_range(run.record)
        return Panel(y_label=label, x_range=span, lines=lines, scale=scale, zoom="xy")


def _is_thin(road: Road) -> bool:
    """And the first car was recorded nearly throughout, so that the rest can be shown from it."""
    back, front = extent([road.position - road.position[0]])
    start, end = extent([road.position])
    return bool(front - back < _THIN * (end - start) and np.isfinite(road.position[0]).mean() > 0.9)


def _coloured(time: Array, track: Array, steps: Array, scale: Scale) -> Iterator[Line]:
    """One line for each colour, broken by a NaN wherever another takes over."""
    for step in np.unique(steps[np.isfinite(steps)]).astype(int).tolist():
        drawn = steps == step
        drawn[1:] |= drawn[:-1].copy()
        kept = drawn | np.roll(drawn, 1)
        yield Line(Series(time[kept], np.where(drawn, track, np.nan)[kept]), scale.colours[step])
