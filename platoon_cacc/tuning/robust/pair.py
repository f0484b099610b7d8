"""A follower and the car ahead, each anywhere in its ranges, as a frequency response.

The formulas take numbers or `Affine` enclosures alike. δ is (z - 1)/dt, the sampled loop's s.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop, beacon_ticks, link_ticks, sample_ticks, ticks
from platoon_cacc.tuning.robust.affine import square, through, turn

Span = tuple[float, float]
MOST_LAGS_PER_TICK = 20  # beyond this, rounding leaves too little of τ in κ


class Car(NamedTuple):
    """How a car answers its law's command. `true_tau` is its own lag, if it matches another."""

    tau: Span
    actuator_delay: Span
    gain: Span = (1.0, 1.0)
    true_tau: Span | None = None


class Point(NamedTuple):
    """One pair of cars. Each lag is a κ, with which a = u / (1 + κδ). Delays are in ticks."""

    lag: Any
    true_lag: Any
    delay: Any
    weakness: Any  # 1 / gain
    lag_ahead: Any
    true_lag_ahead: Any
    lead: Any  # the dead time of the car ahead, less the link's delay
    weakness_ahead: Any
    latency: Any


class Response(NamedTuple):
    """From u, the command ahead; η = û - u; and ρ, what sampling the sensors adds to their mean."""

    bounded: tuple[Any, Any, Any]  # the follower's y, from u, η and ρ
    term: tuple[Any, Any, Any] | None  # δ times the PD term; None if every tick is a sample
    ahead: Any  # y of the car ahead, from u


class Form(NamedTuple):
    """uu·|u|² + held·|η|² + 2·Re(cross·u·η̄)."""

    uu: Any
    held: Any
    cross: Any


