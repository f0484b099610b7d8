"""Figures for `tune` and `certify`, drawn from plain data."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from platoon_cacc.core.errors import InputError

CERTIFIED, BROKEN, OTHER, CHOSEN = "#0072B2", "#D55E00", "#009E73", "black"
_KP, _DROPOUTS = "$k_p$ (1/s²)", "Δ, beacons lost in a row"
_BRANCHES = {"C1": ("a real pole", CERTIFIED), "C2": ("a complex pair", OTHER)}

# kp, kd, branch, whether the limits allow it, max_dropouts, broken_at
Point = tuple[float, float, str, bool, int | None, int | None]


def locus_figure(
    points: Sequence[Point], chosen: tuple[float | None, float | None, int | None]
) -> Figure:
    """The paper's two plots: the gains in the pole region, and the tolerance of each."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    locus, tolerance = figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2)
    kp, kd, branches, allowed, certified, broken = zip(*sorted(points), strict=True)
    x, y, low, high = (np.array(part, dtype=float) for part in (kp, kd, certified, broken))
    for branch, (poles, colour) in _BRANCHES.items():
        if (on := np.array(branches) == branch).any():
            locus.plot(x[on], y[on], ".-", color=colour, label=f"{branch}: {poles} is slowest")
            tolerance.plot(x[on], low[on], ".", color=colour, label=f"certified, {branch}")
    if np.isfinite(high).any():
        tolerance.plot(
            x, high, "x", color=BROKEN, markersize=4, label="a periodic attack breaks it"
        )
    if (barred := ~np.array(allowed)).any():
        for axes, values in ((locus, y), (tolerance, low)):
            ring: dict[str, Any] = {"color": "0.6", "fillstyle": "none", "label": "past a limit"}
            axes.plot(x[barred], values[barred], "o", **ring)
    if chosen[2] is not None:
        star: dict[str, Any] = {"color": CHOSEN, "markersize": 12, "label": "chosen"}
        best = np.array(chosen, dtype=float)
        locus.plot(best[0], best[1], "*", **star)
        tolerance.plot(best[0], best[2], "*", **star)
    locus.set(xlabel=_KP, ylabel="$k_d$ (1/s)", title="Gains in the pole region")
    tolerance.set(xlabel=_KP, title="What each tolerates")
    _dress(locus)
    _dress_dropouts(tolerance)
    return figure


def time_gap_figure(rows: Sequence[Mapping[str, Any]], beacon_period: float) -> Figure:
    """Δ against the time gap. Each row has `time_gap` and a mapping, or None, for each method."""
    figure = Figure(figsize=(6.5, 4.2), layout="constrained")
    axes = figure.add_subplot()
    for method, key, style, colour, label in (
        ("exact", "broken_at", "x--", BROKEN, "an attack breaks it"),
        (
            "exact",
            "max_dropouts",
            "o-",
            CERTIFIED,
            f"certified, {rows[-1]['exact']['method']} method",
        ),
        ("paper", "max_dropouts", "s-", OTHER, "certified, the paper's method"),
    ):
        if rows[0][method]:
            cells = [None if row[method]["any_outage"] else row[method][key] for row in rows]
            values = np.array(cells, dtype=float)
            axes.plot([row["time_gap"] for row in rows], values, style, color=colour, label=label)
    if unbroken := [row["time_gap"] for row in rows if row["exact"]["any_outage"]]:
        top = [0.97] * len(unbroken)
        how: dict[str, Any] = {"color": CERTIFIED, "label": "certified for any outage"}
        axes.plot(unbroken, top, "^", transform=axes.get_xaxis_transform(), **how)
    axes.set_xlabel("time gap (s)")
    seconds = (lambda n: np.multiply(n, beacon_period), lambda s: np.divide(s, beacon_period))
    axes.secondary_yaxis("right", functions=seconds).set_ylabel("outage (s)")
    _dress_dropouts(axes)
    return figure


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format of the path's suffix."""
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix[1:].lower(), dpi=130)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.getvalue())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def _dress_dropouts(axes: Axes) -> None:
    top = max(1.0, axes.get_ylim()[1])
    axes.set(ylabel=_DROPOUTS, ylim=(-0.03 * top, 1.03 * top))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    _dress(axes)


def _dress(axes: Axes) -> None:
    axes.grid(alpha=0.3)
    axes.legend(framealpha=1, fontsize="small")
