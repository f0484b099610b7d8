"""One vehicle ahead: filtered while it is seen, and predicted while it is not."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import clip, larger, smaller
from platoon_cacc.core.control.estimate.rate_filter import RateFilter
from platoon_cacc.core.control.setup import Setup

GAP_MEMORY = 0.5  # s over which noisy positions are averaged, where there is a range rate
SLOW = 4.0  # times the lag of the quick filter, for the one that tells steady motion
SURE = 3.0  # standard deviations by which the quick filter must differ to overrule it
RECENT = 0.3  # the weight of a sample in the mean residual
RESTART_AFTER = 0.25  # s unseen, after which the filters start again from the prediction
OFFSET_MEMORY = 4.0  # s
LEAST_OFFSET = 0.05  # of `comfort_acceleration`; less may be noise
ESTABLISHED = 1 / 3  # s; an echo that lasts less is most likely a false target
# The prediction errs towards slowness:
SLOWER = 1.0  # standard deviations of the speed are taken off it;
BUILD_UP = 2.0  # braking that is building up gains this times what it has so far, for SPEED_UP;
HARDER = 1.2  # it brakes by this times what its beacons say, or what it was seen to;
SPEED_UP = 1.0  # it gains only what this many seconds of its last acceleration give;
BLIND_ZONE = 8.0  # and if it is slow or unheard it slows, the more the nearer it is
SLOW_SPEED = 0.12  # of the usual speed
NOTABLE = 0.25  # of `comfort_acceleration`: so much braking beyond the beacons' is believed


class Track:
    """Its position is along this vehicle's odometer. The values are for the tracker's time."""

    alive: bool
    position: float
    speed: float
    acceleration: float
    seen_at: float
    coasting: bool
    discredited: bool  # its beacons had been found false when it was last seen
    gap_weight: float  # of the newest position in the average
    _born_at: float
    _quick: RateFilter  # these two on the speed, for noise of 1 m/s
    _slow: RateFilter
    _ranges: RateFilter  # on the position, with ranges only
    _residual: float  # its recent mean, which is how far it lags behind braking
    _settled_at: float  # until then the speed from ranges is mostly a guess
    _guess: float
    _offset: float  # by which its beacons have lately exceeded its acceleration
    _top_speed: float  # these four while it coasts
    _last_motion: float
    _building: float
    _unannounced: float
    _ranges_only: bool
    _lag: float
    _settling: float
    _range_speed_noise: float
    _speed_noise: float
    _acceleration_noise: float
    _least_weight: float
    _hardest: float
    _slow_speed: float
    _comfort: float
    _standstill_gap: float
    _memory: float
    _least_memory: float

    def __init__(self, setup: Setup) -> None:
        sensor, senses, lag = setup.sensor, setup.senses, setup.sensor.closing_speed_lag
        self.alive = self.coasting = self.discredited = False
        self.position = self.speed = self.acceleration = self.seen_at = self._born_at = 0.0
        self._settled_at = self._guess = self._top_speed = self._offset = 0.0
        self._last_motion = self._building = self._unannounced = self._residual = 0.0
        self._quick = RateFilter(0.0, 0.0, senses.lag, 1.0, 0.0, 0.0)
        self._slow = RateFilter(0.0, 0.0, SLOW * senses.lag, 1.0, 0.0, 0.0)
        self._ranges = RateFilter(0.0, 0.0, lag or 1.0, max(sensor.gap_noise, 1e-3), 0.0, 0.0)
        self._lag = lag
        self._ranges_only, self._settling = lag > 0, 2 * lag + 2 * sensor.range_period
        self._range_speed_noise = max(sensor.speed_ahead_noise, 1e-3)
        self._speed_noise, self._acceleration_noise = senses.speed_noise, senses.acceleration_noise
        period = setup.assumptions.sample_period
        self.gap_weight = 1.0
        self._least_weight = min(period / GAP_MEMORY, 1.0) if sensor.gap_noise else 1.0
        self._hardest, self._slow_speed = (
            setup.predecessor_braking,
            SLOW_SPEED * setup.usual_speed,
        )
        self._comfort = setup.supervisor.comfort_acceleration
        self._standstill_gap, self._memory = setup.standstill_gap, setup.supervisor.target_memory
        self._least_memory = min(setup.supervisor.sensor_timeout / 2, self._memory)

    def start(self, born_at: float, time: float, position: float, speed: float) -> None:
        """With ranges only, `speed` is a guess that may be wrong by all of its size."""
        self.alive, self._born_at, self.acceleration, self._offset = True, born_at, 0.0, 0.0
        self._restart(time, position, speed, larger(abs(speed), self._comfort / 2))

    def copy(self, other: Track) -> None:
        """Go on predicting what `other` has been until now."""
        self.alive, self.coasting, self._born_at = True, True, other._born_at
        self.discredited = other.discredited
        self.position, self.speed, self.acceleration = other.position, other.speed, 0.0
        self.seen_at, self._top_speed, self._offset = other.seen_at, other._top_speed, other._offset
        self._last_motion, self._building, self._unannounced = other._last_motion, 0.0, 0.0

    def split_from(self, other: Track) -> None:
        """Go on predicting what `other` was before its speed rose as no vehicle's can."""
        self.copy(other)
        self.speed = self._top_speed = larger(other._slow.value, 0.0)
        self.position -= (other._ranges.rate - self.speed) * self._settling / 2

    def resume(self, time: float, position: float, speed: float) -> None:
        """At a position that need not be the predicted one. The step is not taken for speed."""
        unseen = time - self.seen_at
        if self._ranges_only:
            speed = self.speed
            if unseen > RESTART_AFTER + self._settling:
                speed += (position - self.position) / unseen
        elif unseen > RESTART_AFTER:
            surprise, noise = speed - self.speed, 2 * SURE * self._speed_noise
            self.acceleration += (surprise - clip(surprise, -noise, noise)) / unseen
        if unseen > RESTART_AFTER:
            self._restart(time, position, speed, 2 * self._range_speed_noise + self._comfort)
        else:
            self._ranges.shift(time, position - self._residual)
            self.position, self.seen_at, self.coasting, self.gap_weight = position, time, False, 1.0

    def update(self, time: float, position: float, speed: float) -> None:
        """With a sample that fits. With ranges only, `speed` is not looked at."""
        elapsed = time - self.seen_at
        if elapsed > RESTART_AFTER and self.coasting:
            self.resume(time, position, speed)
            return
        residual = position - self.expected(time)
        self.seen_at, self.coasting = time, False
        if self._ranges_only:
            self._residual += RECENT * residual * (time >= self._settled_at)
            self._ranges.update(time, position)
            self.position, speed = self._ranges.value, self._ranges.rate
        else:
            self.gap_weight = larger(0.8 * self.gap_weight, self._least_weight)
            self.position += (speed - self.speed) * elapsed
            self.position += self.gap_weight * (position - self.position)
        if time < self._settled_at:
            unsure = larger(math.sqrt(self._ranges.rate_variance) - self._range_speed_noise, 0.0)
            speed += clip(self._guess - speed, -2 * unsure, 2 * unsure)
            self._quick.restart(time, speed, self.acceleration, 0.0)
            self._slow.restart(time, speed, self.acceleration, 0.0)
        else:
            self._quick.update(time, speed)
            self._slow.update(time, speed)
        self.speed, self.acceleration = self._quick.value, self._quick.rate

    def _restart(self, time: float, position: float, speed: float, deviation: float) -> None:
        self.position, self.speed, self._guess = position, speed, speed
        self.seen_at, self.coasting, self.gap_weight = time, False, 1.0
        self._quick.restart(time, speed, self.acceleration, 0.0)
        self._slow.restart(time, speed, self.acceleration, 0.0)
        if self._ranges_only:
            self._ranges.restart(time, position, speed, deviation)
            self._settled_at, self._residual = time + self._settling, 0.0

    def expected(self, time: float) -> float:
        """Where a sample of it should lie."""
        recent = self._ranges_only and time - self.seen_at <= RESTART_AFTER
        return self._ranges.predicted(time) + self._residual if recent else self.position

    def spread(self, time: float) -> float:
        """With ranges only: a sample's deviation about that, over the deviation of its noise."""
        return self._ranges.spread(smaller(time, self.seen_at + RESTART_AFTER))

    def range_speed(self) -> float:
        """With ranges only: the speed with no more lag than `closing_speed_lag`."""
        settled = self.seen_at >= self._settled_at and not self.coasting
        return self._ranges.rate if settled else self.speed

    def established(self) -> bool:
        return self.seen_at - self._born_at >= ESTABLISHED

    def renew(self, time: float) -> None:
        self._born_at = time

    def steady_speed(self) -> float:
        """With half the noise of `speed` in steady driving, and never far from it."""
        if self.coasting:
            return self.speed
        band = SURE * self._speed_noise
        return self.speed + clip(self._slow.value - self.speed, -band, band)

    def lose(self, announced: float, contradicted: bool) -> None:
        """It is not in this sample. `announced` is the acceleration in its beacons, or NaN."""
        if self.coasting:
            return
        band, slow = SURE * self._acceleration_noise, self._slow.rate
        sure = self.acceleration + clip(slow - self.acceleration, -band, band)
        self.speed = larger(self.steady_speed() + self._lag * smaller(sure, 0.0), 0.0)
        self._top_speed = self.speed + SPEED_UP * larger(sure, 0.0)
        # Braking that the slow filter is sure of is taken at the worst that the quick one allows.
        worst = clip(self.acceleration - self._acceleration_noise, BUILD_UP * sure, sure)
        self._last_motion = worst if sure < -band / SLOW**1.5 else 0.0
        self._building = BUILD_UP * smaller(sure - slow, 0.0)
        beyond = larger(sure, self.acceleration) - self._meant(announced) + NOTABLE * self._comfort
        self._unannounced = beyond if beyond < 0 else 0.0
        self.acceleration, self.coasting, self.discredited = sure, True, contradicted

    def advance(
        self, elapsed: float, time: float, gap: float, announced: float, shielded: bool
    ) -> None:
        """Predict it up to `time`. It dies when it has been unseen for too long.

        One that is `shielded` by a nearer vehicle is predicted without caution, or it would soon
        seem to be the nearer one.
        """
        speed, unseen = self.speed + self.acceleration * elapsed, time - self.seen_at
        if not (self.coasting or math.isnan(announced)):
            excess = announced - self.acceleration - self._offset
            self._offset += excess * smaller(elapsed * (1 / OFFSET_MEMORY), 1.0)
        if self.coasting:
            if not math.isnan(announced):
                self._last_motion, self._building = self._meant(announced) + self._unannounced, 0.0
            acceleration = self._last_motion
            if shielded:
                self._top_speed = larger(self._top_speed, self.speed + acceleration * elapsed)
            else:
                acceleration = self._cautious(unseen, gap, math.isnan(announced))
            speed = clip(self.speed + acceleration * elapsed, 0.0, self._top_speed)
            self.acceleration = acceleration if 0 < speed < self._top_speed else 0.0
            self.alive = unseen <= (self._memory if self.established() else self._least_memory)
        self.position += (self.speed + speed) / 2 * elapsed
        self.speed = speed

    def _meant(self, announced: float) -> float:
        """Its load need not be ours, and a car that a person drives announces none."""
        least = LEAST_OFFSET * self._comfort
        return announced - self._offset + clip(self._offset, -least, least)

    def _cautious(self, unseen: float, gap: float, unheard: bool) -> float:
        acceleration = smaller(self._last_motion, HARDER * self._last_motion)
        # Just ahead it may be in the sensor's blind zone, and no error of its speed has any room.
        if unheard or self.speed < self._slow_speed:
            nearness = self._standstill_gap / larger(gap, 2 * self._standstill_gap)
            slowing = BLIND_ZONE * self._comfort * nearness * nearness * nearness
            acceleration = smaller(acceleration, -slowing)
        if unseen < SPEED_UP:
            acceleration += self._building - self._speed_noise * (SLOWER / SPEED_UP)
        return larger(acceleration, -HARDER * self._hardest)

    def drop(self) -> None:
        self.alive = False
