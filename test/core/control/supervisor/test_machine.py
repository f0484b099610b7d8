import re
from pathlib import Path

import pytest

from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.control.supervisor.machine import TRANSITIONS, Events, transition


def events(*names):
    return Events(*(name in names for name in Events._fields))


@pytest.mark.parametrize(
    ("last", "names", "mode", "reason"),
    [
        ("FALLBACK", [], "COOPERATIVE", "AT_NORMAL_GAP"),
        ("HOLD", Events._fields, "OFF", "DISENGAGED"),
        ("HOLD", ["blocked", "sensor_stale"], "STOP", "SENSOR_STALE"),
        ("STOP", ["blocked", "open_road"], "HOLD", "STANDSTILL"),
        ("REJOIN", ["blocked", "open_road"], "CRUISE", "NO_TARGET"),
        ("COOPERATIVE", ["link_lost", "hard_braking"], "EMERGENCY", "STOPPING_DISTANCE_SHORT"),
        ("COOPERATIVE", ["target_lost", "far_from_gap"], "REJOIN", "TARGET_LOST"),
    ],
)
def test_the_first_row_that_applies_wins(last, names, mode, reason):
    assert transition(Mode[last], events(*names)) == (Mode[mode], Reason[reason])


def test_the_manual_shows_this_table():
    page = (Path(__file__).parents[4] / "docs" / "supervisor.md").read_text("utf-8")
    shown = re.findall(r"^\| ([^|]*) \|.*\| `(\w+)` \| `(\w+)` \|$", page, re.M)
    rows = [
        (
            "any" if {*modes} == {*Mode} else ", ".join(f"`{x.name}`" for x in modes),
            to.name,
            why.name,
        )
        for to, why, modes in map(TRANSITIONS.get, Events._fields)
    ]
    assert shown == [*rows, ("any", "COOPERATIVE", "AT_NORMAL_GAP")]
    assert {row[2] for row in shown} == {reason.name for reason in Reason}
