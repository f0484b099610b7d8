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
from platoon_cacc.core.control.setup import Parameters
from platoon_cacc.core.delay import DelayLine
from platoon_cacc.core.ops import Ops, Values

SOFTNESS = 0.1  # s; never less than two ticks
CRAWL = 1e-3  # m/s; keeps the division below finite


class BrakingGuard:
    def __init__(self, parameters: Parameters, ops: Ops) -> None:
        self._p, self._ops = parameters, ops
        self._own_reach = 0.5 / parameters.max_braking
        self._their_reach = 0.5 / parameters.predecessor_braking
        self._stiffness = parameters.max_braking / max(SOFTNESS, 2 * parameters.period)
        self._crawl = parameters.zero + CRAWL
        # A measurement older than this is on its way to being stale, which has its own answer.
        self._oldest = parameters.sensor_timeout / 2
        self._delay = parameters.actuator_ticks * parameters.period
        self._delayed = bool(ops.any(self._delay))
        self._pending = DelayLine(parameters.actuator_ticks, parameters.zero)
        self._pending_speed = parameters.zero  # what the commands on their way will add to w
        self._pending_travel = parameters.zero  # and to p

    def ceiling(self, reading: Reading, speed_ahead: Values) -> Values:
        """The largest command after which the vehicle can still stop in time."""
        p, ops = self._p, self._ops
        speed = reading.speed + p.tau * reading.acceleration
        travel = p.tau * reading.speed
        if ops.any(reading.age):
            age = ops.minimum(reading.age, self._oldest)
            gained = ops.maximum(reading.acceleration, 0.0) * age
            speed = speed + gained
            travel = travel + (reading.speed + gained) * age
        if self._delayed:
            travel = travel + ops.maximum(speed * self._delay + self._pending_travel, p.zero)
            speed = speed + self._pending_speed
        speed = ops.maximum(speed, self._crawl)
        theirs = speed_ahead * abs(speed_ahead) * self._their_reach
        room = reading.gap - p.min_gap + theirs - travel - speed * speed * self._own_reach
        return self._stiffness * room / speed - p.max_braking

    def record(self, command: Values) -> None:
        """Note this tick's command, which acts after the actuator's delay."""
        if self._delayed:
            period = self._p.period
            acting = self._pending.push(command)
            change = (command - acting) * period
            mean_speed = self._pending_speed + change / 2
            self._pending_travel = (
                self._pending_travel + (mean_speed - self._delay * acting) * period
            )
            self._pending_speed = self._pending_speed + change
