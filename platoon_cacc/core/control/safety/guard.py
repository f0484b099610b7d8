"""The rule: brake fully, unless k + 1 of the last 2k + 1 samples each leave room to stop.

Each tick is `observe`, and then `limit` on the command that everything else has arrived at.
docs/guard.md has the proof.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.arithmetic import larger, smaller
from platoon_cacc.core.control.safety.assumptions import Assumptions
from platoon_cacc.core.control.safety.curves import QUICKEST_STOP, InFlight, clearance
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.control.safety.speed_bound import SpeedBound

STEPS = 8  # in which the assumed braking climbs back after a cut-in
SEEN_BRAKING = 1.5  # times the braking that a cut-in vehicle shows is then assumed at once
AT_REST = 0.02  # m/s that a vehicle may have gained since it stood, between two samples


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


class Sample:
    """One sample, less its error bounds, carried forward through the commands since."""

    time: float
    gap: float
    own_speed: float
    ahead: float  # the speed
    lead: float  # of the vehicle ahead at `time`, over the committed position, less `min_gap`
    speed: float  # committed

    def __init__(self) -> None:
        self.time, self.gap, self.own_speed = -math.inf, 0.0, 0.0
        self.ahead = self.lead = self.speed = 0.0


class Guard:
    _samples: list[Sample]  # a ring
    _newest: int
    _voters_since: float  # the oldest time among the newest k + 1
    _throttle: InFlight  # which acts as late as it can
    _brakes: InFlight  # and these as early, so that the least of them is left
    _speed_bound: SpeedBound
    _assumed: float  # braking ahead
    _now: float
    _has_target: bool
    _voting: bool  # the samples are recent enough to go by
    _has_voted: bool  # on this target
    _proved: bool
    _prediction_allows: bool
    _fastest: float  # of the committed speeds that count
    _braked: bool  # on the last tick
    # The assumptions.
    _period: float
    _wrong: int
    _braking_ahead: float
    _cut_in_braking: float
    _braking: float
    _gain: float
    _downhill: float
    _quickest_time: float
    _response_time: float
    _oldest: float
    _allowance: float
    _gap_error: float
    _speed_error: float
    _own_speed_error: float
    _ranges_only: bool
    _headroom: float

    def __init__(self, given: Assumptions, headroom: float = 0.0, command: float = 0.0) -> None:
        """`headroom` is the clearance, in s of travel, at which a cut-in counts as absorbed.

        `command` is what the vehicle has been told until now.
        """
        self._period, self._wrong, self._oldest = given.period, given.wrong_samples, given.oldest
        self._braking_ahead, self._cut_in_braking = given.braking_ahead, given.cut_in_braking
        self._braking, self._gain, self._downhill = given.braking, given.gain, given.downhill
        self._quickest_time, self._allowance = given.quickest_time, given.allowance
        self._response_time, self._headroom = given.response_time, headroom
        self._gap_error, self._speed_error = given.gap_error, given.speed_error
        self._own_speed_error, self._ranges_only = given.own_speed_error, given.baseline > 0
        self._samples, self._newest = [Sample() for _ in range(2 * self._wrong + 1)], 0
        drive = given.gain * command + given.downhill
        self._throttle = InFlight(given.slowest, given.period, max(drive, 0.0))
        self._brakes = InFlight(given.quickest, given.period, max(-drive, 0.0))
        self._speed_bound = SpeedBound(
            given.baseline, given.gap_drift, given.braking_ahead, self._wrong, given.period
        )
        self._assumed, self._now, self._fastest = given.braking_ahead, 0.0, 0.0
        self._has_target = self._voting = self._has_voted = self._braked = False
        self._prediction_allows, self._proved, self._voters_since = True, False, -math.inf

    def observe(self, seen: Evidence, engaged: bool) -> Outlook:
        if seen.speed <= self._own_speed_error + AT_REST:
            self._brakes.clear_lag()  # braking at rest is not stored up
        speed, travel = self._committed(seen.speed, seen.age)
        if self._ranges_only and seen.new_target:
            self._forget()
        jumped = seen.sampled and self._take(seen, speed, travel)

        longest = self._oldest + seen.tolerated_miss - self._period / 2
        self._voting = self._now - self._voters_since < longest
        self._has_voted = self._has_voted or self._voting
        predicted = seen.predicted_gap < math.inf
        began = (self._voting or predicted) and not self._has_target
        self._has_target = self._voting or predicted
        if not self._has_target and self._has_voted:
            self._forget()

        # The prediction is taken to be as old as the oldest sample of a vote.
        older = larger(self._oldest - seen.age, self._period)
        lead = seen.predicted_gap - self._allowance - travel - speed * older
        ahead = larger(seen.predicted_speed - self._speed_error, 0.0)
        delay = seen.age + older + self._quickest_time
        if (jumped or began or not engaged) and not self._braked:
            fits = self._leaves(0.0, self._braking_ahead, lead, ahead, delay, speed)
            fits = fits or seen.speed <= self._own_speed_error
            self._assumed = self._braking_ahead if fits else self._cut_in_braking
        if self._assumed < self._braking_ahead:
            self._climb(seen.predicted_braking, lead, ahead, delay, speed)
        room = clearance(lead, ahead, delay, self._assumed, speed, self._braking)

        overdue = predicted and seen.unseen + seen.age > longest
        self._prediction_allows = room >= 0 or (self._voting and not overdue)
        # The proof begins at a tick from which a vote says that full braking is in time.
        if jumped or not (engaged and self._voting) or self._assumed < self._braking_ahead:
            self._proved = False
        elif not self._proved:
            self._proved = seen.speed <= self._own_speed_error or self._vote(-self._braking)
        self._fastest = speed if self._proved else larger(speed, seen.speed)
        short = self._voting or room < 0 < seen.speed or self._assumed < self._braking_ahead
        lapse = Lapse.TOO_CLOSE if short and not self._proved else Lapse.NONE
        if predicted and not self._voting and (overdue or self._has_voted):
            lapse = Lapse.LONG_MISS
        elif jumped or overdue:
            lapse = Lapse.TARGET_JUMPED
        return Outlook(speed, travel, seen.age + self._response_time, room, self._assumed, lapse)

    def limit(self, command: float, engaged: bool) -> float:
        """`command`, or braking if the rule demands it. Disengaged, it only notes the command."""
        drive = self._gain * command + self._downhill
        allowed = self._prediction_allows and (not self._voting or self._vote(drive))
        self._braked = engaged and not allowed
        if self._braked:
            for index in range(len(self._samples) if self._voting else 0):
                self._fastest = larger(self._fastest, self._samples[index].speed)
            braking = smaller(self._braking, self._fastest * (1 / QUICKEST_STOP))
            command = smaller(command, -(braking + self._downhill) / self._gain)
            drive = self._gain * command + self._downhill
        self._throttle.push(larger(drive, 0.0))
        self._brakes.push(larger(-drive, 0.0))
        for index in range(len(self._samples)):
            sample = self._samples[index]
            sample.lead, sample.speed = self._after(sample, drive)
        self._now += self._period
        return command

    def _vote(self, drive: float) -> bool:
        """Whether k + 1 samples leave room to stop after one more tick of `drive`."""
        votes = 0
        for back in range(len(self._samples)):
            sample = self._sample(back)
            lead, speed = self._after(sample, drive)
            elapsed = self._now + self._period - sample.time + self._quickest_time
            room = clearance(lead, sample.ahead, elapsed, self._assumed, speed, self._braking)
            votes += room >= 0 and elapsed < math.inf
            if votes > self._wrong:
                return True
        return False

    def _after(self, sample: Sample, drive: float) -> tuple[float, float]:
        speed = larger(sample.speed + drive * self._period, 0.0)
        return sample.lead - (sample.speed + speed) * 0.5 * self._period, speed

    def _committed(self, speed: float, age: float) -> tuple[float, float]:
        """Upper bounds on the committed speed and travel, from a speed that is `age` old."""
        speed = larger(speed, 0.0) + self._own_speed_error
        braked, spared = self._brakes.speed(), self._brakes.travel()
        if braked > speed:  # only so much of that braking counts as brings it to rest
            braked, spared = speed, spared * speed / braked if speed > 0 else 0.0
        travel = speed * (age + self._response_time) - spared + self._throttle.travel()
        return speed - braked + self._throttle.speed(), travel

    def _take(self, seen: Evidence, speed: float, travel: float) -> bool:
        """Put a sample in the ring. Returns whether it proves that the target has jumped."""
        time, ahead = self._now - seen.age, seen.speed_ahead - self._speed_error
        if self._ranges_only:
            ahead = self._speed_bound.bound(time, seen.position) - self._own_speed_error
        if math.isnan(ahead):  # it takes its place in the ring, but has no vote
            time, ahead = -math.inf, 0.0
        jumped = self._is_nearer(time, seen.gap, seen.speed)
        for back in range(self._wrong if jumped else 0):
            other = self._sample(back)
            jumped = jumped and self._is_nearer(other.time, other.gap, other.own_speed)
        self._newest = self._newest + 1 if self._newest + 1 < len(self._samples) else 0
        sample = self._sample(0)
        sample.time, sample.gap, sample.own_speed = time, seen.gap, seen.speed
        sample.ahead, sample.speed = larger(ahead, 0.0), speed
        sample.lead, self._voters_since = seen.gap - self._allowance - travel, time
        for back in range(self._wrong):
            self._voters_since = smaller(self._voters_since, self._sample(back + 1).time)
        return jumped

    def _is_nearer(self, time: float, gap: float, speed: float) -> bool:
        """Than each of the oldest k + 1 samples allows. Two good samples never differ so."""
        for back in range(self._wrong, len(self._samples)):
            old = self._sample(back)
            span = time - old.time
            closing = larger(speed, old.own_speed) + self._own_speed_error - old.ahead
            closing += (self._braking + self._braking_ahead) * span / 2
            if not gap < old.gap - 2 * self._gap_error - closing * span:
                return False
        return True

    def _climb(self, seen: float, lead: float, ahead: float, delay: float, speed: float) -> None:
        """After a cut-in, assume the hardest braking ahead for which there is room by now."""
        self._assumed = smaller(larger(self._assumed, SEEN_BRAKING * seen), self._braking_ahead)
        step = (self._braking_ahead - self._cut_in_braking) * (1 / STEPS)
        for _ in range(STEPS + 1):
            harder = smaller(self._assumed + step, self._braking_ahead)
            if not self._leaves(self._headroom, harder, lead, ahead, delay, speed):
                break
            self._assumed = harder

    def _leaves(
        self, time: float, braking: float, lead: float, ahead: float, delay: float, speed: float
    ) -> bool:
        return clearance(lead, ahead, delay, braking, speed, self._braking) >= time * speed

    def _sample(self, back: int) -> Sample:
        at = self._newest - back
        return self._samples[at if at >= 0 else at + len(self._samples)]

    def _forget(self) -> None:
        self._has_target = self._has_voted = False
        self._voters_since = -math.inf
        self._speed_bound.restart()
        for index in range(len(self._samples)):
            self._samples[index].time = -math.inf
