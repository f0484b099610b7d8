"""Declared settings as parameters: changing them, and loading a dump of them."""

import functools

import pytest
import yaml

pytest.importorskip("rclpy", reason="needs ROS 2; run it through scripts/with-ros")

from rclpy.node import Node
from rclpy.parameter import Parameter

from platoon_cacc.core.errors import InputError
from platoon_cacc.data.shipped import share_dir
from platoon_cacc.ros.support.parameters import read_cacc, read_settings
from platoon_cacc.ros.vehicle import AdapterSettings, LeaderNodeSettings

GAINS = ("--params-file", str(share_dir() / "config/gains/default.yaml"))


@pytest.fixture
def node_with(probe):
    nodes = []

    def node_with(*arguments):
        options = {"context": probe.context, "start_parameter_services": False}
        nodes.append(Node("cacc", cli_args=["--ros-args", *arguments], **options))
        return nodes[-1]

    yield node_with
    for node in nodes:
        node.destroy_node()


def dumped(node, path):
    """The file that `ros2 param dump` writes: nested by the dots, with null for what is unset."""
    values = {}
    for name, parameter in node.get_parameters_by_prefix("").items():
        *groups, last = name.split(".")
        functools.reduce(lambda v, key: v.setdefault(key, {}), groups, values)[last] = (
            parameter.value
        )
    path.write_text(yaml.dump({node.get_fully_qualified_name(): {"ros__parameters": values}}))
    return str(path)


@pytest.mark.parametrize(
    ("read", "arguments"),
    [
        (read_cacc, GAINS),
        (read_cacc, ("-p", "kp:=0.2", "-p", "kd:=1", "-p", "supervisor.set_speed:=20")),
        (functools.partial(read_settings, section=AdapterSettings), ("-p", "driver:=car")),
        (functools.partial(read_settings, section=LeaderNodeSettings), ("-p", "driver:=car")),
    ],
)
def test_a_dump_loads_back(node_with, tmp_path, read, arguments):
    first = node_with(*arguments)
    settings, path = read(first), tmp_path / "dump.yaml"
    assert read(node_with("--params-file", dumped(first, path))) == settings
    assert ": null" in path.read_text()


def test_a_change_is_checked_as_a_start_is_and_a_refused_one_leaves_no_trace(node_with):
    node, setups = node_with(*GAINS), []

    def change(setup):
        if setup.supervisor.set_speed == 13:
            raise InputError("not 13")
        setups.append(setup)

    def refusal(name, value):
        return node.set_parameters([Parameter(name, value=value)])[0].reason

    first, _ = read_cacc(node, ("time_gap", "kd", "supervisor.set_speed"), change)
    assert "read-only" in refusal("kp", 1.0)
    assert "time_gap must be from" in refusal("time_gap", -1.0)
    assert "must be a number" in refusal("time_gap", "null")
    assert "needs a value" in refusal("time_gap", None)
    assert "unstable" in refusal("kd", 1e-5)
    assert refusal("supervisor.set_speed", 13) == "not 13"
    assert setups == []
    assert node.get_parameter("time_gap").value == first.controller.time_gap

    for name, value in (("time_gap", 2), ("supervisor.set_speed", 20.0)):
        assert refusal(name, value) == ""
    assert refusal("supervisor.set_speed", "null") == ""
    assert [(s.controller.time_gap, s.supervisor.set_speed) for s in setups] == [
        *((2.0, None), (2.0, 20.0), (2.0, None))
    ]
    assert setups[-1].certificate == first.certificate
