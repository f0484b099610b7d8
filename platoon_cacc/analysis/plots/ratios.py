"""Amplification against the place in the platoon."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from platoon_cacc.analysis.plots.canvas import BLUE, RED, Run, blank, legend

_MEASURES = (
    ("amplification", "L2 norm of ω", "black", "o"),
    ("speed_amplification", "spread of speed", BLUE, "s"),
)


class Amplification:
    def applies(self, run: Run) -> bool:
        return run.metrics.growth is not None

    def draw(self, row: Sequence[Axes], runs: Sequence[Run]) -> None:
        drawn = []
        for axes, run in zip(row, runs, strict=True):
            if growth := run.metrics.growth:
                entries = _ratios(axes, run)
                line = axes.axhline(growth.limit, color=RED, linestyle="--", linewidth=1)
                what = "bound on ω" if growth.measure == "omega" else "clear growth"
                legend(axes, [*entries, (line, f"{what}, {growth.limit:.4g}")])
                drawn.append((axes, run))
            else:
                blank(axes, "no ratio can be given")
        # A step in the leader's command is a spike in its ω, so the first ratio can be tiny.
        values = [0.98, 1.02, *(run.metrics.growth.limit for run in runs if run.metrics.growth)]
        firsts: list[float] = []
        for run in runs:
            for number, each in enumerate(run.metrics.vehicles):
                values.append(each.speed_amplification or 1.0)
                (firsts if number == 1 else values).append(each.amplification or 1.0)
        low, high = min(values), max(*values, *firsts, 1.0)
        low = min([low, *(first for first in firsts if first > 2 * low - high)])
        bottom = low - 0.12 * (high - low)
        for axes, run in drawn:
            axes.set_ylim(bottom, high + 0.06 * (high - low))
            if (first := run.metrics.vehicles[1].amplification) is not None and first < bottom:
                axes.plot(1, bottom, "kv", markersize=6, clip_on=False)
                axes.annotate(
                    f"{first:.2f}",
                    (1, bottom),
                    (0, 6),
                    textcoords="offset points",
                    ha="center",
                    size=8.5,
                )


def _ratios(axes: Axes, run: Run) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    last = 1
    for key, label, colour, marker in _MEASURES:
        ratios = np.array([getattr(each, key) for each in run.metrics.vehicles], dtype=float)
        if (known := np.flatnonzero(np.isfinite(ratios))).size:
            size = 4 if known[-1] <= 30 else 1.5
            (line,) = axes.plot(ratios, color=colour, marker=marker, markersize=size)
            entries.append((line, label))
            last = max(last, int(known[-1]))
    axes.set(xlabel="vehicle", ylabel="ratio to the car ahead", xlim=(0.5, last + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axes.locator_params(axis="y", nbins=6)
    return entries
