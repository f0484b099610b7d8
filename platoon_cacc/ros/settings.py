"""The nodes' own settings, and the CACC node's parameters. This module needs no ROS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.settings import (
    ControllerSettings,
    SensorModel,
    SupervisorSettings,
    VehicleSettings,
)
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.declare import REQUIRED, Settings, declarations, same_as, setting
from platoon_cacc.core.loop import Loop
from platoon_cacc.scenario.model import RunSettings

MAX_ROS_VEHICLES = 64
HISTORY = 256  # messages that DDS keeps for each topic
RECORDER_LEAD = 200  # ticks by which the simulator may be ahead of the bag; below HISTORY
START_TIMEOUT = 60.0  # s
PARENT_VARIABLE = "PLATOON_CACC_PARENT"  # a node ends when it no longer descends from this process


@dataclass(frozen=True)
class GraphSettings(Settings):
    """How a scenario is played over ROS: flags of `run`, and arguments of platoon.launch.py."""

    pace: float = setting(
        1.0, "", "Simulated seconds per second; 0 is as fast as the machine allows.", 0.0, 1000.0
    )
    wall_clock: bool = setting(
        False, "", "No lockstep: every node keeps its own time, as it does in a car."
    )
    view: bool = setting(False, "", "Publish markers for RViz and Foxglove.")
    timeout: float = setting(
        10.0, "s", "How long a node may stay silent before the run ends with its name.", 1.0, 86_400
    )
    controller_processes: int = setting(
        1, "", "Number of processes over which the CACC nodes are spread.", 1, 16
    )


@dataclass(frozen=True)
class ScenarioNodeSettings(Settings):
    """Parameters of the relay, and of every other node that reads the scenario."""

    scenario: str = setting("reference", "", "A scenario file, or the name of a shipped one.")
    wall_clock: bool = same_as(GraphSettings, "wall_clock")
    timeout: float = same_as(GraphSettings, "timeout")


@dataclass(frozen=True)
class SimulatorSettings(ScenarioNodeSettings):
    """Parameters of the simulator."""

    pace: float = same_as(GraphSettings, "pace")
    recorder: bool = setting(True, "", "Wait for the recorder, so that the bag is complete.")


@dataclass(frozen=True, kw_only=True)
class RecorderSettings(ScenarioNodeSettings):
    """Parameters of the recorder."""

    bag: str = setting(REQUIRED, "", "The folder to record into. It must not exist yet.")


@dataclass(frozen=True)
class HostSettings(ScenarioNodeSettings):
    """Parameters of `cacc_nodes`, which runs the CACC nodes of a scenario in one process."""

    first: int = setting(1, "", "The first vehicle whose node it runs.", 1, MAX_ROS_VEHICLES)
    last: int = setting(MAX_ROS_VEHICLES, "", "The last one.", 1, MAX_ROS_VEHICLES)
    law_file: str | None = setting(
        None, "", "The Python file of the law `own`. Only `-p` can give it, never a parameter file."
    )


@dataclass(frozen=True)
class CaccSettings(Settings):
    """Parameters of the CACC node, beside those of its controller, vehicle and supervisor."""

    vehicle: int | None = setting(
        None,
        "",
        "Place in the platoon, which its beacons carry. Left out, N in a namespace that ends in "
        "`vehicle_N`, or else 1.",
        1,
        1_000_000,
    )
    predecessor: int | None = setting(
        None, "", "The only sender to listen to. Left out, `vehicle` - 1.", 0, 1_000_000
    )
    law_file: str | None = same_as(HostSettings, "law_file")
    motion_topic: str | None = setting(
        None,
        "",
        "Where it hears the motion ahead; it then tells its own on `motion`. Left out, `motion_in` "
        "if its law needs that.",
    )
    leader_topic: str | None = setting(
        None, "", "Where it hears the leader's motion. Left out, `leader_in` if its law needs that."
    )
    link_delay: float = same_as(Loop, "link_delay")
    plain: bool = same_as(RunSettings, "plain")
    start_engaged: bool = setting(
        False, "", "Engage at the first good measurement, without a call of `engage`."
    )
    start_in_equilibrium: bool = setting(
        False, "", "Trust the link before its first beacon. Only for simulations."
    )
    initial_command: float = setting(
        0.0, "m/s²", "The command that holds its first speed. Only for simulations.", -100.0, 100.0
    )
    initial_beacon: float = setting(
        0.0, "m/s²", "The same for the vehicle ahead. Only for simulations.", -100.0, 100.0
    )
    lockstep: bool = setting(
        False, "", "Step once for each measurement instead of on a timer. Only for our simulator."
    )


# The CACC node's parameters by prefix. It also takes a gains file's `format_version` and `proof.*`.
CACC_SECTIONS: tuple[tuple[str, type[Settings]], ...] = (
    ("", ControllerSettings),
    ("", VehicleSettings),
    ("", CaccSettings),
    ("supervisor", SupervisorSettings),
    ("sensor", SensorModel),
    ("certificate", Certificate),
)


def parameter_names(prefix: str, section: type[Settings]) -> dict[str, str]:
    """Each setting's name as a ROS parameter."""
    return {key: f"{prefix}.{key}" if prefix else key for key in declarations(section)}


def setup_parameters(setup: Setup, proof: Mapping[str, Sequence[float]] = {}) -> dict[str, Any]:
    """The parameters that give a CACC node this setup. Without `proof` it has to find one."""
    parts = (
        setup.controller,
        setup.vehicle,
        None,
        setup.supervisor,
        setup.sensor,
        setup.certificate,
    )
    own = ("link_delay", "plain", "initial_command", "initial_beacon")
    values: dict[str, Any] = {name: getattr(setup, name) for name in own}
    for (prefix, section), part in zip(CACC_SECTIONS, parts, strict=True):
        if part is not None:
            names = parameter_names(prefix, section)
            values |= {name: getattr(part, key) for key, name in names.items()}
    values |= {f"proof.{key}": list(map(float, each)) for key, each in proof.items() if each}
    return without_unset(values)


def without_unset(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
