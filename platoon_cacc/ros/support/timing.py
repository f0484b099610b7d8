"""Timers and time-outs that no change of the system clock can upset."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.timer import Timer

from platoon_cacc.core.errors import RunError
from platoon_cacc.ros.settings import START_TIMEOUT

CLOCK_JUMP = 0.5  # s; a larger step of /clock is a jump, and not time that has passed
MAX_CATCH_UP = 0.2  # s of missed control steps that are made up for


def due_tick(elapsed: float, period: float) -> int:
    """The latest tick that is due. A timer that fires a little early still gets its own."""
    return int(elapsed / period + 0.25)


def steady_timer(node: Node, period: float, callback: Callable[[], None]) -> Timer:
    return node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class Alarm:
    """Calls back once, at a time on `time.monotonic`."""

    def __init__(self, node: Node, callback: Callable[[], None]) -> None:
        self._callback = callback
        self._timer = steady_timer(node, 1.0, self._ring)
        self._timer.cancel()

    def set(self, when: float) -> None:
        self._timer.timer_period_ns = max(1000, round((when - time.monotonic()) * 1e9))
        self._timer.reset()

    def _ring(self) -> None:
        self._timer.cancel()
        self._callback()


class SmoothClock:
    """Follows a node's ROS clock through its pauses, but not through its jumps."""

    def __init__(self, node: Node) -> None:
        self._clock = node.get_clock()
        self._last = self._elapsed = 0

    def __call__(self) -> float:
        now = self._clock.now().nanoseconds
        if 0 < now - self._last <= CLOCK_JUMP * 1e9:
            self._elapsed += now - self._last
        self._last = now
        return self._elapsed * 1e-9


class Patience:
    """Raises RunError, with their names, once the `awaited` nodes have held this one up too long.

    It counts its own checks instead of reading a clock, so time in which this process did not run,
    on a machine that was suspended for one, is not held against the others. Until the first
    `renew` they may still be starting, and get START_TIMEOUT on top.
    """

    INTERVAL = 0.25  # s

    def __init__(self, node: Node, timeout: float, awaited: Callable[[], Sequence[str]]) -> None:
        self._timeout, self._awaited = timeout, awaited
        self._waited, self._started = 0.0, False
        steady_timer(node, self.INTERVAL, self._check)

    def renew(self) -> None:
        self._waited, self._started = 0.0, True

    def _check(self) -> None:
        names = self._awaited()
        self._waited = self._waited + self.INTERVAL if names else 0.0
        limit = self._timeout + (0.0 if self._started else START_TIMEOUT)
        if self._waited > limit:
            who = ", ".join(names[:3]) + (f" and {len(names) - 3} more" if names[3:] else "")
            what = "stayed silent for" if self._started else "did not appear within"
            raise RunError(f"{who} {what} {limit:g} s")
