"""ROS parameters made from declared settings."""

from __future__ import annotations

import array
import contextlib
import sys
import typing
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import yaml
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.control.settings import OWN_LAW
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.declare import Declaration, Settings, declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.ros.settings import CACC_SECTIONS, CaccSettings, parameter_names
from platoon_cacc.scenario.claims import established, read_proof
from platoon_cacc.scenario.document import Entry, build, check_version
from platoon_cacc.scenario.gains import FORMAT_VERSION
from platoon_cacc.scenario.law_file import LawFile, names_a_file

S = TypeVar("S", bound=Settings)
_OF_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides.")
# ROS has no null: these arrive as text, from a dump's `null` or from `ros2 param load` of it.
_UNSET = ("null", "~", "None")


def read_settings(node: Node, section: type[S], also: Collection[str] = ()) -> S:
    """Declare `section` as read-only parameters. Any other but those in `also` is refused."""
    entries = given(node)
    refuse_unknown(node, entries, [*declarations(section), *also])
    return declare(node, entries, section)


def read_cacc(
    node: Node,
    changeable: Collection[str] = (),
    change: Callable[[Setup], None] = lambda _: None,
    from_code: Collection[str] = (),
) -> tuple[Setup, CaccSettings]:
    """Declare and check the CACC node's parameters, of which a gains file is a part.

    Those named in `changeable` can be set while it runs. `change` then gets the whole new setup,
    checked as the first was, and may still refuse it by raising InputError.
    """
    entries = given(node, from_code)
    stored = {key[6:]: entries.pop(key) for key in list(entries) if key.startswith("proof.")}
    check_version(entries, FORMAT_VERSION)
    known = {
        name: declarations(section)[key]
        for prefix, section in CACC_SECTIONS
        for key, name in parameter_names(prefix, section).items()
    }
    refuse_unknown(node, entries, known)
    if "kp" not in entries or "kd" not in entries:
        raise InputError(
            f"{_place(node)}: there are no gains. Make them with "
            "`platoon-cacc tune -o gains.yaml`, and pass `--ros-args --params-file gains.yaml`"
        )

    def rebuild(values: dict[str, Any]) -> None:
        changed = {name: Entry(value, _place(node)) for name, value in values.items()}
        change(_setup(_cacc_parts(node, entries | changed) | proved))
        entries.update(changed)

    parts = _cacc_parts(node, entries)
    certificate, proof, warning = established(parts.get(Certificate), read_proof(stored))
    if warning:
        node.get_logger().warning(warning)
    proved: dict[type, Any] = {Certificate: certificate} if certificate else {}
    setup = _setup(parts := parts | proved)
    for prefix, section in CACC_SECTIONS:
        if section in parts:
            _show(node, parts[section], prefix, changeable)
    shown = ParameterDescriptor(description="The proof of the certificate.", read_only=True)
    for key, numbers in proof.items():
        if numbers:  # ROS cannot read an empty list from a file
            node.declare_parameter(f"proof.{key}", list(numbers), shown, ignore_override=True)
    on_change(node, {name: known[name] for name in changeable}, rebuild)
    return setup, parts[CaccSettings]


def _cacc_parts(node: Node, entries: Mapping[str, Entry]) -> dict[type, Any]:
    """Each section, but for one that `Setup` can do without and of which nothing is given."""
    hints = typing.get_type_hints(Setup).values()
    return {
        section: _built(node, entries, section, prefix)
        for prefix, section in CACC_SECTIONS
        if section | None not in hints or entries.keys() & parameter_names(prefix, section).values()
    }


def _setup(parts: Mapping[type, Any]) -> Setup:
    """A field takes the section of its type, or else the node's own setting of its name."""
    values = {}
    for name, hint in typing.get_type_hints(Setup).items():
        if (section := (typing.get_args(hint) or [hint])[0]) in parts:
            values[name] = parts[section]
        elif name in declarations(CaccSettings):
            values[name] = getattr(parts[CaccSettings], name)
    if file := parts[CaccSettings].law_file:
        values["own_law"] = law = LawFile.open(file)
        spacing = values["controller"].spacing or law.kind.spacing
        values["controller"] = replace(values["controller"], law=OWN_LAW, spacing=spacing)
    return Setup(**values)


