"""The ceilings on the command that keep a stop possible. They never look at the link.

With w = v + τa and p = q + τv, the lagged vehicle is a double integrator: ṗ = w and ẇ = u, delayed.
Carry p and w through the commands that are already on their way, and the vehicle can still stop
within w²/2b of there. The room is what would be left, beyond `min_gap`, if the vehicle ahead began
its hardest braking now and this one were SLOWER than it is said to be. The ceiling reaches full
braking as the room reaches 0, so the room cannot pass 0. Comparing stopping points is enough
because the one ahead is taken to brake at least as hard, which puts the smallest gap at the start
or at the end.
"""

from __future__ import annotations

import math

from platoon_cacc.core.control.comfort import comfortable_braking
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.time_gaps import GENTLE, SLOWER, guard_ramp
from platoon_cacc.core.delay import DelayLine
from platoon_cacc.core.loop import ticks

QUICKEST = 0.15  # s; no stop need take less
CRAWL = 1e-3  # m/s; keeps the divisions below finite


class BrakingGuard:
    """Call `look` on each tick, then ask, and at last `record` what was commanded."""

    comfortable: float  # the command that brakes as hard as comfort allows, above 0
    _period: float
    _tau: float
    _delay: float
    _gain: float
    _per_gain: float
    _braking: float
    _min_gap: float
    _hold_braking: float
    _aim: float
    _own_reach: float
    _their_reach: float
    _stiffness: float
    _gentle_from: float
    _usual_age: float
    _known_age: float
    _oldest: float
    _younger: float
    _pending: DelayLine
    _pending_speed: float  # what the commands on their way will add to w
    _pending_travel: float  # and to p
    _speed: float  # w, once they have acted
    _travel: float  # p by then, from where the vehicle was when the gap was measured
    _age: float  # of the measurement, beyond the known part

    def __init__(self, setup: Setup) -> None:
        self._period, self._tau = setup.controller.control_period, setup.worst("tau")
        self._gain, self._braking = setup.vehicle.gain, setup.vehicle.max_braking
        self._min_gap, self._per_gain = setup.min_gap, 1 / self._gain
        self._hold_braking = setup.supervisor.hold_braking
        self._aim = (
            3 * setup.min_gap + min(setup.controller.standstill_gap, setup.standstill_gap)
        ) / 4
        self._own_reach, self._their_reach = 0.5 / setup.braking, 0.5 / setup.predecessor_braking
        steep, self._gentle_from = guard_ramp(setup.senses, setup.braking, self._period)
        self._stiffness = self._braking / steep
        # A measurement older than this is on its way to being stale, which has its own answer.
        self._oldest = setup.supervisor.sensor_timeout / 2
        self._usual_age = setup.senses.oldest
        # The commands that have acted since its own speed was measured are known, like the rest.
        known = int(min(setup.sensor.own_latency, self._usual_age) / self._period + 1e-6)
        self._known_age = known * self._period
        self._younger = max(setup.sensor.latency - setup.sensor.own_latency, 0.0)
        self._pending = DelayLine(
            delay := known + ticks(setup.worst("actuator_delay"), self._period)
        )
        self._delay = delay * self._period
        self._pending_speed = self._pending_travel = self._travel = self._age = 0.0
        self._speed, self.comfortable = CRAWL, 0.0

    def look(self, reading: Reading) -> None:
        """Work out where the vehicle is bound to go, whatever it is told from now on."""
        self._age = max(min(reading.age, self._oldest), self._usual_age) - self._known_age
        gained = max(reading.acceleration, 0.0) * max(self._age - self._younger, 0.0)
        speed = reading.speed + self._tau * reading.acceleration + gained
        travel = self._tau * reading.speed + (reading.speed + gained) * self._age
        self._travel = travel + max(speed * self._delay + self._pending_travel, 0.0)
        self._speed = max(speed + self._pending_speed, CRAWL)
        self.comfortable = min(comfortable_braking(reading.speed) * self._per_gain, self._braking)

    def ceiling(self, gap: float, speed_ahead: float, gap_noise: float) -> float:
        """The largest command after which it can still stop, whatever the vehicle ahead does.

        As the room shrinks this first asks for comfortable braking, and only at the last for more.
        It does so `gap_noise` earlier, so that no noise in the gap can make an emergency.
        """
        speed, theirs = self._speed, speed_ahead * abs(speed_ahead) * self._their_reach
        per_speed = 1 / speed
        room = (gap - self._min_gap + theirs - self._travel) * per_speed
        room -= speed * self._own_reach + SLOWER
        gentle = self.comfortable * max(
            (room - gap_noise * per_speed - self._gentle_from) * (1 / GENTLE), -1.0
        )
        return max(min(gentle, self._stiffness * room - self._braking), -self._quickest())

    def _quickest(self) -> float:
        """At a crawl, less than full braking stops it within a few centimetres."""
        return max(self._speed * (1 / QUICKEST), self._hold_braking)

    def needed(self, gap: float, speed_ahead: float, braking_ahead: float) -> float:
        """The steady braking, as a command above 0, that is enough if the one ahead carries on."""
        wait = self._age + self._tau + self._delay
        if braking_ahead > 0:
            wait = min(wait, max(speed_ahead, 0.0) / braking_ahead)
        later = speed_ahead - braking_ahead * wait
        room = gap + (speed_ahead + later) / 2 * wait - self._travel
        room = max(room - self._aim, (room - self._min_gap / 2) / 4, CRAWL)
        closing = self._speed - later
        if closing > 0 and 2 * room * braking_ahead <= closing * later:  # before that one stops
            needed = (braking_ahead + closing * closing / (2 * room)) / self._gain
            return min(needed, self._quickest())
        if braking_ahead > 0:
            room += later * later / (2 * braking_ahead)
        elif closing <= 0:
            room = math.inf
        return min(self._speed * self._speed / (2 * room * self._gain), self._quickest())

    def record(self, command: float) -> None:
        """Note this tick's command, less any load, which acts after the actuator's delay."""
        acting = self._pending.push(self._gain * command)
        change = (self._gain * command - acting) * self._period
        mean_speed = self._pending_speed + change / 2
        self._pending_travel += (mean_speed - self._delay * acting) * self._period
        self._pending_speed += change
