"""A follower and the car ahead, each anywhere in its ranges, as a frequency response.

The formulas take numbers or `Affine` enclosures alike. δ is (z - 1)/dt, the sampled loop's s.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    """One pair of cars. Each lag is a κ, with which a = u / (1 + κδ). Delays are in ticks.

    Of cars that are alike, `lag_ahead` and `weakness_ahead` are not read, and `lead` leaves out the
    dead time: the follower's own stand for them.
    """

    lag: Any
    true_lag: Any
    delay: Any
    weakness: Any  # 1 / gain
    lag_ahead: Any
    true_lag_ahead: Any
    lead: Any  # the dead time of the car ahead, less the link's delay
    weakness_ahead: Any
    latency: Any
    own_age: Any  # the mean age of its own speed and acceleration, if those are sampled apart
    droop: Any  # from 0 to 1: how much holding those samples weakens a quick signal
    rate_latency: Any  # of its own speed in a closing speed that is estimated, likewise


class Sampled(NamedTuple):
    """δ times a part of the PD term that is sampled as one signal, from u, η and ρ.

    It leaves out the follower's dead time, which does not change its norm.
    """

    u: Any
    held: Any
    sample: Any
    every: int  # the most ticks between its samples


class Response(NamedTuple):
    """From u, the command ahead; η = û - u; and ρ, what sampling the sensors adds to their mean."""

    bounded: tuple[Any, Any, Any]  # the follower's y, from u, η and ρ
    sampled: tuple[Sampled, ...]  # the radar's first; none if every tick is a sample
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
    holding h₀ and τ₀. Of cars that are alike τ₀ is their unknown lag, so y is ω times their gain.

    With a `first_link_gain`, that is the bound, and u is the measured acceleration ahead.
    A `regular` pair has only constant link delays, and own sensors that are read on every tick if
    they are apart from the radar. Attacks are looked for among those.
    """

    kp: float
    kd: float
    loop: Loop
    own: Car
    ahead: Car
    reference: tuple[float, float]
    first_link_gain: float | None = None
    regular: bool = False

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

    @property
    def own_ticks(self) -> int:
        return 1 if self.regular else sample_ticks(self.loop.own_period, self.period)

    @property
    def baseband(self) -> float:
        """Half the radar's rate, as an angle. Sampling moves nothing from below it to below it."""
        return math.pi / self.sample_ticks

    @property
    def bound(self) -> float:
        """θ²."""
        return self.first_link_gain**2 if self.first_link_gain else 1 + self.loop.epsilon

    @functools.cached_property
    def attacked(self) -> Pair:
        return replace(self, loop=replace(self.loop, link_jitter=0.0), regular=True)

    @functools.cached_property
    def box(self) -> Array:
        """A row for each field of `Point`, with its least and its greatest value."""
        loop, dt = self.loop, self.period

        def whole(span: Span) -> list[int]:
            return [ticks(end, dt) for end in span]

        def rows(car: Car) -> list[Sequence[float]]:
            lags = (car.tau, car.true_tau or (car.tau[1], car.tau[1]))
            kappas = [[_kappa(end, dt) for end in span] for span in lags]
            return [*kappas, whole(car.actuator_delay), [1 / end for end in reversed(car.gain)]]

        lag, true_lag, delay, weakness = rows(self.ahead)
        wait, unused = np.array([0, ticks(loop.sensor_wait, dt)]), [0, 0]
        own = wait + whole(loop.own_latencies)
        if self.first_link_gain:  # a disengaged follower divides by the gain that it was told
            delay = [1 - own[1] - sample_ticks(loop.own_period, dt), -own[0]]
            weakness = [min(weakness[0], 1), max(weakness[1], 1)]
        elif loop.alike:
            delay = weakness = unused
        shortest, longest = (link_ticks(end, dt) for end in loop.span("link_delay"))
        lead = [delay[0] - longest + loop.jitter_ticks, delay[1] - shortest]
        ahead = [unused if loop.alike else lag, true_lag, lead, weakness]
        apart = loop.speed_latency is not None
        latencies = [
            wait + whole(loop.span("sensor_latency")),
            [own[0], own[1] + (self.own_ticks - 1) / 2] if apart else unused,
            [0, apart and self.own_ticks > 1],
            own if apart and loop.closing_speed_lag else unused,
        ]
        return np.array([*rows(self.own), *ahead, *latencies], float)

    @functools.cached_property
    def corners(self) -> Array:
        """A column for each. The last is the slowest car behind the slowest."""
        return np.array([*itertools.product(*map(np.unique, self.box))]).T

    def link_ticks_at(self, corner: Point) -> int:
        shortest, longest = (link_ticks(x, self.period) for x in self.loop.span("link_delay"))
        return shortest if corner.lead == Point(*self.box[:, 1]).lead else longest

    def characteristic(self, angle: Any, at: Point) -> tuple[Any, Any]:
        """The two terms whose sum is 0 at a pole of the follower."""
        delta, late = self._delta(angle), turn(-angle * at.delay)
        inertia = delta * delta * self._smoothing(angle, self.loop.time_gap)
        return inertia * (1 + at.lag * delta) * at.weakness, self._feedback(angle, at)[0] * late

    def most_feedback(self, angle: Any, at: Point) -> tuple[Any, ...]:
        """Terms whose sizes add up to more than that of the second, whatever the delays."""
        gap, rate, own = self._terms(angle, at)
        if self.loop.speed_latency is None:
            return (gap + rate + self._delta(angle) * own,)
        return gap, rate, self._delta(angle) * own * 3  # see `_own_sensed`

    def response(self, angle: Any, at: Point) -> Response:
        """At `angle` radians per tick. Time counts from a beacon's arrival, and ρ acts at once.

        Where it can be, y is written as 1 plus a small rest, which keeps the enclosures tight.
        """
        delta, dt, alike = self._delta(angle), self.period, self.loop.alike
        smoothing, late = self._smoothing(angle, self.loop.time_gap), turn(-angle * at.delay)
        lag_ahead = at.lag if alike else at.lag_ahead
        # Commands over accelerations; then `shape`, the acceleration ahead through τ₀s + 1, over u.
        own_lag, ahead_lag = 1 + at.lag * delta, 1 + lag_ahead * delta
        slowest = own_lag if alike else 1 + _kappa(self.reference[1], dt) * delta
        same = alike and not self.first_link_gain
        if self.first_link_gain:
            ahead_lag = 1.0
        shape, weakness = (1.0, at.weakness) if same else (slowest / ahead_lag, at.weakness_ahead)
        reference = self._smoothing(angle, self.reference[0])

        true_lag = at.true_lag_ahead if self.ahead.true_tau else lag_ahead
        speed, position = _integrals(delta, true_lag, dt)
        seen = self.kp * position + self.kd * self._estimate(delta) * delta * speed
        seen = seen * turn(-angle * at.lead)
        fed, radar, own, own_sensed = self._feedback(angle, at)
        sensed, effort, moving = (
            seen * self._sensed(angle, at),
            own_lag * at.weakness,
            delta * smoothing,
        )
        closed = 1 / (delta * moving * effort + fed * late)
        if same:
            from_u = 1 + (smoothing * sensed - fed) * late * closed
            from_held = 1 - fed * late * closed
        else:
            # The acceleration over the command, without the dead time, and the loop's sensitivity.
            answer, passed = 1 / effort, 1 - fed * late * closed
            from_held = slowest * answer * weakness * passed * (reference / smoothing)
            from_u = from_held + shape * (reference * sensed) * closed
        bounded = (from_u, from_held, from_held / weakness)
        if self.sample_ticks == 1:
            return Response(bounded, (), shape * reference)

        early = 1.0 if same else late.conjugate()

        def part(own_motion: Any, more: Any, every: int) -> Sampled:
            back = -delta * own_motion * closed
            held = back * weakness
            return Sampled(more * early / ahead_lag * closed + held, held, back, every)

        parts = [part(radar, (moving * effort + own_sensed * late) * seen, self.sample_ticks)]
        if self.loop.speed_latency is not None and self.own_ticks > 1:
            parts.append(part(delta * own, -own * late * sensed, self.own_ticks))
        return Response(bounded, tuple(parts), shape * reference)

    def excess(self, angle: Any, at: Point, prices: Sequence[float]) -> tuple[Form, Any]:
        """|y|² - θ²|y₋|² for the worst ρ, with the bounds on ρ added at these `prices`.

        The second value must be positive for that to hold.
        """
        (u, held, sample), parts, ahead = self.response(angle, at)
        form = Form(square(u) - self.bound * square(ahead), square(held), u * held.conjugate())
        if not parts:
            return form, 1.0
        price, worths = self.priced(angle, parts, prices)

        def product(first: int, second: int) -> Any:
            terms = (
                square(x[first]) if first == second else x[first] * x[second].conjugate()
                for x in parts
            )
            return sum(term * worth for term, worth in zip(terms, worths, strict=True))

        room = price - square(sample) - product(2, 2)
        on_u, on_held = (y * sample.conjugate() + product(i, 2) for i, y in enumerate((u, held)))
        share = 1 / room
        return Form(
            form.uu + product(0, 0) + square(on_u) * share,
            form.held + product(1, 1) + square(on_held) * share,
            form.cross + product(0, 1) + on_u * on_held.conjugate() * share,
        ), room

    def priced(
        self, angle: Any, parts: Sequence[Sampled], prices: Sequence[float]
    ) -> tuple[Any, Array]:
        """Weights for which the sum of price·|ρ|² is at most that of each worth·|part|².

        A sample every m ticks makes of a signal x a ρ of at most (m - 1)/2 · dt · ‖δx‖. Of x's
        baseband it makes at most √((m² - 1)/12) · dt · ‖δx‖, all of it above the baseband. So a
        second price may be added for ρ in the baseband. No box of angles may reach across its edge.
        """
        every = np.array([part.every for part in parts])
        anywhere, slow = (
            x * x.sum() * self.period**2 for x in ((every - 1) / 2, np.sqrt((every**2 - 1) / 12))
        )
        if len(prices) == 1:
            return prices[0], prices[0] * anywhere
        (price, more), low = prices, getattr(angle, "centre", angle) < self.baseband
        # (a + b)² ≤ 1.25·a² + 5·b²
        ends = zip(1.25 * price * slow, (5 * price + more) * anywhere, strict=True)
        return price + more * low, np.array([np.where(low, *each) for each in ends])

    def _delta(self, angle: Any) -> Any:
        return (turn(angle) - 1) / self.period

    def _smoothing(self, angle: Any, time_gap: float) -> Any:
        """ω over u."""
        return 1 + (time_gap / self.period - 0.5) * (1 - turn(-angle))

    def _terms(self, angle: Any, at: Point) -> tuple[Any, Any, Any]:
        """What the car's own acceleration takes from the PD term, if nothing is late.

        δ² times that through the gap, and through its rate; δ times that through its own sensors.
        """
        delta, h = self._delta(angle), self.loop.time_gap
        speed, position = _integrals(
            delta, at.true_lag if self.own.true_tau else at.lag, self.period
        )
        return self.kp * position, self.kd * delta * speed, h * (self.kp * speed + self.kd * delta)

    def _feedback(self, angle: Any, at: Point) -> tuple[Any, Any, Any, Any]:
        """Of `_terms`: δ² times all as it is sensed, and times the radar's part before it is;
        δ times the own sensors' part, before and after. Sampled together, all is the radar's."""
        (gap, rate, own), delta = self._terms(angle, at), self._delta(angle)
        if self.loop.speed_latency is None:
            radar = gap + rate + delta * own
            return radar * self._sensed(angle, at), radar, 0.0, 0.0
        if self.loop.closing_speed_lag:
            rate = rate * turn(angle * (at.latency - at.rate_latency))
        radar, own_sensed = gap + rate, own * self._own_sensed(angle, at)
        return radar * self._sensed(angle, at) + delta * own_sensed, radar, own, own_sensed

    def _sensed(self, angle: Any, at: Point) -> Any:
        return self.mean_sample(angle) * turn(-angle * at.latency)

    def _own_sensed(self, angle: Any, at: Point) -> Any:
        """The mean of the last m values is a delay times a real factor. For every m up to
        `own_ticks`, that is below 1 by at most 2 and at most q, so by at most 4q / (2 + q)."""
        q = (self.own_ticks**2 - 1) / 24 * angle * angle
        return turn(-angle * at.own_age) * (1 - at.droop * (4 - 8 / (2 + q)))

    def mean_sample(self, angle: Any) -> Any:
        """Sampling and holding, averaged over the phases."""
        return sum(turn(-age * angle) for age in range(self.sample_ticks)) / self.sample_ticks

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
