"""The manoeuvres, after openpilot's, Euro NCAP's and Plexe's, jamming, and radar faults.

Speeds, distances and gentle accelerations are those of a full-size car, times the stage's scale.
Times stay as they are, and full braking is the hardest that the car is told to expect.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from platoon_cacc.core.world.settings import FalseTarget, Window
from platoon_cacc.core.world.strangers import CutIn
from platoon_cacc.core.world.terrain import slope_load
from platoon_cacc.scenario.model import Scenario, StartSettings
from platoon_cacc.sim.rehearsal import checks
from platoon_cacc.sim.rehearsal.stage import Stage

STRING = 3  # followers in the cases about a string
NO_RADIO = {"blackouts": (Window(0.0),)}
SAFE = (checks.keeps_its_distance, checks.has_no_fault)
_AT = 2.0  # s at which most manoeuvres begin
_LONGEST_STOP = 30.0  # s that are played of a stop for which the brakes are too weak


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
    groups = (_following, _without_radio, _at_rest, _attacks, _radar_faults, _downhill)
    return [each for group in groups for each in group(stage)]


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
    late = car.supervisor.response_margin
    slower = replace(car.vehicle, actuator_delay=min(car.vehicle.actuator_delay + late, 2.0))
    yield case(
        "slower_car",
        f"The leader slows and recovers, and the car answers {late:g} s later than it should",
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


def _radar_faults(stage: Stage) -> Iterator[Case]:
    k, top, hardest, sensor = stage.scale, stage.speed, stage.hardest_ahead, stage.car.sensor
    # A driver file may ask for a stop when the target is lost, and that is then no false alarm.
    may_stop = stage.driver.range is not None and stage.driver.range.stop_without_target
    safe_unseeing = (checks.keeps_its_distance,) if may_stop else SAFE
    yield case(
        "miss_in_jammed_stop",
        f"The leader brakes at {hardest:.3g} m/s², the link is jammed, and the range sensor "
        "misses for 0.4 s",
        stage.scenario(
            _AT + stopping_time(stage, top, hardest),
            *(top, (_AT, None, -hardest)),
            link={"blackouts": (Window(_AT - 0.1),)},
            sensor=replace(sensor, misses=(Window(_AT + 0.6, _AT + 1.0),)),
        ),
        *safe_unseeing,
    )
    speed, braking = 15 * k, min(3 * k, hardest)
    yield case(
        "miss_while_leader_brakes",
        f"The range sensor misses for 7 s, while the leader stops at {braking:.2g} m/s² and its "
        "beacons say so",
        stage.scenario(
            _AT + 2 + stopping_time(stage, speed, braking),
            *(speed, (_AT + 0.5, None, -braking)),
            sensor=replace(sensor, misses=(Window(_AT, _AT + 7),)),
        ),
        *safe_unseeing,
    )
    ahead, own = stage.scenario(1, top).plants()
    gap = ahead.position - ahead.length - own.position
    span = max(0.1, sensor.period, stage.driver.command.period)  # at least one sample
    echo = FalseTarget(start=_AT, end=_AT + span, gap=max(round(0.6 * gap, 2), 0.01))
    yield case(
        "false_target",
        f"A standing object that is not there shows for {span:g} s, {echo.gap:.3g} m ahead",
        stage.scenario(10, top, sensor=replace(sensor, false_targets=(echo,))),
        *(*SAFE, checks.keeps_up),
    )
    # Behind a steady leader, an object that keeps pace with it is an offset of the range.
    jump = min(k, gap / 2)
    nearer = FalseTarget(start=_AT, end=_AT + 4, gap=gap - jump, speed=top)
    yield case(
        "range_jump",
        f"The measured range jumps {jump:.2g} m nearer, and back after 4 s",
        stage.scenario(10, top, sensor=replace(sensor, false_targets=(nearer,))),
        *(*SAFE, checks.has_no_emergency),
    )


def _downhill(stage: Stage) -> Iterator[Case]:
    if stage.descent <= 0:
        return
    top, hardest, brakes = stage.speed, stage.hardest_ahead, stage.car.vehicle
    left = brakes.max_braking * brakes.gain - slope_load(stage.descent)
    yield case(
        "downhill_stop",
        f"On a descent of {100 * stage.descent:.3g}%, the leader brakes at {hardest:.3g} m/s² and "
        "the link is jammed",
        stage.scenario(
            _AT + 3 + stopping_time(stage, top, min(hardest, max(left, top / _LONGEST_STOP))),
            *(top, (_AT, None, -hardest)),
            link={"blackouts": (Window(_AT - 0.1),)},
            run={"grade": -stage.descent},
        ),
        *(*SAFE, checks.comes_to_rest),
    )
