"""Pictures with time across and one row per vehicle: losses, modes and speed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from platoon_cacc.analysis.plots.canvas import RED, Run, blank, legend
from platoon_cacc.analysis.plots.thinning import pooled
from platoon_cacc.analysis.record import Series, Vehicle
from platoon_cacc.analysis.signals import outage_lengths
from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.modes import Mode

COLUMNS, MAX_ROWS = 300, 150  # no finer than a screen shows, so that no cell is skipped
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


class Losses:
    def applies(self, run: Run) -> bool:
        return any(vehicle.delivered for vehicle in run.record.vehicles)

    def draw(self, row: Sequence[Axes], runs: Sequence[Run]) -> None:
        for axes, run in zip(row, runs, strict=True):
            if not self.applies(run):
                blank(axes, "not in the data")
                continue
            cells = _cells(run, _whole_outages, first=1)
            certified = run.metrics.certificate.max_dropouts
            tops, classes = [0], [("#cde8d5", "none lost")]
            within = cells[cells <= (np.inf if certified is None else certified)]
            longest = int(within.max(initial=0))
            shortest = int(within[within > 0].min(initial=longest))
            steps = np.geomspace(max(1, shortest), max(1, longest), 4)[1:].round().astype(int)
            for top, colour in zip(steps.tolist(), ("#b3c3d6", "#6f8cb0", "#2c4a70"), strict=True):
                if tops[-1] < top <= longest:
                    low = max(shortest, tops[-1] + 1)
                    classes.append((colour, f"{top if low == top else f'{low}–{top}'} in a row"))
                    tops.append(top)
            classes.append((RED, f"over the {certified} certified"))
            _classes(
                axes, run, np.where(np.isnan(cells), np.nan, np.searchsorted(tops, cells)), classes
            )


class Modes:
    def applies(self, run: Run) -> bool:
        return any(vehicle.mode for vehicle in run.record.vehicles[1:])

    def draw(self, row: Sequence[Axes], runs: Sequence[Run]) -> None:
        classes = [
            (colour, "at a limit" if code == _LIMITED else Mode(code).name.lower())
            for code, colour in _MODES.items()
        ]
        for axes, run in zip(row, runs, strict=True):
            if self.applies(run):
                _classes(axes, run, _cells(run, _urgency, first=1), classes)
            else:
                blank(axes, "not in the data")


class SpeedMap:
    """For platoons with too many cars to draw a curve for each."""

    def __init__(self, more_than: int) -> None:
        self._more_than = more_than

    def applies(self, run: Run) -> bool:
        return len(run.record.vehicles) > self._more_than

    def draw(self, row: Sequence[Axes], runs: Sequence[Run]) -> None:
        runs, grids = [_reached(run) for run in runs], []
        for run in runs:
            low, high = (_cells(run, lambda each: each.speed, 0, f) for f in (np.fmin, np.fmax))
            usual = np.nanmedian(low) if np.isfinite(low).any() else 0.0
            grids.append(np.where(high - usual > usual - low, high, low))
        known = np.concatenate([grid[np.isfinite(grid)] for grid in grids])
        scale = {"vmin": known.min(), "vmax": known.max()} if known.size else {}
        for axes, run, grid in zip(row, runs, grids, strict=True):
            image = _show(axes, run, grid, 0, cmap="viridis", **scale)
            bar = axes.inset_axes((0.3, 1.04, 0.7, 0.05))
            axes.figure.colorbar(image, cax=bar, orientation="horizontal", ticklocation="top")
            bar.tick_params(labelsize=8.5, pad=1, length=2)
            axes.text(0, 1.04, "speed [m/s]", size=8.5, transform=axes.transAxes)


def _reached(run: Run) -> Run:
    """Without the cars at the back whose speed never changed, which would fill the picture."""
    moved = [i for i, each in enumerate(run.metrics.vehicles) if (each.speed_std or 0) > 1e-3]
    kept = run.record.vehicles[: max(moved) + 2 if moved else None]
    return Run(replace(run.record, vehicles=kept), run.metrics)


def _whole_outages(vehicle: Vehicle) -> Series:
    """For each beacon, the full length of the outage that it is part of or that it ends."""
    time, delivered = vehicle.delivered
    if not len(time):
        return vehicle.delivered
    lengths = outage_lengths(vehicle.delivered)
    starts = np.flatnonzero(np.concatenate(([True], lengths[:-1] == 0)))
    whole = np.repeat(np.maximum.reduceat(lengths, starts), np.diff(starts, append=len(time)))
    return Series(time, np.where(np.isnan(delivered), np.nan, whole))


def _urgency(vehicle: Vehicle) -> Series:
    ranks = np.full(256, np.nan)
    ranks[list(_MODES)] = np.arange(len(_MODES))
    rank = ranks[vehicle.mode.value.astype(np.uint8)]
    return Series(
        vehicle.mode.time, np.fmax(rank, np.where(vehicle.limited.value, ranks[-1], rank))
    )


def _cells(
    run: Run, signal: Callable[[Vehicle], Series], first: int, pool: np.ufunc = np.fmax
) -> Array:
    edges = np.linspace(*run.record.span(), COLUMNS + 1)
    cells = np.array([pooled(signal(each), edges, pool) for each in run.record.vehicles[first:]])
    rows = min(len(cells), MAX_ROWS)
    return pool.reduceat(cells, np.arange(rows) * len(cells) // rows)


def _classes(axes: Axes, run: Run, cells: Array, classes: Sequence[tuple[str, str]]) -> None:
    colours = ListedColormap([colour for colour, _ in classes])
    _show(axes, run, cells, 1, cmap=colours, vmin=-0.5, vmax=len(classes) - 0.5)
    present = [classes[int(index)] for index in np.unique(cells[np.isfinite(cells)])]
    entries = [(Patch(color=colour), label) for colour, label in present]
    if np.isnan(cells[:, 3:-3]).any():
        entries.append((Patch(facecolor="white", edgecolor="#999999"), "not recorded"))
    legend(axes, entries)


def _show(axes: Axes, run: Run, cells: Array, first: int, **colours: Any) -> Any:
    (start, end), last = run.record.span(), len(run.record.vehicles) - 1
    extent = (start, max(end, start + 1e-3), last + 0.5, first - 0.5)
    image = axes.imshow(cells, extent=extent, aspect="auto", interpolation="none", **colours)
    if len(cells) <= 30:
        axes.hlines(np.arange(first, last) + 0.5, start, end, color="white", linewidth=1.2)
    axes.grid(False)
    axes.set(xlabel="time [s]", ylabel="vehicle", xlim=extent[:2], ylim=extent[2:])
    axes.locator_params(axis="x", nbins=6)
    axes.yaxis.set_major_locator(MaxNLocator(11, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    return image
