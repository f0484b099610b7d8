"""The curve that the vehicle ahead stays in front of, and the one that this vehicle stays behind.

A vehicle with a lag and a dead time moves like an ideal one without them, only later. That ideal
vehicle's speed and position are the committed ones: where the commands so far will take it.
"""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import larger, smaller
from platoon_cacc.core.control.safety.assumptions import Assumptions, Response
from platoon_cacc.core.delay import DelayLine

QUICKEST_STOP = 0.15  # s; at a crawl the guard brakes at the speed over this, not fully
AT_REST = 0.02  # m/s that a vehicle may have gained since it stood, between two samples


def clearance(
    lead: float, ahead: float, elapsed: float, braking_ahead: float, speed: float, braking: float
) -> float:
    """The least distance between the two curves from now on, if this vehicle brakes fully.

    The vehicle ahead was `lead` in front of the committed position, at the speed `ahead`, and has
    been braking for `elapsed`. `speed` is the committed one.
    """
    reach = 0.5 / braking_ahead
    stop = lead + ahead * ahead * reach
    left = larger(ahead - braking_ahead * elapsed, 0.0)
    now = stop - left * left * reach
    if left < speed and speed * braking_ahead < left * braking:
        # The stronger brakes are ours, and the speeds become equal before either vehicle stands.
        least = now - (speed - left) * (speed - left) / (2 * (braking - braking_ahead))
    else:
        least = smaller(now, stop - speed * speed * (0.5 / braking))
    return least - QUICKEST_STOP * smaller(speed, braking * (QUICKEST_STOP / 2))


class InFlight:
    """What past commands have yet to add to a vehicle's measured speed, and to its travel."""

    _pending: DelayLine
    _period: float
    _lag: float
    _dead_time: float
    _weight: float
    _acting: float  # the output of the lag
    _sum: float  # the integral of the commands within the dead time
    _moment: float  # and that of each times its age

    def __init__(self, response: Response, period: float, steady: float) -> None:
        self._pending = DelayLine(count := round(response.dead_time / period))
        self._pending.fill(steady)
        self._period, self._lag, self._dead_time = period, response.lag, count * period
        self._weight, self._acting = 1 - math.exp(-period / response.lag), steady
        self._sum, self._moment = steady * self._dead_time, steady * self._dead_time**2 / 2

    def speed(self) -> float:
        return self._sum + self._lag * self._acting

    def travel(self) -> float:
        return self._moment + self._dead_time * self._lag * self._acting

    def push(self, command: float) -> None:
        due, period = self._pending.push(command), self._period
        change = (command - due) * period
        self._moment += (self._sum + change / 2 - self._dead_time * due) * period
        self._sum += change
        self._acting += self._weight * (due - self._acting)

    def clear_lag(self) -> None:
        self._acting = 0.0


class OwnCurve:
    """Upper bounds on where the commands so far take this vehicle."""

    _throttle: InFlight  # which acts as late as it can
    _brakes: InFlight  # and these as early, so that the least of them is left
    _speed_error: float
    _response_time: float

    def __init__(self, given: Assumptions, drive: float) -> None:
        self._throttle = InFlight(given.slowest, given.period, max(drive, 0.0))
        self._brakes = InFlight(given.quickest, given.period, max(-drive, 0.0))
        self._speed_error, self._response_time = given.own_speed_error, given.response_time

    def committed(self, speed: float, age: float) -> tuple[float, float]:
        """The committed speed, and the travel to the committed position since `age` ago."""
        if speed <= self._speed_error + AT_REST:
            self._brakes.clear_lag()  # braking at rest is not stored up
        speed = larger(speed, 0.0) + self._speed_error
        braked, spared = self._brakes.speed(), self._brakes.travel()
        if braked > speed:  # only so much of that braking counts as brings it to rest
            braked, spared = speed, spared * speed / braked if speed > 0 else 0.0
        travel = speed * (age + self._response_time) - spared + self._throttle.travel()
        return speed - braked + self._throttle.speed(), travel

    def advance(self, drive: float) -> None:
        """`drive` is the most that this tick's command can accelerate the vehicle."""
        self._throttle.push(larger(drive, 0.0))
        self._brakes.push(larger(-drive, 0.0))
