"""Attacks the guard's proof, and prints the smallest gap beyond `min_gap` that it finds.

Each seeded run draws a vehicle, a sensor and the guard's settings, and then does the worst that the
assumptions allow. The law drives at full throttle, or in turns with full braking. The vehicle is as
slow as it may be, on the steepest descent. The vehicle ahead stops as hard as it may, and drives
off again. Every error is at its bound, k of every 2k + 1 samples are wild, and the sensor misses
just as the braking starts: for up to 20 s, or with ranges only for as long as is tolerated. The
guard is handed the prediction that the road is open.

The same runs are then played with each of the guard's allowances taken out, and must fail.
"""

from __future__ import annotations

import argparse
import contextlib
import math
import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np

from platoon_cacc.core.arrays import Floats
from platoon_cacc.core.control.safety import curves, samples
from platoon_cacc.core.control.safety.assumptions import Assumptions
from platoon_cacc.core.control.safety.guard import Evidence, Guard
from platoon_cacc.core.control.settings import (
    ControllerSettings,
    SensorModel,
    SupervisorSettings,
    VehicleSettings,
)
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.delay import DelayLine
from platoon_cacc.core.world.plant import Plant
from platoon_cacc.sim import compiled

DURATION = 25.0  # s
ROUNDING = 1e-6  # m


def draw(dice: random.Random) -> tuple[Setup, VehicleSettings]:
    """What the guard is told, and the true vehicle."""

    def some(most: float, step: float = 1e-3) -> float:
        return dice.choice([0.0, round(dice.uniform(0, most) / step) * step])

    period = dice.choice([0.01, 0.01, 0.02, 0.05])
    latency, margin = some(0.2, period), some(0.2, period)
    told = VehicleSettings(
        dice.choice([0.02, dice.uniform(0.05, 0.6)]),
        some(0.4, period),
        max_acceleration=dice.uniform(1, 5),
        max_braking=dice.uniform(4, 10),
        gain=dice.uniform(0.8, 1.2),
    )
    later = dice.choice([0.0, margin, period * dice.randint(0, round(margin / period))])
    true = replace(told, tau=told.tau + margin - later, actuator_delay=told.actuator_delay + later)
    sensor = SensorModel(
        period=period * dice.randint(1, round(0.1 / period)),
        latency=latency,
        speed_latency=dice.choice([None, 0.0]),
        closing_speed_lag=dice.choice([0.0, 0.0, 0.2]),
    )
    supervisor = SupervisorSettings(
        min_gap=1.0,
        predecessor_braking=dice.uniform(2, 10),
        max_descent=dice.choice([0.0, dice.uniform(-0.1, 0.15)]),
        response_margin=margin,
        wrong_samples=dice.choice([0, 1, 1, 2]),
        gap_error=some(1.5),
        gap_rate_error=some(1.0),
        speed_error=some(0.5),
        gap_drift=dice.uniform(0.01, 1.0),
    )
    law = ControllerSettings(kp=0.01, kd=0.2, control_period=period, beacon_period=period)
    return Setup(law, told, supervisor, sensor=sensor), dice.choice([true, true, true, told])


class Attack:
    """One run. `weakened` changes what the guard allows for, and nothing of the truth."""

    least: Floats  # the smallest gap beyond `min_gap`
    _guard: Guard
    _plant: Plant
    _gaps: DelayLine
    _speeds_ahead: DelayLine
    _positions: DelayLine
    _own_speeds: DelayLine
    _period: float
    _every: int
    _age: float
    _min_gap: float
    _speed: float
    _ahead: float
    _braking: float
    _brakes_at: float
    _cycle: float
    _miss: float
    _steady: float
    _highest: float
    _lowest: float
    _turns: float
    _wrong: int
    _phase: int
    _wild: float
    _gap_error: float
    _gap_swing: float
    _speed_error: float
    _own_error: float
    _told_age: float

    def __init__(self, seed: int, weakened: Callable[[Assumptions], Assumptions]) -> None:
        dice = random.Random(seed)
        setup, true = draw(dice)
        given, period = setup.assumptions, setup.controller.control_period
        self._speed = dice.choice([0.0, dice.uniform(0, 3), dice.uniform(3, 35)])
        self._plant = Plant(true, 0.0, self._speed, period, grade=-setup.supervisor.max_descent)
        self._steady = self._plant.first_command
        self._guard = Guard(weakened(given), command=self._steady)
        self._told_age = weakened(given).latency
        self._ahead = 15 + 2.5 * self._speed + self._speed**2 / (2 * given.braking)
        late = round(given.latency / period)
        self._gaps, self._speeds_ahead, self._positions = (DelayLine(late) for _ in range(3))
        self._own_speeds = DelayLine(round(given.own_latency / period))
        self._gaps.fill(self._ahead)
        self._speeds_ahead.fill(self._speed)
        self._own_speeds.fill(self._speed)
        self._period, self._every = period, round(given.sample_period / period)
        self._age, self._min_gap, self._braking = given.latency, given.min_gap, given.braking_ahead
        self._brakes_at, self._cycle = dice.uniform(8, 16), dice.choice([99, dice.uniform(0.3, 6)])
        self._miss = dice.choice([0.0, 0.0, dice.uniform(0, 0.6), dice.uniform(0, 20)])
        self._highest, self._lowest = true.max_acceleration, -true.max_braking
        self._turns = dice.choice([99, 99, dice.uniform(0.1, 3)])
        self._wrong, self._phase = given.wrong_samples, dice.randrange(5)
        self._wild = dice.choice([0.0, 100.0, 100.0, 2.0, -5.0])
        self._gap_error = given.gap_error
        self._gap_swing = dice.choice([0, 2]) * given.gap_error
        if given.baseline:
            self._gap_swing = min(2 * given.gap_error, given.gap_drift)
            self._miss = min(self._miss, given.baseline - given.sample_period)
        self._speed_error, self._own_error = given.speed_error, given.own_speed_error
        self.least, self.ticks = np.array([math.inf]), round(DURATION / period)

    def play(self, ticks: int) -> None:
        plant, speed, count = self._plant, 0.0, 0
        for tick in range(ticks):
            now, gap = tick * self._period, self._ahead - plant.position
            self.least[0] = min(self.least[0], gap - self._min_gap)
            seen, ahead = self._gaps.push(gap), self._speeds_ahead.push(self._speed)
            position, own = self._positions.push(self._ahead), self._own_speeds.push(plant.speed)
            since = tick % self._every
            if since == 0:
                speed = own - self._own_error
            # The gap reads long from the moment of the braking, which hides that for the longest.
            braking = now - self._age - self._brakes_at
            error = self._gap_error - (0.0 if self._is_braking(braking) else self._gap_swing)
            wild = (count + self._phase) % (2 * self._wrong + 1) < self._wrong
            error += self._wild * wild
            sampled = since == 0 and now >= self._age and not 0 < braking < self._miss
            count += sampled
            evidence = Evidence(
                speed,
                self._told_age + since * self._period,
                sampled,
                seen + error,
                ahead + self._speed_error + self._wild * wild / 4,
                position + error + self._own_error * now,
                False,
                math.inf,
                0.0,
                0.0,
                0.0,
                math.inf,
            )
            self._guard.observe(evidence, True)
            wanted = self._lowest if now % (3 * self._turns) > 2 * self._turns else self._highest
            plant.advance(self._guard.limit(wanted if now > 2 else self._steady, True))
            self._move_ahead(now - self._brakes_at)

    def _is_braking(self, time: float) -> bool:
        return time >= 0 and time % (2 * self._cycle) < self._cycle

    def _move_ahead(self, time: float) -> None:
        rate = -self._braking if self._is_braking(time) else 2.0 * (time > 0)
        moving = min(self._period, self._speed / self._braking) if rate < 0 else self._period
        self._ahead += (self._speed + rate * moving / 2) * moving
        self._speed = max(self._speed + rate * moving, 0.0)


