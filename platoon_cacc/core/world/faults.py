"""What a real radar gets wrong beyond its noise: misses, false targets and jumps of the range."""

from __future__ import annotations

import math

from platoon_cacc.core.loop import TIME_TOLERANCE, ticks
from platoon_cacc.core.world.chance import Dice, Purpose
from platoon_cacc.core.world.settings import (
    JUMP_TAIL,
    LARGEST_JUMP,
    LONGEST_MISS,
    MISS_TAIL,
    FalseTarget,
    SensorSettings,
    Window,
)

NEAREST_ECHO = 0.25  # of the way to the vehicle ahead, from which a random false target may stand


def pareto(uniform: float, least: float, tail: float, most: float) -> float:
    """The size for a draw from [0, 1), where P(size > x) = (least / x)^tail up to `most`."""
    return min(least * math.exp(-math.log1p(-uniform) / tail), most)


class Span:
    """The ticks from `first` up to but without `last`."""

    first: float
    last: float

    def __init__(self, window: Window, period: float) -> None:
        self.first = ticks(window.start, period)
        self.last = math.inf if window.end is None else ticks(window.end, period)


class Episodes:
    """Faults that come at random, one at a time, with exponential waits between them.

    `rate` is their number per minute, and `mean_length` what the caller makes of them on average.
    """

    _first: float  # the tick on which the next one begins
    _last: float  # and on which the latest ends
    _count: int
    _mean_wait: float  # in ticks
    _period: float
    _dice: Dice

    def __init__(self, rate: float, mean_length: float, dice: Dice, period: float) -> None:
        self._period, self._dice, self._count, self._last = period, dice, 0, 0.0
        self._mean_wait = (60 / rate - mean_length) / period if rate else 0.0
        self._first = self._wait() if rate else math.inf

    def due(self, tick: int) -> bool:
        return tick >= self._first

    def draw(self) -> float:
        """A number from [0, 1) that belongs to the episode which is due."""
        return self._dice.uniform(2 * self._count + 1)

    def begin(self, tick: int, length: float) -> None:
        self._count += 1
        self._last = tick + length / self._period - TIME_TOLERANCE
        self._first = self._last + self._wait()

    def lasts(self, tick: int) -> bool:
        return tick < self._last

    def _wait(self) -> float:
        return -self._mean_wait * math.log1p(-self._dice.uniform(2 * self._count))


class Echo:
    """A scripted false target."""

    span: Span
    gap: float  # at first, and then as of the last tick of its span that was played
    speed: float

    def __init__(self, target: FalseTarget, period: float) -> None:
        self.span, self.gap, self.speed = Span(target, period), target.gap, target.speed


class RadarFaults:
    """Turns the truth into what a sample taken on the same tick would show, before any noise.

    A miss hides everything. A false target stands in for the vehicle ahead while it is in range.
    """

    gap: float  # infinite if there is no target
    gap_rate: float
    _period: float
    _min_range: float
    _max_range: float
    _speed: float  # our own, on the tick before
    _scripted_misses: list[Span]
    _scripted_echoes: list[Echo]
    _misses: Episodes
    _shortest_miss: float
    _echoes: Episodes
    _echo_duration: float
    _echo_gap: float
    _jumps: Episodes
    _jump_duration: float
    _smallest_jump: float
    _offset: float

    def __init__(self, sensor: SensorSettings, key: tuple[int, int], period: float) -> None:
        self.gap = self.gap_rate = self._speed = self._echo_gap = self._offset = 0.0
        self._period, self._max_range = period, sensor.max_range
        # Vehicles pass through each other, and a sensor with no blind zone shows that too.
        self._min_range = sensor.min_range or -math.inf
        self._scripted_misses = [Span(window, period) for window in sensor.misses]
        self._scripted_echoes = [Echo(target, period) for target in sensor.false_targets]
        self._shortest_miss, self._smallest_jump = sensor.shortest_miss, sensor.jump_size
        self._echo_duration = sensor.false_target_duration
        self._jump_duration = sensor.jump_duration
        self._misses = Episodes(sensor.miss_rate, sensor.mean_miss, Dice(key, Purpose.MISS), period)
        self._echoes = Episodes(
            sensor.false_target_rate, self._echo_duration, Dice(key, Purpose.FALSE_TARGET), period
        )
        # Each offset makes two steps of the range: there, and back.
        self._jumps = Episodes(
            sensor.jump_rate / 2, self._jump_duration, Dice(key, Purpose.JUMP), period
        )

    def look(self, tick: int, speed: float, gap: float, gap_rate: float) -> None:
        """Set `gap` and `gap_rate` from the true ones. Call it once for each tick."""
        travel, self._speed = (self._speed + speed) / 2 * self._period, speed
        offset = self._range_offset(tick)
        self.gap = gap + offset if self._min_range <= gap <= self._max_range else math.inf
        self.gap_rate = gap_rate
        self._echo_gap -= travel
        if self._echoes.due(tick):
            share = NEAREST_ECHO + (1 - NEAREST_ECHO) * self._echoes.draw()
            self._echo_gap = share * min(gap, self._max_range)
            self._echoes.begin(tick, self._echo_duration)
        if self._echoes.lasts(tick):
            self._show(self._echo_gap, -speed)
        for index in range(len(self._scripted_echoes)):
            echo = self._scripted_echoes[index]
            if echo.span.first <= tick < echo.span.last:
                if tick > echo.span.first:
                    echo.gap += echo.speed * self._period - travel
                self._show(echo.gap, echo.speed - speed)
        if self._missed(tick):
            self.gap = math.inf

    def _show(self, gap: float, gap_rate: float) -> None:
        if max(self._min_range, 0.0) <= gap <= self._max_range:
            self.gap, self.gap_rate = gap, gap_rate

    def _range_offset(self, tick: int) -> float:
        if self._jumps.due(tick):
            draw = 2 * self._jumps.draw()  # its whole part is the sign, and the rest the size
            sign, rest = (1.0, draw) if draw < 1 else (-1.0, draw - 1)
            self._offset = sign * pareto(rest, self._smallest_jump, JUMP_TAIL, LARGEST_JUMP)
            self._jumps.begin(tick, self._jump_duration)
        return self._offset if self._jumps.lasts(tick) else 0.0

    def _missed(self, tick: int) -> bool:
        if self._misses.due(tick):
            length = pareto(self._misses.draw(), self._shortest_miss, MISS_TAIL, LONGEST_MISS)
            self._misses.begin(tick, length)
        missed = self._misses.lasts(tick)
        for index in range(len(self._scripted_misses)):
            span = self._scripted_misses[index]
            missed = missed or span.first <= tick < span.last
        return missed
