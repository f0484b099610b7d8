"""The rule: brake fully, unless k + 1 of the last 2k + 1 samples each leave room to stop.

Each tick is `observe`, and then `limit` on the command that everything else has arrived at.
docs/guard.md has the proof.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.arithmetic import larger, smaller
from platoon_cacc.core.control.safety.assumptions import Assumptions
from platoon_cacc.core.control.safety.curves import QUICKEST_STOP, OwnCurve, clearance
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.control.safety.samples import Samples
from platoon_cacc.core.control.safety.speed_bound import SpeedBound

STEPS = 8  # in which the assumed braking climbs back after a cut-in
SEEN_BRAKING = 1.5  # times the braking that a cut-in vehicle shows is then assumed at once


class Evidence(NamedTuple):
    """What the guard is handed on each tick."""

    speed: float  # of this vehicle
    age: float  # of that, and of all below
    sampled: bool  # a sample with a target has arrived on this tick
    gap: float  # as the sensor gave it
    speed_ahead: float  # likewise, if it has a range rate
    position: float  # with ranges only: the odometer plus the gap, less any range jumps
    new_target: bool  # with ranges only: earlier positions are those of another vehicle
    # The rest counts only outside the assumptions.
    predicted_gap: float  # infinite on an open road
    predicted_speed: float
    predicted_braking: float
    unseen: float  # s since the predicted vehicle was seen
    tolerated_miss: float


class Outlook(NamedTuple):
    """Where the vehicle is bound to go, for those who want to brake earlier and more gently."""

    speed: float  # committed
    travel: float  # to the committed position, from where the gap was measured
    delay: float  # s that this takes
    clearance: float  # beyond `min_gap`, if the prediction were a sample
    assumed_braking: float  # of the vehicle ahead
    lapse: Lapse


class Guard:
    _samples: Samples
    _own: OwnCurve
    _speed_bound: SpeedBound
    _now: float
    _assumed: float  # braking ahead
    _has_target: bool
    _voting: bool  # the samples are recent enough to go by
    _has_voted: bool  # on this target
    _proved: bool  # the proof applies
    _prediction_allows: bool
    _speed: float  # from which a stop at a crawl is made
    _braked: bool  # on the last tick
    # The assumptions.
    _period: float
    _braking_ahead: float
    _cut_in_braking: float
    _braking: float
    _gain: float
    _throttle_gain: float
    _full_command: float
    _downhill: float
    _quickest_time: float
    _response_time: float
    _oldest: float
    _allowance: float
    _speed_error: float
    _own_speed_error: float
    _ranges_only: bool
    _headroom: float

    def __init__(self, given: Assumptions, headroom: float = 0.0, command: float = 0.0) -> None:
        """`headroom` is the clearance, in s of travel, at which a cut-in counts as absorbed.

        `command` is what the vehicle has been told until now.
        """
        self._period, self._oldest, self._headroom = given.period, given.oldest, headroom
        self._braking_ahead, self._cut_in_braking = given.braking_ahead, given.cut_in_braking
        self._braking, self._gain, self._downhill = given.braking, given.gain, given.downhill
        self._quickest_time, self._response_time = given.quickest_time, given.response_time
        self._allowance, self._speed_error = given.allowance, given.speed_error
        self._own_speed_error, self._ranges_only = given.own_speed_error, given.baseline > 0
        self._full_command = given.full_command
        self._throttle_gain, self._samples = given.throttle_gain, Samples(given)
        self._own = OwnCurve(given, self._drive(command))
        self._speed_bound = SpeedBound(
            given.baseline, given.gap_drift, given.braking_ahead, given.wrong_samples, given.period
        )
        self._assumed, self._now, self._speed = given.braking_ahead, 0.0, 0.0
        self._has_target = self._voting = self._has_voted = self._proved = self._braked = False
        self._prediction_allows = True

    def observe(self, seen: Evidence, engaged: bool) -> Outlook:
        speed, travel = self._own.committed(seen.speed, seen.age)
        jumped = self._take(seen, speed, travel)
        longest = self._oldest + seen.tolerated_miss - self._period / 2
        self._voting = self._now - self._samples.since < longest
        self._has_voted = self._has_voted or self._voting
        predicted, had_target = seen.predicted_gap < math.inf, self._has_target
        self._has_target = self._voting or predicted
        if self._has_voted and not self._has_target:
            self._forget()

        anew = jumped or not engaged or (self._has_target and not had_target)
        room = self._by_prediction(seen, speed, travel, anew and not self._braked)
        overdue = predicted and seen.unseen + seen.age > longest
        self._prediction_allows = room >= 0 or (self._voting and not overdue)

        # The proof begins at a tick from which a vote says that full braking is in time.
        lowered = self._assumed < self._braking_ahead
        if jumped or lowered or not (engaged and self._voting):
            self._proved = False
        elif not self._proved:
            at_rest = seen.speed <= self._own_speed_error
            self._proved = at_rest or self._samples.allow(self._now, -self._braking, self._assumed)
        self._speed = speed if self._proved else larger(speed, seen.speed)
        lapse = Lapse.NONE
        if predicted and not self._voting and (overdue or self._has_voted):
            lapse = Lapse.LONG_MISS
        elif jumped or overdue:
            lapse = Lapse.TARGET_JUMPED
        elif not self._proved and (self._voting or lowered or room < 0 < seen.speed):
            lapse = Lapse.TOO_CLOSE
        return Outlook(speed, travel, seen.age + self._response_time, room, self._assumed, lapse)

    def limit(self, command: float, engaged: bool) -> float:
        """`command`, or braking if the rule demands it. Disengaged, it only notes the command."""
        drive = self._drive(command)
        refused = self._voting and not self._samples.allow(self._now, drive, self._assumed)
        self._braked = engaged and (refused or not self._prediction_allows)
        if self._braked:
            speed = larger(self._speed, self._samples.fastest() if self._voting else 0.0)
            braking = smaller(self._braking, speed * (1 / QUICKEST_STOP))
            enough = larger(-(braking + self._downhill) / self._gain, self._full_command)
            command = smaller(command, enough)
            drive = self._drive(command)
        self._own.advance(drive)
        self._samples.advance(drive)
        self._now += self._period
        return command

    def _drive(self, command: float) -> float:
        """The most that the command can accelerate the vehicle."""
        if command <= self._full_command:
            return -self._braking
        return (self._throttle_gain if command > 0 else self._gain) * command + self._downhill

    def _take(self, seen: Evidence, speed: float, travel: float) -> bool:
        """Returns whether the samples prove that the target has jumped nearer."""
        if self._ranges_only and seen.new_target:
            self._forget()
        if not seen.sampled:
            return False
        time, ahead = self._now - seen.age, seen.speed_ahead - self._speed_error
        if self._ranges_only:
            ahead = self._speed_bound.bound(time, seen.position) - self._own_speed_error
        return self._samples.take(time, seen.gap, ahead, seen.speed, speed, travel)

    def _by_prediction(self, seen: Evidence, speed: float, travel: float, anew: bool) -> float:
        """The clearance if the prediction were the oldest sample of a vote.

        A target that begins `anew` without any is taken to brake only as hard as there is room for.
        """
        older = larger(self._oldest - seen.age, self._period)
        lead = seen.predicted_gap - self._allowance - travel - speed * older
        ahead = larger(seen.predicted_speed - self._speed_error, 0.0)
        delay, full = seen.age + older + self._quickest_time, self._braking_ahead
        if anew:
            fits = clearance(lead, ahead, delay, full, speed, self._braking) >= 0
            at_rest = seen.speed <= self._own_speed_error
            self._assumed = full if fits or at_rest else self._cut_in_braking
        if self._assumed < full:
            shown = SEEN_BRAKING * seen.predicted_braking
            self._assumed = smaller(larger(self._assumed, shown), full)
            for _ in range(STEPS + 1):
                harder = smaller(self._assumed + (full - self._cut_in_braking) * (1 / STEPS), full)
                room = clearance(lead, ahead, delay, harder, speed, self._braking)
                if room < self._headroom * speed:
                    break
                self._assumed = harder
        return clearance(lead, ahead, delay, self._assumed, speed, self._braking)

    def _forget(self) -> None:
        self._has_target = self._has_voted = False
        self._samples.forget()
        self._speed_bound.restart()
