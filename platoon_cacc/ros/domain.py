"""Gives a run a DDS domain to itself. This module needs no ROS."""

from __future__ import annotations

import os
import socket
from dataclasses import dataclass, field
from pathlib import Path

from platoon_cacc.core.errors import InputError, RunError

# Clear of the low numbers that people choose, and of the ports that Linux hands out.
OWN_DOMAINS = range(50, 102)
MAX_DOMAIN = 232
_LOOPBACK = "127.0.0.1"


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
    if chosen is not None:
        if lock := _lock(chosen):
            return Domain(chosen, _environment(chosen, networked), note, lock)
        note = f"another run on this machine is using ROS_DOMAIN_ID={chosen}"
        if networked:
            raise RunError(f"{note}; end it, or give these vehicles another domain")
    for number in OWN_DOMAINS:
        if _is_empty(number) and (lock := _lock(number)):
            return Domain(number, _environment(number, networked), note, lock)
    raise RunError(
        f"no DDS domain from {OWN_DOMAINS[0]} to {OWN_DOMAINS[-1]} is free on {_LOOPBACK}"
    )


def _chosen(default: int | None) -> int | None:
    if not (text := os.environ.get("ROS_DOMAIN_ID", "").strip()):
        return default
    if not (text.isascii() and text.isdigit() and int(text) <= MAX_DOMAIN):
        raise InputError(f"ROS_DOMAIN_ID must be from 0 to {MAX_DOMAIN}, not {text!r}")
    return int(text)


def _first_port(domain: int) -> int:
    return 7400 + 250 * domain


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
    return _bound(socket.SOCK_STREAM, _first_port(domain))


def _is_empty(domain: int) -> bool:
    """Whether the discovery ports of the domain's first participants are free."""
    for participant in range(32):
        if not (holder := _bound(socket.SOCK_DGRAM, _first_port(domain) + 10 + 2 * participant)):
            return False
        holder.close()
    return True


def _environment(domain: int, networked: bool) -> dict[str, str]:
    environment = {"ROS_DOMAIN_ID": str(domain)}
    if networked:
        return environment
    environment |= dict.fromkeys(("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"), "")
    if not (os.environ.get("RMW_IMPLEMENTATION") or "rmw_fastrtps").startswith("rmw_fastrtps"):
        return environment | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    # LOCALHOST would add shared memory, whatever the profile says.
    return environment | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
        "ROS_LOCALHOST_ONLY": "",
        "FASTRTPS_DEFAULT_PROFILES_FILE": str(Path(__file__).with_name("loopback.xml")),
    }
