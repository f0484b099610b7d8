"""The motion of the leader that turns a loss pattern into a visible attack."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.control.law import filtered
from platoon_cacc.core.loop import Loop, filter_weight
from platoon_cacc.tuning.attacks import Pattern
from platoon_cacc.tuning.model import Model, build_model, delay_ticks, input_shift

# How far above the bound to aim, and for how many seconds at most. The first that works is taken.
GOALS = ((2e-2, 30.0), (5e-3, 60.0), (1e-3, 150.0), (2e-4, 400.0), (2e-5, 900.0))
MAX_TICKS = 200_000
PEAK_COMMAND = 2.0  # m/s²
PEAK_SPEED_CHANGE = 4.0  # m/s


class Replay(NamedTuple):
    """The leader's command for each tick from 0, and the pattern turned to start at time 0."""

    commands: Array
    pattern: Pattern


def worst_input(kp: float, kd: float, loop: Loop, pattern: Pattern) -> Replay | None:
    """A short input that the first follower amplifies past the bound. `loop` must be sampled."""
    model, bound = build_model(kp, kd, loop), math.sqrt(1 + loop.epsilon)
    for excess, seconds in GOALS:
        horizon = min(MAX_TICKS, round(seconds / loop.control_period))
        if found := _input_with_gain(model, pattern, bound + excess, horizon):
            omega, turned = found
            # The model's time starts when the beacon of time 0 arrives, and its input lags.
            lead_in = np.zeros(delay_ticks(loop)[1] - input_shift(loop))
            lead_out = np.zeros(input_shift(loop))
            return Replay(_commands(np.concatenate([lead_in, omega, lead_out]), loop), turned)
    return None


def _input_with_gain(
    model: Model, pattern: Pattern, gain: float, horizon: int
) -> tuple[Array, Pattern] | None:
    """Run the Riccati recursion backwards until it escapes, then its feedback forwards.

    The tick of the escape is the latest from which `gain` can be reached, starting from rest.
    """
    deliver = model.delivery @ np.eye(model.size)[:-1]
    P = np.zeros_like(deliver)
    feedback: list[tuple[Array, int]] = []  # last tick first, with the ticks since a delivery
    for count, losses in enumerate(itertools.cycle(reversed(pattern)), 1):
        for tick in reversed(range((losses + 1) * model.ticks_per_beacon)):
            A, B, C = model.steps[tick % len(model.steps)]
            PB = P @ B
            if (room := gain**2 - B @ PB) <= 0:
                state, omega = B, [0.0] * tick + [1.0]
                for row, since in reversed(feedback):
                    A, B, _ = model.steps[since % len(model.steps)]
                    state = state if since else deliver @ state
                    omega.append(float(row @ state))
                    state = A @ state + B * omega[-1]
                turn = -count % len(pattern)
                return np.array(omega), pattern[turn:] + pattern[:turn]
            push = PB @ A
            feedback.append((push / room, tick))
            P = np.outer(C, C) + A.T @ P @ A + np.outer(push, push) / room
        P = deliver.T @ (P + P.T) @ deliver / 2
        if len(feedback) > horizon:
            break
    return None


def _commands(omega: Array, loop: Loop) -> Array:
    weight = filter_weight(loop.time_gap, loop.control_period)
    commands = np.array(list(itertools.accumulate(omega, lambda u, w: filtered(u, w, weight))))
    speed_change = abs(np.cumsum(commands)).max() * loop.control_period
    return commands * min(PEAK_COMMAND / abs(commands).max(), PEAK_SPEED_CHANGE / speed_change)
