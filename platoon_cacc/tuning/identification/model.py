"""The model τẋ = g·u(t - d) - x, and its least-squares fit to the usable stretches of a log."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dtbsv
from scipy.optimize import least_squares

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.identification.signals import Signal

STEP = 0.01  # s, of the grid on which the model runs
TAU, DELAY, GAIN = (0.01, 5.0), (0.0, 2.0), (-1e3, 1e3)  # what the fit may choose from
WINDOW = 30.0  # s for which drag and slope are taken as constant
SLOPED_WINDOW = 5.0  # s, the same where they add up in a speed
SHORTEST_STRETCH = 1.0  # s

Mask = NDArray[np.bool_]
Bounds = tuple[float, float]


def _fading_sum(values: Array, decay: float) -> Array:
    """y[k] = decay·y[k-1] + values[k]. Importing scipy.signal for it takes as long as a fit."""
    band = np.full((2, len(values)), -decay, order="F")
    result: Array = dtbsv(1, band, values, lower=1, diag=1)
    return result


class Model:
    """Turns a command into the measured quantity.

    `order` is 1 where that is the integral of x, as a speed under an acceleration command, and -1
    where it is its derivative.
    """

    def __init__(self, command: Signal, order: int) -> None:
        time, value = command.known()
        self.order = order
        self.grid = np.arange(time[0], time[-1] + 2 * STEP, STEP)
        # The mean over each step keeps the timing of a held command to well within a step.
        time = np.append(time, self.grid[-1] + STEP)
        area = np.concatenate([[0.0], np.cumsum(value * np.diff(time))])
        self.command: Array = np.diff(np.interp(np.append(self.grid, time[-1]), time, area)) / STEP

    def response(self, command: Array, tau: float) -> Array:
        """On the grid, with no dead time and a gain of 1."""
        decay = math.exp(-STEP / tau)
        state = _fading_sum(np.append(command[0], (1 - decay) * command[:-1]), decay)
        if self.order == 1:
            return STEP * (np.cumsum(command) - command) - tau * state
        return np.gradient(state, STEP) if self.order == -1 else state

    def at(self, values: Array, time: Array) -> Array:
        result: Array = np.interp(time, self.grid, values)
        return result

    def predict(self, command: Array, time: Array, tau: float, delay: float, gain: float) -> Array:
        return gain * self.at(self.response(command, tau), time - delay)


class Windows:
    """The samples to fit, cut into windows in which what the model cannot know is left free.

    That is an offset, which in a speed is also a slope, and the state at the start of a stretch.
    """

    def __init__(self, measured: Signal, usable: Mask, sloped: bool) -> None:
        rows = np.flatnonzero(usable)
        hole = max(5 * float(np.median(np.diff(measured.time))), SHORTEST_STRETCH)
        breaks = (np.diff(rows) > 1) | (np.diff(measured.time[rows]) > hole)
        pieces: list[Array] = []
        opens = []
        for stretch in np.split(rows, np.flatnonzero(breaks) + 1):
            span = np.ptp(measured.time[stretch]) if len(stretch) > 5 else 0.0
            if span >= SHORTEST_STRETCH:
                count = max(
                    1, min(round(span / (SLOPED_WINDOW if sloped else WINDOW)), len(stretch) // 6)
                )
                pieces += np.array_split(stretch, count)
                opens += [1.0] + [0.0] * (count - 1)
        self.rows = np.concatenate(pieces) if pieces else rows[:0]
        self.time, self.measured = measured.time[self.rows], measured.value[self.rows]
        self._sizes = np.array([len(piece) for piece in pieces], dtype=int)
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._opening = np.repeat(opens, self._sizes)
        self._elapsed = self.time - np.repeat(self.time[self._starts], self._sizes)
        self._weight: Array | float = 1.0
        self._shapes = [np.ones(len(self.rows)), self._elapsed][: 1 + sloped] if pieces else []
        self._basis = self._orthonormal(self._shapes)
        self._memory = math.inf
        self._filtered_basis = self._basis
        self._start_state = (math.nan, self._opening)

    def weighted(self, weight: Array) -> Windows:
        """The same, with the error of each sample multiplied by its `weight`."""
        other = copy.copy(self)
        other._weight, other._start_state = weight, (math.nan, self._opening)
        other._basis = self._orthonormal([weight * shape for shape in self._shapes])
        return other

    def forgetting(self, memory: float) -> Windows:
        """The same, but errors that build up more slowly than `memory` seconds count for little.

        Wind and slope are such errors. In closed loop the command answers them, which biases a
        fit that takes them for white.
        """
        other = copy.copy(self)
        other._memory = memory / float(np.median(np.diff(self.time)))  # in samples
        count = np.arange(len(self.rows)) - np.repeat(self._starts, self._sizes)
        fading = np.exp(-np.minimum(count / other._memory, 50.0))
        other._filtered_basis = self._orthonormal([fading, count * fading][: len(self._basis)])
        other._start_state = (math.nan, self._opening)
        return other

    def unexplained(self, values: Array, tau: float) -> Array:
        """`values` without what is left free."""
        if self._start_state[0] != tau:
            fading = self._opening * np.exp(-np.minimum(self._elapsed / tau, 50.0))
            self._start_state = (tau, self._unit(self._opening * self._filtered(fading)))
        return self._without(self._filtered(values), [self._start_state[1]])

    def _filtered(self, values: Array) -> Array:
        values = self._without(self._weight * values, self._basis)
        if self._memory == math.inf:
            return values
        for _ in self._basis:
            values = _fading_sum(np.diff(values, prepend=0.0), math.exp(-1 / self._memory))
        return self._without(values, self._filtered_basis)

    def _orthonormal(self, shapes: Sequence[Array]) -> list[Array]:
        basis: list[Array] = []
        for shape in shapes:
            basis.append(self._unit(self._without(shape, basis)))
        return basis

    def _unit(self, shape: Array) -> Array:
        unit: Array = shape / np.sqrt(self._sums(shape * shape) + 1e-20)
        return unit

    def _without(self, values: Array, basis: Sequence[Array]) -> Array:
        for unit in basis:
            values = values - unit * self._sums(unit * values)
        return values

    def _sums(self, values: Array) -> Array:
        return np.repeat(np.add.reduceat(values, self._starts), self._sizes)


@dataclass(frozen=True)
class Solution:
    values: Array
    residual: Array
    jacobian: Array

    @property
    def error(self) -> float:
        return float(self.residual @ self.residual)

    @property
    def noise(self) -> float:
        """The variance of the part of the residual that changes from sample to sample."""
        return float(np.mean(np.diff(self.residual) ** 2) / 2)

    @property
    def misfit(self) -> float:
        """The rest of the squared error: where the car is not the model."""
        return max(self.error - self.noise * len(self.residual), 0.0)

    def beats(self, simpler: Solution) -> bool:
        """Whether it explains more than chance would, and a fair part of the other's misfit."""
        chance = 40 * self.error / len(self.residual)
        return simpler.error - self.error > max(chance, 0.25 * simpler.misfit)


