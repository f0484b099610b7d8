"""The laws against the attacks, at the width of a two-column page."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, TwoSlopeNorm
from matplotlib.figure import Figure

from platoon_cacc.analysis.plots.canvas import BLUE, style
from platoon_cacc.analysis.ranking import Entrant, Ranking
from platoon_cacc.analysis.text import shortened

WIDTH, ROW, AROUND = 7.16, 0.24, 2.0  # inches
SMALL = 7.5  # points


def ranking_figure(ranking: Ranking) -> Figure:
    laws = [law for _, law in ranking.places]
    names = [
        f"{rank}. {shortened(law.law, 20)}{'' if law.certificate else ' †'}"
        for rank, law in ranking.places
    ]
    with style():
        figure = Figure(figsize=(WIDTH, AROUND + 2 * ROW * len(laws)), layout="constrained")
        ratios = {"width_ratios": [max(len(ranking.attacks), 4), 3.4]}
        (gaps, room), (growth, harshness) = figure.subplots(2, 2, sharey=True, gridspec_kw=ratios)
        widest = max(law.gap_needed for law in laws)
        _cells(gaps, laws, "gap_min", 1, "YlGnBu", Normalize(0, 1.2 * widest))
        _cells(growth, laws, "growth", 2, "RdBu_r", TwoSlopeNorm(1, 0, 2.5))
        _bars(room, [law.gap_needed for law in laws])
        _bars(harshness, [law.overall.braking_peak for law in laws])
        titles = {
            gaps: "Smallest gap [m]",
            room: "Gap needed [m]",
            growth: "Growth: RMS acceleration, last car over leader",
            harshness: "Peak braking [m/s²]",
        }
        for axes, title in titles.items():
            axes.set_title(title, loc="left", size=8.5, pad=4)
            axes.set_yticks(range(len(laws)), names)
            axes.tick_params(length=0, labelsize=8.5)
            axes.spines[:].set_visible(False)
            axes.grid(False)
        gaps.set_xticks([])
        growth.set_xticks(range(len(ranking.attacks)), ranking.attacks, rotation=35, ha="right")
        for label in growth.get_xticklabels():
            label.set_rotation_mode("anchor")
        notes = [shortened(ranking.conditions, 90) + "."]
        notes += [f"Gap needed at {ranking.speed:g} m/s.\n"]
        notes += ["† No certificate."] * any(not law.certificate for law in laws)
        scores = [score for law in laws for score in law.scores.values()]
        notes += ["\N{MULTIPLICATION SIGN} Collision."] * any(x.collided for x in scores)
        notes += ["! The law failed."] * any(x.law_failed for x in scores)
        figure.supxlabel(" ".join(notes).strip(), size=SMALL, color="#444444")
    return figure


def _cells(
    axes: Axes, laws: Sequence[Entrant], name: str, digits: int, colours: str, norm: Normalize
) -> None:
    scores = [list(law.scores.values()) for law in laws]
    values = np.array([[getattr(score, name) for score in row] for row in scores], dtype=float)
    edges = [np.arange(size + 1) - 0.5 for size in values.shape]
    mesh = axes.pcolormesh(
        edges[1], edges[0], values, cmap=colours, norm=norm, edgecolors="white", linewidth=0.8
    )
    axes.set(facecolor="#d9d9d9", ylim=(len(laws) - 0.5, -0.5))
    for (row, column), value in np.ndenumerate(values):
        score, dark = scores[row][column], False
        if np.isnan(value):
            text = "!" if score.law_failed else "\N{MULTIPLICATION SIGN}" if score.collided else "-"
        else:
            text = f"{value:.{digits if value < 10 ** (3 - digits) else 0}f}"
            dark = np.dot(mesh.to_rgba(value)[:3], (0.3, 0.59, 0.11)) < 0.5
        colour, size = "white" if dark else "black", 11 if score.broken else SMALL
        axes.text(column, row, text, ha="center", va="center", size=size, color=colour)


def _bars(axes: Axes, values: Sequence[float | None]) -> None:
    lengths = [value or 0.0 for value in values]
    bars = axes.barh(range(len(values)), lengths, height=0.62, color=BLUE)
    axes.bar_label(bars, ["-" if x is None else f"{x:.1f}" for x in values], size=SMALL, padding=2)
    axes.set(xticks=[], xlim=(0, 1.25 * max(lengths) or 1))
