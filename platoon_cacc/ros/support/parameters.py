"""ROS parameters made from declared settings."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.settings import (
    ControllerSettings,
    SupervisorSettings,
    VehicleSettings,
)
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.declare import Declaration, Settings, declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.ros.settings import CACC_SECTIONS, CaccSettings, parameter_names
from platoon_cacc.scenario.document import Entry, build, check_version
from platoon_cacc.scenario.gains import FORMAT_VERSION

S = TypeVar("S", bound=Settings)
_OF_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides.")


def read_settings(node: Node, section: type[S], also: Collection[str] = ()) -> S:
    """Declare `section` as read-only parameters. Any other but those in `also` is refused."""
    entries = given(node)
    refuse_unknown(node, entries, [*declarations(section), *also])
    return declare(node, entries, section)


def read_cacc(node: Node) -> tuple[Setup, CaccSettings]:
    """Declare and check the CACC node's parameters, of which a gains file is a part."""
    entries = {name: entry for name, entry in given(node).items() if not name.startswith("proof.")}
    check_version(entries, FORMAT_VERSION)
    known = [name for part in CACC_SECTIONS for name in parameter_names(*part).values()]
    refuse_unknown(node, entries, known)
    if "kp" not in entries or "kd" not in entries:
        raise InputError(
            f"{_place(node)}: there are no gains. Make them with "
            "`platoon-cacc tune -o gains.yaml`, and pass `--ros-args --params-file gains.yaml`"
        )
    own = declare(node, entries, CaccSettings)
    certified = any(name.startswith("certificate.") for name in entries)
    setup = Setup(
        declare(node, entries, ControllerSettings),
        declare(node, entries, VehicleSettings),
        declare(node, entries, SupervisorSettings, "supervisor"),
        declare(node, entries, Certificate, "certificate") if certified else None,
        own.link_delay,
        own.plain,
    )
    return setup, own


def given(node: Node) -> dict[str, Entry]:
    """What the node was started with, apart from the parameters that every ROS node has."""
    overrides = node._parameter_overrides  # rclpy shows these only once they are declared
    return {
        name: Entry(parameter.value, _place(node))
        for name, parameter in overrides.items()
        if not name.startswith(_OF_ROS)
    }


def refuse_unknown(node: Node, entries: Mapping[str, Entry], known: Collection[str]) -> None:
    Entry(dict(entries), _place(node)).mapping("the node", known)


def declare(node: Node, entries: Mapping[str, Entry], section: type[S], prefix: str = "") -> S:
    """Build `section` from its entries, and show the checked values as parameters.

    ROS itself would refuse 0 for a float, so it only gets to see values of the declared type.
    """
    names = parameter_names(prefix, section)
    own = {key: entries[name] for key, name in names.items() if name in entries}
    settings = build(section, own, prefix, _place(node))
    parameters: list[tuple[str, Any, ParameterDescriptor]] = [
        (names[key], getattr(settings, key), descriptor(declared))
        for key, declared in declarations(section).items()
    ]
    node.declare_parameters("", parameters, ignore_override=True)
    return settings


def descriptor(declared: Declaration, read_only: bool = True) -> ParameterDescriptor:
    return ParameterDescriptor(
        description=declared.meaning + (f" [{declared.unit}]" if declared.unit else ""),
        additional_constraints=declared.range_text(),
        read_only=read_only,
        dynamic_typing=declared.optional or not read_only,
    )


def _place(node: Node) -> str:
    return f"parameters of {node.get_fully_qualified_name()}"
