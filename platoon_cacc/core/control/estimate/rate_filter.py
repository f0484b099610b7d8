"""The rate of change of a noisy signal that is sampled at uneven times."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import larger


class RateFilter:
    """A Kalman filter for a value and its rate, tuned by the lag that the rate may have.

    Once settled it is the low-pass ω² / (s² + √2·ωs + ω²) on the true rate, with ω = √2 / lag,
    whatever the sample rate. It starts from a guess of the rate, with a standard `deviation`.

    >>> ramp = RateFilter(0.0, 0.0, lag=0.2, noise=0.01, rate=0.0, deviation=10.0)
    >>> for step in range(1, 4):
    ...     ramp.update(step / 10, 3 * step / 10)
    >>> round(ramp.rate, 2)
    3.0
    """

    time: float
    value: float
    rate: float
    value_variance: float
    rate_variance: float
    _cross: float
    _noise: float
    _agility: float

    def __init__(
        self, time: float, value: float, lag: float, noise: float, rate: float, deviation: float
    ) -> None:
        self._noise = noise * noise
        self._agility = (math.sqrt(2) / lag) ** 4 * self._noise
        self.restart(time, value, rate, deviation)

    def restart(self, time: float, value: float, rate: float, deviation: float) -> None:
        self.time, self.value, self.rate = time, value, rate
        self.value_variance, self._cross, self.rate_variance = (
            self._noise,
            0.0,
            deviation * deviation,
        )

    def shift(self, time: float, value: float) -> None:
        """Go on from this one sample, with the rate as it is."""
        self.restart(time, value, self.rate, math.sqrt(self.rate_variance))

    def predicted(self, time: float) -> float:
        return self.value + self.rate * (time - self.time)

    def spread(self, time: float) -> float:
        """The standard deviation of a sample about the prediction, over that of its noise."""
        dt = time - self.time
        value, cross, rate = self.value_variance, self._cross, self.rate_variance
        return math.sqrt((value + dt * (2 * cross + dt * rate)) / self._noise + 1)

    def update(self, time: float, sample: float) -> None:
        dt = larger(time - self.time, 0.0)
        value, cross, rate = self.value_variance, self._cross, self.rate_variance
        added = self._agility * dt * dt
        value += dt * (2 * cross + dt * rate) + added * dt * dt * (1 / 3)
        cross += dt * rate + added * dt / 2
        rate += added
        surprise, weight = sample - (self.value + self.rate * dt), 1 / (value + self._noise)
        self.value += self.rate * dt + value * weight * surprise
        self.rate += cross * weight * surprise
        self.time += dt
        kept = self._noise * weight
        self.value_variance, self._cross = value * kept, cross * kept
        self.rate_variance = rate - cross * cross * weight
