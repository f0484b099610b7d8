"""Pictures with time across and one row per vehicle: losses, modes and speed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from platoon_cacc.analysis.plots.panel import (
    RED,
    Cells,
    Key,
    Panel,
    Run,
    speed_scale,
    time_range,
    vehicle_axis,
)
from platoon_cacc.analysis.plots.thinning import pooled
from platoon_cacc.analysis.record import Series, Vehicle
from platoon_cacc.analysis.signals import outage_lengths
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.modes import Mode

MAX_ROWS = 150  # no finer than a screen shows, so that no cell is skipped
_MIN_COLUMNS, _MAX_CELLS, _FINEST = 300, 400_000, 0.05  # the last in s
_LIMITED = -1
# From the calmest to the most urgent, which wins a cell that holds several.
_MODES = {
    Mode.COOPERATIVE: "#cde8d5",
    Mode.OFF: "#b8b8b8",
    Mode.HOLD: "#5f6f7f",
    Mode.CRUISE: "#1f66b0",
    Mode.REJOIN: "#8ec9ee",
    Mode.FALLBACK: "#f0b23c",
    _LIMITED: "#9a5bb5",
    Mode.STOP: "#000000",
    Mode.EMERGENCY: RED,
}
MODE_KEYS = [
    Key("at a limit" if code == _LIMITED else Mode(code).name.lower(), colour, "patch")
    for code, colour in _MODES.items()
]


class Losses:
    def row(self, runs: Sequence[Run]) -> list[Panel]:
        return [self._panel(run) for run in runs]

    def _panel(self, run: Run) -> Panel:
        if not any(vehicle.delivered for vehicle in run.record.vehicles[1:]):
            return Panel(blank="not in the data")
        cells = _cells(run, _whole_outages, first=1)
        certified = run.metrics.certificate.max_dropouts
        tops, keys = [0], [Key("none lost", "#cde8d5", "patch")]
        within = cells[cells <= (np.inf if certified is None else certified)]
        longest = int(within.max(initial=0))
        shortest = int(within[within > 0].min(initial=longest))
        steps = np.geomspace(max(1, shortest), max(1, longest), 4)[1:].round().astype(int)
        for top, colour in zip(steps.tolist(), ("#b3c3d6", "#6f8cb0", "#2c4a70"), strict=True):
            if tops[-1] < top <= longest:
                low = max(shortest, tops[-1] + 1)
                keys.append(
                    Key(f"{top if low == top else f'{low}–{top}'} in a row", colour, "patch")
                )
                tops.append(top)
        keys.append(Key(f"over the {certified} certified", RED, "patch"))
        return _keyed(run, np.where(np.isnan(cells), np.nan, np.searchsorted(tops, cells)), keys)


class Modes:
    def row(self, runs: Sequence[Run]) -> list[Panel]:
        return [
            _keyed(run, _cells(run, urgency, first=1), MODE_KEYS)
            if any(vehicle.mode for vehicle in run.record.vehicles[1:])
            else Panel(blank="not in the data")
            for run in runs
        ]


class SpeedMap:
    """For platoons with too many cars to draw a curve for each."""

    def __init__(self, more_than: int) -> None:
        self._more_than = more_than

    def row(self, runs: Sequence[Run]) -> list[Panel]:
        if all(len(run.record.vehicles) <= self._more_than for run in runs):
            return []
        runs = [_reached(run) for run in runs]
        grids = [
            np.array([_cells(run, lambda each: each.speed, 0, f) for f in (np.fmin, np.fmax)])
            for run in runs
        ]
        scale, row = speed_scale(grids, 48), []
        for run, grid in zip(runs, grids, strict=True):
            # The further a speed is from the usual one, the higher its class.
            steps = scale.step_of(grid)
            usual = np.nanmedian(steps) if np.isfinite(steps).any() else 0
            order = np.argsort(np.abs(np.arange(len(scale.colours)) - usual), kind="stable")
            ranks = np.argsort(order)[np.nan_to_num(steps).astype(int)].max(axis=0)
            colours = [scale.colours[each] for each in order]
            panel = _picture(run, np.where(np.isnan(grid[0]), np.nan, ranks), colours, first=0)
            row.append(replace(panel, scale=scale))
        return row


def urgency(vehicle: Vehicle) -> Series:
    """The mode as a place in `MODE_KEYS`."""
    ranks = np.full(256, np.nan)
    ranks[list(_MODES)] = np.arange(len(_MODES))
    rank = ranks[vehicle.mode.value.astype(np.uint8)]
    return Series(
        vehicle.mode.time, np.fmax(rank, np.where(vehicle.limited.value, ranks[-1], rank))
    )


def _reached(run: Run) -> Run:
    """Without the cars at the back whose speed never changed, which would fill the picture."""
    return Run(replace(run.record, vehicles=run.record.vehicles[: run.reached]), run.metrics)


def _whole_outages(vehicle: Vehicle) -> Series:
    """For each beacon, the full length of the outage that it is part of or that it ends."""
    time, delivered = vehicle.delivered
    if not len(time):
        return vehicle.delivered
    lengths = outage_lengths(vehicle.delivered)
    starts = np.flatnonzero(np.concatenate(([True], lengths[:-1] == 0)))
    whole = np.repeat(np.maximum.reduceat(lengths, starts), np.diff(starts, append=len(time)))
    return Series(time, np.where(np.isnan(delivered), np.nan, whole))


def _cells(
    run: Run, signal: Callable[[Vehicle], Series], first: int, pool: np.ufunc = np.fmax
) -> Array:
    (start, end), vehicles = time_range(run.record), run.record.vehicles[first:]
    columns = max(_MIN_COLUMNS, int(min((end - start) / _FINEST, _MAX_CELLS / len(vehicles))))
    edges = np.linspace(start, end, columns + 1)
    cells = np.array([pooled(signal(each), edges, pool) for each in vehicles])
    rows = min(len(cells), MAX_ROWS)
    return pool.reduceat(cells, np.arange(rows) * len(cells) // rows)


def _keyed(run: Run, cells: Array, keys: Sequence[Key]) -> Panel:
    panel = _picture(run, cells, [key.colour for key in keys], first=1)
    panel.patches = [keys[int(index)] for index in np.unique(cells[np.isfinite(cells)])]
    margin = cells.shape[1] // 100
    if np.isnan(cells[:, margin:-margin]).any():
        panel.patches.append(Key("not recorded", "#ffffff", "patch"))
    return panel


def _picture(run: Run, cells: Array, colours: Sequence[str], first: int) -> Panel:
    return Panel(
        y_label=vehicle_axis(run.record),
        x_range=time_range(run.record),
        y_range=(len(run.record.vehicles) - 0.5, first - 0.5),
        cells=Cells(np.nan_to_num(cells + 1).astype(np.uint8), colours),
        counted="y",
        zoom="x",
    )
