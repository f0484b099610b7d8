"""The family of `family.py` on real roads with real radars. It prints every collision.

Each platoon gets a range error that is correlated in time, and brakes that differ from car to car
by up to 3 m/s². Its road is level, or a constant or rolling grade of up to 10% either way. A cut-in
comes at 0.3 to 0.9 s, up to 5 m/s slower, and every second one then brakes at up to 4 m/s². Two in
three platoons have radars that miss and jump at the rates measured in public logs.

Then ten cars follow a steady leader for some hours, and their hard brakings are counted.
"""

from __future__ import annotations

import argparse
import math
import random
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import family
import numpy as np

from platoon_cacc.analysis.guarantee import first_lapse
from platoon_cacc.analysis.record import from_trace
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.world.settings import GradePoint, Manoeuvre, Window
from platoon_cacc.core.world.trace import Trace
from platoon_cacc.scenario.leader import LeaderSettings
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.model import Scenario
from platoon_cacc.sim.offline import simulate

MEASURED = load_scenario("real_sensors")
HARD = 2.0  # m/s²


def draw(seed: int) -> Scenario:
    kind, scenario = family.draw(seed)
    dice, run, common = random.Random(-seed - 1), scenario.run, scenario.common
    real, speed = MEASURED.common.sensor, scenario.leader.initial_speed
    rates = {"miss_rate": real.miss_rate, "jump_rate": real.jump_rate} if seed % 3 else {}
    sensor = replace(common.sensor, gap_noise_time=real.gap_noise_time, **rates)
    common = replace(common, sensor=sensor)
    hills = tuple(GradePoint(300.0 * n, dice.uniform(-0.1, 0.1)) for n in range(-8, 16))
    road = dice.choice([{}, {"grade": dice.choice([-0.1, 0.1, hills[0].grade])}, {"grades": hills}])
    if kind == "cut-in":
        braking = Manoeuvre(start=15 + dice.uniform(0.2, 4), acceleration=-dice.uniform(0.5, 4))
        cut_in = replace(
            run.cut_ins[0],
            gap=dice.uniform(0.3, 0.9) * speed,
            speed_difference=-dice.uniform(0, 5),
            **dice.choice([{}, {"commands": (braking,), "end": None}]),
        )
        run = replace(run, cut_ins=(cut_in,))
    brakes = [replace(common.vehicle, max_braking=dice.uniform(6, 9)) for _ in range(4)]
    members = [replace(common, vehicle=each) for each in brakes]
    overrides = {number: dice.choice(members) for number in range(1, run.vehicles)}
    return replace(scenario, run=replace(run, **road), common=common, overrides=overrides)


class Collision(NamedTuple):
    vehicle: int
    time: float
    speed: float  # at which it closed
    guaranteed: bool  # that vehicle's assumptions had held until then
    unseen: float  # s for which its target had been lost, within the 30 s before
    needed: float  # the braking that would have avoided it, from when the sensor showed the threat
    available: float


class Result(NamedTuple):
    faultless: bool  # no miss, jump or cut-in
    held: bool
    least_guaranteed: float  # the smallest gap beyond `min_gap` before any lapse of that vehicle
    collision: Collision | None  # the first; what follows it is not physical


def play(scenario: Scenario) -> Result:
    trace = simulate(scenario)
    record, hits = from_trace(trace, scenario), np.argwhere(trace.gap <= 0)
    end = hits[0][0] + 1 if len(hits) else len(trace.time)
    lapses = {number: first_lapse(record, number) for number in scenario.setups}
    until = {number: each.time if each else math.inf for number, each in lapses.items()}
    least = min(
        trace.gap[:end, n][trace.time[:end] < until[n]].min(initial=math.inf) - setup.min_gap
        for n, setup in scenario.setups.items()
    )
    collision = _collision(scenario, trace, *hits[0], until) if len(hits) else None
    faultless = not (scenario.run.cut_ins or scenario.common.sensor.has_radar_faults)
    return Result(faultless, not any(lapses.values()), float(least), collision)