def _changed(**values: Callable[[Assumptions], Any]) -> Callable[[Assumptions], Assumptions]:
    return lambda given: replace(given, **{name: value(given) for name, value in values.items()})


def _stopping_points(
    lead: float, ahead: float, elapsed: float, braking_ahead: float, speed: float, braking: float
) -> float:
    return curves.clearance(lead, ahead, math.inf, braking_ahead, speed, braking)


def _no_crawl(*values: float) -> float:
    speed, braking, quickest = *values[-2:], curves.QUICKEST_STOP
    return curves.clearance(*values) + quickest * min(speed, braking * quickest / 2)


WEAKENED = {
    "the gap's error": _changed(gap_error=lambda _: 0.0),
    "the error of the speed ahead": _changed(speed_error=lambda x: x.own_speed_error),
    "the error of its own speed": _changed(own_speed_error=lambda _: 0.0),
    "the range's drift": _changed(gap_drift=lambda _: 0.0),
    "the wrong samples": _changed(wrong_samples=lambda _: 0),
    "the sample's age": _changed(latency=lambda _: 0.0),
    "the response margin": _changed(response_time=lambda x: x.quickest_time),
    "the throttle on its way": _changed(slowest=lambda x: x.slowest._make((1e-3, 0.0))),
    "the descent": _changed(downhill=lambda _: 0.0, braking=lambda x: x.braking + x.downhill),
    "a tenth of the braking ahead": _changed(braking_ahead=lambda x: 0.9 * x.braking_ahead),
}
PATCHED = {
    "comparing at every time": (samples, "clearance", _stopping_points),
    "the softer stop at a crawl": (samples, "clearance", _no_crawl),
    "forgetting the braking at rest": (curves.InFlight, "clear_lag", lambda _: None),
}


def margins(
    seeds: Iterable[int], without: str | None = None, compile: bool = False
) -> Iterator[float]:
    """The smallest gap beyond `min_gap` in each run, `without` one of the allowances."""
    patched = PATCHED.get(without)
    compile = compile and not patched and compiled.available(Attack, Attack.play)
    with mock.patch.object(*patched) if patched else contextlib.nullcontext():
        for seed in seeds:
            attack = Attack(seed, WEAKENED.get(without, lambda given: given))
            (compiled.bind(attack, Attack.play) if compile else attack.play)(attack.ticks)
            yield float(attack.least[0])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100_000)
    runs = parser.parse_args().runs
    found = np.fromiter(margins(range(runs), compile=True), float)
    print(
        f"{runs:,} runs: {np.count_nonzero(found < -ROUNDING)} below min_gap; the least is "
        f"{found.min():+.4f} m (seed {found.argmin()}), and {np.mean(found < 0.5):.0%} come "
        "within 0.5 m"
    )
    for name in (*WEAKENED, *PATCHED):
        weak = np.fromiter(
            margins(range(min(runs, 600 if name in PATCHED else 2000)), name, compile=True), float
        )
        failed = np.flatnonzero(weak < -ROUNDING)
        print(
            f"without {name}: {len(failed)} of {len(weak):,} fail, by up to {-weak.min():.2f} m; "
            f"the first are {failed[:3].tolist()}"
        )
