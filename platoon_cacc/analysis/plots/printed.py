"""Draws a chart with matplotlib, for `--figures`."""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from platoon_cacc.analysis.plots.canvas import legend, style
from platoon_cacc.analysis.plots.panel import BAND, HEIGHT, Cells, Chart, Key, Panel, Scale
from platoon_cacc.analysis.plots.thinning import merged, thinned

_BUCKETS, _COLUMNS = 600, 300
_POINTS = 72  # in an inch


def figure_of(chart: Chart) -> Figure:
    width, height = chart.size
    with style():
        figure = Figure(figsize=(width / _POINTS, height / _POINTS))
        for column, (name, gains) in enumerate(chart.headings):
            x = chart.corner(0, column)[0] / width
            figure.text(x, 1 - 14 / height, name, size=11, weight="bold")
            figure.text(x, 1 - 27 / height, gains, size=8.5, color="#555555")
        for row, panels in enumerate(chart.rows):
            for column, panel in enumerate(panels):
                left, top = chart.corner(row, column)
                corner = left / width, 1 - (top + HEIGHT) / height
                _draw(figure.add_axes((*corner, chart.panel_width / width, HEIGHT / height)), panel)
    return figure


def _draw(axes: Axes, panel: Panel) -> None:
    if panel.blank:
        axes.set_axis_off()
        axes.text(0.5, 0.5, panel.blank, ha="center", va="center", color="#666666")
        return
    if panel.cells:
        _cells(axes, panel, panel.cells)
    if band := panel.band:
        axes.fill_between(*band.low, band.high.value, color=BAND, linewidth=0)
    for axis, at, colour, _ in panel.rules:
        (axes.axvline if axis == "x" else axes.axhline)(at, color=colour, linestyle="--", lw=0.9)
    for line in panel.lines:
        points = line.points if line.marker else thinned(line.points, _BUCKETS, panel.x_range)
        look = {"marker": line.marker, "markersize": 4, "linestyle": "-" if line.joined else ""}
        axes.plot(*points, color=line.colour, **look)  # type: ignore[arg-type]
    for ruler, ticks in ((axes.xaxis, panel.ticks("x")), (axes.yaxis, panel.ticks("y"))):
        ruler.set_ticks([at for at, _ in ticks], [text for _, text in ticks])
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label, xlim=panel.x_range, ylim=panel.y_range)
    # matplotlib hides a label that starts with _
    legend(axes, [(_sample(key), f"\N{ZERO WIDTH SPACE}{key.label}") for key in panel.legend()])
    if panel.scale:
        _scale(axes, panel.scale)


def _cells(axes: Axes, panel: Panel, cells: Cells) -> None:
    colours = ListedColormap(["#ffffff", *cells.colours])
    axes.imshow(
        merged(cells.classes, _COLUMNS),
        extent=(*panel.x_range, *panel.y_range),
        aspect="auto",
        interpolation="none",
        cmap=colours,
        norm=Normalize(-0.5, colours.N - 0.5),
    )
    if len(cells.classes) <= 30:
        borders = np.linspace(*panel.y_range, len(cells.classes) + 1)[1:-1]
        axes.hlines(borders, *panel.x_range, color="white", linewidth=1.2)
    axes.grid(False)


def _scale(axes: Axes, scale: Scale) -> None:
    bar = axes.inset_axes((0.3, 1.04, 0.7, 0.05))
    colours = ScalarMappable(Normalize(scale.low, scale.high), ListedColormap(scale.colours))
    axes.figure.colorbar(colours, cax=bar, orientation="horizontal", ticklocation="top")
    bar.tick_params(labelsize=8.5, pad=1, length=2)
    axes.text(0, 1.04, scale.label, size=8.5, transform=axes.transAxes)


def _sample(key: Key) -> Artist:
    if key.shape == "patch":
        return Patch(facecolor=key.colour, edgecolor="#999999", linewidth=0.4)
    if key.shape in ("line", "dashes"):
        return Line2D([], [], color=key.colour, linestyle="-" if key.shape == "line" else "--")
    return Line2D([], [], color=key.colour, linestyle="", marker=key.shape, markersize=4)
