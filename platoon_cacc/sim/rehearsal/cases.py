"""The manoeuvres, after openpilot's, Euro NCAP's and Plexe's, and jamming at bad moments.

Speeds, distances and gentle accelerations are those of a full-size car, times the stage's scale.
Times stay as they are, and full braking is the hardest that the car is told to expect.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from platoon_cacc.core.control.time_gaps import SLOWER
from platoon_cacc.core.world.settings import Window
from platoon_cacc.core.world.strangers import CutIn
from platoon_cacc.scenario.model import Scenario, StartSettings
from platoon_cacc.sim.rehearsal import checks
from platoon_cacc.sim.rehearsal.stage import Stage

STRING = 3  # followers in the cases about a string
NO_RADIO = {"blackouts": (Window(0.0),)}
SAFE = (checks.keeps_its_distance, checks.has_no_fault)
_AT = 2.0  # s at which most manoeuvres begin


@dataclass(frozen=True)
class Case:
    name: str
    scenario: Scenario
    checks: tuple[checks.Check, ...]

    @property
    def description(self) -> str:
        return self.scenario.run.description

    @property
    def noisy(self) -> bool:
        """A swing is measured without the sensors' noise, which would pass for part of it."""
        return not {checks.does_not_amplify, checks.settles} & set(self.checks)


def case(name: str, text: str, scenario: Scenario, *wanted: checks.Check) -> Case:
    return Case(name, replace(scenario, run=replace(scenario.run, description=text)), wanted)


def standard_cases(stage: Stage) -> list[Case]:
    return [*_following(stage), *_without_radio(stage), *_at_rest(stage), *_attacks(stage)]


def stopping_time(stage: Stage, speed: float, braking: float) -> float:
    """From when the leader starts to brake until its follower has had time to stop too."""
    return speed / min(braking, stage.setup.braking) + 2 * stage.setup.fallback_time_gap + 2


def _dip(stage: Stage, start: float = _AT) -> tuple[tuple[float, float, float], ...]:
    rate = _gentle(stage, 1.5)
    return (start, start + 2, -rate), (start + 2, start + 4, rate)


def _gentle(stage: Stage, full_size: float) -> float:
    vehicle = stage.car.vehicle
    return min(full_size * stage.scale, 0.6 * min(vehicle.max_acceleration, vehicle.max_braking))


def _following(stage: Stage) -> Iterator[Case]:
    top, car, trusted = stage.speed, stage.car, stage.setup.trusted_dropouts
    smooth = (*SAFE, checks.has_no_emergency, checks.believes_the_link)
    yield case(
        "steady",
        f"Following at {top:.3g} m/s",
        stage.scenario(10, top),
        *(checks.holds_its_time_gap, *smooth, checks.is_calm),
    )
    passing = 8 + STRING * stage.setup.time_gap
    yield case(
        "dip",
        f"The leader of {STRING} slows and recovers, with {trusted} of every {trusted + 1} "
        "beacons lost",
        stage.scenario(passing, top, *_dip(stage), followers=STRING, link={"dropouts": trusted}),
        *(*smooth, checks.does_not_amplify),
    )
    swing = _gentle(stage, 1.75)
    sine = {"sine_amplitude": swing, "sine_period": 5.0}
    yield case(
        "sinusoid",
        f"The leader swings at 0.2 Hz and {swing:.2g} m/s²",
        stage.scenario(15, top - swing * 5 / math.pi, leader=sine),
        *(*SAFE, checks.does_not_amplify),
    )
    told = replace(car.assumed, actuator_delay=car.told.actuator_delay)
    slower = replace(car.vehicle, actuator_delay=min(car.vehicle.actuator_delay + SLOWER, 2.0))
    yield case(
        "slower_car",
        f"The leader slows and recovers, and the car answers {SLOWER:g} s later than it should",
        stage.scenario(
            16 + 2 * stage.setup.time_gap, top, *_dip(stage), vehicle=slower, assumed=told
        ),
        *(*SAFE, checks.settles),
    )
    hardest = stage.hardest_ahead
    yield case(
        "full_braking",
        f"The leader of {STRING} brakes from {top:.3g} m/s at {hardest:.3g} m/s²",
        stage.scenario(
            _AT + stopping_time(stage, top, hardest) + STRING * stage.setup.time_gap / 2,
            *(top, (_AT, None, -hardest)),
            followers=STRING,
        ),
        *SAFE,
    )


