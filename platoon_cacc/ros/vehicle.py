"""One vehicle's nodes, described once for the launch file, the examples and the tests.

This module needs no ROS.
"""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from platoon_cacc.core.adapter.settings import check_topic
from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.declare import REQUIRED, Settings, declarations, same_as, setting
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop, ticks
from platoon_cacc.core.world.leader import Profile
from platoon_cacc.ros import topics
from platoon_cacc.ros.graph import Process
from platoon_cacc.ros.settings import setup_parameters, without_unset
from platoon_cacc.scenario.document import Entry, build
from platoon_cacc.scenario.driver import OPTIONS, Car, load_car
from platoon_cacc.scenario.load import load_scenario

FOLLOWER, SCRIPTED_LEADER, DRIVEN_LEADER = "follower", "scripted_leader", "driven_leader"
STOP_MARGIN = 5.0  # s that the adapter's last stop may take beyond its braking time
_MODULES = {
    "adapter_node": "adapter.node",
    "cacc_node": "onboard.controller",
    "leader_node": "onboard.leader",
}


@dataclass(frozen=True, kw_only=True)
class CarSettings(Settings):
    """Which car this is. What is given here beats the driver file."""

    driver: str = setting(REQUIRED, "", "A driver file, or the name of a shipped preset.")
    driver_namespace: str | None = setting(None, "", "Namespace of the driver's topics.")
    gains: str | None = setting(None, "", "A gains file, or the name of a shipped one.")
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
class VehicleLaunchSettings(LeaderNodeSettings):
    """Arguments of vehicle.launch.py."""

    vehicle: int = setting(REQUIRED, "", "Place in the platoon; the leader is 0.", 0, 999_999)
    beacon_topic: str | None = setting(
        None,
        "",
        "Where a follower listens. Left out, the `beacon` of the vehicle ahead; `beacon_in` puts "
        "a simulation's relay in between.",
    )
    use_sim_time: bool = setting(False, "", "Follow /clock, as with CARLA or Gazebo.")

    def validate(self) -> None:
        super().validate()
        check_topic(self, "beacon_topic")


@dataclass(frozen=True)
class VehicleProcess(Process):
    """`stop_time` is how long it may need, after a signal, to bring its vehicle to rest."""

    namespace: str = "/"
    remaps: Mapping[str, str] = field(default_factory=dict)
    stop_time: float = 0.0

    def ros_arguments(self) -> list[str]:
        remaps = [part for old, new in self.remaps.items() for part in ("-r", f"{old}:={new}")]
        return [*super().ros_arguments(), *remaps]

    def command(self) -> list[str]:
        """The command line that starts it without `launch`."""
        module = f"platoon_cacc.ros.{_MODULES[self.executable]}"
        where = ["-r", f"__ns:={self.namespace}"]
        return [sys.executable, "-m", module, "--ros-args", *where, *self.ros_arguments()]


def vehicle_processes(**arguments: Any) -> list[VehicleProcess]:
    """The adapter, then the controller or the leader's node. Arguments may be values or text."""
    place = "the launch arguments"
    given = {name: Entry(value, place) for name, value in arguments.items() if value != ""}
    Entry(given, place).mapping("a vehicle", declarations(VehicleLaunchSettings))
    settings = build(VehicleLaunchSettings, given, "", place)
    number, values = settings.vehicle, without_unset(asdict(settings))
    misplaced = "scenario" if number else "beacon_topic"
    if misplaced in values:
        raise InputError(f"{place}: {misplaced} has no meaning for vehicle {number}")
    role = FOLLOWER if number else SCRIPTED_LEADER if settings.scenario else DRIVEN_LEADER
    shared = {name: values[name] for name in declarations(CarSettings) if name in values}
    car = AdapterSettings(**shared, role=role).car()

    def node(name: str, parameters: dict[str, Any], **more: Any) -> VehicleProcess:
        parameters = without_unset(parameters) | {"use_sim_time": settings.use_sim_time}
        title = f"the node {topics.vehicle(number, name)}"
        return VehicleProcess(
            name, f"{name}_node", parameters, title, topics.vehicle(number), **more
        )

    adapter = node("adapter", shared | {"role": role}, stop_time=stop_time(car))
    if number == 0:
        settings.motion(car)
        return [adapter, node("leader", shared | {"scenario": settings.scenario})]
    ahead = settings.beacon_topic or topics.vehicle(number - 1, "beacon")
    parameters = setup_parameters(car.setup) | {"vehicle": number}
    return [adapter, node("cacc", parameters, remaps={"beacon_in": ahead})]


def stop_time(car: Car, speed: float | None = None) -> float:
    """The time to allow for a controlled stop from `speed`, or from the car's highest."""
    speed = car.driver.command.max_speed if speed is None else abs(speed)
    braking = min(car.setup.supervisor.stop_braking, car.setup.vehicle.max_braking)
    return speed / braking + STOP_MARGIN
