"""One follower as a linear system from its predecessor's ω to its own. See docs/proof.md."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import (
    Loop,
    beacon_ticks,
    filter_weight,
    link_ticks,
    sample_ticks,
    ticks,
)
from platoon_cacc.tuning.exponential import expm
from platoon_cacc.tuning.settings import MAX_DELAY_TICKS


class Step(NamedTuple):
    """ẋ = Ax + Bw, or x⁺ = Ax + Bw with a control period, and z = Cx."""

    A: Array
    B: Array
    C: Array


@dataclass(frozen=True)
class Model:
    """The loop between deliveries. `steps` repeat from a delivery on, once per sensor sample.

    The last state is what a delivery overwrites: the held beacon û, or the blended law's c.
    `delivery` is E, which gives the whole state just after a delivery from the rest of it.
    """

    loop: Loop
    steps: tuple[Step, ...]
    delivery: Array

    @property
    def size(self) -> int:
        return len(self.delivery)

    @property
    def ticks_per_beacon(self) -> int:
        return beacon_ticks(self.loop.beacon_period, self.loop.control_period)

    def is_stable(self) -> bool:
        """Whether the vehicle settles behind a steady predecessor."""
        cycle = np.eye(self.size - 1)
        for step in self.steps:
            cycle = step.A[:-1, :-1] @ cycle
        poles = np.linalg.eigvals(cycle)
        return bool(np.all(abs(poles) < 1 if self.loop.control_period else poles.real < 0))


def build_model(kp: float, kd: float, loop: Loop) -> Model:
    if obstacle := beyond_model(loop):
        raise InputError(obstacle)
    return _sampled(kp, kd, loop) if loop.control_period else _continuous(kp, kd, loop)


def beyond_model(loop: Loop) -> str:
    """Why there is no `Model` of this loop, or an empty string."""
    if loop.has_ranges:
        return "the exact method is for identical cars, and takes no ranges"
    if loop.speed_latency is not None or loop.sensor_wait:
        return "the exact method needs all sensors sampled together, and equally late"
    if not (period := loop.control_period):
        extra = loop.beyond_paper()
        return f"{extra[0]} can be certified only together with a control_period" if extra else ""
    if beacon_ticks(loop.beacon_period, period) % sample_ticks(loop.sensor_period, period):
        return "the exact method needs a sensor_period that divides the beacon_period"
    if (longest := longest_delay(loop)) > MAX_DELAY_TICKS:
        return (
            f"a delay of {longest} control periods is past the limit of {MAX_DELAY_TICKS} of the "
            "exact method"
        )
    return ""


def longest_delay(loop: Loop) -> int:
    """In ticks, each of which costs a state."""
    actuator, link = delay_ticks(loop)
    return max(actuator + ticks(loop.sensor_latency, loop.control_period), link)


def delay_ticks(loop: Loop) -> tuple[int, int]:
    """The actuator's and the link's delay."""
    period = loop.control_period
    return ticks(loop.actuator_delay, period), link_ticks(loop.link_delay, period)


def input_shift(loop: Loop) -> int:
    """Ticks by which the model's input lags ω of the predecessor. A lag does not change a norm."""
    actuator, link = delay_ticks(loop)
    return min(actuator, link - 1)


def held_plant(tau: float, period: float) -> tuple[Array, Array]:
    """Position, speed and acceleration over one tick of constant command, exactly."""
    flow = np.diag([1.0, 1.0, 1 / tau], k=1)
    flow[2, 2] = -1 / tau
    step = expm(flow * period)
    return step[:3, :3], step[:3, 3]


def _continuous(kp: float, kd: float, loop: Loop) -> Model:
    """The state is (e, ė, ë, u₋, û), as in the paper."""
    A = np.zeros((5, 5))
    A[0, 1] = A[1, 2] = 1
    A[2] = np.array([-kp, -kd, -1, 1, -1]) / loop.tau
    A[3, 3] = -1 / loop.time_gap
    step = Step(A, np.array([0, 0, 0, 1 / loop.time_gap, 0]), np.array([kp, kd, 0, 0, 1.0]))
    return Model(loop, (step,), np.eye(4)[[0, 1, 2, 3, 3]])


