"""The ceiling on the command that keeps a stop possible. It never looks at the link.

With w = v + τa and p = q + τv, the lagged vehicle is a double integrator: ṗ = w and ẇ = u, delayed.
Carry p and w through the commands that are already on their way, and the vehicle can still stop
within w²/2b of there. `room` is what would be left, beyond `min_gap`, if the vehicle ahead began
its hardest braking now. The ceiling lets room shrink no faster than room / SOFTNESS, so it cannot
pass 0. Comparing stopping points is enough because the one ahead is taken to brake at least as
hard, which puts the smallest gap at the start or at the end.
"""

from __future__ import annotations

from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.delay import DelayLine
from platoon_cacc.core.loop import ticks

SOFTNESS = 0.1  # s; never less than two ticks
CRAWL = 1e-3  # m/s; keeps the division below finite


class BrakingGuard:
    _period: float
    _tau: float
    _delay: float
    _braking: float
    _min_gap: float
    _own_reach: float
    _their_reach: float
    _stiffness: float
    _oldest: float
    _pending: DelayLine
    _pending_speed: float  # what the commands on their way will add to w
    _pending_travel: float  # and to p

    def __init__(self, setup: Setup) -> None:
        self._period, self._tau = setup.controller.control_period, setup.vehicle.tau
        self._braking, self._min_gap = setup.vehicle.max_braking, setup.min_gap
        self._own_reach, self._their_reach = 0.5 / self._braking, 0.5 / setup.predecessor_braking
        self._stiffness = self._braking / max(SOFTNESS, 2 * self._period)
        # A measurement older than this is on its way to being stale, which has its own answer.
        self._oldest = setup.supervisor.sensor_timeout / 2
        self._delay = ticks(setup.vehicle.actuator_delay, self._period) * self._period
        self._pending = DelayLine(ticks(setup.vehicle.actuator_delay, self._period))
        self._pending_speed = self._pending_travel = 0.0

    def ceiling(self, reading: Reading, speed_ahead: float) -> float:
        """The largest command after which the vehicle can still stop in time."""
        age = min(reading.age, self._oldest)
        gained = max(reading.acceleration, 0.0) * age
        speed = reading.speed + self._tau * reading.acceleration + gained
        travel = self._tau * reading.speed + (reading.speed + gained) * age
        travel += max(speed * self._delay + self._pending_travel, 0.0)
        speed = max(speed + self._pending_speed, CRAWL)
        theirs = speed_ahead * abs(speed_ahead) * self._their_reach
        room = reading.gap - self._min_gap + theirs - travel - speed * speed * self._own_reach
        return self._stiffness * room / speed - self._braking

    def record(self, command: float) -> None:
        """Note this tick's command, which acts after the actuator's delay."""
        acting = self._pending.push(command)
        change = (command - acting) * self._period
        mean_speed = self._pending_speed + change / 2
        self._pending_travel += (mean_speed - self._delay * acting) * self._period
        self._pending_speed += change
