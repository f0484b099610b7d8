"""The adapter's subscriptions: from a driver's messages to `Perception`."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rclpy.node import Node

from platoon_cacc.core.adapter.perception import Perception
from platoon_cacc.core.adapter.publishers import Publishers
from platoon_cacc.core.adapter.ranging import beam_echo, scan_echo
from platoon_cacc.core.adapter.settings import (
    LASER_SCAN,
    RANGE,
    DriverSettings,
    RangeSource,
    Source,
    Takeover,
    Topic,
)
from platoon_cacc.core.errors import InputError
from platoon_cacc.ros.adapter.fields import Field, message_type, stamp_of
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.raw import has_message_info
from platoon_cacc.ros.support.stamps import seconds

TAKEOVER_HOLD = 0.25  # s for which a sign of takeover outlasts its message


@dataclass
class Feed:
    """One subscription, which may serve several settings."""

    topic: str
    type: str
    handlers: list[Callable[[Any], None]] = field(default_factory=list)
    heard_at: float = -math.inf
    transit: float = 0.0  # s from the last message's stamp to its arrival
    publishers: Publishers = field(default_factory=Publishers)
    tap: Any = None  # a second subscription, which misses nothing, while DDS lists several


class Inputs:
    """Subscribes best effort, which suits reliable publishers too."""

    def __init__(
        self, node: Node, driver: DriverSettings, perception: Perception, now: Callable[[], float]
    ) -> None:
        self._node, self._namespace, self._now = node, driver.namespace, now
        self._perception = perception
        self.feeds: dict[str, Feed] = {}  # by setting
        self._signs: dict[str, bool] = {}  # whether each watched field shows a takeover now
        self._last_sign = (-math.inf, "")
        self._commanded_for = -math.inf
        self._grace: dict[str, float] = {}  # of the signs that count only after some commanding
        for number, sign in enumerate(driver.takeover):
            self._watch(f"takeover[{number}]", sign)
        self._measure("speed", driver.speed, perception.take_speed)
        self._measure("acceleration", driver.acceleration, perception.take_acceleration)
        if driver.range is not None:
            self._range(driver.range)
        self._measure("range_rate", driver.range_rate, perception.take_range_rate)

    def resolved(self, topic: str) -> str:
        if self._namespace is not None and not topic.startswith("/"):
            topic = "/" + f"{self._namespace}/{topic}".lstrip("/")
        if "__" in topic:
            raise InputError(f"{topic}: a topic's name cannot hold two underscores in a row")
        return str(self._node.resolve_topic_name(topic))

    def taken_over(self, now: float, commanded_for: float) -> str | None:
        """The topic that shows a takeover, if one does. Hands off, `commanded_for` is negative."""
        self._commanded_for = commanded_for
        shown = [
            self.feeds[name].topic
            for name, showing in self._signs.items()
            if showing and self._counts(name)
        ]
        at, topic = self._last_sign
        return shown[0] if shown else topic if now - at < TAKEOVER_HOLD else None

    def _counts(self, sign: str) -> bool:
        return self._commanded_for >= self._grace.get(sign, -math.inf)

    def count_publishers(self, feed: Feed) -> list[Any]:
        """Those that DDS lists. If it lists several, `feed.publishers` finds out who is live."""
        listed = self._node.get_publishers_info_by_topic(feed.topic)
        listed = [each for each in listed if each.topic_type == feed.type]
        feed.publishers.count(self._now(), len(listed))

        def with_info(_: bytes, info: dict[str, Any]) -> None:
            feed.publishers.numbered(self._now(), info.get("publication_sequence_number"))

        if len(listed) > 1 and feed.tap is None:
            note = with_info if has_message_info() else lambda data: with_info(data, {})
            kind = message_type(feed.type, feed.topic)
            feed.tap = self._node.create_subscription(kind, feed.topic, note, qos.RADIO, raw=True)
        elif len(listed) < 2 and feed.tap is not None:
            self._node.destroy_subscription(feed.tap)
            feed.tap = None
        return listed

    def listen(self, name: str, source: Topic, handler: Callable[[Any], None]) -> Feed:
        topic = self.resolved(source.topic)
        feed = next((feed for feed in self.feeds.values() if feed.topic == topic), None)
        if feed is None:
            feed = new = Feed(topic, source.type)
            kind = message_type(source.type, f"{name}.type")
            # A takeover may show in a single message, so those queue. Otherwise the newest counts.
            profile = qos.LATEST
            if isinstance(source, Takeover):
                profile = qos.LATCHED if source.latched else qos.RADIO
            self._node.create_subscription(kind, topic, lambda m: self._receive(new, m), profile)
        elif feed.type != source.type:
            raise InputError(f"{name}.type: {topic} is also given as {feed.type}")
        feed.handlers.append(handler)
        self.feeds[name] = feed
        return feed

    def _receive(self, feed: Feed, message: Any) -> None:
        feed.heard_at, stamp = self._now(), stamp_of(message)
        feed.publishers.heard(feed.heard_at)
        sent = 0.0 if stamp is None else seconds(stamp)
        feed.transit = self._node.get_clock().now().nanoseconds * 1e-9 - sent if sent else 0.0
        for handler in feed.handlers:
            handler(message)

    def _sampled_at(self, name: str, source: Source) -> float:
        feed = self.feeds[name]
        return (
            feed.heard_at - source.latency - (max(feed.transit, 0.0) if source.use_stamp else 0.0)
        )

    def _reader(self, name: str, source: Source, missing: float) -> Callable[[Any], float]:
        kind = message_type(source.type, f"{name}.type")
        value = Field(kind, source.field or "", f"{name}.field").numeric()

        def read(message: Any) -> float:
            try:
                return float(value.read(message)) * source.scale
            except IndexError:
                return missing

        return read

    def _measure(
        self, name: str, source: Source | None, take: Callable[[float, float], None]
    ) -> None:
        if source is not None:
            read = self._reader(name, source, missing=math.nan)
            self.listen(name, source, lambda m: take(self._sampled_at(name, source), read(m)))

    def _range(self, source: RangeSource) -> None:
        # An empty list of targets is an open road.
        read = None if source.self_describing else self._reader("range", source, missing=math.inf)

        def limits(least: float, most: float) -> tuple[float, float]:
            """A driver that leaves its limits at 0 has not stated them."""
            stated = most * source.scale if most > 0 else math.inf
            return max(source.min_range, least * source.scale), min(source.max_range, stated)

        def handle(message: Any) -> None:
            if source.type == LASER_SCAN:
                nearest, farthest = limits(message.range_min, message.range_max)
                ranges = np.asarray(message.ranges, dtype=float) * source.scale
                angles = (message.angle_min - source.heading, message.angle_increment)
                usable = math.isfinite(sum(angles))
                echo = (
                    scan_echo(ranges, *angles, nearest, farthest, source.width)
                    if usable
                    else math.nan
                )
            elif source.type == RANGE:
                nearest, farthest = limits(message.min_range, message.max_range)
                echo = beam_echo(message.range * source.scale, nearest, farthest)
            else:
                assert read is not None
                nearest = source.min_range
                echo = beam_echo(read(message), nearest, source.max_range)
            self._perception.take_echo(self._sampled_at("range", source), echo, nearest)

        self.listen("range", source, handle)

    def _watch(self, name: str, sign: Takeover) -> None:
        watched, values = None, []
        if sign.after is not None:
            self._grace[name] = sign.after
        if sign.field is not None:
            kind = message_type(sign.type, f"{name}.type")
            watched = Field(kind, sign.field, f"{name}.field").always_there(kind())
            values = [watched.parsed(text) for text in sign.values]

        def handle(message: Any) -> None:
            if watched is not None:
                self._signs[name] = watched.read(message) in values
            if (watched is None or self._signs[name]) and self._counts(name):
                self._last_sign = (feed.heard_at, feed.topic)

        feed = self.listen(name, sign, handle)
