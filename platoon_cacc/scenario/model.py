"""A scenario with every choice made: all that is needed to repeat a run."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.settings import (
    ControllerSettings,
    SupervisorSettings,
    VehicleSettings,
)
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.declare import SettingError, Settings, same_as, setting
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.limits import MAX_DURATION, MAX_SPEED
from platoon_cacc.core.loop import beacon_ticks, ticks
from platoon_cacc.core.throughput import Slot, Throughput, throughput
from platoon_cacc.core.world.plant import Plant
from platoon_cacc.core.world.settings import GradePoint, LinkSettings, SensorSettings
from platoon_cacc.core.world.strangers import CutIn
from platoon_cacc.core.world.terrain import Terrain, slope_load
from platoon_cacc.scenario import coverage
from platoon_cacc.scenario.law_file import LawFile
from platoon_cacc.scenario.leader import LeaderSettings

MAX_VEHICLES = 2000
MAX_VEHICLE_STEPS = 50_000_000  # vehicles times control steps; such a run holds about 2.5 GB
# The runs of a sweep mostly have the same setups, and so share all that those have worked out.
_shared_setup = functools.lru_cache(maxsize=256)(Setup)


@dataclass(frozen=True)
class RunSettings(Settings):
    """The run as a whole."""

    description: str = setting("", "", "A line about the scenario, for the report.")
    vehicles: int = setting(11, "", "Number of vehicles, the leader included.", 2, MAX_VEHICLES)
    duration: float = setting(
        40.0, "s", "Length of the run. A leader's speed trace brings its own.", 0.01, MAX_DURATION
    )
    seed: int = setting(0, "", "Seed of the link models and the sensor noise.", 0, 2**32 - 1)
    plain: bool = setting(False, "", "The paper's law alone: no supervisor and no limits.")
    grade: float = setting(0.0, "m/m", "Rise of the road; 0.03 is 3% uphill.", -0.3, 0.3)
    external: tuple[int, ...] = setting(
        (), "", "Vehicles that the ROS simulator leaves out, because real ones take their place."
    )
    cut_ins: tuple[CutIn, ...] = setting((), "", "Strangers that get in between two vehicles.")
    grades: tuple[GradePoint, ...] = setting(
        (), "", "A grade that varies along the road: its points, joined by straight lines."
    )

    @property
    def grade_points(self) -> tuple[GradePoint, ...]:
        return self.grades or (GradePoint(0.0, self.grade),)

    def validate(self) -> None:
        if self.grades and self.grade:
            raise SettingError("grades", "cannot be combined with grade")
        for before, point in itertools.pairwise(self.grades):
            if point.position <= before.position:
                raise SettingError(
                    "grades",
                    f"must have rising positions, but {point.position:g} m follows "
                    f"{before.position:g} m",
                )
        named = {"external": self.external, "cut_ins": [event.vehicle for event in self.cut_ins]}
        for name, numbers in named.items():
            if wrong := [number for number in numbers if not 0 <= number < self.vehicles]:
                raise SettingError(
                    name, f"names vehicle {wrong[0]}, but they run from 0 to {self.vehicles - 1}"
                )


@dataclass(frozen=True)
class StartSettings(Settings):
    """Where a follower starts, if not in equilibrium."""

    speed: float | None = setting(None, "m/s", "Left out, the leader's.", 0.0, MAX_SPEED)
    gap: float | None = setting(None, "m", "Left out, the normal gap at that speed.", 0.01, 5000.0)


@dataclass(frozen=True)
class AssumedSettings(Settings):
    """What the controller is told, where that differs from the true `vehicle`."""

    tau: float | None = same_as(VehicleSettings, "tau", default=None)
    actuator_delay: float | None = same_as(VehicleSettings, "actuator_delay", default=None)
    max_braking: float | None = same_as(VehicleSettings, "max_braking", default=None)
    gain: float | None = same_as(VehicleSettings, "gain", default=None)


@dataclass(frozen=True)
class Member:
    """The settings of one vehicle. For the leader only `vehicle` counts."""

    controller: ControllerSettings
    supervisor: SupervisorSettings = field(default_factory=SupervisorSettings)
    vehicle: VehicleSettings = field(default_factory=VehicleSettings)
    sensor: SensorSettings = field(default_factory=SensorSettings)
    link: LinkSettings = field(default_factory=LinkSettings)
    start: StartSettings = field(default_factory=StartSettings)
    assumed: AssumedSettings = field(default_factory=AssumedSettings)

    @property
    def told(self) -> VehicleSettings:
        """The vehicle as its controller believes it to be."""
        changes = {name: x for name, x in vars(self.assumed).items() if x is not None}
        return replace(self.vehicle, **changes) if changes else self.vehicle


SECTIONS: dict[str, type[Settings]] = {
    "controller": ControllerSettings,
    "supervisor": SupervisorSettings,
    "vehicle": VehicleSettings,
    "assumed": AssumedSettings,
    "sensor": SensorSettings,
    "link": LinkSettings,
    "start": StartSettings,
}


@dataclass(frozen=True)
class Scenario:
    """`common` holds for every vehicle that has no entry in `overrides`.

    `notes` says what was understood or repaired on the way from the user's files. `proof` is
    that of the certificate, and is written with it so that the claim can be checked again.
    """

    run: RunSettings
    leader: LeaderSettings
    common: Member
    overrides: Mapping[int, Member] = field(default_factory=dict)
    certificate: Certificate | None = None
    notes: tuple[str, ...] = ()
    own_law: LawFile | None = None
    proof: Mapping[str, tuple[float, ...]] = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.run.vehicles * self.steps > MAX_VEHICLE_STEPS:
            raise InputError(
                f"{self.run.vehicles} vehicles for {self.steps:,} control steps is past the limit "
                f"of {MAX_VEHICLE_STEPS:,} vehicle steps; shorten the run or the platoon"
            )
        for number in self.overrides:
            if number >= self.run.vehicles:
                raise InputError(
                    f"overrides names vehicle {number}, "
                    f"but they run from 0 to {self.run.vehicles - 1}"
                )
        _ = self.setups

    @property
    def control_period(self) -> float:
        return self.common.controller.control_period

    @property
    def beacon_ticks(self) -> int:
        return beacon_ticks(self.common.controller.beacon_period, self.control_period)

    @property
    def steps(self) -> int:
        """Control ticks in the run, counting those at time 0 and at its end."""
        return ticks(self.run.duration, self.control_period) + 1

    @functools.cached_property
    def sends_motion(self) -> bool:
        """Whether any follower's law hears more than the command ahead."""
        laws = {setup.controller.law for setup in self.setups.values()}
        return bool(laws - {"ploeg", "blend", "acc"})

    def member(self, number: int) -> Member:
        return self.overrides.get(number, self.common)

    @functools.cached_property
    def setups(self) -> dict[int, Setup]:
        """What each follower's controller is told, by the follower's number."""
        commands = [0.0] * self.run.vehicles
        members = (self.common, *self.overrides.values())
        if any(self._grade_range) or any(member.vehicle.drag for member in members):
            # Where a vehicle starts decides its load, and does not depend on these commands.
            plants = self._lined_up(self._setups(commands))
            commands = [plant.first_command if plant.speed else 0.0 for plant in plants]
        return self._setups(commands)

    def throughput(self, speeds: Sequence[float], gaps: Sequence[float]) -> Throughput:
        """From each vehicle's mean speed and gap, leader first."""
        slots = [
            Slot(speeds[n], gaps[n], setup.standstill_gap, self.member(n - 1).vehicle.length)
            for n, setup in self.setups.items()
        ]
        return throughput(slots)

    def plants(self) -> list[Plant]:
        """New plants, leader first, as they are at time 0."""
        return self._lined_up(self.setups)

    def _lined_up(self, setups: Mapping[int, Setup]) -> list[Plant]:
        first_speed = self.leader.initial_speed
        road = (self.control_period, not self.run.plain, Terrain(self.run.grade_points))
        plants = [Plant(self.member(0).vehicle, 0.0, first_speed, *road)]
        for number, setup in setups.items():
            member, ahead = self.member(number), plants[-1]
            speed = first_speed if member.start.speed is None else member.start.speed
            gap = member.start.gap or setup.standstill_gap + setup.time_gap_at(speed) * speed
            plants.append(Plant(member.vehicle, ahead.position - ahead.length - gap, speed, *road))
        return plants

    @functools.cached_property
    def _grade_range(self) -> tuple[float, float]:
        grades = [point.grade for point in self.run.grade_points]
        return min(grades), max(grades)

    @functools.cached_property
    def _top_speed(self) -> float:
        return self.leader.top_speed(self.member(0).vehicle, self.control_period, self.steps)

    def _hardest_braking(self, vehicle: VehicleSettings) -> float:
        """What its brakes, the steepest climb and the air can do together."""
        braking = vehicle.max_braking * vehicle.gain + slope_load(max(self._grade_range[1], 0.0))
        if vehicle.drag:
            braking += vehicle.drag * self._top_speed**2
        return clip(braking, 0.1, 20.0)

    def _setups(self, commands: list[float]) -> dict[int, Setup]:
        """`commands` are those with which the vehicles start, leader first."""
        made: dict[tuple[float, ...], Setup] = {}
        setups = {}
        for number in range(1, self.run.vehicles):
            member, ahead = self.member(number), self.member(number - 1).vehicle
            own = (self._hardest_braking(ahead), commands[number], commands[number - 1])
            if (key := (id(member), *own)) not in made:
                try:
                    made[key] = self._setup(member, *own)
                except InputError as error:
                    whose = f"vehicle {number}: " if number in self.overrides else ""
                    raise type(error)(f"{whose}{error}") from None
            setups[number] = made[key]
        return setups

    def _setup(self, member: Member, braking_ahead: float, command: float, beacon: float) -> Setup:
        supervisor, oldest = (
            member.supervisor,
            member.sensor.period + max(member.sensor.latency, member.sensor.own_latency),
        )
        if not self.run.plain and oldest > supervisor.sensor_timeout / 2 + 1e-9:
            raise InputError(
                f"sensor.period and sensor.latency add up to {oldest:g} s, so "
                f"supervisor.sensor_timeout must be at least {2 * oldest:g} s"
            )
        if supervisor.predecessor_braking is None:
            supervisor = replace(supervisor, predecessor_braking=braking_ahead)
        if supervisor.graded_brakes is None:
            graded = (supervisor.predecessor_braking or 0.0) >= braking_ahead - 1e-9
            supervisor = replace(supervisor, graded_brakes=graded)
        if supervisor.max_descent is None:
            supervisor = replace(supervisor, max_descent=-self._grade_range[0] or 0.0)
        return _shared_setup(
            member.controller,
            member.told,
            supervisor,
            self.certificate,
            member.link.delay,
            self.run.plain,
            member.sensor.told,
            self.own_law,
            initial_command=command,
            initial_beacon=beacon,
        )

    def time_gap_warnings(self) -> list[str]:
        """Where a follower holds a longer time gap than it was asked for."""
        speed = round(max(self.leader.speeds, default=self.leader.initial_speed), 1)
        return self._by_vehicle(lambda number: [self.setups[number].time_gap_warning(speed)])

    def guard_warnings(self) -> list[str]:
        """What a scenario leaves out of the guard's settings is right by construction."""

        def warnings(number: int) -> list[str]:
            given = self.member(number).supervisor.predecessor_braking is not None
            return self.setups[number].guard_warnings(given)

        return self._by_vehicle(warnings)

    def _by_vehicle(self, warnings: Callable[[int], Iterable[str | None]]) -> list[str]:
        found: dict[str, list[str]] = {}
        for number in self.setups:
            for warning in filter(None, warnings(number)):
                found.setdefault(warning, []).append(str(number))
        return [
            text
            if len(who) == len(self.setups)
            else f"vehicle{'s' * (len(who) > 1)} {', '.join(who)}: {text}"
            for text, who in found.items()
        ]

    def certificate_problems(self) -> list[str]:
        """Why the certificate does not speak for this platoon, whatever then happens in the run."""
        return coverage.problems(self)
