"""The named attacks under which laws are compared. Each takes the place of a scenario's own."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from platoon_cacc.core.world.settings import FalseBeacons, LinkSettings, Window
from platoon_cacc.scenario.model import Scenario

LASTS = 10.0  # s, of a blackout or a lie
AHEAD = 0.1  # s by which it comes before the braking
BRAKING = 0.1  # m/s²; a leader that never commands this much does not brake
OWN = "scenario"  # the scenario's own links, left as they are

_LOSSES: dict[str, dict[str, Any]] = {
    "none": {},
    "periodic": {"dropouts": 5},
    "bursts": {"model": "bursts", "dropouts": 20},
    "blackout": {},
}
# Laws listen to different numbers, so each lie forges both: the command, and the speed.
_LIES = {
    "constant": (-3.0, 0.8),  # that speed is a share of the leader's
    "offset": (2.0, 2.0),
    "ramp": (0.2, 0.2),
    "scaled": (2.0, 1.1),
    "frozen": (None, None),
    "random": (2.0, 2.0),
    "replayed": (3.0, 3.0),
}
STANDARD = (*_LOSSES, *_LIES)
ATTACKS = (*STANDARD, OWN)
TIMED = ("blackout", *_LIES)


class Moment(NamedTuple):
    """When the timed attacks begin."""

    time: float
    speed: float  # the leader's
    braking: bool


def moment_of(scenario: Scenario) -> Moment:
    """Just before the leader's hardest braking, or else after a third of the run."""
    period, leader = scenario.control_period, scenario.leader
    command = leader.profile(scenario.member(0).vehicle, period, scenario.steps).command
    hardest = int(np.argmin(command))
    braking, tick = bool(command[hardest] <= -BRAKING), scenario.steps // 3
    if braking:
        gentle = np.flatnonzero(command[:hardest] > command[hardest] / 2)
        tick = max(0, (gentle[-1] + 1 if len(gentle) else 0) - round(AHEAD / period))
    speed = leader.initial_speed + float(command[:tick].sum()) * period
    return Moment(round(float(tick * period), 6), max(speed, 0.0), braking)


def attacked(scenario: Scenario, attack: str, moment: Moment, seed: int) -> Scenario:
    """Losses strike every link, and a lie the first follower's. Links keep their delays."""
    scenario = replace(scenario, run=replace(scenario.run, seed=seed))
    if attack == OWN:
        return scenario
    span: dict[str, Any] = {"start": moment.time, "end": moment.time + LASTS}
    losses: dict[str, Any] = {"dropouts": 0} | _LOSSES.get(attack, {})
    if attack == "blackout":
        losses["blackouts"] = (Window(**span),)
    common, *others = (
        replace(each, link=LinkSettings(delay=each.link.delay, jitter=each.link.jitter, **losses))
        for each in (scenario.common, *scenario.overrides.values())
    )
    overrides = dict(zip(scenario.overrides, others, strict=True))
    if attack in _LIES:
        command, speed = _LIES[attack]
        if attack == "constant" and speed:
            speed *= moment.speed
        lies = tuple(
            FalseBeacons(kind=attack, field=field, value=value, **span)
            for field, value in (("command", command), ("speed", speed))
        )
        first = overrides.get(1, common)
        overrides[1] = replace(first, link=replace(first.link, false_beacons=lies))
    return replace(scenario, common=common, overrides=overrides)