def given(node: Node, from_code: Collection[str] = ()) -> dict[str, Entry]:
    """What the node was started with, apart from the parameters that every ROS node has.

    A gains file is a parameter file, and none of those may name code to run. So a law's file must
    stand on the command line, or be among the parameters `from_code`.
    """
    overrides = node._parameter_overrides  # rclpy shows these only once they are declared
    entries = {
        name: _entry(parameter.value, _place(node))
        for name, parameter in overrides.items()
        if not name.startswith(_OF_ROS)
    }
    for name in {"law", "law_file"}.intersection(entries).difference(from_code):
        value = entries[name].value
        is_code = value is not None and (name == "law_file" or names_a_file(value))
        if is_code and not _on_command_line(name, value):
            raise entries[name].error(
                f"a parameter file cannot name Python code to run; give it with -p {name}:=FILE"
            )
    return entries


def _on_command_line(name: str, value: Any) -> bool:
    for flag, rule in zip(sys.argv, sys.argv[1:], strict=False):
        key, _, text = rule.partition(":=")
        if flag in ("-p", "--param") and key.rpartition(":")[2] == name:
            with contextlib.suppress(yaml.YAMLError):
                if yaml.safe_load(text) == value:
                    return True
    return False


def _entry(value: Any, place: str) -> Entry:
    if isinstance(value, list | tuple | array.array):
        return Entry([Entry(item, place) for item in value], place)
    return Entry(None if value in _UNSET else value, place)


def refuse_unknown(node: Node, entries: Mapping[str, Entry], known: Collection[str]) -> None:
    Entry(dict(entries), _place(node)).mapping("the node", known)


def declare(node: Node, entries: Mapping[str, Entry], section: type[S], prefix: str = "") -> S:
    """Build `section` from its entries, and show the checked values as read-only parameters."""
    settings = _built(node, entries, section, prefix)
    _show(node, settings, prefix)
    return settings


def _built(node: Node, entries: Mapping[str, Entry], section: type[S], prefix: str) -> S:
    names = parameter_names(prefix, section)
    own = {key: entries[name] for key, name in names.items() if name in entries}
    return build(section, own, prefix, _place(node))


def _show(node: Node, settings: Settings, prefix: str, changeable: Collection[str] = ()) -> None:
    """ROS itself would refuse 0 for a float, so it only gets to see values of the declared type."""
    declared = declarations(type(settings))
    for key, name in parameter_names(prefix, type(settings)).items():
        value, shown = getattr(settings, key), descriptor(declared[key], name not in changeable)
        if value == ():  # ROS cannot read an empty list from a file
            value, shown.dynamic_typing = None, True
        node.declare_parameter(name, value, shown, ignore_override=True)


def on_change(
    node: Node, declared: Mapping[str, Declaration], change: Callable[[dict[str, Any]], None]
) -> None:
    """Call `change` with the checked values, by name, of those of `declared` that are being set.

    Declare them first, with `descriptor(..., read_only=False)`. The text `null` unsets an optional
    one. `change` refuses by raising InputError, and may set other parameters. It runs before the
    values are stored, because Humble has no callback for afterwards.
    """

    def checked(parameter: Parameter) -> Any:
        if parameter.value is None:  # ROS would delete the parameter for good
            raise InputError(f"{parameter.name} needs a value")
        value = None if parameter.value in _UNSET else parameter.value
        return replace(declared[parameter.name], name=parameter.name).checked(value)

    def check(parameters: list[Parameter]) -> SetParametersResult:
        try:
            if values := {each.name: checked(each) for each in parameters if each.name in declared}:
                change(values)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(check)


def descriptor(declared: Declaration, read_only: bool = True) -> ParameterDescriptor:
    return ParameterDescriptor(
        description=declared.meaning + (f" [{declared.unit}]" if declared.unit else ""),
        additional_constraints=declared.range_text(),
        read_only=read_only,
        dynamic_typing=declared.optional or not read_only,
    )


def _place(node: Node) -> str:
    return f"parameters of {node.get_fully_qualified_name()}"
