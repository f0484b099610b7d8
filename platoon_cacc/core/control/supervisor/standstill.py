"""When to hold the brakes at rest, and when to let go. A beacon plays no part in either."""

from __future__ import annotations

from typing import NamedTuple

from platoon_cacc.core.arithmetic import smaller
from platoon_cacc.core.control.estimate.own_motion import Own
from platoon_cacc.core.control.estimate.target import Target
from platoon_cacc.core.control.modes import DWELL
from platoon_cacc.core.control.setup import Setup

SURE = 5.0  # standard deviations; hours of noise do not reach it
STEADY_NOISE = 0.5  # of the estimated speed's, which is left in the steady speed
TIGHTEN = 4.0  # times `hold_braking` that is added each second while a held vehicle rolls
GAP_MEMORY = 5.0  # s


class Rest(NamedTuple):
    still: bool  # it does not move, as far as it can tell
    arrived: bool
    blocked: bool
    tightening: float  # the braking that it has taken to stop it rolling


class Standstill:
    _blocked: bool  # by the vehicle ahead
    _tightening: float
    _usual_gap: float  # while it holds
    _moving_until: float  # it has just moved off
    _hold_braking: float
    _stop_speed: float
    _crawl: float
    _speed_noise: float
    _standstill_gap: float
    _gap_slack: float
    _hardest: float
    _period: float

    def __init__(self, setup: Setup) -> None:
        supervisor = setup.supervisor
        self._blocked = False
        self._tightening = self._usual_gap = self._moving_until = 0.0
        self._hold_braking, self._hardest = supervisor.hold_braking, setup.vehicle.max_braking
        self._stop_speed, self._crawl = supervisor.stop_speed, supervisor.crawl_speed
        self._speed_noise, self._standstill_gap = setup.sensor.speed_noise, setup.standstill_gap
        self._gap_slack = self._stop_speed * DWELL + 3 * setup.sensor.gap_noise
        self._period = setup.controller.control_period

    def update(
        self, now: float, own: Own, target: Target, holding: bool, cruise_speed: float
    ) -> Rest:
        still = own.speed < 2 * self._stop_speed + SURE * self._speed_noise
        if not holding:
            self._blocked, self._tightening, self._usual_gap = False, 0.0, target.gap
        if own.speed > self._crawl:  # if it was holding, someone else has driven it off
            return Rest(still, False, False, 0.0)
        parked = cruise_speed < self._stop_speed
        stands = target.exists and target.steady_speed - self._noise(target) < self._stop_speed
        near = target.lost or target.gap < 1.5 * self._standstill_gap
        arrived = own.speed < self._stop_speed and now >= self._moving_until and not holding
        if not holding:
            self._blocked = arrived and stands and near
        elif target.seen and target.established:
            # One that stood just ahead has not gone because the sensor has lost it.
            self._blocked = not self._has_moved_off(target)
        blocked = parked or self._blocked
        if holding and not blocked:
            self._moving_until = now + 2 * DWELL
        elif holding and own.speed > self._stop_speed / 2 + 3 * self._speed_noise:  # downhill
            more = TIGHTEN * self._hold_braking * self._period
            self._tightening = smaller(self._tightening + more, self._hardest)
        return Rest(still, arrived and blocked, blocked, self._tightening)

    def _noise(self, target: Target) -> float:
        return SURE * STEADY_NOISE * target.speed_deviation

    def _has_moved_off(self, target: Target) -> bool:
        # A slow start shows in the gap long before it shows in the speed.
        self._usual_gap += self._period * (1 / GAP_MEMORY) * (target.gap - self._usual_gap)
        gap = target.gap - SURE * target.gap_deviation
        if gap > smaller(self._usual_gap + self._gap_slack, 2 * self._standstill_gap):
            return True
        return target.steady_speed - self._noise(target) > 2 * self._stop_speed
