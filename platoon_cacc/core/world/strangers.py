"""Vehicles with no radio that get into the platoon's lane."""

from __future__ import annotations

import math
from dataclasses import dataclass

from platoon_cacc.core.declare import REQUIRED, SettingError, setting
from platoon_cacc.core.limits import MAX_SPEED
from platoon_cacc.core.loop import ticks
from platoon_cacc.core.world.plant import Plant
from platoon_cacc.core.world.settings import Manoeuvre, Window

MERGE_TIME = 2.0  # s in which a stranger's speed difference falls to 1/e


@dataclass(frozen=True, kw_only=True)
class CutIn(Window):
    """A stranger with no radio, in the lane from `start` to `end`.

    It falls in with the vehicle ahead, unless `speed` or `commands` give it a motion of its own.
    """

    vehicle: int = setting(REQUIRED, "", "The follower in front of which it appears.", 1, 1e6)
    gap: float = setting(REQUIRED, "m", "The gap that it leaves that follower.", 0.01, 1000.0)
    speed_difference: float = setting(
        0.0, "m/s", "Its speed at first, less that of the vehicle ahead.", -30.0, 30.0
    )
    speed: float | None = setting(None, "m/s", "Its own speed at first.", 0.0, MAX_SPEED)
    commands: tuple[Manoeuvre, ...] = setting(
        (), "", "Its accelerations, by the run's clock. They act at once, with no lag."
    )
    cut_out: bool = setting(
        False, "", "The vehicle ahead has left the lane meanwhile, and so hides nothing."
    )

    def validate(self) -> None:
        super().validate()
        if self.speed is not None and self.speed_difference:
            raise SettingError("speed", "cannot be combined with speed_difference")


class Stranger:
    follower: int
    cut_out: bool
    rear: float  # where its bumper is
    speed: float
    _first: int
    _last: float
    _gap: float
    _period: float
    _own_motion: bool
    _first_speed: float  # NaN if it goes by the vehicle ahead
    _difference: float
    _offset: float  # of its rear from that of the vehicle ahead
    _steps: list[float]  # first tick, last tick and acceleration of each command

    def __init__(self, event: CutIn, period: float) -> None:
        def span(window: Window) -> tuple[int, float]:
            return ticks(window.start, period), ticks(
                window.end, period
            ) if window.end else math.inf

        self.follower, self.cut_out, self._period = event.vehicle, event.cut_out, period
        self._first, self._last = span(event)
        self._gap, self._difference = event.gap, event.speed_difference
        self.rear = self.speed = self._offset = 0.0
        self._own_motion = event.speed is not None or bool(event.commands)
        self._first_speed = math.nan if event.speed is None else event.speed
        self._steps = [x for step in event.commands for x in (*span(step), step.acceleration)]

    def present(self, tick: int) -> bool:
        return self._first <= tick < self._last

    def move(self, tick: int, behind: Plant, ahead: Plant) -> None:
        """To where it is on this tick. Call it once for each tick on which it is present."""
        if tick == self._first:
            self.rear = behind.position + self._gap
            self._offset = self.rear - (ahead.position - ahead.length)
            self.speed = max(ahead.speed + self._difference, 0.0)
            if not math.isnan(self._first_speed):
                self.speed = self._first_speed
        elif self._own_motion:
            speed = max(self.speed + self._acceleration(tick - 1) * self._period, 0.0)
            self.rear += (self.speed + speed) / 2 * self._period
            self.speed = speed
        if not self._own_motion:
            difference = max(self._difference, -ahead.speed)
            self.rear = ahead.position - ahead.length + self._offset
            self.speed = ahead.speed + difference
            self._offset += difference * self._period
            self._difference *= 1 - self._period / MERGE_TIME

    def _acceleration(self, tick: int) -> float:
        total = 0.0
        for at in range(len(self._steps) // 3):
            if self._steps[3 * at] <= tick < self._steps[3 * at + 1]:
                total += self._steps[3 * at + 2]
        return total
