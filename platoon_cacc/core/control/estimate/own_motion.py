"""This vehicle's own motion: when a sample is new, the accelerometer's bias, and the load."""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.arithmetic import clip, larger, smaller
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.delay import DelayLine

LOAD_MEMORY = 10.0  # s; long enough that a wrong lag or gain hardly shows in the load
RECENT = 1.0  # s
MOST_LOAD = 0.4  # of the full braking
BIAS_MEMORY = 8.0  # s
LEAST_BIAS = 0.025  # of `comfort_acceleration`; less is left alone, as the certificate assumes
REPEAT = 0.75  # of the sensor's period, within which an unchanged gap is the same sample


class Own(NamedTuple):
    speed: float  # as measured, or by dead reckoning once the samples have stopped
    acceleration: float  # less the accelerometer's bias
    load: float  # the command that makes up for the grade and the drag
    recent_load: float  # the same over the last second, with all the errors of the model
    expected: float  # the acceleration that the commands would show by now, were there no load
    reckoned: bool
    stale: bool
    # The time to which the estimates refer. It moves on with each sample.
    time: float
    age: float
    sampled: bool  # a new sample has arrived on this tick
    travel: float  # the odometer then
    radar_speed: float  # the speed then; the radar may be later than the speedometer


class OwnMotion:
    _sampled_at: float
    _gap: float  # these three as last measured
    _measured_speed: float
    _measured_acceleration: float
    _time: float
    _speed: float
    _radar_speed: float
    _travel: float
    _bias: float
    _load: float
    _recent_load: float
    _expected: float
    _pending: DelayLine
    _period: float
    _repeat: float
    _latency: float
    _skew: float
    _timeout: float
    _gain: float
    _lag_weight: float
    _most_load: float
    _least_bias: float
    _comfort: float
    _rolling: float  # below this speed the brakes may be holding it, which hides the load

    def __init__(self, setup: Setup) -> None:
        period, (tau, dead_time) = setup.controller.control_period, setup.response
        sensor, supervisor = setup.sensor, setup.supervisor
        self._sampled_at = self._time = -math.inf
        self._gap = self._measured_speed = self._measured_acceleration = 0.0
        self._speed = self._radar_speed = self._travel = self._bias = 0.0
        self._gain, self._load = setup.vehicle.gain, setup.initial_command
        self._expected, self._recent_load = self._gain * self._load, self._load
        self._pending = DelayLine(int((dead_time + setup.senses.mean_age) / period))
        self._pending.fill(self._load)
        self._period, self._repeat = period, REPEAT * setup.assumptions.sample_period
        self._latency, self._skew = setup.assumptions.latency, sensor.latency - sensor.own_latency
        self._timeout, self._comfort = supervisor.sensor_timeout, supervisor.comfort_acceleration
        self._rolling = 2 * supervisor.stop_speed + 4 * sensor.speed_noise
        self._lag_weight = 1 - math.exp(-period / tau)
        self._most_load = MOST_LOAD * setup.vehicle.max_braking
        noise = 4 * sensor.speed_noise / BIAS_MEMORY + sensor.acceleration_noise / 4
        self._least_bias = LEAST_BIAS * supervisor.comfort_acceleration + noise

    def update(self, now: float, reading: Reading, command: float, engaged: bool) -> Own:
        """`command` is the last one."""
        delayed = self._gain * self._pending.push(command)
        self._expected += self._lag_weight * (delayed - self._expected)
        acceleration = reading.acceleration
        if abs(self._bias) > self._least_bias:
            acceleration -= self._bias * smaller(abs(self._bias) / self._least_bias - 1, 1.0)
        time, stale = now - reading.age, reading.age > self._timeout
        elapsed = time - self._sampled_at
        sampled = not stale and elapsed >= self._period / 2
        sampled = sampled and (reading.gap != self._gap or elapsed >= self._repeat)
        reckoned = not sampled and reading.age > self._timeout / 2
        if sampled:
            self._learn_bias(reading, elapsed if engaged else math.inf)
            self._sampled_at, self._gap, self._speed = time, reading.gap, reading.speed
            self._move(time, reading.speed - self._skew * acceleration)
        elif reckoned:
            self._reckon(now - self._timeout / 2, reading)
        else:
            self._speed = reading.speed
        if sampled and engaged and reading.speed > self._rolling:
            self._learn_load(acceleration, smaller(elapsed, self._timeout))
        return Own(
            self._speed,
            acceleration,
            self._load,
            self._recent_load,
            self._expected,
            reckoned,
            stale,
            self._time,
            larger(now - self._time, smaller(self._latency, now)),
            sampled,
            self._travel,
            self._radar_speed,
        )

    def _learn_bias(self, reading: Reading, elapsed: float) -> None:
        """What the measured acceleration adds up to, beyond the change of the speed."""
        if elapsed < self._timeout:
            mean = (reading.acceleration + self._measured_acceleration) / 2 - self._bias
            change = reading.speed - self._measured_speed
            self._bias += (mean * elapsed - change) * (1 / BIAS_MEMORY)
        self._measured_speed, self._measured_acceleration = reading.speed, reading.acceleration

    def _learn_load(self, acceleration: float, elapsed: float) -> None:
        """Mostly in steady driving, since a wrong gain looks like a load in a manoeuvre."""
        brisk = acceleration * (1 / self._comfort)
        weight = elapsed / (LOAD_MEMORY * (1 + 4 * brisk * brisk))
        seen = (self._expected - acceleration) * (1 / self._gain)
        self._recent_load += smaller(elapsed * (1 / RECENT), 1.0) * (seen - self._recent_load)
        learnt = self._load + weight * (seen - self._load)
        self._load = clip(learnt, -self._most_load, self._most_load)

    def _reckon(self, time: float, reading: Reading) -> None:
        """With no samples, go by the commands. A speed that still changes is still measured."""
        if reading.speed != self._measured_speed:
            self._speed = self._measured_speed = reading.speed
        else:
            change = (self._expected - self._gain * self._load) * self._period
            self._speed = larger(self._speed + change, 0.0)
        self._move(larger(time, self._time), self._speed)

    def _move(self, time: float, speed: float) -> None:
        if self._time > -math.inf:
            self._travel += (self._radar_speed + speed) / 2 * (time - self._time)
        self._time, self._radar_speed = time, speed
