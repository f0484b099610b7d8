"""One vehicle's nodes, described once for the launch file, the examples and the tests.

This module needs no ROS.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from platoon_cacc.core.adapter.settings import check_topic
from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.declare import (
    REQUIRED,
    SettingError,
    Settings,
    declarations,
    same_as,
    setting,
)
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop, ticks
from platoon_cacc.core.world.leader import Profile
from platoon_cacc.core.world.settings import LinkSettings
from platoon_cacc.ros import topics
from platoon_cacc.ros.domain import confined_environment
from platoon_cacc.ros.graph import Process, law_parameter
from platoon_cacc.ros.settings import setup_parameters, without_unset
from platoon_cacc.scenario.document import Entry, build
from platoon_cacc.scenario.driver import OPTIONS, Car, load_car
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.model import RunSettings
from platoon_cacc.scenario.output import new_folder
from platoon_cacc.scenario.radio import RadioSettings, read_key

FOLLOWER, SCRIPTED_LEADER, DRIVEN_LEADER = "follower", "scripted_leader", "driven_leader"
STOP_MARGIN = 5.0  # s that the adapter's last stop may take beyond its braking time
# Linux takes 128 kB in one argument. A node whose proof is longer has to prove its claim afresh.
MAX_NUMBERS = 5000
_PLACE = "the launch arguments"
_MODULES = {
    "adapter_node": "adapter.node",
    "cacc_node": "onboard.controller",
    "car_recorder_node": "record.car_recorder",
    "car_relay_node": "bench.car_relay",
    "leader_node": "onboard.leader",
    "radio_node": "onboard.radio",
}


@dataclass(frozen=True, kw_only=True)
class CarSettings(Settings):
    """Which car this is. What is given here beats the driver file."""

    driver: str = setting(REQUIRED, "", "A driver file, or the name of a shipped preset.")
    driver_namespace: str | None = setting(None, "", "Namespace of the driver's topics.")
    gains: str | None = setting(None, "", "A gains file, or the name of a shipped one.")
    law: str | None = setting(None, "", "The name of a law, or your own law's Python file.")
    kp: float | None = same_as(ControllerSettings, "kp", default=None)
    kd: float | None = same_as(ControllerSettings, "kd", default=None)
    time_gap: float | None = same_as(Loop, "time_gap", default=None)
    tau: float | None = same_as(Loop, "tau", default=None)
    actuator_delay: float | None = same_as(Loop, "actuator_delay", default=None)
    link_delay: float | None = same_as(Loop, "link_delay", default=None)

    def validate(self) -> None:
        if self.driver_namespace != "/":
            check_topic(self, "driver_namespace")

    def car(self) -> Car:
        car = load_car(self.driver, **{name: getattr(self, name) for name in OPTIONS})
        if self.driver_namespace is None:
            return car
        return replace(car, driver=replace(car.driver, namespace=self.driver_namespace))


@dataclass(frozen=True, kw_only=True)
class AdapterSettings(CarSettings):
    """Parameters of the driver adapter."""

    role: str = setting(
        FOLLOWER,
        "",
        "A follower needs a range. A driven leader is measured, but never commanded.",
        choices=(FOLLOWER, SCRIPTED_LEADER, DRIVEN_LEADER),
    )

    def car(self) -> Car:
        car = super().car()
        if self.role == FOLLOWER and car.driver.range is None:
            raise InputError(f"{car.path}: range is missing, and a follower needs it")
        if self.role == DRIVEN_LEADER:
            return replace(car, driver=replace(car.driver, range=None, range_rate=None))
        if self.role == SCRIPTED_LEADER and car.driver.range is not None:
            sensor = replace(car.driver.range, stop_without_target=False)
            return replace(car, driver=replace(car.driver, range=sensor))
        return car


@dataclass(frozen=True, kw_only=True)
class LeaderNodeSettings(CarSettings):
    """Parameters of the leader's node."""

    scenario: str | None = setting(
        None,
        "",
        "For the leader: a scenario whose leader's motion it plays once engaged. Left out, it is "
        "driven by a person or its own stack, and only sends beacons.",
    )

    def motion(self, car: Car) -> tuple[Profile | None, float]:
        """The scenario's profile on this car's own ticks, and the speed at which it begins."""
        if self.scenario is None:
            return None, 0.0
        scenario, period = load_scenario(self.scenario), car.setup.controller.control_period
        leader, limit = scenario.leader, car.driver.command.max_speed
        if (top := max(leader.speeds, default=leader.initial_speed)) > limit:
            raise InputError(
                f"{self.scenario}: its leader drives at {top:g} m/s, but command.max_speed in "
                f"{car.path} is {limit:g} m/s"
            )
        steps = ticks(scenario.run.duration, period) + 1
        return leader.profile(car.setup.vehicle, period, steps), leader.initial_speed


