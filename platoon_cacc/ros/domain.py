"""Gives a run a DDS domain to itself, and keeps DDS on this machine. This module needs no ROS."""

from __future__ import annotations

import contextlib
import ipaddress
import os
import socket
import stat
import sys
from dataclasses import dataclass, field
from pathlib import Path

from platoon_cacc.core.errors import InputError, RunError

# Clear of the low numbers that people choose, and of the ports that Linux hands out.
OWN_DOMAINS = range(50, 102)
MAX_DOMAIN = 232
_LOOPBACK = "127.0.0.1"
_NO_PEERS = dict.fromkeys(("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"), "")
# By the package's name: Fast DDS 2 is fastrtps, and 3 is fastdds. Each refuses the other's file.
_PROFILES = {
    "fastrtps": ("FASTRTPS_DEFAULT_PROFILES_FILE", str(Path(__file__).with_name("loopback.xml"))),
    "fastdds": ("FASTDDS_DEFAULT_PROFILES_FILE", str(Path(__file__).with_name("loopback_3.xml"))),
}
_AS_THE_PROFILE_SAYS = ("ROS_AUTOMATIC_DISCOVERY_RANGE", "SYSTEM_DEFAULT")


@dataclass
class Domain:
    """A claim, which lasts until `release` or the end of this process."""

    number: int
    environment: dict[str, str]  # for the nodes, on top of this process's
    note: str  # set if the domain that the user chose was taken
    _lock: socket.socket = field(repr=False)

    def release(self) -> None:
        self._lock.close()

    def __enter__(self) -> Domain:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def claim_domain(networked: bool = False) -> Domain:
    """Claim ROS_DOMAIN_ID if it is set and no other run has it, and otherwise a free domain.

    Its traffic stays on this machine. A `networked` run has to meet real vehicles instead, so it
    takes ROS_DOMAIN_ID or 0 and leaves the discovery settings alone.
    """
    chosen, note = _chosen(0 if networked else None), ""
    local = {} if networked else _local_environment()
    if chosen is not None:
        if lock := _lock(chosen):
            return Domain(chosen, local | {"ROS_DOMAIN_ID": str(chosen)}, note, lock)
        note = f"another run on this machine is using ROS_DOMAIN_ID={chosen}"
        if networked:
            raise RunError(f"{note}; end it, or give these vehicles another domain")
    for number in OWN_DOMAINS:
        if _is_empty(number) and (lock := _lock(number)):
            return Domain(number, local | {"ROS_DOMAIN_ID": str(number)}, note, lock)
    raise RunError(
        f"no DDS domain from {OWN_DOMAINS[0]} to {OWN_DOMAINS[-1]} is free on {_LOOPBACK}"
    )


def _chosen(default: int | None) -> int | None:
    if not (text := os.environ.get("ROS_DOMAIN_ID", "").strip()):
        return default
    if not (text.isascii() and text.isdigit() and int(text) <= MAX_DOMAIN):
        raise InputError(f"ROS_DOMAIN_ID must be from 0 to {MAX_DOMAIN}, not {text!r}")
    return int(text)


def domain_ports(domain: int) -> range:
    """The ports that DDS uses for a domain."""
    return range(7400 + 250 * domain, 7400 + 250 * (domain + 1))


def _bound(kind: int, port: int) -> socket.socket | None:
    holder = socket.socket(socket.AF_INET, kind)
    try:
        holder.bind((_LOOPBACK, port))
    except OSError:
        holder.close()
        return None
    return holder


def _lock(domain: int) -> socket.socket | None:
    """The domain's first port, in TCP, which DDS does not use. Unlike a lock file it holds across
    users and containers exactly as far as the traffic would, and cannot be left behind."""
    return _bound(socket.SOCK_STREAM, domain_ports(domain)[0])


def _is_empty(domain: int) -> bool:
    """Whether the discovery ports of the domain's first participants are free."""
    for participant in range(32):
        if not (holder := _bound(socket.SOCK_DGRAM, domain_ports(domain)[10 + 2 * participant])):
            return False
        holder.close()
    return True


def _middleware() -> str:
    return os.environ.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp"


def _local_environment() -> dict[str, str]:
    """Another DDS is left to ROS's own switch, which limits discovery but not the sockets."""
    if not _middleware().startswith(("rmw_cyclonedds", "rmw_connextdds")):
        return confined_environment()
    if os.environ.get("ROS_DISTRO") == "humble":
        return _NO_PEERS | {"ROS_LOCALHOST_ONLY": "1"}
    return _NO_PEERS | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}


def confined_environment() -> dict[str, str]:
    """The variables that bind DDS to 127.0.0.1. With them, our nodes check that it is, or end."""
    if not _middleware().startswith("rmw_fastrtps"):
        raise RunError(
            f"{_middleware()} cannot be kept on this machine; "
            "set RMW_IMPLEMENTATION=rmw_fastrtps_cpp"
        )
    unset = ("ROS_LOCALHOST_ONLY", "ROS2_EASY_MODE", *(name for name, _ in _PROFILES.values()))
    return {
        **_NO_PEERS,
        **dict.fromkeys(unset, ""),
        # LOCALHOST would add shared memory and every interface to what the profile says.
        **dict([_AS_THE_PROFILE_SAYS, _PROFILES[_fast_dds_package()]]),
        "SKIP_DEFAULT_XML_FILE": "1",  # a profile in the working directory would beat ours
    }


def _fast_dds_package() -> str:
    for prefix in (*os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep), sys.prefix):
        with contextlib.suppress(OSError):
            manifest = Path(prefix, "share/rmw_fastrtps_shared_cpp/package.xml").read_bytes()
            return "fastdds" if b">fastdds<" in manifest else "fastrtps"
    return "fastrtps"


def should_be_confined() -> bool:
    """Whether this process was started with `confined_environment`."""
    given = os.environ.items()
    return _AS_THE_PROFILE_SAYS in given and any(each in given for each in _PROFILES.values())


def open_to_the_network() -> set[str]:
    """The address and port of each socket of this process that another machine could reach."""
    found = set()
    for number in map(int, os.listdir("/dev/fd")):
        with contextlib.suppress(OSError):  # it was closed meanwhile
            if stat.S_ISSOCK(os.fstat(number).st_mode):
                with socket.socket(fileno=os.dup(number)) as each:
                    if each.family in (socket.AF_INET, socket.AF_INET6):
                        address, port, *_ = each.getsockname()
                        if port and not ipaddress.ip_address(address).is_loopback:
                            found.add(f"{address}:{port}")
    return found
