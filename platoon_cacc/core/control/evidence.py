"""What the guard and the law are handed, made from a reading and the estimates."""

from __future__ import annotations

import math

from platoon_cacc.core.control.estimate.own_motion import Own
from platoon_cacc.core.control.estimate.target import Change, Target
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.safety.guard import Evidence, Guard, Outlook
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.supervisor.early_braking import sure_braking
from platoon_cacc.core.control.time_gaps import GENTLE


def guard_for(setup: Setup) -> Guard:
    return Guard(setup.assumptions, setup.noise_band + GENTLE, setup.initial_command)


def evidence_of(reading: Reading, own: Own, target: Target, tolerated_miss: float) -> Evidence:
    """Whatever the tracker made of the sample, it can only move it nearer."""
    return Evidence(
        own.speed,
        own.age,
        reading.has_target and own.sampled,
        reading.gap - target.discount,
        own.radar_speed + reading.gap_rate,
        own.travel + reading.gap - target.jumps,
        target.change >= Change.OTHER,
        target.gap if target.exists else math.inf,
        target.speed,
        sure_braking(target),
        target.unseen,
        tolerated_miss,
    )


def believed(reading: Reading, own: Own, target: Target) -> Reading:
    """For the law: the raw sample, as its certificate assumes, or else the prediction."""
    gap, rate = reading.gap - target.discount, reading.gap_rate
    if not target.exists:
        gap = rate = 0.0
    elif not target.seen:
        gap, rate = target.gap, target.speed - own.radar_speed
    return Reading(own.speed, own.acceleration, gap, rate, target.exists, reading.age)


def lapse_of(target: Target, outlook: Outlook) -> Lapse:
    """The guard's own finding, or else the tracker's."""
    if target.change != Change.NONE and target.change != Change.FOUND:
        return Lapse.TARGET_JUMPED
    return Lapse.SENSOR_ERROR if outlook.lapse == Lapse.NONE and target.noisy else outlook.lapse
