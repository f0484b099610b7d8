"""Which figures there are, and in which order."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from platoon_cacc.analysis import signals
from platoon_cacc.analysis.contact import time_to_collision
from platoon_cacc.analysis.plots.curves import MAX_CURVES, CloseUp, Curves
from platoon_cacc.analysis.plots.maps import Losses, Modes, SpeedMap
from platoon_cacc.analysis.plots.panel import Chart, Panel, Run
from platoon_cacc.analysis.plots.ratios import Amplification
from platoon_cacc.analysis.plots.time_space import MAX_TRACKS, TimeSpace
from platoon_cacc.analysis.record import RunRecord, law_names
from platoon_cacc.analysis.text import shortened
from platoon_cacc.core.loop import CERTIFIED_LAWS


class _Drawing(Protocol):
    def row(self, runs: Sequence[Run]) -> list[Panel]:
        """One panel for each run. A row that is empty or all blank is left out."""


class _Kind(NamedTuple):
    title: str
    caption: str
    drawing: _Drawing
    if_measured: str = ""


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
    "time_space": _Kind(
        "Time-space diagram",
        "One line for each car. A disturbance shows as a colour that travels back along them.",
        TimeSpace(),
    ),
    "platoon_length": _Kind(
        "Time-space diagram, from the first car",
        "The same without the distance that the first car drove, which hides the gaps.",
        TimeSpace(relative=True),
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


def charts(runs: Sequence[Run]) -> Iterator[Chart]:
    """Every figure for which one of the runs has data."""
    with np.errstate(over="ignore", invalid="ignore"):
        rows = {key: kind.drawing.row(runs) for key, kind in KINDS.items()}
    rows = {key: row for key, row in rows.items() if not all(each.blank for each in row)}
    measured = not all(run.record.ground_truth for run in runs)
    headings = [_heading(run.record) for run in runs] if len(runs) > 1 else []
    if headings and "overshoot" in rows:
        caption = f"Below: a{KINDS['overshoot'].caption[1:]}"
        yield Chart("speed", "Speed", caption, [rows.pop("speed"), rows.pop("overshoot")], headings)
    for key, row in rows.items():
        title, caption, drawing, if_measured = KINDS[key]
        parts = [caption, if_measured * measured]
        if isinstance(drawing, TimeSpace):
            parts += dict.fromkeys(run.road.caveat for run in runs if run.road)
            if any(len(run.record.vehicles) > MAX_TRACKS for run in runs):
                parts.append(f"At most {MAX_TRACKS} cars are drawn, of those whose speed changed.")
        yield Chart(key, title, " ".join(filter(None, parts)), [row], headings)


def _heading(record: RunRecord) -> tuple[str, str]:
    name = shortened(record.name, 40)
    if record.scenario is None:
        return name, ""
    law, parts = record.scenario.common.controller, [law_names(record.scenario)]
    if parts[0] in CERTIFIED_LAWS:
        parts.append(f"kp {law.kp:.3g}, kd {law.kd:.3g}")
    if held := record.scenario.setups[1].time_gap:
        parts.append(f"time gap {held:.3g} s")
    return name, shortened(", ".join(parts + ["plain"] * record.scenario.run.plain), 60)
