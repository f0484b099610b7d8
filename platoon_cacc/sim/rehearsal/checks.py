"""What a drive must show. Each check gives a failure, with what to change, or nothing."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.control.modes import Mode
from platoon_cacc.sim.rehearsal.driving import Drive
from platoon_cacc.sim.rehearsal.stage import Stage

GROWTH = 1.05  # by which a change of speed may grow from car to car
RESTLESS = 0.3  # of the comfortable acceleration, that steady following may use
RINGING = 0.35  # of the leader's manoeuvre, that may be left of it at the end


class Failure(NamedTuple):
    problem: str
    advice: str


Check = Callable[[Stage, Drive], Failure | None]


def smallest_gap(drive: Drive) -> float:
    return float(drive.gap[:, 1:].min())


def least_gap(stage: Stage) -> float:
    """The supervisor aims for twice this."""
    return stage.setup.min_gap / 2


def emergencies(drive: Drive) -> int:
    return int(np.sum(np.diff(1 * (drive.mode == Mode.EMERGENCY), axis=0, prepend=0) > 0))


def keeps_its_distance(stage: Stage, drive: Drive) -> Failure | None:
    if (gap := smallest_gap(drive)) >= least_gap(stage):
        return None
    problem = f"the gap falls to {gap:.2f} m, below {least_gap(stage):g} m"
    advice = "raise controller.time_gap and standstill_gap, or drive more slowly"
    if drive.gap[:, 1:].max() > (sight := stage.car.sensor.max_range):
        advice = f"it sees only {sight:g} m ahead; drive more slowly, or set supervisor.set_speed"
    return Failure(problem if gap > 0 else "it collides", advice)


def has_no_fault(stage: Stage, drive: Drive) -> Failure | None:
    if drive.fault is None:
        return None
    advice = "raise supervisor.sensor_timeout, or range.noise if echoes are being refused"
    if "stale" not in drive.fault:
        advice = "check vehicle.gain, vehicle.max_braking and supervisor.stop_speed"
    return Failure(f"the adapter stops the vehicle for good, because {drive.fault}", advice)


def holds_its_time_gap(stage: Stage, drive: Drive) -> Failure | None:
    if (warning := stage.setup.time_gap_warning(round(stage.speed, 2))) is None:
        return None
    if not stage.car.controller.policy[1]:
        return Failure(
            warning, "choose a law with a time gap; no constant spacing leaves room to stop"
        )
    held = math.ceil(100 * stage.setup.time_gap_at(stage.speed) - 1e-6) / 100
    return Failure(warning, f"tune for a time gap of at least {held:g} s")


def has_no_emergency(stage: Stage, drive: Drive) -> Failure | None:
    if not emergencies(drive):
        return None
    return Failure(
        "it brakes as in an emergency, with no need",
        "raise controller.time_gap, or state the sensors' noise and period under sensor",
    )


def believes_the_link(stage: Stage, drive: Drive) -> Failure | None:
    if not np.any(drive.mode == Mode.FALLBACK):
        return None
    return Failure(
        "it gives up a link that is honest and within its tolerance",
        "check the lag and the dead time, and state the sensors' noise and delay under sensor",
    )


def is_calm(stage: Stage, drive: Drive) -> Failure | None:
    most = RESTLESS * stage.car.supervisor.comfort_acceleration
    # A speed loop turns each new command into a spike that the vehicle's speed hardly shows.
    span = max(1, round(0.2 / drive.time[1]))
    peak = float(np.abs(drive.speed[span:, 1:] - drive.speed[:-span, 1:]).max() / drive.time[span])
    if peak <= most:
        return None
    return Failure(
        f"behind a steady leader it accelerates or brakes at {peak:.2g} m/s², above {most:.2g}",
        "the gains are too high for this noise and lag; lower kd, or raise range.smoothing",
    )


def does_not_amplify(stage: Stage, drive: Drive) -> Failure | None:
    swing = np.ptp(drive.speed, axis=0)
    if (growth := float(np.max(swing[1:] / swing[:-1]))) <= GROWTH:
        return None
    return Failure(
        f"a change of speed grows {growth:.2f} times from one car to the next",
        "tune for this car and its sensors, or raise controller.time_gap",
    )


def settles(stage: Stage, drive: Drive) -> Failure | None:
    late = drive.time > drive.time[-1] - 4
    left = np.ptp(drive.acceleration[late, 1:], axis=0).max() / np.ptp(drive.acceleration[:, 0])
    if left <= RINGING:
        return None
    return Failure(
        "it keeps swinging after the leader has settled",
        "the gains are too high for this lag and dead time; tune for this car",
    )


def stays_put(stage: Stage, drive: Drive) -> Failure | None:
    crept = float(drive.speed[:, 1:].sum(axis=0).max() * drive.time[1])
    if crept <= stage.car.controller.standstill_gap / 40:
        return None
    return Failure(
        f"it creeps {crept:.2g} m", "raise supervisor.stop_speed above the noise of the speed"
    )


def keeps_up(stage: Stage, drive: Drive) -> Failure | None:
    if (share := drive.speed[-1, 1] / drive.speed[-1, 0]) >= 0.8:
        return None
    return Failure(
        f"it reaches only {share:.0%} of the leader's speed",
        "raise supervisor.comfort_acceleration, and check set_speed and the range sensor's limits",
    )


def comes_to_rest(stage: Stage, drive: Drive) -> Failure | None:
    if drive.speed[-1, 1] < stage.car.supervisor.stop_speed:
        return None
    return Failure(
        "it rolls on behind a stopped leader",
        "check vehicle.max_braking and supervisor.hold_braking",
    )


def stops(stage: Stage, drive: Drive) -> Failure | None:
    if drive.speed[-1, 1] < stage.car.supervisor.stop_speed:
        return None
    return Failure("it drives on unseeing", "lower supervisor.sensor_timeout")