@dataclass(frozen=True)
class Pair:
    """Of `loop`, the lag, dead time and gain are not read: `own` and `ahead` give them.

    The bounded signal y is a car's acceleration through (h₀s + 1)(τ₀s + 1), with `reference`
    holding h₀ and τ₀.
    """

    kp: float
    kd: float
    loop: Loop
    own: Car
    ahead: Car
    reference: tuple[float, float]

    def __post_init__(self) -> None:
        quickest = min((car.true_tau or car.tau)[0] for car in (self.own, self.ahead))
        if self.period > MOST_LAGS_PER_TICK * quickest:
            raise InputError(
                f"the robust method needs a control_period of at most {MOST_LAGS_PER_TICK} lags"
            )

    @classmethod
    def of(cls, kp: float, kd: float, loop: Loop) -> Pair:
        """Any two cars of the loop's ranges."""
        true_tau = (loop.matched_tau_min, loop.tau) if loop.matched_tau_min else None
        car = Car(
            loop.span("tau"), loop.span("actuator_delay"), loop.span("driveline_gain"), true_tau
        )
        return cls(kp, kd, loop, car, car, (loop.time_gap, loop.tau))

    @property
    def period(self) -> float:
        return self.loop.control_period

    @property
    def beacon_ticks(self) -> int:
        return beacon_ticks(self.loop.beacon_period, self.period)

    @property
    def sample_ticks(self) -> int:
        return sample_ticks(self.loop.sensor_period, self.period)

    @functools.cached_property
    def box(self) -> Array:
        """A row for each field of `Point`, with its least and its greatest value."""
        loop, dt = self.loop, self.period
        link = [link_ticks(end, dt) for end in reversed(loop.span("link_delay"))]
        rows: list[Sequence[float]] = []
        for car, less in ((self.own, [0, 0]), (self.ahead, link)):
            rows += [
                [_kappa(end, dt) for end in car.tau],
                [_kappa(end, dt) for end in car.true_tau or [car.tau[1]] * 2],
                [ticks(end, dt) - x for end, x in zip(car.actuator_delay, less, strict=True)],
                [1 / end for end in reversed(car.gain)],
            ]
        return np.array([*rows, [ticks(end, dt) for end in loop.span("sensor_latency")]], float)

    @functools.cached_property
    def corners(self) -> Array:
        """A column for each. The last is the slowest car behind the slowest."""
        return np.array([*itertools.product(*map(np.unique, self.box))]).T

    def link_ticks_at(self, corner: Point) -> int:
        shortest, longest = (link_ticks(x, self.period) for x in self.loop.span("link_delay"))
        return shortest if corner.lead == Point(*self.box[:, 1]).lead else longest

    def characteristic(self, angle: Any, at: Point) -> tuple[Any, Any, Any]:
        """The two terms whose sum is 0 at a pole of the follower, and the second unsensed."""
        delta = self._delta(angle)
        fed = self._feedback(angle, at)
        return delta * delta * self._inverse(angle, at), fed * self._sensed(angle, at), fed

    def response(self, angle: Any, at: Point) -> Response:
        """At `angle` radians per tick. Time counts from a beacon's arrival, and ρ acts at once."""
        delta, dt = self._delta(angle), self.period
        twice = delta * delta
        inverse, fed, sensed = (
            self._inverse(angle, at),
            self._feedback(angle, at),
            self._sensed(angle, at),
        )
        speed, position = _integrals(
            delta, at.true_lag_ahead if self.ahead.true_tau else at.lag_ahead, dt
        )
        moved = 1 / (1 + at.lag_ahead * delta)
        seen = self.kp * position + self.kd * self._estimate(delta) * delta * speed
        seen = seen * moved * turn(-angle * at.lead)
        closed = 1 / (twice * inverse + fed * sensed)
        weight = self._smoothing(angle, self.reference[0]) * (
            1 + _kappa(self.reference[1], dt) * delta
        )
        from_sample = weight * twice * closed
        from_held = from_sample * at.weakness_ahead
        bounded = (weight * sensed * seen * closed + from_held, from_held, from_sample)
        if self.sample_ticks == 1:
            return Response(bounded, None, weight * moved)
        back = -delta * fed * closed
        held = back * at.weakness_ahead
        term = (delta * inverse * seen * closed + held, held, back)
        return Response(bounded, term, weight * moved)

    def excess(self, angle: Any, at: Point, price: float) -> tuple[Form, Any]:
        """|y|² - θ²|y₋|² for the worst ρ, of which each unit of energy costs `price`.

        The second value must be positive for that to hold.
        """
        (u, held, sample), term, ahead = self.response(angle, at)
        uu = square(u) - (1 + self.loop.epsilon) * square(ahead)
        form = Form(uu, square(held), u * held.conjugate())
        if term is None:
            return form, 1.0
        # ‖ρ‖ ≤ (m - 1)/2 · dt · ‖δ·term‖ for a sample every m ticks.
        worth = price * ((self.sample_ticks - 1) / 2 * self.period) ** 2
        room = price - square(sample) - worth * square(term[2])
        on_u, on_held = (
            y * sample.conjugate() + worth * x * term[2].conjugate()
            for y, x in ((u, term[0]), (held, term[1]))
        )
        share = 1 / room
        return Form(
            form.uu + worth * square(term[0]) + square(on_u) * share,
            form.held + worth * square(term[1]) + square(on_held) * share,
            form.cross + worth * term[0] * term[1].conjugate() + on_u * on_held.conjugate() * share,
        ), room

    def _delta(self, angle: Any) -> Any:
        return (turn(angle) - 1) / self.period

    def _smoothing(self, angle: Any, time_gap: float) -> Any:
        """ω over u."""
        return 1 + (time_gap / self.period - 0.5) * (1 - turn(-angle))

    def _inverse(self, angle: Any, at: Point) -> Any:
        """ω over the acceleration, without the dead time."""
        lag = 1 + at.lag * self._delta(angle)
        return self._smoothing(angle, self.loop.time_gap) * lag * at.weakness

    def _feedback(self, angle: Any, at: Point) -> Any:
        """-δ² times the PD term, over the car's own acceleration before its dead time."""
        delta, h = self._delta(angle), self.loop.time_gap
        speed, position = _integrals(
            delta, at.true_lag if self.own.true_tau else at.lag, self.period
        )
        term = self.kp * position + delta * ((self.kp * h + self.kd) * speed + self.kd * h * delta)
        return term * turn(-angle * at.delay)

    def mean_sample(self, angle: Any) -> Any:
        """Sampling and holding, averaged over the phases."""
        return sum(turn(-age * angle) for age in range(self.sample_ticks)) / self.sample_ticks

    def _sensed(self, angle: Any, at: Point) -> Any:
        return self.mean_sample(angle) * turn(-angle * at.latency)

    def _estimate(self, delta: Any) -> Any:
        """The closing speed's filter, by Tustin's rule, in which s is δ / (1 + δ·dt/2)."""
        if not (lag := self.loop.closing_speed_lag):
            return 1.0
        mean = 1 + delta * (self.period / 2)
        return mean * mean / (mean * (mean + lag * delta) + lag**2 / 2 * delta * delta)


def _kappa(tau: float, period: float) -> float:
    return -period / math.expm1(-period / tau)


def _integrals(delta: Any, kappa: Any, period: float) -> tuple[Any, Any]:
    """δ·v and δ²·q over the acceleration. The lag shapes its way from one tick to the next."""

    def per_tick(kappa: Array) -> Array:
        return -np.log1p(-period / kappa)  # dt / τ

    mean = through(lambda k: k / period - 1 / per_tick(k), kappa)
    moment = through(lambda k: k / period * (0.5 - 1 / per_tick(k)) + per_tick(k) ** -2, kappa)
    step = period * delta
    speed = 1 + mean * step
    return speed, speed + step * (0.5 + moment * step)
