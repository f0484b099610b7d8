"""Finds where a vehicle was asked for more acceleration or braking than it gave."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.identification.model import (
    DELAY,
    GAIN,
    STEP,
    TAU,
    Bounds,
    Mask,
    Model,
    Solution,
    Windows,
    solve,
)
from platoon_cacc.tuning.identification.signals import Signal

EXCESS = 1.1  # times a limit that must have been asked for, for it to count as one
MATCH = 0.15  # of a limit, by which the hardest that was seen may differ from it
_UNLIMITED = 1e3


class Saturation(NamedTuple):
    braking: float  # m/s², positive; infinite if the log does not reach it
    acceleration: float
    beyond: Mask  # on the model's grid, timed as the vehicle's motion


def find_saturation(
    model: Model, windows: Windows, linear: Solution, hardest: Bounds, speed: Signal | None
) -> Saturation:
    """Fit the model with limits, and keep those that it needs. `speed` is for a speed command.

    A limit must be the `hardest` braking or acceleration that was seen, or it is another misfit.
    """
    kind = _LimitedCommand(model, windows) if speed is None else _LimitedRate(model, speed, windows)
    start = kind.start(*linear.values)
    bounds = [TAU, DELAY, GAIN, GAIN]

    def fitted(values: list[float], sides: tuple[int, ...]) -> Solution:
        def predict(*given: float) -> Array:
            limits = dict(zip(sides, given[4:], strict=True))
            return kind.predict(*given[:4], *(limits.get(side, _UNLIMITED) for side in (-1, 1)))

        return solve(kind.windows, predict, values, bounds + [(0.01, _UNLIMITED)] * len(sides))

    def most(values: Array, side: int) -> float:
        return float(np.max(side * model.at(kind.demand(*values[:4]), windows.time)))

    plain = fitted(start, ())
    tried = tuple(side for side in (-1, 1) if most(plain.values, side) > 0.02)
    first = [min(0.9 * hardest[side > 0], 0.8 * most(plain.values, side)) for side in tried]
    # A limit makes a linear fit too slow, so that is not the only start.
    tau, delay, *gains = plain.values
    starts = ([tau, delay, *gains], [tau / 4, delay + tau / 8, *kind.start(0, 0, 1)[2:]])
    best = min((fitted([*each, *first], tried) for each in starts), key=lambda each: each.error)
    needed = best.beats(plain) and best.beats(linear)
    limits = dict(zip(tried, best.values[4:], strict=True)) if needed else {}
    for side in list(limits):
        others = {key: limit for key, limit in limits.items() if key != side}
        without = fitted([*best.values[:4], *others.values()], tuple(others))
        reached = (
            abs(hardest[side > 0] / limits[side] - 1) < MATCH or best.misfit < 0.1 * plain.misfit
        )
        exceeded = most(best.values, side) > EXCESS * limits[side]
        if not (reached and exceeded and best.beats(without)):
            best, limits = without, dict(zip(others, without.values[4:], strict=True))
    braking, acceleration = (float(limits.get(side, math.inf)) for side in (-1, 1))
    demand = kind.demand(*best.values[:4])
    return Saturation(braking, acceleration, (demand < -braking) | (demand > acceleration))


class _LimitedCommand:
    """Braking has a gain of its own here, so that weak brakes do not pass for a limit."""

    def __init__(self, model: Model, windows: Windows) -> None:
        self._model, self.windows = model, windows

    def start(self, tau: float, delay: float, gain: float) -> list[float]:
        return [tau, delay, gain, gain]

    def demand(self, tau: float, delay: float, gain: float, braking_gain: float) -> Array:
        return self._model.at(self._scaled(gain, braking_gain), self._model.grid - delay)

    def predict(
        self, tau: float, delay: float, gain: float, braking_gain: float, low: float, high: float
    ) -> Array:
        limited = np.clip(self._scaled(gain, braking_gain), -low, high)
        return self._model.predict(limited, self.windows.time, tau, delay, 1.0)

    def _scaled(self, gain: float, braking_gain: float) -> Array:
        return self._model.command * np.where(self._model.command < 0, braking_gain, gain)


class _LimitedRate:
    """A speed loop, v̇ = (g·u + offset - v) / τ within limits, with the measured v on the right."""

    def __init__(self, model: Model, speed: Signal, windows: Windows) -> None:
        self._model, self.windows = model, windows
        self._speed = np.interp(
            model.grid + STEP / 2, speed.time, speed.mean_around(speed.time, 0.11)
        )
        used = np.interp(model.grid, speed.time, np.isin(speed.time, windows.time).astype(float))
        self._used = used > 0

    def start(self, tau: float, delay: float, gain: float) -> list[float]:
        return [tau, delay, gain, 0.0]

    def demand(self, tau: float, delay: float, gain: float, offset: float) -> Array:
        asked = self._model.at(self._model.command, self._model.grid - delay)
        return self._used * (gain * asked + offset - self._speed) / tau

    def predict(
        self, tau: float, delay: float, gain: float, offset: float, low: float, high: float
    ) -> Array:
        rate = np.clip(self.demand(tau, delay, gain, offset), -low, high)
        return self._model.at(STEP * (np.cumsum(rate) - rate), self.windows.time)
