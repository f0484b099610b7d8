"""All that one controller is told, and the values that follow from it."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

from platoon_cacc.core.control import bounds, time_gaps
from platoon_cacc.core.control.built_loop import BuiltLoop
from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.law import delay_margin
from platoon_cacc.core.control.laws.interface import Law
from platoon_cacc.core.control.safety.assumptions import Assumptions
from platoon_cacc.core.control.settings import (
    ControllerSettings,
    SensorModel,
    SupervisorSettings,
    VehicleSettings,
)
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.limits import MAX_SPEED
from platoon_cacc.core.loop import CERTIFIED_LAWS, ticks

UNCERTIFIED_DROPOUTS = 5
# Over the shortest string stable filter, which bounds the energy of a dip but not its depth.
FALLBACK_MARGIN = 1.4
STANDSTILL_BAND = 1.5  # standard deviations of the gap, between the guard's bound and a stop
LONGEST_MISS = 25.0  # s, in a public radar log
FULL_SPEED, FULL_LENGTH = 25.0, 4.0  # m/s and m, of a full-size car


class UnstableError(InputError):
    """With these gains even a single vehicle is unstable."""


@dataclass(frozen=True)
class Setup:
    """One follower's settings. It refuses gains with which that vehicle is unstable."""

    controller: ControllerSettings
    vehicle: VehicleSettings = field(default_factory=VehicleSettings)
    supervisor: SupervisorSettings = field(default_factory=SupervisorSettings)
    certificate: Certificate | None = None
    link_delay: float = 0.0
    plain: bool = False
    sensor: SensorModel = field(default_factory=SensorModel)
    own_law: Callable[[ControllerSettings, int], Law] | None = None
    # The commands that keep this vehicle and the one ahead at their first speed, on a slope.
    initial_command: float = 0.0
    initial_beacon: float = 0.0

    def __post_init__(self) -> None:
        kp, kd, (tau, dead_time) = self.controller.kp, self.controller.kd, self.response
        if self.plain and self.controller.law not in CERTIFIED_LAWS:
            return  # nothing uses the gains
        if kd <= kp * tau:
            raise UnstableError(
                f"the gains are unstable: kd ({kd:g}) must be above kp·tau ({kp * tau:g})"
            )
        if dead_time >= (margin := delay_margin(kp, kd, tau)):
            raise UnstableError(
                f"the gains kp {kp:g}, kd {kd:g} are unstable with an actuator delay of "
                f"{self.vehicle.actuator_delay:g} s and a control period of "
                f"{self.controller.control_period:g} s: they tolerate {margin:.3g} s of dead time"
            )
        if self.min_gap >= (least := self._least_standstill_gap):
            raise InputError(
                f"supervisor.min_gap ({self.min_gap:g} m) must be below "
                f"controller.standstill_gap ({least:g} m)"
            )

    @property
    def response(self) -> tuple[float, float]:
        """Lag and dead time as the law sees them: matched, and with the half tick of the hold."""
        law, period = self.controller, self.controller.control_period
        delay = max(self.vehicle.actuator_delay, law.match_delay or 0.0)
        return max(self.vehicle.tau, law.match_tau or 0.0), (ticks(delay, period) + 0.5) * period

    @property
    def braking(self) -> float:
        """What the strongest command to brake achieves."""
        return self.vehicle.max_braking * self.vehicle.gain

    @property
    def min_gap(self) -> float:
        return self.supervisor.min_gap or self._least_standstill_gap / 2

    @property
    def _least_standstill_gap(self) -> float:
        return min(self.controller.standstill_gap, self.controller.policy[0])

    @property
    def predecessor_braking(self) -> float:
        return self.supervisor.predecessor_braking or max(VehicleSettings.max_braking, self.braking)

    @functools.cached_property
    def certificate_problems(self) -> list[str]:
        """Why no certificate speaks for this vehicle's loop; empty if one does."""
        return self.loop.problems(self.certificate)

    @property
    def loop(self) -> BuiltLoop:
        return BuiltLoop(self.controller, self.vehicle, self.sensor, self.link_delay, self.time_gap)

    @property
    def trusted_dropouts(self) -> int:
        if self.supervisor.trusted_dropouts is not None:
            return self.supervisor.trusted_dropouts
        if self.certificate is None:
            return UNCERTIFIED_DROPOUTS
        if self.certificate_problems:
            return min(UNCERTIFIED_DROPOUTS, self.certificate.max_dropouts)
        return self.certificate.max_dropouts

    @property
    def link_timeout(self) -> float:
        """Between the age at which the last trusted beacon is due and the age of the next one."""
        beacon, tick = self.controller.beacon_period, self.controller.control_period
        claim = self.certificate
        jitter = claim.jitter_ticks * tick if claim and claim.link_jitter else 0.0
        return (self.trusted_dropouts + 1.5) * beacon - 0.75 * tick + jitter

    def span(self, name: str) -> tuple[float, float]:
        """A setting of the vehicle: the ends of a certified range, or as told."""
        told = getattr(self.vehicle, name)
        name = "driveline_gain" if name == "gain" else name
        return self.certificate.around(name, told) if self.certificate else (told, told)

    def worst(self, name: str) -> float:
        return self.span(name)[1]

    @functools.cached_property
    def assumptions(self) -> Assumptions:
        parts = (self.vehicle, self.sensor, self.supervisor, self.controller.control_period)
        return bounds.assumptions(*parts, self.min_gap, self.predecessor_braking, self.span)

    @functools.cached_property
    def senses(self) -> time_gaps.Sensing:
        lag, period = self.supervisor.estimator_lag, self.controller.control_period
        return time_gaps.sensing(self.sensor, lag, period)

    @property
    def usual_speed(self) -> float:
        """The one for which figures are given. A short vehicle is taken to be slower."""
        return FULL_SPEED * min(1.0, self.vehicle.length / FULL_LENGTH)

    @functools.cached_property
    def noise_band(self) -> float:
        """By how much noise moves the guard's clearance, in seconds of travel."""
        noise = bounds.vote_noise(self.assumptions, self.sensor)
        least = max(time_gaps.LEAST_BAND, 2 * self.controller.control_period)
        return max(least, time_gaps.BAND * noise / self.predecessor_braking)

    @functools.cached_property
    def _margin(self) -> float:
        """The part of a time gap that keeps early braking out of steady following."""
        noise = time_gaps.BAND * self.senses.speed_noise / self.predecessor_braking
        return self.noise_band + time_gaps.GENTLE + max(time_gaps.HEADROOM, noise)

    @functools.cached_property
    def _shortest(self) -> tuple[float, bool]:
        """Behind equal brakes, and whether it is the guard that asks for it.

        String stability asks for the reference's delay. With less, a stop just after the link is
        lost would be harder in each vehicle than in the one before.
        """
        guard = time_gaps.shortest(self.assumptions, self.usual_speed, self._margin)
        stable = self.reference.delay + time_gaps.QUICKEST_FILTER * self.senses.lag
        guard, stable = (math.ceil(100 * each - 1e-6) / 100 for each in (guard, stable))
        return max(guard, stable), guard >= stable

    @property
    def shortest_time_gap(self) -> float:
        """The least that the supervisor will hold behind equal brakes. Else see `time_gap_at`."""
        return self._shortest[0]

    @functools.cached_property
    def room(self) -> time_gaps.Room:
        graded = bool(self.supervisor.graded_brakes)
        return time_gaps.Room(self.assumptions, self.shortest_time_gap, self._margin, graded)

    @functools.cached_property
    def time_gap(self) -> float:
        """The one that the law is given: as asked for, unless that is too short at any speed."""
        asked = self.controller.policy[1]
        if self.plain:
            return asked
        least = math.ceil(100 * self.room.needed(MAX_SPEED, -math.inf) - 1e-6) / 100
        return max(asked, min(least, self.shortest_time_gap))

    @functools.cached_property
    def standstill_gap(self) -> float:
        """The one that is held: as asked for, unless the guard's error bound leaves no room."""
        asked = self.controller.policy[0]
        least = self.min_gap + self.assumptions.gap_error + STANDSTILL_BAND * self.sensor.gap_noise
        return asked if self.plain else max(asked, round(least, 2))

    @property
    def omega_time_gap(self) -> float:
        """That of the filter by which any law's command has an ω, so that laws compare."""
        return self.time_gap or self.controller.time_gap

    def time_gap_at(self, speed: float) -> float:
        """The one that is held at a steady speed, the brakes and the first slope included."""
        needed = 0.0 if self.plain else self.room.needed(speed, self.initial_command)
        return needed if needed > self.time_gap + 1e-9 else self.time_gap

    @functools.cached_property
    def tolerated_miss(self) -> float:
        """The longest miss before the rule demands full braking, in steady following."""
        given, speed = self.assumptions, self.usual_speed
        time_gap = max(self.time_gap, self.room.needed(speed, -math.inf))
        stop_noise = bounds.vote_noise(given, self.sensor) * speed / given.braking_ahead
        noise = time_gaps.MISS_BAND * math.hypot(self.sensor.gap_noise, stop_noise)
        return time_gaps.longest_miss(given, speed, self.standstill_gap + time_gap * speed - noise)

    @property
    def sight_speed(self) -> float:
        """The fastest from which it can stop for a standing vehicle at the end of its range."""
        reach = max(self.sensor.max_range - self.standstill_gap, 0.0)
        wait, braking = self.shortest_time_gap, self.assumptions.braking
        return braking * (math.sqrt(wait * wait + 2 * reach / braking) - wait)

    def time_gap_warning(self, speed: float = 0.0) -> str | None:
        if self.room.longer_stop < 0 and speed == 0:  # at rest a time gap says nothing
            speed = self.usual_speed
        asked, held = self.controller.policy[1], self.time_gap_at(speed)
        if held <= asked:
            return None
        what = f"a time gap of {asked:g} s" if asked else "this law's constant spacing"
        if held == self.shortest_time_gap:
            cause = "these sensors"
        elif self.room.longer_stop < 0:
            cause = f"these brakes at {speed:g} m/s"
        else:
            cause = (
                "stronger brakes ahead" if self.braking < self.predecessor_braking else "this road"
            )
            cause += f" at {speed:g} m/s"
        need = "the collision guard"
        if not self._shortest[1] and held <= self.shortest_time_gap:
            need = "string stability in a stop just after the link is lost"
        return (
            f"{what} is too short to stop in, with this vehicle and {cause}; "
            f"the supervisor holds {held:.3g} s instead, for {need}"
        )

    def guard_warnings(self, braking_was_given: bool = True) -> list[str]:
        """Settings of the guard that are allowed, but may not be what was meant."""
        found, given = [], self.assumptions
        if self.plain:
            return []
        if self.standstill_gap > self.controller.policy[0]:
            found.append(
                f"a standstill gap of {self.controller.policy[0]:g} m leaves no room for "
                f"supervisor.min_gap and the range's error; it holds {self.standstill_gap:g} m"
            )
        if braking_was_given and self.predecessor_braking < self.braking - 1e-9:
            found.append(
                f"supervisor.predecessor_braking ({self.predecessor_braking:g} m/s²) is below this "
                f"vehicle's own braking ({self.braking:g}) and is taken as given: the guard does "
                "not cover a vehicle ahead that brakes harder"
            )
        if self.time_gap < self.shortest_time_gap:
            found.append(
                "only stronger brakes than those ahead allow this time gap: without a link each "
                "vehicle brakes harder than the last, and one that cuts in is taken to brake no "
                "harder than supervisor.predecessor_braking"
            )
        if self.supervisor.target_memory < LONGEST_MISS:
            found.append(
                f"a target that is lost for {self.supervisor.target_memory:g} s counts as an open "
                "road, and real radars miss for longer; leave out range.memory and "
                "supervisor.target_memory"
            )
        if given.braking <= bounds.LEAST_BRAKING * self.braking:
            found.append("its brakes can hardly hold it on a descent of supervisor.max_descent")
        return found

    @functools.cached_property
    def reference(self) -> time_gaps.Reference:
        law, lag = self.controller, self.sensor.closing_speed_lag
        slower = self.supervisor.response_margin
        return time_gaps.reference(law.kp, law.kd, *self.response, self.senses, lag, slower)

    @property
    def fallback_time_gap(self) -> float:
        """In a long outage: the normal one, unless string stability without a link needs more.

        The filter must also keep a comfortable change ahead within `comfort_jerk`, since a vehicle
        that is held back by that limit has to brake for longer.
        """
        jerk = self.supervisor.comfort_acceleration / self.supervisor.comfort_jerk
        stable = round(self.reference.delay + max(FALLBACK_MARGIN * self.reference.filter, jerk), 2)
        return max(self.time_gap, self.supervisor.fallback_time_gap or stable)