def _collision(
    scenario: Scenario, trace: Trace, tick: int, number: int, until: dict[int, float]
) -> Collision:
    period, member = scenario.control_period, scenario.member(number)
    first = max(tick - round(30 / period), 0)
    lost = first + np.flatnonzero(trace.lapse[first : tick + 1, number] == Lapse.LONG_MISS)
    cut_in = first + np.flatnonzero(abs(np.diff(trace.gap[first : tick + 1, number])) > 1)
    late = member.sensor.latency + member.sensor.period
    shown = max([first, *lost[-1:], *(cut_in[-1:] + round(late / period))])
    start = shown + round((member.vehicle.tau + member.vehicle.actuator_delay) / period)
    needed = math.inf
    if start < tick:
        room = (trace.position + trace.gap)[start + 1 :, number] - trace.position[start, number]
        room, speed = np.maximum.accumulate(room), trace.speed[start, number]
        time = period * np.arange(1, len(room) + 1)
        stands = speed * time > 2 * room
        rates = np.where(stands, speed**2 / (2 * room), 2 * (speed * time - room) / time**2)
        needed = float(rates.max())
    return Collision(
        int(number),
        float(trace.time[tick]),
        float(trace.gap[tick - 1, number] - trace.gap[tick, number]) / period,
        bool(trace.time[tick] < until[number]),
        len(lost) * period,
        needed,
        member.vehicle.max_braking,
    )


def hard_brakings(hours: int, ranges_only: bool, jammed: bool) -> float:
    """Per car in 10 hours, behind a steady leader."""
    car, count = MEASURED.common, 0
    if ranges_only:
        sensor = replace(car.sensor, gap_rate_noise=0.0, closing_speed_lag=0.3)
        car = replace(car, sensor=sensor, controller=replace(car.controller, time_gap=1.5))
    car = replace(car, link=replace(car.link, blackouts=(Window(0.0),) * jammed))
    for seed in range(6 * hours):
        run = replace(MEASURED.run, vehicles=11, duration=600, seed=seed)
        trace = simulate(replace(MEASURED, run=run, leader=LeaderSettings(25.0, ()), common=car))
        count += np.count_nonzero(np.diff(1 * (trace.acceleration < -HARD), axis=0) > 0)
    return count / hours


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5000)
    parser.add_argument("--hours", type=int, default=10)
    arguments, results, causes = parser.parse_args(), [], Counter()
    for seed in range(arguments.runs):
        results.append(result := play(draw(seed)))
        if hit := result.collision:
            causes["in or after a long miss" if hit.unseen else "after a cut-in or a jump"] += 1
            avoided = f"{hit.needed:.1f} m/s²" if hit.needed < 100 else "no braking"
            print(
                f"seed {seed}: vehicle {hit.vehicle} hits at {hit.time:.1f} s and {hit.speed:.1f} "
                f"m/s{', GUARANTEED' * hit.guaranteed}, unseen for {hit.unseen:.1f} s; once it "
                f"could see, {avoided} would have avoided it, and it had {hit.available:.1f}"
            )
    held = [each.held for each in results if each.faultless]
    least = np.array([each.least_guaranteed for each in results])
    print(f"collisions: {sum(causes.values())} of {len(results):,} runs; {dict(causes)}")
    print(f"least gap beyond min_gap while guaranteed: {least.min():.2f} m (seed {least.argmin()})")
    print(f"held in {np.mean(held):.1%} of the {len(held):,} runs with no miss, jump or cut-in")
    for ranges_only in (False, True) if arguments.hours else ():
        for jammed in (False, True):
            what = ("ranges only" if ranges_only else "range rate") + ", jammed" * jammed
            rate = hard_brakings(arguments.hours, ranges_only, jammed)
            print(f"{what}: {rate:.2f} brakings harder than {HARD:g} m/s² per car in 10 hours")
