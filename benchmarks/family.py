"""The supervisor over a seeded random family of platoons. It prints the worst of each quality.

A platoon has 4 to 50 cars with a lag of 0.1 to 0.6 s and a dead time of 0 to 0.4 s, which may be
up to 0.1 s slower in all than their controllers are told. Radars run at 10 to 50 Hz, up to 0.15 s
late, with up to 0.5 m and 0.3 m/s of noise. The gains are scaled to the car. Every link model and
jammer occurs. The leader keeps its speed, drives within 3 m/s², or stops at full braking; or a
stranger cuts in.
"""

import argparse
import random
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.control.settings import (
    ControllerSettings,
    SupervisorSettings,
    VehicleSettings,
)
from platoon_cacc.core.world.settings import LinkSettings, Manoeuvre, SensorSettings, Window, Zone
from platoon_cacc.core.world.strangers import CutIn
from platoon_cacc.scenario.leader import LeaderSettings
from platoon_cacc.scenario.model import AssumedSettings, Member, RunSettings, Scenario
from platoon_cacc.sim.offline import simulate

KINDS = ("steady", "driving", "full stop", "cut-in")


def draw(seed: int) -> tuple[str, Scenario]:
    dice, kind = random.Random(seed), KINDS[seed % len(KINDS)]
    vehicles, speed = round(4 * 12.5 ** dice.random()), dice.uniform(10, 33)
    member, cut_ins = _member(dice, speed), ()
    if kind == "cut-in":
        gap, slower = dice.uniform(0.4, 0.8) * speed, dice.uniform(0, 1.5)
        where = dice.randrange(1, vehicles)
        cut_ins = (CutIn(start=15, end=45, vehicle=where, gap=gap, speed_difference=-slower),)
    commands = _driving(dice, speed) if kind == "driving" else []
    if kind == "full stop":
        commands = [Manoeuvre(start=dice.uniform(5, 25), acceleration=-member.vehicle.max_braking)]
    run = RunSettings(vehicles=vehicles, duration=60 + 1.5 * vehicles, seed=seed, cut_ins=cut_ins)
    scenario = Scenario(run, LeaderSettings(speed, tuple(commands)), member)
    # From the shortest that can be held, or what a beacon's delay needs, to half a second more.
    least = max(scenario.setups[1].shortest_time_gap, 0.6)
    law = replace(member.controller, time_gap=dice.choice([least, least + dice.uniform(0, 0.5)]))
    return kind, replace(scenario, common=replace(member, controller=law))


def _member(dice: random.Random, speed: float) -> Member:
    tau, delay = dice.uniform(0.1, 0.6), dice.randrange(41) / 100
    slower, split = dice.choice([0.0, 0.1, dice.uniform(0, 0.1)]), dice.random()
    told_delay = max(delay - round(slower * split, 2), 0.0)
    told_tau = max(tau - (slower - (delay - told_delay)), 0.05)
    poor = dice.choice([1.0, dice.random()])
    sensor = SensorSettings(
        period=dice.choice([0.02, 0.04, 0.05, 0.1]),
        latency=dice.randrange(16) / 100,
        gap_noise=0.5 * poor,
        gap_rate_noise=0.3 * poor,
    )
    kd = min(0.56 / (tau + delay + sensor.latency + sensor.period / 2), 1.5)
    return Member(
        ControllerSettings(kp=kd * kd / 4.5, kd=kd),
        SupervisorSettings(trusted_dropouts=dice.randrange(3, 15)),
        VehicleSettings(tau, delay, max_braking=dice.uniform(6, 9)),
        sensor,
        _link(dice, speed),
        assumed=AssumedSettings(told_tau, told_delay),
    )


def _link(dice: random.Random, speed: float) -> LinkSettings:
    start = dice.uniform(2, 25)
    models: list[dict] = [
        {"dropouts": dice.randrange(16)},
        {"model": "bursts", "dropouts": dice.randrange(30)},
        {"model": "independent", "loss_probability": dice.uniform(0, 0.9)},
        {"model": "gilbert_elliott", "good_to_bad": 0.02, "bad_to_good": dice.uniform(0.02, 0.4)},
        {"model": "pattern", "pattern": "1" * dice.randrange(20, 200) + "0" * dice.randrange(200)},
        {"dropouts": 0, "blackouts": (Window(start),)},
        {"dropouts": 0, "blackouts": (Window(start, start + dice.uniform(1, 40)),)},
        {"dropouts": 0, "zones": (Zone(start * speed, start * speed + dice.uniform(50, 800)),)},
        {"dropouts": 0, "braking_jam": dice.uniform(0.5, 10)},
    ]
    return LinkSettings(**dice.choice(models), delay=0.02, jitter=dice.choice([0.0, 0.03]))


def _driving(dice: random.Random, speed: float) -> list[Manoeuvre]:
    commands, time = [], dice.uniform(3, 15)
    while time < 50:
        wanted = dice.choice([0.0, dice.uniform(5, 33), dice.uniform(5, 33), max(speed - 3, 0.0)])
        rate = dice.uniform(0.5, 2) if wanted > speed else -dice.choice([3.0, dice.uniform(0.5, 3)])
        if (lasts := round((wanted - speed) / rate, 2)) > 0:
            commands.append(Manoeuvre(start=time, end=time + lasts, acceleration=rate))
        time, speed = time + lasts + dice.uniform(1, 12), wanted
    return commands


class Qualities(NamedTuple):
    """Each is the worst over a run's followers."""

    smallest_gap: float
    needless_emergencies: int  # with nothing ahead braking harder than 3 m/s², and no cut-in
    off_speed: float  # as a share of the leader's, if that is steady
    braking: float  # m/s², if the leader stays within 3
    false_alarms: int  # honest beacons taken for lies, with no stranger about
    emergencies: int  # of any cause, if the leader stays within 3 m/s²


def qualities(kind: str, scenario: Scenario) -> Qualities:
    trace = simulate(scenario)
    entered = np.diff((trace.mode == Mode.EMERGENCY).astype(np.int8), axis=0) > 0
    provoked = np.minimum.accumulate(trace.acceleration[:, :-1], axis=0) < -3.001
    gentle = kind in ("steady", "driving")
    alarms = np.diff((trace.reason == Reason.BEACON_CONTRADICTS_SENSORS).astype(np.int8), axis=0)
    return Qualities(
        float(trace.gap[:, 1:].min()),
        int((entered[:, 1:] & ~provoked[1:]).sum()) * (kind != "cut-in"),
        float(abs(trace.speed / trace.speed[0, 0] - 1).max()) * (kind == "steady"),
        float(-trace.acceleration[:, 1:].min()) * gentle,
        int((alarms > 0).sum()) * (kind != "cut-in"),
        int(entered.sum()) * gentle,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5000)
    results = np.array([qualities(*draw(seed)) for seed in range(parser.parse_args().runs)])
    for name, column in zip(Qualities._fields, results.T, strict=True):
        order = np.argsort(column if name == "smallest_gap" else -column)[:5]
        print(f"{name}:", ", ".join(f"{column[seed]:.3g} (seed {seed})" for seed in order))
    print(f"runs with a needless emergency: {np.count_nonzero(results[:, 1])}")
    print(f"runs with an emergency behind a gentle leader: {np.count_nonzero(results[:, 5])}")
    print(f"runs with a false alarm: {np.count_nonzero(results[:, 4])}")
