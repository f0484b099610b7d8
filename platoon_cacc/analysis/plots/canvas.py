"""The look that all figures share: one row of panels per quantity, one column per run."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import Normal
from matplotlib.text import Text

from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.record import RunRecord
from platoon_cacc.analysis.text import shortened

RED, BLUE = "#d7191c", "#1f66b0"
_STYLE: dict[str, Any] = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "text.parse_math": False,  # a $ in a user's name is a dollar sign
    "svg.fonttype": "none",
    "svg.hashsalt": "platoon_cacc",  # the same run gives the same bytes
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#ececec",
    "lines.linewidth": 1.1,
}
# In inches. Fixed margins cost half of what a layout engine does, which draws everything twice.
_LEFT, _RIGHT, _BELOW, _LEGEND, _TITLE, _HEIGHT = 0.72, 0.2, 0.52, 0.46, 0.42, 2.15


@dataclass(frozen=True)
class Run:
    record: RunRecord
    metrics: Metrics


@contextmanager
def style() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def panels(runs: Sequence[Run], rows: int) -> tuple[Figure, list[list[Axes]]]:
    several = len(runs) > 1
    width = 3.9 if several else 4.4
    cell_width, cell_height = _LEFT + width + _RIGHT, _LEGEND + _HEIGHT + _BELOW
    size = (cell_width * len(runs), cell_height * rows + several * _TITLE)
    figure = Figure(figsize=size)

    def panel(row: int, column: int) -> Axes:
        left, bottom = column * cell_width + _LEFT, (rows - 1 - row) * cell_height + _BELOW
        return figure.add_axes(
            (left / size[0], bottom / size[1], width / size[0], _HEIGHT / size[1])
        )

    for column, run in enumerate(runs if several else ()):
        x = (column * cell_width + _LEFT) / size[0]
        name = shortened(run.record.name, 40)
        figure.text(x, 1 - 0.2 / size[1], name, size=11, weight="bold")
        figure.text(x, 1 - 0.38 / size[1], _gains(run.record), size=8.5, color="#555555")
    return figure, [[panel(row, column) for column in range(len(runs))] for row in range(rows)]


def legend(axes: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """Above the panel, in at most two lines."""
    if entries:
        columns = len(entries) if len(entries) <= 3 else (len(entries) + 1) // 2
        by_column = [entry for column in range(columns) for entry in entries[column::columns]]
        axes.legend(
            *zip(*by_column, strict=True),
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=columns,
            frameon=False,
            fontsize=8.5,
            borderaxespad=0.1,
            borderpad=0.2,
            labelspacing=0.25,
            columnspacing=1.0,
            handlelength=1.3,
            handletextpad=0.4,
        )


def blank(axes: Axes, text: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", va="center", color="#666666", transform=axes.transAxes)


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """The figure as "svg", "pdf" or "png"."""
    undated: dict[str, dict[str, Any]] = {
        "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
        "pdf": {"CreationDate": None},
    }
    buffer = io.BytesIO()
    with style():
        # Publishers refuse Type 3 fonts, and embedding TrueType takes longer than all the drawing.
        _outline_text(figure, kind == "pdf")
        figure.savefig(buffer, format=kind, dpi=160, metadata=undated.get(kind))
    return buffer.getvalue()


def _outline_text(figure: Figure, outlined: bool) -> None:
    for text in figure.findobj(Text):
        text.set_path_effects([Normal()] if outlined else [])


def _gains(record: RunRecord) -> str:
    if record.scenario is None:
        return ""
    law = record.scenario.common.controller
    plain = ", plain law" if record.scenario.run.plain else ""
    return f"kp {law.kp:.3g}, kd {law.kd:.3g}, time gap {law.time_gap:g} s{plain}"