@dataclass(frozen=True, kw_only=True)
class RadioNodeSettings(CarSettings):
    """Parameters of the radio node. The key is not among them."""

    vehicle: int = setting(REQUIRED, "", "Place in the platoon; the leader is 0.", 0, 999_999)

    def radio(self) -> RadioSettings:
        car = self.car()
        if car.radio is None:
            raise InputError(f"{car.path}: radio is missing")
        if self.vehicle >= len(car.radio.addresses):
            raise InputError(f"{car.path}: radio.addresses has none for vehicle {self.vehicle}")
        return car.radio


@dataclass(frozen=True, kw_only=True)
class AttackSettings(Settings):
    """The attack on the link into a real car."""

    vehicle: int = same_as(RadioNodeSettings, "vehicle")
    attack: str | None = setting(
        None, "", "A scenario whose `link`, with this vehicle's overrides, the car is to suffer."
    )
    dropouts: int | None = same_as(LinkSettings, "dropouts", default=None)
    blackout: str | None = setting(
        None, "s", "Jam from START[:END] after the car is engaged. Spaces separate several."
    )
    seed: int | None = same_as(RunSettings, "seed", default=None, meaning="Seed of the attack.")

    @property
    def attacked(self) -> bool:
        return any(each is not None for each in (self.attack, self.dropouts, self.blackout))

    def link(self) -> tuple[LinkSettings, int]:
        """With its seed. Only what was asked for is lost, where a scenario would take Δ = 5."""
        dropouts = self.dropouts if self.attack else self.dropouts or 0
        scenario = load_scenario(
            self.attack, dropouts=dropouts, blackout=self.blackout, seed=self.seed
        )
        return scenario.member(self.vehicle).link, scenario.run.seed


@dataclass(frozen=True, kw_only=True)
class CarRelaySettings(AttackSettings):
    """Parameters of a car's own relay, beside every key of `link` that is not a list."""

    beacon_period: float = same_as(Loop, "beacon_period")
    hears_leader: bool = setting(False, "", "Pass on the leader's motion too.")


@dataclass(frozen=True, kw_only=True)
class CarRecorderSettings(AttackSettings, LeaderNodeSettings):
    """Parameters of a car's own recorder: all that the bag has to say of the drive."""

    output: str | None = setting(
        None, "", "The folder in which to record the bag `vehicle_N`. Left out, a new one in runs/."
    )
    beacon_topic: str | None = setting(
        None,
        "",
        "Where a follower listens. Left out, the `beacon` of the vehicle ahead; `beacon_in` puts "
        "a simulation's relay in between.",
    )

    def sources(self, car: Car) -> dict[str, str]:
        """By channel, the topic on which it reaches the car, before any relay of the car's own."""
        number = self.vehicle
        found = topics.channels(number, True, car.scenario.sends_motion) if number else {}
        if car.radio or self.beacon_topic in ("beacon_in", topics.vehicle(number, "beacon_in")):
            return {channel: topics.vehicle(number, f"{channel}_in") for channel in found}
        direct = {channel: topic for channel, (_, topic) in found.items()}
        return direct | ({"beacon": self.beacon_topic} if self.beacon_topic else {})

    def inputs(self, car: Car) -> dict[str, str]:
        """By channel, the topic on which the controller takes it."""
        sources = self.sources(car)
        if not self.attacked:
            return sources
        return {channel: topics.vehicle(self.vehicle, f"{channel}_relayed") for channel in sources}

    def new_bag(self) -> Path:
        name = topics.vehicle(self.vehicle).lstrip("/")
        return new_folder(self.output, "drive", (name,)) / name


@dataclass(frozen=True, kw_only=True)
class VehicleLaunchSettings(CarRecorderSettings):
    """Arguments of vehicle.launch.py."""

    record: bool | None = setting(None, "", "Record a bag, as the launch file does by default.")
    use_sim_time: bool = setting(False, "", "Follow /clock, as with CARLA or Gazebo.")

    def validate(self) -> None:
        super().validate()
        check_topic(self, "beacon_topic")
        if self.record is False and self.output is not None:
            raise SettingError("output", "has no meaning without a recording")


