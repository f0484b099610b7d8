"""How well `identify` recovers seeded cars, and how long it takes over ten minutes of log.

The cars play `step_test`: the leader in open loop, and its follower in closed loop on noisy
sensors. Pass a number to change how many there are of each kind.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.sim.offline import simulate
from platoon_cacc.tuning.identification import Signal, fit_response

SPEED_NOISE, ACCELERATION_NOISE = 0.03, 0.1


def log_of(seed: int, vehicle: int) -> tuple[tuple[float, float], list[Signal]]:
    """The true lag and dead time; and the command at 100 Hz, speed and acceleration at 50."""
    dice = np.random.default_rng(seed)
    tau, delay = dice.uniform(0.1, 0.8), dice.integers(51) / 100
    scenario = load_scenario(
        "step_test", tau=tau, actuator_delay=delay, kp=0.1, kd=0.6, time_gap=2.5, seed=seed
    )
    noises = {"speed_noise": SPEED_NOISE, "acceleration_noise": ACCELERATION_NOISE}
    sensor = replace(scenario.common.sensor, gap_noise=0.1, gap_rate_noise=0.1, **noises)
    trace = simulate(replace(scenario, common=replace(scenario.common, sensor=sensor)))
    measured = [
        Signal(trace.time[::2], dice.normal(values[::2, vehicle], noise))
        for values, noise in ((trace.speed, SPEED_NOISE), (trace.acceleration, ACCELERATION_NOISE))
    ]
    return (tau, delay), [Signal(trace.time, trace.command[:, vehicle]), *measured]


def recovery(cars: int, vehicle: int, with_acceleration: bool) -> None:
    errors, inside, widths = [], [], []
    for seed in range(cars):
        truth, (command, speed, felt) = log_of(seed, vehicle)
        found = fit_response(command, speed=speed, acceleration=felt if with_acceleration else None)
        low, high = np.transpose([found.tau_range, found.actuator_delay_range])
        errors.append(np.abs(np.subtract((found.tau, found.actuator_delay), truth)))
        inside.append(np.all((low <= truth) & (truth <= high)))
        widths.append(high - low)
    print(
        f"{'closed' if vehicle else 'open'} loop, {'both' if with_acceleration else 'speed'}: "
        f"worst errors "
        f"{np.max(errors, axis=0).round(3)} s, both in their ranges {np.mean(inside):.0%}, "
        f"mean widths {np.mean(widths, axis=0).round(3)} s",
        flush=True,
    )


def ten_minutes(folder: Path) -> None:
    scenario = load_scenario("step_test", tau=0.4, actuator_delay=0.3, duration=600)
    steps = np.random.default_rng(0).choice([0.5, 1.0, 2.0], 100)
    samples = tuple(np.column_stack([steps, -steps]).ravel())
    leader = replace(scenario.leader, commands=(), samples=samples, sample_period=3.0)
    trace = simulate(replace(scenario, leader=leader))
    table = np.column_stack(
        [trace.time, trace.command[:, 0], trace.acceleration[:, 0], trace.speed[:, 0]]
    )
    table[:, 2:] = np.random.default_rng(0).normal(table[:, 2:], (ACCELERATION_NOISE, SPEED_NOISE))
    np.savetxt(folder / "log.csv", table, "%.4f", ",", header="time,accel_cmd,accel,speed")
    for flags in ([], ["-o", str(folder / "car.yaml")]):
        command = [
            sys.executable,
            "-m",
            "platoon_cacc.cli.main",
            "identify",
            str(folder / "log.csv"),
        ]
        start, quiet = time.perf_counter(), subprocess.DEVNULL
        with subprocess.Popen([*command, *flags], stdout=quiet, stderr=quiet) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit("identify failed")
        print(
            f"ten minutes at 100 Hz{', with file and picture' if flags else ''}: "
            f"{time.perf_counter() - start:.1f} s "
            f"({usage.ru_utime + usage.ru_stime:.1f} s of CPU), "
            f"at most {usage.ru_maxrss / 1024:.0f} MB"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        ten_minutes(Path(scratch))
    for loop in (0, 1):
        for measured in (True, False):
            recovery(int(sys.argv[1]) if sys.argv[1:] else 50, loop, measured)
