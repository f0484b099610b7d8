"""The keyed radio's datagrams, and which of them to believe. It has no socket, clock or ROS.

A MAC shows who made a datagram, but not when. So each one also names the receiver's session, which
is drawn anew at every start, and the time on the receiver's own clock. A sender learns both from
the receiver. Nothing is stored across a restart, and the two clocks need not agree.
docs/radio.md has the layout.
"""

from __future__ import annotations

import hmac
import math
import secrets
import struct
from collections import Counter, deque
from collections.abc import Callable, Sequence
from enum import Enum, IntEnum
from typing import NamedTuple

from platoon_cacc.core.control.link.receiver import MAX_LATENESS

MAGIC = b"PCR1"
_BODY = struct.Struct("!4sIHHB3xQdQdIqdddd")
_TAG_BYTES = 16  # HMAC-SHA-256, cut as in RFC 4868
SIZE = _BODY.size + _TAG_BYTES
CALL_PERIOD = 0.1  # s
ANSWER_PERIOD = 0.02  # s; replayed datagrams cannot draw more answers than one in this time


class Kind(IntEnum):
    BEACON = 1
    CALL = 2  # "send me your beacons"
    ANSWER = 3  # to a datagram that was not fresh; it is never answered itself


class Fate(Enum):
    ACCEPTED = "accepted"
    GREETING = "first calls"
    MALFORMED = "malformed"
    OTHER_PLATOON = "of another platoon"
    FORGED = "forged, or made with another key"
    MISDIRECTED = "meant for another car"
    REPLAYED = "replayed or late"


class Content(NamedTuple):
    """What a beacon says. NaN is for what its sender does not say."""

    sequence: int = 0
    stamp: int = 0  # ns
    command: float = 0.0
    speed: float = math.nan
    acceleration: float = math.nan
    position: float = math.nan


class Heard(NamedTuple):
    sender: int
    content: Content
    round_trip: float  # s that this beacon took, and our last call to its sender


class _Peer(NamedTuple):
    session: int
    ahead: float  # s by which its clock leads ours, less the way here


_UNKNOWN, _EMPTY = _Peer(0, 0.0), Content()


class Station:
    """One car's end. It calls its `sources`, and sends its beacons to the cars that call it.

    `send(vehicle, datagram)` does the sending. `now` must come from a clock that never jumps.
    """

    def __init__(
        self,
        key: bytes,
        platoon: int,
        vehicle: int,
        sources: Sequence[int],
        send: Callable[[int, bytes], None],
    ) -> None:
        self.fates: Counter[Fate] = Counter()
        self.listeners: set[int] = set()
        self._mac = hmac.new(key, digestmod="sha256")
        self._platoon, self._vehicle, self._sources, self._send = platoon, vehicle, sources, send
        self._session = 1 + secrets.randbelow(2**64 - 1)
        self._peers: dict[int, _Peer] = {}
        self._answered_at: dict[int, float] = {}
        self._seen: set[bytes] = set()
        self._expiries: deque[tuple[float, bytes]] = deque()

    def call(self, now: float) -> None:
        """Every CALL_PERIOD."""
        for source in self._sources:
            self._tell(now, source, self._peers.get(source, _UNKNOWN), Kind.CALL)

    def announce(self, now: float, content: Content) -> None:
        for listener in self.listeners:
            self._tell(now, listener, self._peers[listener], Kind.BEACON, content)

    def receive(self, now: float, datagram: bytes) -> Heard | None:
        fate, heard = self._judge(now, datagram)
        self.fates[fate] += 1
        return heard

    def _judge(self, now: float, datagram: bytes) -> tuple[Fate, Heard | None]:
        if len(datagram) != SIZE or not datagram.startswith(MAGIC):
            return Fate.MALFORMED, None
        body, tag = datagram[: _BODY.size], datagram[_BODY.size :]
        _, platoon, sender, receiver, kind, session, time, *rest = _BODY.unpack(body)
        our_session, our_time, *content = rest
        if platoon != self._platoon:
            return Fate.OTHER_PLATOON, None
        if not hmac.compare_digest(tag, self._tag(body)):
            return Fate.FORGED, None
        if receiver != self._vehicle or (sender <= receiver and sender not in self._sources):
            return Fate.MISDIRECTED, None
        peer = _Peer(session, time - now)
        if our_session != self._session or not abs(now - our_time) <= MAX_LATENESS:
            # It may be old, so nothing is learnt from it. If it is not, the answer sets that right.
            due = self._answered_at.get(sender, -math.inf) + ANSWER_PERIOD
            if kind != Kind.ANSWER and now >= due:
                self._answered_at[sender] = now
                self._tell(now, sender, peer, Kind.ANSWER)
            return Fate.REPLAYED if our_session else Fate.GREETING, None
        if not self._is_new(now, tag):
            return Fate.REPLAYED, None
        self._peers[sender] = peer
        if kind == Kind.CALL:
            self.listeners.add(sender)
        elif kind == Kind.ANSWER and sender in self._sources:
            self._tell(now, sender, peer, Kind.CALL)
        elif kind == Kind.BEACON and sender in self._sources:
            return Fate.ACCEPTED, Heard(sender, Content(*content), max(0.0, now - our_time))
        return Fate.ACCEPTED, None

    def _is_new(self, now: float, tag: bytes) -> bool:
        """A datagram is remembered for as long as it could count as fresh."""
        while self._expiries and self._expiries[0][0] < now:
            self._seen.remove(self._expiries.popleft()[1])
        if tag in self._seen:
            return False
        self._seen.add(tag)
        self._expiries.append((now + 2 * MAX_LATENESS, tag))
        return True

    def _tell(self, now: float, to: int, peer: _Peer, kind: Kind, what: Content = _EMPTY) -> None:
        route = (self._platoon, self._vehicle, to, kind)
        body = _BODY.pack(MAGIC, *route, self._session, now, peer.session, now + peer.ahead, *what)
        self._send(to, body + self._tag(body))

    def _tag(self, body: bytes) -> bytes:
        mac = self._mac.copy()
        mac.update(body)
        return mac.digest()[:_TAG_BYTES]
