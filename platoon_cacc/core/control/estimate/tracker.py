"""The one target tracker, of the controller, the adapter and the simulated sensors.

A sample either fits the track or starts a candidate, which counts once k + 1 samples agree on it.
The candidate is then the same vehicle after a jump or a miss, the one before it come back, or
another. A vehicle that is out of sight has not gone: it is predicted, also while the sensor shows
another, and the target is whichever of the two leaves less room.
"""

from __future__ import annotations

import math
from enum import IntEnum

from platoon_cacc.core.arithmetic import larger, smaller
from platoon_cacc.core.control.estimate.gates import FLICKER, GATE, Candidate, Gates
from platoon_cacc.core.control.estimate.target import Change, Scan, Target
from platoon_cacc.core.control.estimate.track import Track
from platoon_cacc.core.control.setup import FULL_LENGTH, Setup

JUMP_MEMORY = 100.0  # vehicle lengths of driving, in which a jump comes to be believed
CRAWL = 0.02  # of the usual speed


class Hidden(IntEnum):
    """What the track that the sensor does not show stands for."""

    DISPLACED = 0  # a vehicle that another has taken the place of
    DORMANT = 1  # the vehicle from before a jump; it counts only if the beacons disagree
    OUTDATED = 2  # the prediction through a miss; it counts until the new samples are established


