"""From a command and a measured motion to a lag, a dead time and a gain, or to a refusal."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.tuning.identification import stretches
from platoon_cacc.tuning.identification.model import (
    DELAY,
    GAIN,
    TAU,
    Bounds,
    Mask,
    Model,
    Solution,
    Windows,
    first_guess,
    solve,
)
from platoon_cacc.tuning.identification.saturation import Saturation, find_saturation
from platoon_cacc.tuning.identification.signals import Signal, noise_of
from platoon_cacc.tuning.identification.uncertainty import margins

MAX_DURATION = 4 * 3600.0  # s
MAX_PERIOD = 0.26  # s between two samples of the motion
LEAST_TIME = 4.0  # s of usable log
LEAST_EXPLAINED = 0.5  # of the motion's variance
WIDEST_MARGIN = 0.2  # s, or two thirds of lag plus dead time, to either side of each
PLAUSIBLE_GAIN = (0.4, 2.0)
SUSTAINED = 0.5  # s over which the hardest braking and acceleration are averaged
MEMORIES = (3.0, 1.0, 0.4, 0.2)  # s; see `Windows.forgetting`
_FINEST = 0.01  # s; faster samples are averaged
_ROUNDS = 4  # of leaving out what does not follow the command
_ADVICE = "record the step test (docs/identify.md)"


@dataclass(frozen=True)
class Branch:
    tau: float
    actuator_delay: float
    gain: float


@dataclass(frozen=True)
class Response(Branch):
    """`braking` and `accelerating` are given only where they differ; the ranges then hold both."""

    tau_range: Bounds
    actuator_delay_range: Bounds
    gain_range: Bounds
    explained: float  # share of the motion's variance, R²
    hardest_braking: float  # m/s², positive
    hardest_acceleration: float
    max_braking: float | None  # only if the vehicle was asked for more, and did not give it
    max_acceleration: float | None
    braking: Branch | None
    accelerating: Branch | None
    quantity: str  # what was fitted: "acceleration" or "speed"
    measured: Signal
    fitted: Array  # at the times of `measured`; NaN where left out
    left_out: dict[str, Mask]  # by reason

    def seconds(self, samples: Mask) -> float:
        return _seconds(self.measured, samples)


def fit_response(
    command: Signal,
    *,
    speed: Signal | None = None,
    acceleration: Signal | None = None,
    commands_speed: bool = False,
    every_command: bool = True,
) -> Response:
    """Fit τȧ = g·u(t - d) - a or, with `commands_speed`, τv̇ = g·u(t - d) - v.

    The signals share a clock, but not their times. A command holds until the next, and is NaN while
    disengaged. Without `every_command` it may have changed between two of its samples. Raises
    InputError, with the reason, if the log cannot tell.

    >>> time = np.arange(0, 20, 0.02)
    >>> since = np.maximum(time - 5.3, 0)
    >>> found = fit_response(
    ...     Signal(time, 1.0 * (time >= 5)), acceleration=Signal(time, 1 - np.exp(-since / 0.4))
    ... )
    >>> round(found.tau, 2), round(found.actuator_delay, 2)
    (0.4, 0.3)
    """
    motions = {"acceleration": acceleration, "speed": speed}
    given = {name: each.fresh() for name, each in motions.items() if each is not None}
    given = {name: each for name, each in given.items() if len(each.time) > 10}
    if not given or len(command.known().time) < 2:
        raise InputError("there are too few values of the " + ("command" if given else "motion"))
    found, refusals = [], []
    for quantity in sorted(given, reverse=commands_speed):
        try:
            fit = _Fit(command, given, quantity, commands_speed)
            found.append(fit.response(every_command))
        except InputError as refusal:
            refusals.append(refusal)
            continue
        if not fit.noise_limited:  # otherwise the other sensor may tell more
            break
    if not found:
        raise refusals[0]
    # A speed shows more than its ranges claim, since they allow for a larger misfit.
    return min(
        found, key=lambda each: np.ptp(each.tau_range) * (0.8 if each.quantity == "speed" else 1)
    )


class _Fit:
    def __init__(
        self, command: Signal, motions: dict[str, Signal], quantity: str, commands_speed: bool
    ) -> None:
        self._command, self._motions, self._quantity = command, motions, quantity
        self._commands_speed, self.noise_limited = commands_speed, False
        self._measured = measured = _thinned(motions[quantity])
        _check_times(command, measured, quantity)
        self._model = Model(command, (quantity == "speed") - commands_speed)
        self._left_out = {"disengaged": stretches.disengaged(command, measured.time, 0.0)}
        if (speed := motions.get("speed")) is not None:
            if -speed.value.min() > 5 * max(speed.value.max(), 0.02):
                raise InputError("the speed is negative nearly throughout; reverse its sign")
            self._left_out["standstill"] = stretches.standing(speed, measured.time)
        elif commands_speed:
            self._left_out["standstill"] = command.held_at(measured.time) <= 0
        else:
            self._left_out["standstill"] = stretches.seems_to_stand(command, measured)

    def response(self, every_command: bool) -> Response:
        time = self._measured.time
        self._cut()
        self._solve_afresh()
        guard = self._best.values[1] + 0.05
        self._left_out["disengaged"] = stretches.disengaged(self._command, time, guard)
        self._cut()
        self._solve(self._best.values)
        saturation = self._leave_out_saturation()
        if self._leave_out_strays() and not saturation.beyond.any():
            saturation = self._leave_out_saturation()
        margin = margins(self._weigh(), self._windows.time)
        explained = self._judge(margin)
        self.noise_limited = self._best.misfit < 0.2 * self._best.error and max(margin[:2]) > 0.02
        tau, delay, gain = map(float, self._best.values)
        low, high = self._best.values - margin, self._best.values + margin
        accelerating, braking = self._branches()
        for branch in filter(None, (accelerating, braking)):
            values = (branch.tau, branch.actuator_delay, branch.gain)
            low, high = np.minimum(low, values), np.maximum(high, values)
        # No log times an event better than its samples do.
        period = min(float(np.median(np.diff(each))) for each in (time, self._command.time))
        timing = max(period / 2, 0.005)
        low -= (timing, timing, 0.0)
        high += (timing, timing if every_command else 2 * timing, 0.0)
        fitted = np.full(len(time), np.nan)
        fitted[self._windows.rows] = self._windows.measured - self._best.residual
        ranges = [_within(*ends) for ends in zip(low, high, (TAU, DELAY, GAIN), strict=True)]
        hardest = self._hardest()
        limits = [limit if limit < math.inf else None for limit in saturation[:2]]
        return Response(
            tau=tau,
            actuator_delay=delay,
            gain=gain,
            tau_range=ranges[0],
            actuator_delay_range=ranges[1],
            gain_range=ranges[2],
            explained=explained,
            hardest_braking=hardest[0],
            hardest_acceleration=hardest[1],
            max_braking=limits[0],
            max_acceleration=limits[1],
            braking=braking,
            accelerating=accelerating,
            quantity=self._quantity,
            measured=self._measured,
            fitted=fitted,
            left_out=self._reasons(),
        )

    def _reasons(self) -> dict[str, Mask]:
        """Each sample under the first reason that holds for it."""
        reasons, taken = {}, np.zeros(len(self._measured.time), dtype=bool)
        for reason, samples in self._left_out.items():
            if (own := samples & ~taken).any():
                reasons[reason] = own
            taken |= samples
        return reasons

    def _cut(self) -> None:
        usable = ~np.any(list(self._left_out.values()), axis=0)
        self._windows = windows = Windows(self._measured, usable, self._model.order == 1)
        usable[:] = False
        usable[windows.rows] = True
        if (left := _seconds(self._measured, usable)) < LEAST_TIME:
            gone = (
                f"{why} {_seconds(self._measured, at):.3g} s" for why, at in self._reasons().items()
            )
            raise InputError(
                f"only {left:.2g} s of the log can be used, and {LEAST_TIME:g} s are needed "
                f"(left out: {', '.join(gone) or 'nothing'}); {_ADVICE}"
            )
        if np.ptp(self._model.at(self._model.command, windows.time)) < 1e-6:
            raise InputError(f"the command never changes while the vehicle drives; {_ADVICE}")
        if np.ptp(windows.measured) == 0:
            raise InputError(f"the {self._quantity} never changes; check that it is the right one")

    def _solve(self, start: Array | tuple[float, ...]) -> None:
        self._best = solve(self._windows, self._predict, list(start), (TAU, DELAY, GAIN))

    def _solve_afresh(self) -> None:
        """A smooth command tells the sum of lag and dead time, and along that sum lie false minima:
        a short lag locks on to the steps in which the command is sent."""
        self._solve(first_guess(self._model, self._windows))
        tau, delay, gain = self._best.values
        for share in (0.4, 0.8):
            if abs(share * (tau + delay) - tau) > 0.15 * (tau + delay):
                best = self._best
                self._solve((share * (tau + delay), (1 - share) * (tau + delay), gain))
                self._best = min(best, self._best, key=lambda each: each.error)

    def _predict(self, tau: float, delay: float, gain: float) -> Array:
        return self._model.predict(self._model.command, self._windows.time, tau, delay, gain)

    def _answer(self) -> Array:
        """The part of the motion that the fit puts down to the command."""
        return self._windows.unexplained(self._predict(*self._best.values), self._best.values[0])

    def _leave_out_saturation(self) -> Saturation:
        if self._model.order == -1 or self._best.values[2] <= 0:
            return Saturation(math.inf, math.inf, np.zeros(0, dtype=bool))
        speed = self._measured if self._commands_speed else None
        found = find_saturation(self._model, self._windows, self._best, self._hardest(), speed)
        if found.beyond.any():
            marks = self._model.grid[found.beyond]
            self._left_out["saturation"] = stretches.near(self._measured.time, marks, 0.02, 0.02)
            self._cut()
            self._solve_afresh()
        return found

    def _leave_out_strays(self) -> bool:
        marks = np.zeros(0)
        for _ in range(_ROUNDS):
            found = stretches.strays(self._windows, self._predict, self._best)
            if not len(found):
                break
            marks = np.union1d(marks, found)
            self._left_out["not following"] = stretches.near(self._measured.time, marks, 1.0, 1.0)
            self._cut()
            self._solve(self._best.values)
        return bool(len(marks))

    def _weigh(self) -> Solution:
        """Fit again if a weighting leaves a white error. If none does, the car is not the model,
        and the plain fit is the one that gets its slow motion right."""
        plain, windows = self._best, self._windows
        error = windows.measured - self._predict(*plain.values)
        choices = [windows, *map(windows.forgetting, MEMORIES)]
        chosen = min(
            choices, key=lambda each: np.sum(each.unexplained(error, plain.values[0]) ** 2)
        )
        weighted = solve(chosen, self._predict, list(plain.values), (TAU, DELAY, GAIN))
        if weighted.misfit > 0.2 * weighted.error:
            return plain
        error = windows.measured - self._predict(*weighted.values)
        residual = windows.unexplained(error, weighted.values[0])
        self._best = replace(plain, values=weighted.values, residual=residual)
        return weighted

    def _judge(self, margin: Array) -> float:
        """R², if the fit deserves belief."""
        best, what = self._best, self._quantity
        tau, delay, gain = best.values
        answer = float(np.sum(self._answer() ** 2))
        # White noise only widens the ranges, so it does not count against the model.
        if answer < max(best.misfit * LEAST_EXPLAINED / (1 - LEAST_EXPLAINED), 100 * best.noise):
            raise InputError(
                f"the command explains only {answer / (answer + best.error):.0%} of the changes in "
                f"the {what}: they are too small, or the vehicle was not following it; {_ADVICE}"
            )
        if gain < 0:
            raise InputError(f"the {what} goes against the command: one of them has the wrong sign")
        if not PLAUSIBLE_GAIN[0] <= gain <= PLAUSIBLE_GAIN[1]:
            raise InputError(
                f"the vehicle gives {gain:.3g} times what it is told: check the units, and that "
                f"the command is {'a speed' if self._commands_speed else 'an acceleration'}"
            )
        if tau > 0.98 * TAU[1] or delay > 0.98 * DELAY[1]:
            raise InputError(
                f"the {what} follows too late for a lag up to {TAU[1]:g} s and a dead time up to "
                f"{DELAY[1]:g} s; check that the signals share a clock"
            )
        if max(margin[:2]) > max(WIDEST_MARGIN, (tau + delay) * 2 / 3):
            raise InputError(
                f"the log cannot tell the lag ({tau:.2f} ± {margin[0]:.2g} s) from the dead time "
                f"({delay:.2f} ± {margin[1]:.2g} s): the command needs several sharp changes that "
                f"stand out of the noise; {_ADVICE}"
            )
        return answer / (answer + best.error)

    def _branches(self) -> tuple[Branch, Branch] | tuple[None, None]:
        """Engine and brakes as two such models side by side, if that is clearly what they are."""
        model, time = self._model, self._windows.time
        if self._commands_speed:
            up = np.cumsum(np.maximum(np.diff(model.command, prepend=model.command[0]), 0.0))
        else:
            up = np.maximum(model.command, 0.0)
        down = model.command - up

        def predict(*values: float) -> Array:
            return model.predict(up, time, *values[:3]) + model.predict(down, time, *values[3:])

        both = solve(self._windows, predict, [*self._best.values] * 2, (TAU, DELAY, GAIN) * 2)
        if not both.beats(self._best) or not _differ(both, margins(both, time)):
            return None, None
        return Branch(*map(float, both.values[:3])), Branch(*map(float, both.values[3:]))

    def _hardest(self) -> tuple[float, float]:
        """While it moved under the command, less what noise adds to an extreme."""
        time = self._measured.time
        other = np.any([at for why, at in self._left_out.items() if why != "saturation"], axis=0)
        period = float(np.median(np.diff(self._measured.time)))
        span = max(SUSTAINED, 2 * period)
        time = time[~stretches.near(time, time[other], span, span)]
        noise = noise_of(self._measured) * math.sqrt(period / span)
        if self._quantity == "acceleration":
            rate = self._measured.mean_around(time, span)
        else:
            rate, noise = self._measured.slope_around(time, span), noise * math.sqrt(2) / span
        braking, acceleration = np.nanmax([-rate - 2 * noise, rate - 2 * noise], 1, initial=0.0)
        return float(braking), float(acceleration)


def _differ(both: Solution, margin: Array) -> bool:
    """By more than their margins, and by enough to matter."""
    up, down = both.values[:3], both.values[3:]
    matters = 0.15 * np.maximum(up, down) + (0.02, 0.02, 0.0)
    known = max(*margin[:2], *margin[3:5]) < WIDEST_MARGIN and min(up[2], down[2]) > 0
    return bool(
        known and np.any(abs(up - down) > np.maximum(np.hypot(*np.split(margin, 2)), matters))
    )


def _check_times(command: Signal, measured: Signal, quantity: str) -> None:
    if max(np.ptp(command.time), np.ptp(measured.time)) > MAX_DURATION:
        raise InputError(f"the log is longer than the limit of {MAX_DURATION / 3600:g} hours")
    if command.time[0] >= measured.time[-1] or measured.time[0] >= command.time[-1]:
        raise InputError(f"the command and the {quantity} share no time; they need one clock")
    if (period := np.median(np.diff(measured.time))) > MAX_PERIOD:
        raise InputError(
            f"the {quantity} has a new value only every {period:.3g} s, too seldom to show a lag; "
            "log it at 10 Hz or more"
        )


def _thinned(signal: Signal) -> Signal:
    if np.median(np.diff(signal.time)) > _FINEST / 2:
        return signal
    starts = np.flatnonzero(np.diff(signal.time // _FINEST, prepend=-np.inf))
    sizes = np.diff(starts, append=len(signal.time))
    return Signal(*(np.add.reduceat(each, starts) / sizes for each in signal))


def _seconds(signal: Signal, samples: Mask) -> float:
    steps = np.gradient(signal.time)
    return float(np.minimum(steps, 5 * np.median(steps))[samples].sum())


def _within(low: float, high: float, bounds: Bounds) -> Bounds:
    return max(float(low), bounds[0]), min(float(high), bounds[1])
