"""Checks what the beacons claim against what the sensors see, in both directions.

The claimed command less this vehicle's own, passed through a model of the response, says how the
gap's rate should change. Comparing the two vehicles cancels what they share: the grade, the drag
and a common error of the model. What the gap's rate does otherwise is the residual.
"""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import clip, larger
from platoon_cacc.core.control.estimate.own_motion import Own
from platoon_cacc.core.control.estimate.target import Change, Target
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.delay import DelayLine
from platoon_cacc.core.loop import ticks

INTERVAL = 0.05  # s between two checks
SURE = 4.5  # standard deviations of the sensors' noise
SMOOTHING, NOISE_LEFT = (
    0.5,
    0.7,
)  # the weight of a check in the residual, and the noise that it leaves
GAIN_ERROR = 0.25  # of an acceleration, by which an honest vehicle may miss its command
TIMING_ERROR = 0.15  # s by which it may be early or late, and as much again per second of response
BIAS, SLOW_BIAS = 0.12, 0.25  # m/s² by which two honest vehicles' loads may differ, over 1 and 4 s
OLDEST = 0.6  # s past its lead after which a beacon makes no claim about now
SPEED_ERROR = 0.03  # of a speed, by which two speedometers may differ
OVERDUE = 0.7  # of what a change at the very start of an outage could have added
AGREEMENT = 0.5  # m/s² by which one honest beacon may differ from the sensors, noise and gain apart
SETTLING = 1.0  # s for which nothing is held against a beacon after the check was impossible


class Residual:
    """The speed that the claims have wrongly promised within the last `memory` seconds."""

    _weight: float
    _allowed: float  # for a steady bias
    _expected: float  # the gap's rate, by the claims
    _residual: float  # smoothed over a few checks
    _claimed: float  # the claimed acceleration, averaged over the memory
    _moved: float  # the size of the real accelerations, likewise
    _late: float  # what a claim that is merely early or late can have added
    _timing: float
    _memory: float
    _interval: float

    def __init__(self, memory: float, bias: float, timing: float, interval: float) -> None:
        self._weight, self._allowed = 1 - math.exp(-interval / memory), bias * memory
        self._memory, self._timing, self._interval = memory, timing, interval
        self._expected = self._residual = self._claimed = self._moved = self._late = 0.0

    def excuse(self, gap_rate: float) -> None:
        self._expected, self._residual = gap_rate, 0.0

    def pause(self, gap_rate: float) -> None:
        """Nothing is claimed now. What was found so far is kept, or a jam would wipe it out."""
        self._expected = gap_rate + self._residual

    def expect(self, gap_rate: float, claim: float, own: float, moved: float) -> None:
        self._expected += (claim - own) * self._interval + self._weight * (
            gap_rate - self._expected
        )
        self._claimed += self._weight * (claim - self._claimed)
        self._moved += self._weight * (moved - self._moved)
        self._late = larger(
            self._timing * abs(claim - self._claimed), (1 - self._weight) * self._late
        )

    def allow(self, speed: float) -> None:
        self._late = larger(self._late, speed)

    def share(self, gap_rate: float, deviation: float) -> float:
        """The residual, over the most that an honest vehicle could cause."""
        honest = self._allowed + GAIN_ERROR * self._moved * self._memory + self._late
        self._residual += SMOOTHING * (self._expected - gap_rate - self._residual)
        return abs(self._residual) / (honest + SURE * NOISE_LEFT * deviation)


