"""The settings that `run`, `simulate`, `sweep` and the launch file take directly."""

from __future__ import annotations

from dataclasses import dataclass

from platoon_cacc.core.control.settings import LAWS
from platoon_cacc.core.declare import Settings, declarations
from platoon_cacc.data.description import LEADER_TERMS, metavar
from platoon_cacc.data.description import flag as flag
from platoon_cacc.scenario.leader import TraceSettings
from platoon_cacc.scenario.model import SECTIONS, RunSettings


@dataclass(frozen=True)
class Option:
    """`--time-gap` on the command line is `time_gap` in a launch file and in Python."""

    section: str  # where it lands in a scenario file; "" is the top
    key: str
    help: str
    metavar: str
    kind: type


def _declared(section: str, key: str, metavar: str = "") -> Option:
    others: dict[str, type[Settings]] = {"": RunSettings, "leader": TraceSettings}
    declared = declarations((SECTIONS | others)[section])[key]
    text = declared.meaning.replace("`", "") + (f" [{declared.unit}]" if declared.unit else "")
    shown = "|".join(declared.choices) or {int: "N", float: "X"}.get(declared.kind, "NAME")
    return Option(section, key, text, metavar or shown, declared.kind)


OPTIONS = {
    "gains": Option("", "gains", "A gains file, or the name of a shipped one.", "FILE", str),
    "car": Option("", "car", "A car file from `identify`, for every vehicle.", "FILE", str),
    "law": Option(
        "controller", "law", f"The law: {', '.join(LAWS)}, or your own Python file.", "NAME", str
    ),
    "kp": _declared("controller", "kp"),
    "kd": _declared("controller", "kd"),
    "time_gap": _declared("controller", "time_gap"),
    "tau": _declared("vehicle", "tau"),
    "actuator_delay": _declared("vehicle", "actuator_delay"),
    "link_delay": _declared("link", "delay"),
    "vehicles": _declared("", "vehicles"),
    "dropouts": _declared("link", "dropouts"),
    "blackout": Option(
        "link",
        "blackouts",
        "Jam every link from START to END, or for good. Spaces separate several. [s]",
        "START[:END]",
        str,
    ),
    "duration": _declared("", "duration"),
    "leader": _declared("leader", "file", "FILE"),
    **{name: _declared("leader", name, metavar(name)) for name in LEADER_TERMS},
    "seed": _declared("", "seed"),
    "plain": _declared("", "plain"),
}