def solve(
    windows: Windows,
    predict: Callable[..., Array],
    start: Sequence[float],
    bounds: Sequence[Bounds],
) -> Solution:
    """Fit the arguments of `predict`, of which the first is a lag."""
    low, high = np.transpose(bounds)
    size = float(np.std(windows.measured)) + 1e-12

    def residual(values: Array) -> Array:
        return windows.unexplained(windows.measured - predict(*values), values[0]) / size

    def jacobian(values: Array) -> Array:
        here, nudge = residual(values), 1e-3
        steps = nudge * np.eye(len(values))
        return np.transpose([(residual(values + step) - here) / nudge for step in steps])

    inside = np.clip(start, low + 1e-3, high - 1e-3)
    found = least_squares(
        residual, inside, jacobian, (low, high), ftol=1e-5, xtol=1e-4, gtol=1e-12, max_nfev=25
    )
    return Solution(found.x, size * found.fun, size * found.jac)


def first_guess(model: Model, windows: Windows) -> tuple[float, float, float]:
    """The best lag, dead time and gain on a coarse grid, since the error has several minima."""
    best, guess = -1.0, (0.3, 0.1, 1.0)
    for tau in (0.04, 0.15, 0.4, 1.0, 2.5):
        response = model.response(model.command, tau)
        measured = windows.unexplained(windows.measured, tau)
        for delay in (0.0, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 1.2, 1.5, 1.9):
            shape = windows.unexplained(model.at(response, windows.time - delay), tau)
            gain = float(shape @ measured / (shape @ shape + 1e-12))
            # Half a period late, a swinging command also fits with its sign turned.
            if (score := gain * (shape @ measured) * (1.0 if gain > 0 else 0.8)) > best:
                best, guess = score, (tau, delay, gain)
    return guess