class FalseBeaconDetector:
    _contradicted: bool
    _every: int
    _countdown: int
    _claims: DelayLine
    _lag_weight: float
    _claim: float  # as an acceleration that the sensors should see by now
    _gain: float
    _lead: float  # by which a beacon comes before the sensors show what it claims
    _response: float
    _held: float  # and its age, at the last check
    _age: float
    _beacon_period: float
    _crawl: float
    _stop_speed: float
    _excused_until: float
    _paused_until: float  # by an outage
    _false_speed_until: float
    _quick: Residual
    _slow: Residual

    def __init__(self, setup: Setup) -> None:
        period, (tau, dead_time) = setup.controller.control_period, setup.response
        self._contradicted, self._every, self._countdown = False, ticks(INTERVAL, period), 1
        interval = self._every * period
        late = dead_time + setup.senses.mean_age + setup.sensor.closing_speed_lag
        early = late - setup.link_delay - setup.controller.beacon_period / 2
        self._claims = DelayLine(max(0, round(early / interval)))
        self._lag_weight, self._gain = 1 - math.exp(-interval / tau), setup.vehicle.gain
        timing = TIMING_ERROR * (1 + tau + dead_time) + max(-early, 0.0)
        self._lead, self._response = max(early, 0.0), tau + dead_time
        self._held, self._age = setup.initial_beacon, 0.0
        self._beacon_period = setup.controller.beacon_period
        self._crawl, self._stop_speed = setup.supervisor.crawl_speed, setup.supervisor.stop_speed
        self._claim = self._gain * setup.initial_beacon
        self._claims.fill(self._claim)
        self._excused_until = self._paused_until = self._false_speed_until = 0.0
        self._quick, self._slow = (
            Residual(1.0, BIAS, timing, interval),
            Residual(4.0, SLOW_BIAS, timing, interval),
        )

    def update(
        self, now: float, own: Own, ahead: Target, engaged: bool, held: float, link_age: float
    ) -> bool:
        """Whether the beacons contradict the sensors."""
        self._countdown -= 1
        if ahead.change > Change.JUMP or ahead.lost or not (ahead.exists and engaged):
            self._excused_until = now + SETTLING
        if self._countdown == 0:
            self._check(now, own, ahead, held, link_age)
            self._countdown = self._every
        return self._contradicted or now < self._false_speed_until

    def agrees(self, own: Own, ahead: Target, held: float) -> bool:
        """Whether one beacon fits the acceleration that is seen now, if any is."""
        honest = AGREEMENT + ahead.acceleration_deviation + GAIN_ERROR * abs(ahead.acceleration)
        seen = ahead.exists and not ahead.lost
        return not seen or abs(self._gain * (held - own.load) - ahead.acceleration) < honest

    def claim(self) -> float:
        """The acceleration that the sensors should show by now, were there no load."""
        return self._claim

    def check_speed(self, now: float, ahead: Target, claimed: float) -> None:
        """Some laws also hear a speed, which the sensors see directly but later."""
        late = (abs(ahead.acceleration) + abs(self._claim)) * (self._lead + self._response)
        honest = SURE * ahead.speed_deviation + SPEED_ERROR * ahead.speed + self._crawl / 4 + late
        if abs(claimed - ahead.speed) > honest and now > self._excused_until:
            self._false_speed_until = now + SETTLING

    def _check(self, now: float, motion: Own, ahead: Target, held: float, age: float) -> None:
        self._claim += self._lag_weight * (self._claims.push(self._gain * held) - self._claim)
        # Brakes do nothing to a vehicle at rest, so near it the commands say nothing of the motion.
        load, crawling = self._gain * motion.load, motion.radar_speed < self._crawl
        own = motion.acceleration + load if crawling else motion.expected
        at_rest = ahead.steady_speed < self._stop_speed + 2 * ahead.speed_deviation
        if at_rest and (crawling or self._claim < load + BIAS):
            self._excused_until = now + SETTLING
        excused, change = now <= self._excused_until, abs(held - self._held)
        if age > self._lead + OLDEST:
            self._paused_until = now + SETTLING
        elif now < self._paused_until and not excused and self.agrees(motion, ahead, held):
            # The check goes on from what the sensors show, since this beacon is trusted from now.
            self._paused_until, self._claim = now, ahead.acceleration + load
            self._claims.fill(self._claim)
            change = abs(self._gain * held - self._claim) + ahead.acceleration_deviation
            self._age = math.inf
        gap_rate = ahead.speed - motion.radar_speed
        sure = abs(ahead.acceleration) - 2 * ahead.acceleration_deviation
        moved = larger(sure, abs(own))
        # What the vehicle ahead has begun since its last beacon cannot be in that beacon.
        unheard = clip(age - self._lead, 0.0, OLDEST) * abs(ahead.acceleration - self._claim)
        # One that a person drives can only tell of an acceleration once it has measured it.
        unheard = larger(unheard, self._response * (sure - abs(self._claim)))
        # A beacon that ends an outage tells of a change that may be as old as the outage.
        outage = clip(self._age - self._beacon_period, 0.0, self._lead + OLDEST)
        unheard = larger(unheard, OVERDUE * outage * change)
        self._held, self._age = held, age
        share = 0.0
        for residual in (self._quick, self._slow):
            if now < self._paused_until:
                residual.pause(gap_rate)
            else:
                residual.expect(gap_rate, self._claim, own, moved)
                residual.allow(2 * unheard)
            if excused:
                residual.excuse(gap_rate)
            share = larger(share, residual.share(gap_rate, ahead.speed_deviation))
        self._contradicted = share > (0.7 if self._contradicted else 1.0)