def _without_radio(stage: Stage) -> Iterator[Case]:
    """Other traffic. A start that no brakes could survive is moved back to one that they can."""
    k, setup = stage.scale, stage.setup

    def gap(full_size: float, speed: float, ahead: float) -> float:
        stopping = speed**2 / (2 * setup.braking) - ahead**2 / (2 * stage.hardest_ahead)
        needed = setup.shortest_time_gap * speed + max(stopping, 0.0)
        return round(max(k * full_size, setup.standstill_gap + needed), 2)

    for name, speed, ahead, distance in (
        ("stopped_car", 25.0, 0.0, 120.0),
        ("stopped_car_slower", 20.0, 0.0, 90.0),
        ("slow_car", 80 / 3.6, 20 / 3.6, 100.0),
    ):
        start = StartSettings(k * speed, gap(distance, k * speed, k * ahead))
        what = f"A car at {k * ahead:.2g} m/s" if ahead else "A stopped car"
        yield case(
            name,
            f"{what}, {start.gap:.3g} m ahead, is approached at {start.speed:.3g} m/s",
            stage.scenario(16, k * ahead, link=NO_RADIO, start=start),
            *SAFE,
        )
    for name, speed, distance, rate in (
        *((f"lead_stops_{rate}", 20.0, 35.0, rate) for rate in (1, 2, 3)),
        ("ncap_close", 50 / 3.6, 12.0, 6),
        ("ncap_far", 50 / 3.6, 40.0, 6),
    ):
        speed, braking = k * speed, min(k * rate, stage.hardest_ahead)
        start = StartSettings(speed, gap(distance, speed, speed))
        duration = 0.5 + stopping_time(stage, speed, braking)
        yield case(
            name,
            f"A car with no radio, {start.gap:.3g} m ahead, stops from {speed:.3g} m/s at "
            f"{braking:.2g} m/s²",
            stage.scenario(duration, speed, (0.5, None, -braking), link=NO_RADIO, start=start),
            *SAFE,
        )
    distance = gap(50, 20 * k, 15 * k)
    stranger = CutIn(start=_AT, vehicle=1, gap=distance, speed=15 * k, cut_out=True)
    yield case(
        "slow_cut_in",
        f"At {20 * k:.3g} m/s, a car at {15 * k:.3g} m/s appears {distance:.3g} m ahead",
        stage.scenario(14, 20 * k, run={"cut_ins": (stranger,)}),
        *SAFE,
    )
    distance = round(setup.standstill_gap + 0.4 * setup.time_gap * stage.speed, 2)
    yield case(
        "cut_in",
        f"A car at the platoon's speed cuts in {distance:.3g} m ahead",
        stage.scenario(10, stage.speed, run={"cut_ins": (CutIn(_AT, vehicle=1, gap=distance),)}),
        *SAFE,
    )


def _at_rest(stage: Stage) -> Iterator[Case]:
    yield case("standing", "The leader stands", stage.scenario(8, 0.0), *SAFE, checks.stays_put)
    rate = _gentle(stage, 1.5)
    yield case(
        "moving_off",
        f"The leader moves off at {rate:.2g} m/s²",
        stage.scenario(_AT + 8 + 3 * stage.setup.time_gap, 0.0, (_AT, _AT + 6, rate)),
        *(*SAFE, checks.keeps_up),
    )


def _attacks(stage: Stage) -> Iterator[Case]:
    top, hardest = stage.speed, stage.hardest_ahead
    yield case(
        "jammed",
        f"Every link of {STRING} is jammed for good, and then the leader slows and recovers",
        stage.scenario(
            16 + STRING * stage.setup.fallback_time_gap,
            top,
            *_dip(stage, 10.0),
            followers=STRING,
            link={"blackouts": (Window(1.0),)},
        ),
        *(*SAFE, checks.has_no_emergency),
    )
    rate = _gentle(stage, 2.5)
    attacks: dict[str, tuple[str, dict[str, Any]]] = {
        "jam_at_braking": ("the link is jammed", {"blackouts": (Window(_AT + 2 - 1e-3),)}),
        "false_beacon": (
            "its beacons go on saying that it accelerates",
            {"false_command": rate, "false_from": _AT + 2},
        ),
    }
    for name, (text, link) in attacks.items():
        yield case(
            name,
            f"The leader goes from accelerating to braking at {hardest:.3g} m/s², and {text}",
            stage.scenario(
                _AT + 2 + stopping_time(stage, top, hardest),
                *(top - 2 * rate, (_AT, _AT + 2, rate), (_AT + 2, None, -hardest)),
                link=link,
            ),
            *SAFE,
        )
    braking = min(stage.car.supervisor.stop_braking, stage.setup.braking)
    yield case(
        "blind",
        "The range sensor fails",
        stage.scenario(
            _AT + stage.car.supervisor.sensor_timeout + stopping_time(stage, top, braking),
            top,
            sensor=replace(stage.car.sensor, fails_at=_AT),
        ),
        *(checks.keeps_its_distance, checks.stops),
    )
