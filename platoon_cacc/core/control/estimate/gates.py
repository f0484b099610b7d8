"""Whether a sample can be of a vehicle that is known, given the noise that the sensor shows."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import larger, smaller
from platoon_cacc.core.control.estimate.noise import Noise
from platoon_cacc.core.control.estimate.target import Scan
from platoon_cacc.core.control.estimate.track import RESTART_AFTER, Track
from platoon_cacc.core.control.setup import Setup

GATE = 5.0  # standard deviations by which a sample must miss not to fit
RANGE_GATE = 3.7  # the same with ranges only, where a step that passes counts as speed
HARDEST = 1.5  # times the hardest braking that is expected, that the gates still admit
FLICKER = 1.0  # s; two echoes further apart than this do not confirm each other
NOISY = 0.5  # of an error bound; with a larger deviation the bound is often broken


class Candidate:
    """The last of some samples that fit each other, but not the track."""

    hits: int
    since: float
    time: float
    position: float
    speed: float
    residual: float  # from the track

    def __init__(self) -> None:
        self.hits = 0
        self.since = self.time = self.position = self.speed = self.residual = 0.0

    def add(
        self, agrees: bool, time: float, position: float, speed: float, residual: float
    ) -> None:
        self.hits, self.since = (self.hits + 1, self.since) if agrees else (1, time)
        self.time, self.position, self.speed, self.residual = time, position, speed, residual


class Gates:
    """Noise is a standard deviation: as declared, or as seen if that is more."""

    hardest: float
    lag: float  # of a track's speed, when its acceleration changes
    least: float  # that any gate has
    _gap_noise: Noise
    _speed_noise: Noise
    _declared_gap: float
    _declared_speed: float
    _noisy_gap: float
    _noisy_speed: float
    _ranges_only: bool
    _sample_period: float
    _comfort: float

    def __init__(self, setup: Setup) -> None:
        sensor, given, supervisor = setup.sensor, setup.assumptions, setup.supervisor
        self.hardest = HARDEST * max(setup.predecessor_braking, setup.braking)
        self.lag = sensor.closing_speed_lag or setup.senses.lag / 2
        self.least = setup.controller.standstill_gap / 8
        self._declared_gap, self._declared_speed = sensor.gap_noise, sensor.speed_ahead_noise
        self._gap_noise = Noise(sensor.gap_noise, self.least / 20)
        self._speed_noise = Noise(sensor.speed_ahead_noise, supervisor.stop_speed / 5)
        self._noisy_gap = NOISY * given.gap_error + self.least / 10
        self._noisy_speed = NOISY * given.speed_error + supervisor.stop_speed / 4
        self._ranges_only, self._sample_period = sensor.closing_speed_lag > 0, given.sample_period
        self._comfort = supervisor.comfort_acceleration

    def learn(self, gap: float, speed: float) -> None:
        self._gap_noise.update(gap, self._sample_period)
        if not self._ranges_only:
            self._speed_noise.update(speed, self._sample_period)

    def gap_noise(self) -> float:
        return larger(self._declared_gap, self._gap_noise.deviation)

    def speed_noise(self) -> float:
        return larger(self._declared_speed, self._speed_noise.deviation)

    def too_noisy(self) -> bool:
        """For the guard's error bounds."""
        gap, speed = self._gap_noise.deviation, self._speed_noise.deviation
        return gap > self._noisy_gap or speed > self._noisy_speed

    def _gap_gate(self, scan: Scan) -> float:
        rate = 0.0 if self._ranges_only else abs(scan.gap_rate)  # for jitter in the sample's time
        return self.least + GATE * self.gap_noise() + rate * self._sample_period

    def speed_gate(self, elapsed: float, surprise: float) -> float:
        return surprise * (elapsed + self.lag) + GATE * self.speed_noise() + self.least

    def fits(
        self, track: Track, candidate: Candidate, scan: Scan, position: float, speed: float
    ) -> bool:
        residual = position - track.expected(scan.time)
        elapsed = smaller(scan.time - track.seen_at, RESTART_AFTER if track.coasting else math.inf)
        if not self._ranges_only:
            near = abs(residual) <= self._gap_gate(scan) + self.hardest * elapsed * elapsed / 2
            # It can brake harder than it can accelerate, but can also stop braking at once.
            most = self.hardest / 3 - smaller(track.acceleration, 0.0)
            gate = self.speed_gate(elapsed, most if speed > track.speed else self.hardest)
            return near and abs(speed - track.speed) <= gate
        if candidate.hits and abs(residual - candidate.residual) < abs(residual):
            return False
        # The second term is how fast hard braking takes a vehicle from the lagging filter.
        noise = larger(self._gap_noise.deviation, self._declared_gap / 4) * track.spread(scan.time)
        return abs(residual) <= RANGE_GATE * noise + self.hardest * (self.lag + elapsed) * elapsed

    def agrees(self, candidate: Candidate, scan: Scan, position: float, speed: float) -> bool:
        elapsed = scan.time - candidate.time
        if not candidate.hits or elapsed > FLICKER:
            return False
        slack = self.hardest * elapsed / 2
        if self._ranges_only:
            slack += abs(speed) + self._comfort
        residual = position - candidate.position - candidate.speed * elapsed
        near = abs(residual) <= math.sqrt(2) * self._gap_gate(scan) + slack * elapsed
        return near and abs(speed - candidate.speed) <= self.speed_gate(elapsed, self.hardest)
