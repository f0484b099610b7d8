"""The look that all of matplotlib's figures share, and saving them."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import Normal
from matplotlib.text import Text

from platoon_cacc.analysis.plots.panel import BLUE, RED

__all__ = ["BLUE", "RED", "figure_bytes", "legend", "style"]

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


@contextmanager
def style() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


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
