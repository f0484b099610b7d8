"""The figure of `identify`, drawn from plain data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from platoon_cacc.analysis.plots.canvas import BLUE, RED, style
from platoon_cacc.analysis.plots.thinning import thinned
from platoon_cacc.analysis.record import Series
from platoon_cacc.core.arrays import Array

CLOSE_UP = 6.0  # s
_UNITS = {"speed": "m/s", "acceleration": "m/s²"}
_SHADES = ("#d9d9d9", "#cfe3f5", "#fde3b8", "#e6d3ee")
_COMMAND = "#222222"


def fit_figure(
    title: str,
    command: Series,
    commanded: str,
    measured: Series,
    quantity: str,
    fitted: Array,
    left_out: Mapping[str, Array],
) -> Figure:
    """The whole log, what the fit leaves unexplained, and a close-up of the liveliest stretch."""
    origin = measured.time[0]
    command = Series(command.time - origin, command.value)
    time = measured.time - origin
    curves = (command, Series(time, measured.value), Series(time, fitted))
    start = _liveliest(command, time[np.isfinite(fitted)])
    with style():
        figure = Figure(figsize=(10, 7.5), layout="constrained")
        whole, error, close = figure.subplots(3, height_ratios=(3, 1.2, 3))  # type: ignore[misc]
        error.sharex(whole)
        figure.suptitle(title, weight="bold")
        handles = _draw(whole, curves, commanded, quantity)
        _draw(close, [c.between(start, start + CLOSE_UP) for c in curves], commanded, quantity)
        error.plot(*thinned(Series(time, measured.value - fitted), 1500), color=BLUE, linewidth=0.7)
        # Without a floor, the rounding errors of a perfect fit would look like a misfit.
        floor, (low, high) = 0.01 * np.ptp(measured.known().value), error.get_ylim()
        error.set_ylim(min(low, -floor), max(high, floor))
        error.set(ylabel=f"unexplained\n({_UNITS[quantity]})", xlabel="time (s)")
        for (reason, samples), shade in zip(left_out.items(), _SHADES, strict=False):
            edges = np.flatnonzero(np.diff(samples, prepend=False, append=False))
            first, last = time[edges[::2]], time[edges[1::2] - 1]
            spans = list(zip(first, last - first, strict=True))
            for axes in (close, error, whole):
                bars = axes.broken_barh(
                    spans, (0, 1), transform=axes.get_xaxis_transform(), color=shade, zorder=0
                )
            bars.set_label(f"left out: {reason}")
            handles.append(bars)
        whole.set_xlim(0, time[-1])
        close.set(xlim=(start, start + CLOSE_UP), xlabel="time (s), close up")
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.2)}
        close.legend(handles=handles, ncols=4, frameon=False, **below)
    return figure


def _draw(axes: Axes, curves: Sequence[Series], commanded: str, quantity: str) -> list[Artist]:
    command, measured, fitted = (thinned(each, 1500) for each in curves)
    axes.set_ylabel(f"{quantity} ({_UNITS[quantity]})")
    other = axes
    if commanded != quantity:
        other = axes.twinx()
        other.set_ylabel(f"commanded {commanded} ({_UNITS[commanded]})")
        other.grid(False)
        other.spines["right"].set_visible(True)
    held: dict[str, Any] = {"drawstyle": "steps-post", "linewidth": 0.7, "label": "command"}
    return [
        *other.plot(*command, color=_COMMAND, **held),
        *axes.plot(*measured, color=BLUE, alpha=0.6, linewidth=1.6, label="measured"),
        *axes.plot(*fitted, color=RED, label="fit"),
    ]


def _liveliest(command: Series, fitted_times: Array) -> float:
    """Where the close-up starts: of the fitted times, where the command changes most."""
    asked = np.interp(fitted_times, *command.known())
    changes = np.abs(np.diff(asked, prepend=asked[0]))
    travel = np.cumsum(np.where(np.diff(fitted_times, prepend=-np.inf) < 1, changes, 0.0))
    ahead = np.interp(fitted_times + CLOSE_UP - 1, fitted_times, travel) - travel
    return float(min(fitted_times[ahead.argmax()], max(fitted_times[-1] - CLOSE_UP, 0.0)))
