"""Draws a chart as SVG, far faster than matplotlib does. zoom.js redraws its parts."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterator

import numpy as np
from PIL import Image

from platoon_cacc.analysis.plots.panel import (
    BAND,
    HEIGHT,
    Cells,
    Chart,
    Key,
    Line,
    Panel,
    Scale,
    ticks,
)
from platoon_cacc.analysis.plots.thinning import merged, thinned
from platoon_cacc.analysis.record import Series
from platoon_cacc.analysis.report.tables import escaped
from platoon_cacc.analysis.signals import stretches
from platoon_cacc.core.arrays import Array

_FINE = 10  # a path's units in one point
_LETTER, _KEY_LINE = 5.2, 11  # points: the width of a letter in a key, and the height of a line
_MARKERS = {
    "o": "M-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0",
    "s": "M-1.8-1.8h3.6v3.6h-3.6z",
    "x": "M-3-3l6 6m0-6l-6 6",
    "v": "M-3-5h6l-3 5z",
}
_SAMPLES = {
    "line": 'd="M-6 0h12" stroke-width="1.4" stroke="{0}"',
    "dashes": 'd="M-6 0h12" stroke-dasharray="3 2" stroke="{0}"',
    "patch": 'd="M-6-3.5h12v7h-12z" stroke="#999" stroke-width=".4" fill="{0}"',
    **{name: f'd="{path}" stroke="{{0}}" fill="{{0}}"' for name, path in _MARKERS.items()},
}


def svg_of(chart: Chart) -> str:
    """It stands alone as a file, too."""
    width, height = chart.size
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}pt" '
        f'height="{height}pt" font-family="DejaVu Sans, Verdana, Arial, sans-serif" '
        f'font-size="9.5" role="img" aria-label="{escaped(chart.title)}">'
        f'<rect width="{width}" height="{height}" fill="#fff"/>'
    ]
    for column, (name, gains) in enumerate(chart.headings):
        x = chart.corner(0, column)[0]
        parts.append(_text(x, 14, name, 'font-size="11" font-weight="bold"'))
        parts.append(_text(x, 27, gains, 'font-size="8.5" fill="#555"'))
    for row, panels in enumerate(chart.rows):
        for column, panel in enumerate(panels):
            left, top = chart.corner(row, column)
            inside = "".join(_Frame(panel, chart.panel_width).parts())
            parts.append(f'<g class="panel" transform="translate({left} {top})">{inside}</g>')
    return "\n".join([*parts, "</svg>"])


def data_uri(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


class _Frame:
    def __init__(self, panel: Panel, width: int) -> None:
        self._panel, self._width = panel, width

    def parts(self) -> Iterator[str]:
        panel, width = self._panel, self._width
        if panel.blank:
            yield _text(width / 2, HEIGHT / 2, panel.blank, 'text-anchor="middle" fill="#666"')
            return
        yield f'<g class="ticks">{"".join(self._ticks())}</g>'
        yield f'<svg class="plot" width="{width}" height="{HEIGHT}" overflow="hidden">'
        yield from self._cells(panel.cells) if panel.cells else ()
        yield f'<g transform="scale({1 / _FINE})" fill="none" stroke-width="{1.1 * _FINE:g}" '
        yield 'stroke-linejoin="round" stroke-linecap="round">'
        if band := panel.band:
            yield f'<path class="band" fill="{BAND}" d="{self._band(band.low, band.high)}"/>'
        for line in filter(lambda each: each.joined, panel.lines):
            path = self._path(thinned(line.points, width, panel.x_range))
            yield f'<path class="line" stroke="{line.colour}" d="{path}"/>'
        yield "</g>"
        for axis, at, colour, _ in panel.rules:
            shape = f'd="M0 0{f"v{HEIGHT}" if axis == "x" else f"h{width}"}" stroke="{colour}"'
            yield self._placed(f'{shape} stroke-dasharray="3 2"', **{axis: at})
        for line in filter(lambda each: each.marker, panel.lines):
            yield from self._markers(line)
        yield f'</svg><path d="M0 0V{HEIGHT}H{width}" fill="none" stroke="#000" stroke-width=".8"/>'
        yield _text(width / 2, HEIGHT + 30, panel.x_label, 'text-anchor="middle"')
        yield _text(-HEIGHT / 2, -46, panel.y_label, 'text-anchor="middle" transform="rotate(-90)"')
        yield '<g font-size="8.5">'
        yield from self._scale(panel.scale) if panel.scale else self._keys(panel.legend())
        yield "</g>"

    def _x(self, value: Array) -> Array:
        start, end = self._panel.x_range
        return np.clip((value - start) / (end - start), -50, 50) * self._width

    def _y(self, value: Array) -> Array:
        bottom, top = self._panel.y_range
        return np.clip((top - value) / (top - bottom), -50, 50) * HEIGHT

    def _ticks(self) -> Iterator[str]:
        grid = marks = ""
        for value, label in self._panel.ticks("x"):
            x = self._x(np.array(value))
            grid, marks = f"{grid}M{x:.1f} 0v{HEIGHT}", f"{marks}M{x:.1f} {HEIGHT}v3.5"
            yield _text(float(x), HEIGHT + 15, label, 'text-anchor="middle"')
        for value, label in self._panel.ticks("y"):
            y = self._y(np.array(value))
            grid, marks = f"{grid}M0 {y:.1f}h{self._width}", f"{marks}M0 {y:.1f}h-3.5"
            yield _text(-6, float(y) + 3.4, label, 'text-anchor="end"')
        yield f'<path d="{grid}" stroke="#ececec" stroke-width=".8"/>'
        yield f'<path d="{marks}" stroke="#000" stroke-width=".8"/>'

    def _path(self, points: Series) -> str:
        """In relative steps, and without a point that lies next to the one after it."""
        places = np.column_stack((self._x(points.time), self._y(points.value))) * _FINE
        parts = []
        for rows in stretches(np.isfinite(points.value)):
            run = places[rows].round().astype(int)
            far = np.abs(np.diff(run, axis=0)).max(axis=1) > _FINE // 4
            far[:1] = True
            far[1:] |= ~far[:-1]
            run = run[np.append(far, True)]
            steps = " ".join(map(str, np.diff(run, axis=0).ravel().tolist())) or "0 0"
            parts.append(f"M{run[0, 0]} {run[0, 1]}l{steps.replace(' -', '-')}")
        return "".join(parts)

    def _band(self, low: Series, high: Series) -> str:
        starts = np.unique(np.arange(self._width) * len(low.time) // self._width)
        time = (low.time[starts] + low.time[np.append(starts[1:], 0) - 1]) / 2
        below, above = np.fmin.reduceat(low.value, starts), np.fmax.reduceat(high.value, starts)
        return "".join(
            self._path(
                Series(
                    np.append(time[rows], time[rows][::-1]),
                    np.append(below[rows], above[rows][::-1]),
                )
            )
            for rows in stretches(np.isfinite(below))
        )

    def _markers(self, line: Line) -> Iterator[str]:
        for x, y in zip(*line.points.known(), strict=True):
            yield self._placed(_SAMPLES[line.marker].format(line.colour), float(x), float(y))

    def _placed(self, shape: str, x: float | None = None, y: float | None = None) -> str:
        across = 0 if x is None else self._x(np.array(x))
        down = 0 if y is None else self._y(np.array(y))
        facts = "".join(f' data-{k}="{v}"' for k, v in (("x", x), ("y", y)) if v is not None)
        return f'<path {shape}{facts} transform="translate({across:.1f} {down:.1f})"/>'

    def _cells(self, cells: Cells) -> Iterator[str]:
        image, png = Image.fromarray(merged(cells.classes, self._width)), io.BytesIO()
        image.putpalette(bytes.fromhex("".join(each[1:] for each in ("#ffffff", *cells.colours))))
        image.save(png, "png")
        yield (
            f'<image width="{self._width}" height="{HEIGHT}" preserveAspectRatio="none" '
            f'style="image-rendering:pixelated" href="{data_uri("image/png", png.getvalue())}"/>'
        )
        if (rows := len(cells.classes)) <= 30:
            path = "".join(f"M0 {HEIGHT * n / rows:.1f}h{self._width}" for n in range(1, rows))
            yield f'<path d="{path}" stroke="#fff" stroke-width="1.2"/>'

    def _keys(self, keys: list[Key]) -> Iterator[str]:
        """Above the panel, in as many lines as they need."""
        x, line, placed = 0.0, 0, []
        for key in keys:
            room = 24 + _LETTER * sum(1.25 if each.isupper() else 1 for each in key.label)
            if x and x + room > self._width + 16:
                x, line = 0, line + 1
            placed.append((key, x, line))
            x += room
        for key, x, own in placed:
            y = -8 - (line - own) * _KEY_LINE
            sample = _SAMPLES[key.shape].format(key.colour)
            yield f'<path {sample} transform="translate({x + 6:.1f} {y})"/>'
            yield _text(x + 15, y + 3, key.label)

    def _scale(self, scale: Scale) -> Iterator[str]:
        left, length = 0.3 * self._width, 0.7 * self._width
        step = length / len(scale.colours)
        yield _text(0, -6, scale.label)
        for number, colour in enumerate(scale.colours):
            yield (
                f'<rect x="{left + number * step:.1f}" y="-13" width="{step + 0.5:.1f}" height="7" '
                f'fill="{colour}"/>'
            )
        for value, label in ticks(scale.low, scale.high):
            x = left + length * (value - scale.low) / (scale.high - scale.low)
            yield _text(x, -16, label, 'text-anchor="middle"')


def _text(x: float, y: float, text: str, more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" {more}>{escaped(text)}</text>'
