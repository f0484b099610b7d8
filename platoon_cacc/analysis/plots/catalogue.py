"""Which figures there are, and in which order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.contact import time_to_collision
from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.plots.canvas import Run, panels, style
from platoon_cacc.analysis.plots.curves import MAX_CURVES, CloseUp, Curves
from platoon_cacc.analysis.plots.maps import Losses, Modes, SpeedMap
from platoon_cacc.analysis.plots.ratios import Amplification
from platoon_cacc.analysis.record import RunRecord


class _Drawing(Protocol):
    def applies(self, run: Run) -> bool: ...

    def draw(self, row: Sequence[Axes], runs: Sequence[Run]) -> None: ...


class _Kind(NamedTuple):
    title: str
    caption: str
    drawing: _Drawing
    if_measured: str = ""


@dataclass(frozen=True)
class Chart:
    key: str
    title: str
    caption: str
    figure: Figure


_SPEED = Curves("speed [m/s]", lambda record, i: record.vehicles[i].speed)
_OVER_WINDOW = f"over {signals.SLOPE_WINDOW:g} s"
KINDS = {
    "speed": _Kind("Speed", "", _SPEED),
    "overshoot": _Kind(
        "Overshoot",
        "A close-up of where followers went furthest outside the leader's range of speeds.",
        CloseUp(_SPEED),
    ),
    "speed_map": _Kind(
        "Speed along the string",
        "Cars behind the last one shown kept their speed. A cell shows its most unusual speed.",
        SpeedMap(more_than=MAX_CURVES),
    ),
    "gap": _Kind(
        "Gap",
        "The distance to whatever is ahead.",
        Curves("gap [m]", lambda record, i: record.vehicles[i].gap, zero_is_contact=True),
    ),
    "spacing_error": _Kind(
        "Spacing error",
        "The gap less the one that the controller wanted at that moment. Negative is too close.",
        Curves("spacing error [m]", lambda record, i: record.vehicles[i].spacing_error),
    ),
    "acceleration": _Kind(
        "Acceleration",
        "",
        Curves("acceleration [m/s²]", signals.acceleration),
        f"Where it was not recorded, it is the slope of speed, smoothed {_OVER_WINDOW}.",
    ),
    "losses": _Kind(
        "Lost beacons", "The longest outage at each time, on the link into each car.", Losses()
    ),
    "modes": _Kind("Modes", "The most urgent mode of each controller at each time.", Modes()),
    "amplification": _Kind(
        "Amplification",
        "Above 1, a car passed on more than it received. The verdict goes by ω where it is known.",
        Amplification(),
    ),
    "time_to_collision": _Kind(
        "Time to collision",
        "The gap over the closing speed, where that is under 20 s.",
        Curves("time to collision [s]", time_to_collision, ceiling=20.0),
    ),
    "jerk": _Kind(
        "Jerk",
        "A leader's spikes may run off the scale; the table has the peak.",
        Curves("jerk [m/s³]", signals.jerk, fit_leader=False),
        f"From measured data, it is smoothed {_OVER_WINDOW}.",
    ),
}


def charts(records: Sequence[RunRecord], results: Sequence[Metrics]) -> Iterator[Chart]:
    """Every figure for which one of the runs has data."""
    runs = [Run(*pair) for pair in zip(records, results, strict=True)]
    keys = [key for key, kind in KINDS.items() if any(map(kind.drawing.applies, runs))]
    measured = not all(record.ground_truth for record in records)
    if len(runs) > 1 and "overshoot" in keys:
        caption = f"Below: a{KINDS['overshoot'].caption[1:]}"
        yield Chart("speed", "Speed", caption, _draw(runs, keys[:2]))
        del keys[:2]
    for key in keys:
        title, caption, _, if_measured = KINDS[key]
        yield Chart(key, title, f"{caption} {if_measured * measured}".strip(), _draw(runs, [key]))


def _draw(runs: Sequence[Run], keys: Sequence[str]) -> Figure:
    with style():
        figure, rows = panels(runs, len(keys))
        for key, row in zip(keys, rows, strict=True):
            KINDS[key].drawing.draw(row, runs)
    return figure
