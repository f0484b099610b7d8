"""What Linux says of this computer's UDP sockets. Elsewhere, nothing is known."""

from __future__ import annotations

import contextlib
import os
import socket
import sys
from collections.abc import Iterator
from pathlib import Path

from platoon_cacc.ros.domain import domain_ports


def open_dds_ports(domain: int) -> list[int]:
    """The ports of a DDS domain that another computer can reach."""
    found = set()
    for row in _sockets():
        words, _, port = row[1].partition(":")
        if int(port, 16) in domain_ports(domain) and not _is_loopback(words):
            found.add(int(port, 16))
    return sorted(found)


def overflowed(receiver: socket.socket) -> int:
    """How many datagrams the kernel has dropped, unread, because they came too fast."""
    inode = str(os.fstat(receiver.fileno()).st_ino)
    return sum(int(row[-1]) for row in _sockets() if row[9] == inode)


def _sockets() -> Iterator[list[str]]:
    for table in ("udp", "udp6"):
        with contextlib.suppress(OSError):
            yield from map(str.split, Path("/proc/net", table).read_text().splitlines()[1:])


def _is_loopback(words: str) -> bool:
    parts = (int(words[at : at + 8], 16) for at in range(0, len(words), 8))
    address = b"".join(part.to_bytes(4, sys.byteorder) for part in parts)
    address = address.removeprefix(bytes(10) + b"\xff\xff")
    return address[0] == 127 if len(address) == 4 else address == bytes(15) + b"\x01"
