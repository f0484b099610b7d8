"""The `radio` section of a driver file, and the file that holds its key."""

from __future__ import annotations

import re
from dataclasses import dataclass
from ipaddress import IPv4Address

from platoon_cacc.core.declare import REQUIRED, SettingError, Settings, setting
from platoon_cacc.core.errors import InputError
from platoon_cacc.data.text import read_text

Address = tuple[str, int]
MAX_RADIOS = 256
MAKE_A_KEY = "`(umask 077; openssl rand -hex 32 > platoon.key)` makes one"
_KEY = re.compile(r"([0-9a-fA-F]{2}){16,64}")
_MAX_KEY_FILE_BYTES = 100_000


@dataclass(frozen=True, kw_only=True)
class RadioSettings(Settings):
    """The keyed radio. With it, a car's ROS graph stays on its own computer."""

    key_file: str = setting(REQUIRED, "", "The file with the platoon's key, in hexadecimal.")
    addresses: tuple[str, ...] = setting(
        REQUIRED, "", "Every car's IPv4 address, leader first, each with an optional `:port`."
    )
    port: int = setting(5900, "", "The UDP port of an address that names none.", 1024, 65_535)
    platoon: int = setting(0, "", "Tells platoons apart that share a network.", 0, 2**32 - 1)

    def validate(self) -> None:
        if not 2 <= len(self.addresses) <= MAX_RADIOS:
            raise SettingError("addresses", f"must list from 2 to {MAX_RADIOS} cars")
        if len(set(self.places())) < len(self.addresses):
            raise SettingError("addresses", "has one twice; cars on one computer need a port each")

    def places(self) -> list[Address]:
        return [self._place(text) for text in self.addresses]

    def _place(self, text: str) -> Address:
        host, _, port = text.strip().partition(":")
        try:
            address, number = IPv4Address(host), int(port or self.port)
        except ValueError:
            problem = f"must read like 192.168.1.10 or 192.168.1.10:{self.port}, not {text!r}"
            raise SettingError("addresses", problem) from None
        if address.is_multicast or address.is_unspecified or address.is_reserved:
            raise SettingError("addresses", f"must each be one computer's, and {host} is not")
        if not 1024 <= number <= 65_535:
            raise SettingError("addresses", f"must have ports from 1024 to 65535, not {number}")
        return str(address), number


def check_key_name(name: str) -> None:
    """An error about a missing file would put a key that was pasted here into the log."""
    if _KEY.fullmatch("".join(name.split())):
        raise SettingError("key_file", "must name the key's file, and not hold the key")


def read_key(path: str) -> bytes:
    """No error quotes the file."""
    digits = "".join(read_text(path, _MAX_KEY_FILE_BYTES).split())
    if not _KEY.fullmatch(digits):
        raise InputError(f"{path}: a key is 32 to 128 hexadecimal digits; {MAKE_A_KEY}")
    if len(set(key := bytes.fromhex(digits))) < 10:
        raise InputError(f"{path}: this key is too regular to be random; {MAKE_A_KEY}")
    return key
