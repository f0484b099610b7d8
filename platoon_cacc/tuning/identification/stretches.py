"""Which samples of a log show the vehicle answering its command."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.identification.model import (
    DELAY,
    GAIN,
    TAU,
    Mask,
    Solution,
    Windows,
    solve,
)
from platoon_cacc.tuning.identification.signals import Signal, noise_of
from platoon_cacc.tuning.identification.uncertainty import blocks

CRAWL = 1.0  # m/s; or a twentieth of the top speed, if that is less
SILENCE = 0.5  # s, or five periods: a longer pause in a steady command is no command
_REWEIGHINGS = 3


def near(time: Array, marks: Array, before: float, after: float) -> Mask:
    """The times from `before` ahead of any of the sorted `marks` until `after` it."""
    found: Mask = np.searchsorted(marks, time + before, "right") > np.searchsorted(
        marks, time - after
    )
    return found


def disengaged(command: Signal, time: Array, delay: float) -> Mask:
    """Where no command is in force, or none was `delay` ago."""
    steps = np.diff(command.time)
    # A log that holds only the changes of the command has no pauses.
    steady = np.median(steps) < SILENCE
    silence = max(SILENCE, 5 * float(np.median(steps))) if steady else np.inf
    last = Signal(command.time, command.time).held_at(time)
    off = np.isnan(command.held_at(time)) | (time < last) | (time - last > silence)
    off |= time > command.time[-1] + np.median(steps)
    return (
        near(time, np.append(command.time[0], time[off & (time > command.time[0])]), 0, delay) | off
    )


def standing(speed: Signal, time: Array) -> Mask:
    """Brakes hold a standing vehicle, and one that reverses is outside the model."""
    smooth = Signal(speed.time, speed.mean_around(speed.time, 0.2))
    noise = noise_of(speed) * np.sqrt(min(np.median(np.diff(speed.time)) / 0.2, 1.0))
    crawl = max(min(CRAWL, float(smooth.value.max()) / 20), 2 * noise)
    return near(time, time[np.interp(time, *smooth) <= crawl], 0.1, 0.1)


def seems_to_stand(command: Signal, acceleration: Signal) -> Mask:
    """With no speed to tell: for two seconds the vehicle is told to brake, and does nothing."""
    time = acceleration.time
    asked = command.held_at(time)
    idle = np.abs(acceleration.mean_around(time, 0.5)) < -0.15 * asked
    return near(time, time[~near(time, time[~idle], 1.0, 1.0)], 1.5, 1.5)


def strays(windows: Windows, predict: Callable[..., Array], start: Solution) -> Array:
    """The times at which the vehicle did something else than it was told, as in a takeover.

    There the error is far above that of the well-fitting stretches, and about as large as the
    model's answer to the command. Dropping smaller ones would flatter the car.
    """
    starts = blocks(windows.time)
    sizes = np.diff(starts, append=len(windows.time))

    def by_block(values: Array) -> Array:
        result: Array = np.sqrt(np.add.reduceat(values**2, starts) / sizes)
        return result

    values, error = start.values, by_block(start.residual)
    moved = by_block(windows.unexplained(predict(*values), values[0]))
    lively = moved >= 0.2 * np.quantile(moved, 0.9)
    size = np.sqrt(np.mean(moved[lively] ** 2))
    # Strays pull a plain fit towards them, so the worse a block fits, the less it counts.
    for _ in range(_REWEIGHINGS):
        if error.max() <= max(0.3 * size, 2 * np.quantile(error[lively], 0.25)):
            break
        weight = np.repeat(1 / (1 + (error / (np.median(error[lively]) + 1e-9)) ** 2), sizes)
        robust = solve(windows.weighted(weight), predict, list(values), (TAU, DELAY, GAIN))
        values, error = robust.values, by_block(robust.residual / weight)
    usual = np.quantile(error[lively], 0.25)
    off = error > np.maximum(0.8 * moved, max(5 * usual, 0.3 * size))
    # One slow answer of the brakes belongs to the car. A takeover lasts, or is unmistakable.
    lasts = np.convolve(np.convolve(off, [1, 1, 1])[1:-1] == 3, [1, 1, 1])[1:-1] > 0
    times: Array = windows.time[np.repeat(off & (lasts | (error > 12 * usual)), sizes)]
    return times
