"""The fourth host of test_whole_day.py. It runs only inside that test's network namespace.

It looks for ROS nodes, and sends the cars' radios copies and forgeries of what it overhears, until
SIGTERM or for LONGEST seconds. Then it prints what it saw.
"""

import contextlib
import hmac
import itertools
import json
import signal
import socket
import struct
import time
from collections import deque

import rclpy
from rclpy.signals import SignalHandlerOptions

RADIOS = {(f"192.0.2.{number}", 5900) for number in (1, 2, 3)}
LONGEST, LATER = 300.0, 1.0  # s
ALL_PROTOCOLS = 3


def overheard(ear):
    with contextlib.suppress(BlockingIOError):
        for _ in range(500):
            packet, (_, _, direction, *_) = ear.recvfrom(2000)
            to = (socket.inet_ntoa(packet[16:20]), int.from_bytes(packet[22:24], "big"))
            if packet[28:32] == b"PCR1" and to in RADIOS and direction != socket.PACKET_OUTGOING:
                yield packet[28:], to


def forgeries(datagram):
    """The next beacon, with full braking: under the old tag, and under another key."""
    (sequence,) = struct.unpack_from("!I", datagram, 48)
    body = bytearray(datagram[:92])
    struct.pack_into("!I", body, 48, sequence + 1)
    struct.pack_into("!d", body, 60, -9.0)
    return body + datagram[92:], body + hmac.digest(b"a guess", body, "sha256")[:16]


def names(node):
    found = [*node.get_topic_names_and_types(), *node.get_service_names_and_types()]
    nodes = node.get_node_names_and_namespaces()
    return {name for name, _ in found} | {f"{space}/{name}" for name, space in nodes}


def main():
    assert {name for _, name in socket.if_nameindex()} >= {"radio"}
    ended, deadline = [], time.monotonic() + LONGEST
    signal.signal(signal.SIGTERM, lambda *_: ended.append(True))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node, seen, kept = rclpy.create_node("stranger"), set(), deque()
    ear = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(ALL_PROTOCOLS))
    ear.setblocking(False)
    rounds = itertools.count()
    mouth = socket.socket(type=socket.SOCK_DGRAM)
    while not ended and time.monotonic() < deadline:
        time.sleep(0.1)
        for datagram, to in overheard(ear):
            for each in (datagram, *forgeries(datagram), datagram[:50]):
                mouth.sendto(each, to)
            kept.append((time.monotonic() + LATER, datagram, to))
        while kept and kept[0][0] < time.monotonic():
            mouth.sendto(*kept.popleft()[1:])
        if ended or next(rounds) % 10 == 0:
            seen |= names(node)
    print(json.dumps(sorted(seen)))


if __name__ == "__main__":
    main()
