"""One follower as a linear system from its predecessor's ω to its own. See docs/proof.md."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop, beacon_ticks, filter_weight, link_ticks, ticks
from platoon_cacc.tuning.settings import MAX_DELAY_TICKS


@dataclass(frozen=True)
class Model:
    """ẋ = Ax + Bw (or x⁺ = Ax + Bw with a control period) and z = Cx, between deliveries.

    The last state is the held beacon û, and a delivery copies the state before it into û.
    """

    loop: Loop
    A: Array
    B: Array
    C: Array

    @property
    def delivery(self) -> Array:
        """E, which gives the whole state just after a delivery from the state without û."""
        identity = np.eye(len(self.A) - 1)
        return np.vstack([identity, identity[-1]])

    @property
    def ticks_per_beacon(self) -> int:
        return beacon_ticks(self.loop.beacon_period, self.loop.control_period)

    def is_stable(self) -> bool:
        """Whether the vehicle settles behind a steady predecessor."""
        poles = np.linalg.eigvals(self.A[:-1, :-1])
        return bool(np.all(abs(poles) < 1 if self.loop.control_period else poles.real < 0))


def build_model(kp: float, kd: float, loop: Loop) -> Model:
    return _sampled(kp, kd, loop) if loop.control_period else _continuous(kp, kd, loop)


def delay_ticks(loop: Loop) -> tuple[int, int]:
    """The actuator's and the link's delay. Each tick of the longer one costs a state."""
    period = loop.control_period
    delays = ticks(loop.actuator_delay, period), link_ticks(loop.link_delay, period)
    if max(delays) > MAX_DELAY_TICKS:
        raise InputError(
            f"a delay of {max(delays)} control periods is past the limit of {MAX_DELAY_TICKS}; "
            "use a longer control_period"
        )
    return delays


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
    if loop.actuator_delay or loop.link_delay:
        raise InputError("a delay can be certified only together with a control_period")
    A = np.zeros((5, 5))
    A[0, 1] = A[1, 2] = 1
    A[2] = np.array([-kp, -kd, -1, 1, -1]) / loop.tau
    A[3, 3] = -1 / loop.time_gap
    return Model(loop, A, np.array([0, 0, 0, 1 / loop.time_gap, 0]), np.array([kp, kd, 0, 0, 1.0]))


def _sampled(kp: float, kd: float, loop: Loop) -> Model:
    """The loop of `core.loop`, with the delay that both cars share moved behind the PD term.

    The state is e, the closing speed, both accelerations, three delay lines (PD term, own command,
    predecessor's command; newest first) and û. Each signal below is a row over (state, w).
    """
    actuator, link = delay_ticks(loop)
    shift = input_shift(loop)
    sizes = [4, actuator - shift, max(shift, 1), link - shift, 1]
    rows = np.split(np.eye(sum(sizes) + 1), np.cumsum(sizes))
    (error, closing, own_a, ahead_a), pd_past, own_past, ahead_past, (held,), (w,) = rows
    h, weight = loop.time_gap, filter_weight(loop.time_gap, loop.control_period)

    pd_line = [kp * error + kd * (closing - h * own_a), *pd_past]
    omega = pd_line[-1] + held
    own_line = [own_past[0] + weight * (omega - own_past[0]), *own_past]
    ahead_line = [ahead_past[0] + weight * (w - ahead_past[0]), *ahead_past]

    free, forced = held_plant(loop.tau, loop.control_period)
    own = np.outer(free[:, 2], own_a) + np.outer(forced, own_line[shift])
    ahead = np.outer(free[:, 2], ahead_a) + np.outer(forced, ahead_line[0])
    step = np.array(
        [
            error + loop.control_period * closing + ahead[0] - own[0] - h * own[1],
            closing + ahead[1] - own[1],
            own[2],
            ahead[2],
            *pd_line[:-1],
            *own_line[:-1],
            *ahead_line[:-1],
            held,
        ]
    )
    return Model(loop, step[:, :-1], step[:, -1], omega[:-1])