class Tracker:
    _tracks: list[Track]
    _current: int  # the track that the sensor showed last; the other is hidden, or dead
    _followed: int
    _hidden: Hidden
    _candidate: Candidate
    _gates: Gates
    _time: float
    _travel: float
    _smooth_speed: float  # our own
    _jumps: float
    _net_jump: float  # the same, fading with the distance driven
    _jumped_at: float
    _jump: float
    _wrong: int
    _sample_period: float
    _ranges_only: bool
    _comfort: float
    _crawl: float
    _length: float
    _max_range: float
    _speed_share: float
    _acceleration_share: float
    _gap_share: float

    def __init__(self, setup: Setup) -> None:
        sensor, senses, given = setup.sensor, setup.senses, setup.assumptions
        self._tracks, self._candidate = [Track(setup), Track(setup)], Candidate()
        self._gates = Gates(setup)
        self._current, self._followed, self._hidden = 0, 0, Hidden.DISPLACED
        self._time, self._jumped_at, self._smooth_speed = -math.inf, -math.inf, 0.0
        self._travel = self._jumps = self._net_jump = self._jump = 0.0
        self._wrong, self._sample_period = given.wrong_samples, given.sample_period
        self._ranges_only = sensor.closing_speed_lag > 0
        self._comfort = setup.supervisor.comfort_acceleration
        self._crawl = max(CRAWL * setup.usual_speed, GATE / 2 * senses.speed_noise)
        self._length, self._max_range = min(setup.vehicle.length, FULL_LENGTH), sensor.max_range
        self._speed_share, self._acceleration_share = senses.speed_share, senses.acceleration_share
        self._gap_share = 1.0 if self._ranges_only or sensor.gap_noise_time else 0.25

    def update(self, scan: Scan, announced: float, contradicted: bool = False) -> Target:
        """Call it on every tick. A scan with the time of the last one is not taken again.

        `announced` is the acceleration that the beacons claim, or NaN. If they are `contradicted`
        after a jump, the sensor may be the one that is wrong.
        """
        change = Change.NONE
        if scan.time != self._time:
            had_target, before = self._tracks[self._followed].alive, self._followed
            change = self._take(scan, announced, contradicted)
            outdated = self._hidden == Hidden.OUTDATED
            self._review(announced, contradicted)
            self._followed = self._choose()
            if self._tracks[self._followed].alive and not had_target:
                change = Change.FOUND
            elif self._followed != before and change != Change.BACK and not outdated:
                change = Change.OTHER
        return self._target(change)

    def speed_ahead(self, default: float) -> float:
        """Of what the sensor shows, for a law that was certified with `closing_speed_lag`."""
        track = self._tracks[self._current]
        return track.range_speed() if track.alive else default

    def forget_unseen(self) -> None:
        for index in range(len(self._tracks)):
            if self._tracks[index].coasting:
                self._tracks[index].drop()

    def _take(self, scan: Scan, announced: float, contradicted: bool) -> Change:
        first = self._time == -math.inf
        self._advance(scan, announced, contradicted)
        track, candidate = self._tracks[self._current], self._candidate
        position, speed = scan.travel + scan.gap, scan.speed
        if scan.has_target:
            speed += 0.0 if self._ranges_only else scan.gap_rate
            self._gates.learn(scan.gap, speed)
            if track.alive and self._gates.fits(track, candidate, scan, position, speed):
                track.update(scan.time, position, speed)
                # A nearer vehicle counts even if it shows only in every other sample.
                if candidate.residual > 0 or self._is_long(scan.time - candidate.time):
                    candidate.hits = 0
                return self._split(track, scan) if self._ranges_only else Change.NONE
        if track.alive:
            track.lose(math.nan if contradicted else announced, contradicted)
        if not scan.has_target:
            return Change.NONE
        agrees = self._gates.agrees(candidate, scan, position, speed)
        earlier, at = candidate.position if agrees else math.nan, candidate.time
        residual = position - track.expected(scan.time) if track.alive else -math.inf
        candidate.add(agrees, scan.time, position, speed, residual)
        if candidate.hits <= self._wrong and not first:
            return Change.NONE
        candidate.hits = 0
        if self._resumes(track, position, speed):
            return self._jumped(track, position, speed)
        return self._switch(position, speed, earlier, at)

    def _advance(self, scan: Scan, announced: float, contradicted: bool) -> None:
        elapsed, followed = scan.time - self._time, self._tracks[self._followed]
        nearest, dormant = followed.position + self._length / 2, self._hidden == Hidden.DORMANT
        for index in range(len(self._tracks)):
            track = self._tracks[index]
            if track.alive:
                shielded = index != self._followed and (dormant or track.position > nearest)
                gap = track.position - self._travel
                # Beacons that do not fit what the sensor shows may still be a hidden vehicle's.
                false = contradicted and (track.discredited or not track.coasting)
                track.advance(elapsed, scan.time, gap, math.nan if false else announced, shielded)
                if track.coasting and not -self._length < gap < self._max_range:
                    track.drop()
        driven = abs(scan.travel - self._travel) * (1 / (JUMP_MEMORY * self._length))
        self._net_jump -= self._net_jump * smaller(driven, 1.0)
        self._time, self._travel = scan.time, scan.travel

    def _review(self, announced: float, contradicted: bool) -> None:
        """Whether the hidden track has come to count, or has ceased to."""
        shown, hidden = self._tracks[self._current], self._tracks[1 - self._current]
        if self._hidden == Hidden.DORMANT:
            # Near rest no beacon is checked, but one that says nothing of moving off tells as much.
            unannounced = shown.steady_speed() > self._crawl > 4 * hidden.speed
            if contradicted or (unannounced and not math.isnan(announced)):
                self._hidden = Hidden.DISPLACED
        elif self._hidden == Hidden.OUTDATED and shown.established():
            hidden.drop()
            self._hidden = Hidden.DISPLACED

    def _is_long(self, time: float) -> bool:
        """Longer than k samples."""
        return time > (self._wrong + 0.5) * self._sample_period

    def _resumes(self, track: Track, position: float, speed: float) -> bool:
        """Whether that can be the same vehicle. Another one is at least a length away."""
        unseen, residual = self._time - track.seen_at, position - track.position
        gates = self._gates
        if not track.alive or abs(residual) > self._length + gates.hardest * unseen * unseen / 3:
            return False
        if self._ranges_only:  # steps that follow each other one way are speed after all
            return self._time - self._jumped_at > FLICKER or residual * self._jump < 0
        # A jump leaves the speed as it is, but in a miss anything may have happened.
        surprise = gates.hardest * self._is_long(unseen - self._sample_period)
        return abs(speed - track.speed) <= gates.speed_gate(unseen, surprise)

    def _jumped(self, track: Track, position: float, speed: float) -> Change:
        step, unseen = position - track.expected(self._time), self._time - track.seen_at
        after_miss = self._is_long(unseen - self._sample_period)
        reachable = self._gates.hardest * unseen * unseen / 3
        is_jump, other = not after_miss or abs(step) >= reachable, self._tracks[1 - self._current]
        # A gap of 0 is how an adapter says "too close to see", so coming out of that is no jump.
        is_jump = is_jump and track.position - self._travel > self._gates.least / 2
        if is_jump and not other.alive:
            other.copy(track)
            self._hidden = Hidden.DORMANT
        elif is_jump and self._hidden == Hidden.DORMANT and step * self._jump < 0:
            other.drop()  # it has jumped back
        elif not is_jump and step > 0 and unseen > FLICKER and self._followed == self._current:
            other.copy(track)
            track.renew(self._candidate.since)
            self._hidden = Hidden.OUTDATED
        track.resume(self._time, position, speed)
        if not is_jump:
            return Change.NONE
        self._jumps, self._net_jump = self._jumps + step, self._net_jump + step
        self._jumped_at, self._jump = self._time, step
        return Change.JUMP

    def _switch(self, position: float, speed: float, earlier: float, at: float) -> Change:
        """To the hidden vehicle, or to a new one that was at `earlier` at the time `at`."""
        track, other = self._tracks[self._current], self._tracks[1 - self._current]
        dormant, self._hidden = self._hidden == Hidden.DORMANT, Hidden.DISPLACED
        if dormant and self._time - self._jumped_at < FLICKER:
            self._followed = 1 - self._current  # the jump was the start of this
        elif self._resumes(other, position, speed) and not dormant:
            other.resume(self._time, position, speed)
            track.drop()  # it was a false target, or has left the lane
            self._current = 1 - self._current
            return Change.BACK
        self._net_jump = 0.0
        self._current = 1 - self._followed  # the one that mattered more is kept
        new = self._tracks[self._current]
        if self._ranges_only and not math.isnan(earlier):
            new.start(self._candidate.since, at, earlier, speed)
            new.update(self._time, position, speed)
        else:
            new.start(self._candidate.since, self._time, position, speed)
        return Change.OTHER

    def _split(self, track: Track, scan: Scan) -> Change:
        """With ranges only, a lock on a faster car at the same range looks like acceleration."""
        other, noise = self._tracks[1 - self._current], self._gates.speed_noise()
        # Our own acceleration is taken off, since a wrong speedometer would add to both.
        own = (scan.speed - self._smooth_speed) / (self._gates.lag + self._sample_period)
        self._smooth_speed += own * self._sample_period
        most = self._gates.hardest / 3 + GATE * noise * self._acceleration_share + larger(own, 0.0)
        if track.acceleration < most or (other.alive and self._hidden != Hidden.DORMANT):
            return Change.NONE
        if not other.alive or self._time - self._jumped_at > FLICKER:
            other.split_from(track)
        self._hidden = Hidden.DISPLACED
        return Change.OTHER

    def _choose(self) -> int:
        """The hidden vehicle, if a gentle stop behind it must begin sooner."""
        shown, hidden = self._tracks[self._current], self._tracks[1 - self._current]
        if not hidden.alive or self._hidden == Hidden.DORMANT:
            return self._current
        if not shown.alive:
            return 1 - self._current
        squares = hidden.speed * hidden.speed - shown.speed * abs(shown.speed)
        farther = hidden.position - shown.position + squares / (2 * self._comfort)
        margin = smaller(self._length, (hidden.position - self._travel) / 4)
        margin = 0.0 if self._followed != self._current else margin
        return 1 - self._current if farther < -margin else self._current

    def _target(self, change: Change) -> Target:
        track = self._tracks[self._followed]
        speed_noise, unseen = self._gates.speed_noise(), self._time - track.seen_at
        return Target(
            track.alive,
            track.alive and not track.coasting,
            track.established(),
            track.alive and self._is_long(unseen),
            unseen,
            change,
            track.position - self._travel - larger(self._net_jump, 0.0),
            track.speed,
            track.steady_speed(),
            track.acceleration,
            self._gates.gap_noise() * larger(self._gap_share, track.gap_weight),
            speed_noise * self._speed_share,
            speed_noise * self._acceleration_share,
            self._jumps,
            larger(self._net_jump, 0.0),
            self._gates.too_noisy(),
        )
