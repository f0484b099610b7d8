"""Hosts on a network of their own: network namespaces on a bridge in one more namespace, so that
nothing reaches the machine's real network."""

import contextlib
import os
import shutil
import subprocess

import pytest

HOSTS = 4


def run(*command):
    subprocess.run(command, check=True, capture_output=True, text=True)


@pytest.fixture
def hosts():
    """The command prefixes of the hosts 192.0.2.1 to 4. As on a radio, each hears all traffic."""
    if shutil.which("ip") is None:
        pytest.skip("needs ip (Debian and Ubuntu: apt install iproute2)")
    air, *cars = (f"platoon-{os.getpid()}-{name}" for name in ("air", *range(HOSTS)))
    with contextlib.ExitStack() as stack:
        try:
            for name in (air, *cars):
                run("ip", "netns", "add", name)
                stack.callback(run, "ip", "netns", "delete", name)
            hub = ("type", "bridge", "mcast_snooping", "0", "ageing_time", "0")
            run("ip", "-n", air, "link", "add", "air", "up", *hub)
            for number, car in enumerate(cars):
                port = ("name", f"port{number}", "netns", air)
                run("ip", "-n", car, "link", "add", "radio", "type", "veth", "peer", *port)
                run("ip", "-n", air, "link", "set", f"port{number}", "master", "air", "up")
                run("ip", "-n", car, "address", "add", f"192.0.2.{number + 1}/24", "dev", "radio")
                for device in ("lo", "radio"):
                    run("ip", "-n", car, "link", "set", device, "up")
        except subprocess.CalledProcessError as error:
            pytest.skip(f"network namespaces are not allowed: {error.stderr.strip()}")
        yield [("ip", "netns", "exec", car) for car in cars]


@pytest.fixture
def over_the_network(monkeypatch):
    """An environment with ordinary multicast discovery. Shared memory would be a way round it."""
    for name in ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"):
        monkeypatch.delenv(name, raising=False)
    return {
        "ROS_DOMAIN_ID": "0",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
        **dict.fromkeys(("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY"), ""),
    }
