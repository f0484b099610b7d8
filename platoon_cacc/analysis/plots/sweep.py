"""Heat maps of a sweep's table."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.loop import Loop

LABELS = {
    "gains": "gains",
    "law": "law",
    "kp": "kp [1/s²]",
    "kd": "kd [1/s]",
    "time_gap": "time gap [s]",
    "tau": "lag τ [s]",
    "actuator_delay": "actuator delay [s]",
    "link_delay": "link delay [s]",
    "dropouts": "beacons lost in a row, Δ",
    "seed": "seed",
}
NO_FIGURE = "0.75"
MOST_TICKS = 12


def sweep_figure(
    rows: Sequence[Mapping[str, Any]], grid: Mapping[str, Sequence[Any]], x: str, y: str | None
) -> Figure:
    """Amplification and smallest gap over `x` and `y`, the worst over the other axes."""
    across, up = list(grid[x]), list(grid[y]) if y else [None]
    column_of, row_of = ({value: i for i, value in enumerate(axis)} for axis in (across, up))
    cells = (
        [row_of[row[y] if y else None] for row in rows],
        [column_of[row[x]] for row in rows],
    )

    def worst(name: str, pick: np.ufunc) -> Array:
        table = np.full((len(up), len(across)), np.nan)
        pick.at(table, cells, [math.nan if row.get(name) is None else row[name] for row in rows])
        return table

    noisy = any(row.get("certified_apart_from_noise") for row in rows)  # all runs have one sensor
    if noisy:
        rows = [{**row, "certified": row.get("certified_apart_from_noise") or 0} for row in rows]
    stable, certified = worst("stable", np.fmin) == 1, worst("certified", np.fmin) == 1
    amplification = np.where(stable, worst("amplification", np.fmax), np.nan)
    gap = np.where(stable, worst("gap_min", np.fmin), np.nan)
    bound = math.sqrt(1 + Loop.epsilon)
    low = np.fmin.reduce(amplification, axis=None, initial=0.99)
    high = np.fmax.reduce(amplification, axis=None, initial=1.02)

    figure = Figure(figsize=(11, 4.8), layout="constrained")
    panels = (
        (amplification, "Largest amplification of ω", "RdBu_r", TwoSlopeNorm(bound, low, high)),
        (gap, "Smallest gap [m]", "YlGnBu", Normalize()),
    )
    for axes, (table, title, colours, norm) in zip(figure.subplots(1, 2), panels, strict=True):
        axes.set(facecolor=NO_FIGURE, title=title)
        image = axes.imshow(
            table, cmap=colours, norm=norm, origin="lower", aspect="auto", interpolation="none"
        )
        bar = figure.colorbar(image, ax=axes)
        if table is amplification:
            bar.set_ticks([low, bound, high], labels=[f"{low:.3f}", "bound", f"{high:.3f}"])
        _outline(axes, certified)
        axes.plot(*np.nonzero(gap <= 0)[::-1], "x", color="red", markersize=5)
        _label(axes.xaxis, x, across)
        _label(axes.yaxis, y, up)
    figure.supxlabel(" ", fontsize=16)  # makes room for the key
    figure.legend(handles=_key(certified, noisy, amplification, gap), loc="lower center", ncols=3)
    if others := [LABELS[axis] for axis in grid if len(grid[axis]) > 1 and axis not in (x, y)]:
        figure.suptitle(f"Each cell is the worst over: {'; '.join(others)}", fontsize="medium")
    return figure


def _outline(axes: Axes, inside: Array) -> None:
    """Draw the edges between the cells that are inside and those that are not."""
    padded = np.pad(inside, 1)
    rows, columns = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    edges = [[(c - 0.5, r - 0.5), (c + 0.5, r - 0.5)] for r, c in zip(rows, columns, strict=True)]
    rows, columns = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    edges += [[(c - 0.5, r - 0.5), (c - 0.5, r + 0.5)] for r, c in zip(rows, columns, strict=True)]
    for colour, width in (("white", 4), ("black", 2)):
        lines = LineCollection(edges, colors=colour, linewidths=width, capstyle="projecting")
        axes.add_collection(lines, autolim=False).set_clip_on(False)


def _label(axis: Any, name: str | None, values: list[Any]) -> None:
    shown = range(0, len(values), math.ceil(len(values) / MOST_TICKS)) if name else []
    texts = [v[-24:] if isinstance(v := values[i], str) else f"{v:g}" for i in shown]
    axis.set_ticks(shown, [text.replace("$", r"\$") for text in texts])
    if axis.axis_name == "x" and sum(map(len, texts)) > 40:
        axis.set_tick_params(labelrotation=30)
    axis.set_label_text(LABELS[name] if name else "")


def _key(certified: Array, noisy: bool, amplification: Array, gap: Array) -> list[Any]:
    outline = f"certified{' apart from the noise' * noisy} inside this line"
    outline = outline if certified.any() else "no cell is certified"
    key: list[Any] = [
        Line2D([], [], color="black", linewidth=2 if certified.any() else 0, label=outline)
    ]
    if (gap <= 0).any():
        key.append(Line2D([], [], color="red", marker="x", linestyle="", label="collision"))
    if np.isnan(amplification).any():
        key.append(Patch(color=NO_FIGURE, label="unstable gains, or a leader that hardly moves"))
    return key
