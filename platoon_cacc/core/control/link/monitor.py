"""The link stage: what the held beacon may be used for."""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.arithmetic import clip, larger, smaller
from platoon_cacc.core.control.estimate.own_motion import Own
from platoon_cacc.core.control.estimate.target import Target
from platoon_cacc.core.control.link.false_beacons import FalseBeaconDetector
from platoon_cacc.core.control.link.trust import LinkTrust
from platoon_cacc.core.control.setup import Setup

CURRENT = 1.5  # s, or two beacon periods: an older beacon says nothing of now, even if trusted
CATCH_UP = 0.6  # s; longer than any control period
LEAST_LOAD = 0.05  # of `comfort_acceleration`; less may be an error of the model


class Link(NamedTuple):
    trusted: bool
    lost: bool  # the law listens to beacons, and they are not trusted
    contradicted: bool  # that is because they contradict the sensors
    current: bool  # trusted, and recent enough to say what the vehicle ahead does now
    on_sensors: float  # how far the sensors stand in for the beacons, from 0 to 1
    command: float  # of the vehicle ahead
    age: float
    # What the sensors should show by now, trusted or not; NaN with no recent beacon. It is for a
    # vehicle that is out of sight, for which a lossy link is better than none.
    acceleration: float


class LinkMonitor:
    _detector: FalseBeaconDetector
    _trust: LinkTrust
    _held: float  # and its age, on the last tick
    _age: float
    _owed: float  # m/s
    _period: float
    _beacon_period: float
    _listens: bool
    _current: float
    _gain: float
    _crawl: float
    _least_load: float

    def __init__(self, setup: Setup, listens: bool) -> None:
        self._detector, self._trust = FalseBeaconDetector(setup), LinkTrust(setup)
        self._listens, self._current = listens, max(CURRENT, 2 * setup.controller.beacon_period)
        self._held, self._age, self._owed = setup.initial_beacon, 0.0, 0.0
        self._period = setup.controller.control_period
        self._beacon_period = setup.controller.beacon_period
        self._gain, self._crawl = setup.vehicle.gain, setup.supervisor.crawl_speed
        self._least_load = LEAST_LOAD * setup.supervisor.comfort_acceleration

    def retarget(self, setup: Setup) -> None:
        self._trust.retarget(setup)

    def update(
        self,
        now: float,
        engaged: bool,
        own: Own,
        target: Target,
        held: float,
        age: float,
        claimed_speed: float,
    ) -> Link:
        """`claimed_speed` is NaN unless a beacon with a speed has just come."""
        # A vehicle at rest announces 0, which leaves out what it takes to stand on a slope.
        if held == 0 and target.steady_speed < self._crawl and abs(own.load) > self._least_load:
            held = own.load
        if not math.isnan(claimed_speed):
            self._detector.check_speed(now, target, claimed_speed)
        agrees = self._trust.interrupted and self._detector.agrees(own, target, held)
        false = self._detector.update(now, own, target, engaged, held, age)
        trusted = self._trust.update(now, age, agrees, false) and self._listens
        lost, current = self._listens and not trusted, trusted and age < self._current
        contradicted = lost and self._trust.contradicted
        load = self._gain * larger(own.load, own.recent_load)  # the grade may be changing
        acceleration = self._detector.claim() - load + self._unheard(held, age)
        if age >= self._current:
            acceleration = math.nan
        share = self._trust.on_sensors if self._listens and age < math.inf else 1.0
        return Link(trusted, lost, contradicted, current, share, held, age, acceleration)

    def _unheard(self, held: float, age: float) -> float:
        """Braking that a beacon tells of after an outage may be as old as that. This catches up."""
        if age < self._age < math.inf:
            outage = clip(self._age - self._beacon_period, 0.0, self._current)
            self._owed += self._gain * smaller(held - self._held, 0.0) * outage
        self._held, self._age = held, age
        self._owed -= self._owed * self._period * (1 / CATCH_UP)
        return self._owed * (1 / CATCH_UP)