def _sampled(kp: float, kd: float, loop: Loop) -> Model:
    phases = range(sample_ticks(loop.sensor_period, loop.control_period))
    steps, corrections = zip(*(_tick(kp, kd, loop, phase) for phase in phases), strict=True)
    return Model(loop, steps, np.vstack([np.eye(len(corrections[0])), corrections[0]]))


def _tick(kp: float, kd: float, loop: Loop, phase: int) -> tuple[Step, Array]:
    """The loop of `core.loop`, with the delay that both cars share moved behind the sensors.

    The state is e, the closing speed and both accelerations; the samples of the PD term that are
    under way; the own commands under way; the closing speed's filter; for the blended law, its
    estimate, the speed gained ahead since the last sample and such samples under way; the commands
    ahead under way; and û or c. Lines are newest first, and each signal is a row over (state, w).
    Returns the step, and what a delivery on this tick would make of the last state.
    """
    (actuator, link), shift, period = delay_ticks(loop), input_shift(loop), loop.control_period
    every, blend = sample_ticks(loop.sensor_period, period), loop.law == "blend"
    wait = actuator - shift + ticks(loop.sensor_latency, period)
    samples = math.ceil((wait - 1) / every) + 1
    sizes = [4, samples, max(shift, 1), 2 * bool(loop.closing_speed_lag), (2 + samples) * blend]
    sizes += [link - shift, 1]
    rows = np.split(np.eye(sum(sizes) + 1), np.cumsum(sizes))
    motion, pd_past, own_past, lagging, estimator, ahead_past, (held,), (w,) = rows
    error, closing, own_a, ahead_a = motion
    h, weight = loop.time_gap, filter_weight(loop.time_gap, period)
    age = (phase + link + actuator - shift) % every  # ticks since the newest sample was taken

    def sensed(signal: Array, past: Array) -> tuple[Array, list[Array]]:
        """The sample that is in use, and the line after this tick."""
        line = [*past] if age else [signal, *past]
        return line[math.ceil((wait - age) / every)], line[:samples]

    ahead_line = [ahead_past[0] + weight * (w - ahead_past[0]), *ahead_past]
    free, forced = held_plant(loop.tau, period)
    forced = forced * loop.driveline_gain
    ahead = np.outer(free[:, 2], ahead_a) + np.outer(forced, ahead_line[0])
    behind, lagging_next = 0 * w, []
    if loop.closing_speed_lag:
        behind = lagging[0]
        lagging_next = _closing_filter(lagging, ahead[1], 2 * loop.closing_speed_lag / period)

    term, pd_next = sensed(kp * error + kd * (closing + behind - h * own_a), pd_past)
    estimate, estimator_next, fading = 0 * w, [], 1.0
    if blend:
        gained, gains_next = sensed(estimator[1], estimator[2:])
        arrives = (wait - age) % every == 0
        estimate = (loop.blend_lag * estimator[0] + arrives * gained) / (loop.blend_lag + period)
        gaining = ahead[1] + (lagging_next[0] - behind if lagging_next else 0)
        estimator_next = [estimate, bool(age) * estimator[1] + gaining, *gains_next]
        fading = math.exp(-loop.blend_decay * period)

    omega = term + estimate + held
    own_line = [own_past[0] + weight * (omega - own_past[0]), *own_past]
    own = np.outer(free[:, 2], own_a) + np.outer(forced, own_line[shift])
    step = np.array(
        [
            error + period * closing + ahead[0] - own[0] - h * own[1],
            closing + ahead[1] - own[1],
            own[2],
            ahead[2],
            *pd_next,
            *own_line[:-1],
            *lagging_next,
            *estimator_next,
            *ahead_line[:-1],
            fading * held,
        ]
    )
    return Step(step[:, :-1], step[:, -1], omega[:-1]), (ahead_past[-1] - estimate)[:-2]


def _closing_filter(states: Array, gained: Array, k: float) -> list[Array]:
    """Tustin's 1 / (1 + Ls + L²s²/2) with k = 2L/dt. Its first state is output less input."""
    (behind, memory), half = states, k * k / 2
    scale = 1 + k + half
    return [
        memory - ((k + half) * gained + (2 - k * k) * behind) / scale,
        -((k - half) * gained + (1 - k + half) * behind) / scale,
    ]