@dataclass(frozen=True)
class VehicleProcess(Process):
    """`stop_time` is how long it may need, after a signal, to bring its vehicle to rest."""

    namespace: str = "/"
    remaps: Mapping[str, str] = field(default_factory=dict)
    stop_time: float = 0.0
    environment: Mapping[str, str] = field(default_factory=dict)

    def ros_arguments(self) -> list[str]:
        remaps = [part for old, new in self.remaps.items() for part in ("-r", f"{old}:={new}")]
        return [*super().ros_arguments(), *remaps]

    def command(self) -> list[str]:
        """The command line that starts it without `launch`."""
        module = f"platoon_cacc.ros.{_MODULES[self.executable]}"
        where = ["-r", f"__ns:={self.namespace}"]
        return [sys.executable, "-m", module, "--ros-args", *where, *self.ros_arguments()]


def vehicle_processes(**arguments: Any) -> list[VehicleProcess]:
    """The adapter, the controller or the leader's node, and any radio, relay and recorder.

    Arguments may be values or text. There is a recorder only with `output` or `record`.
    """
    settings = _launch_settings(arguments)
    number, values = settings.vehicle, without_unset(asdict(settings))

    def of(section: type[Settings]) -> dict[str, Any]:
        return {name: values[name] for name in declarations(section) if name in values}

    role = FOLLOWER if number else SCRIPTED_LEADER if settings.scenario else DRIVEN_LEADER
    car = AdapterSettings(**of(CarSettings), role=role).car()
    environment = confined_environment() if car.radio else {}

    def node(name: str, parameters: dict[str, Any], **more: Any) -> VehicleProcess:
        parameters = without_unset(parameters) | {"use_sim_time": settings.use_sim_time}
        executable = f"car_{name}_node" if f"car_{name}_node" in _MODULES else f"{name}_node"
        title, namespace = f"the node {topics.vehicle(number, name)}", topics.vehicle(number)
        return VehicleProcess(
            name, executable, parameters, title, namespace, environment=environment, **more
        )

    # Beacons pass from the car ahead through the radio, then the relay, to the controller.
    others, inputs = [], settings.inputs(car)
    if car.radio:
        if settings.beacon_topic:
            raise InputError(f"{_PLACE}: beacon_topic has no meaning with the radio of {car.path}")
        read_key(RadioNodeSettings(**of(RadioNodeSettings)).radio().key_file)
        others.append(node("radio", of(RadioNodeSettings)))
    if settings.attacked:
        settings.link()
        remaps = {f"{channel}_in": topic for channel, topic in settings.sources(car).items()}
        period = car.setup.controller.beacon_period
        own = {"beacon_period": period, "hears_leader": "leader" in inputs}
        others.append(node("relay", of(AttackSettings) | own, remaps=remaps))
    if number:
        proof = car.scenario.proof
        fits = all(len(numbers) <= MAX_NUMBERS for numbers in proof.values())
        parameters = setup_parameters(car.setup, proof if fits else {}) | law_parameter(
            car.scenario
        )
        parameters |= {"motion_topic": inputs["motion"], "leader_topic": inputs.get("leader")}
        remaps = {"beacon_in": inputs["beacon"]}
        control = node("cacc", parameters | {"vehicle": number}, remaps=remaps)
    else:
        settings.motion(car)
        control = node("leader", of(LeaderNodeSettings))
    if settings.output:
        settings.new_bag()
    if settings.output or settings.record:
        others.append(node("recorder", of(CarRecorderSettings), stop_time=stop_time(car)))
    adapter = node("adapter", of(CarSettings) | {"role": role}, stop_time=stop_time(car))
    return [adapter, control, *others]


def _launch_settings(arguments: Mapping[str, Any]) -> VehicleLaunchSettings:
    given = {name: Entry(value, _PLACE) for name, value in arguments.items() if value != ""}
    Entry(given, _PLACE).mapping("a vehicle", declarations(VehicleLaunchSettings))
    settings = build(VehicleLaunchSettings, given, "", _PLACE)
    of_followers = ("beacon_topic", "attack", "dropouts", "blackout")
    for name in ("scenario",) if settings.vehicle else of_followers:
        if getattr(settings, name) is not None:
            raise InputError(f"{_PLACE}: {name} has no meaning for vehicle {settings.vehicle}")
    return settings


def stop_time(car: Car, speed: float | None = None) -> float:
    """The time to allow for a controlled stop from `speed`, or from the car's highest."""
    speed = car.driver.command.max_speed if speed is None else abs(speed)
    braking = min(car.setup.supervisor.stop_braking, car.setup.vehicle.max_braking)
    return speed / braking + STOP_MARGIN
