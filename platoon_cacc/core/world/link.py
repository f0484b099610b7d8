"""The radio link and the attacks on it. The relay node and the offline simulator both run this."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.link.receiver import MAX_COMMAND
from platoon_cacc.core.loop import Loop, link_ticks
from platoon_cacc.core.world.chance import Dice, Purpose
from platoon_cacc.core.world.forgery import Forger
from platoon_cacc.core.world.settings import LinkSettings, Window, Zone

_INSTANT = 1e-9  # s; a beacon on the edge of a window belongs to what follows


class Transmission(NamedTuple):
    """The fate of one beacon."""

    delivered: bool
    delay: float  # s
    ticks: int  # that delay as `core.loop.link_ticks` counts it
    command: float  # as it arrives, which a forger may have changed


class Model(IntEnum):
    PERIODIC = 0
    BURSTS = 1
    INDEPENDENT = 2
    GILBERT_ELLIOTT = 3
    PATTERN = 4


class Losses:
    """A loss model. `key` is the link's (seed, receiver)."""

    _model: Model
    _dropouts: int
    _quota: int
    _lost_in_a_row: int
    _bad: bool
    _loss: float
    _bad_loss: float
    _to_bad: float
    _to_good: float
    _pattern: bytes
    _loss_dice: Dice
    _state_dice: Dice

    def __init__(self, link: LinkSettings, key: tuple[int, int]) -> None:
        self._quota, self._lost_in_a_row, self._bad = link.dropouts, 0, False
        self._loss_dice, self._state_dice = Dice(key, Purpose.LOSS), Dice(key, Purpose.STATE)
        self.change(link)

    def change(self, link: LinkSettings) -> None:
        self._model = Model[link.model.upper()]
        self._dropouts, self._quota = link.dropouts, min(self._quota, link.dropouts)
        self._loss, self._bad_loss = link.loss_probability, link.bad_loss_probability
        self._to_bad, self._to_good = link.good_to_bad, link.bad_to_good
        self._pattern = link.pattern.encode()

    def set_dropouts(self, dropouts: int) -> None:
        """Change Δ from the next beacon on. A model that has no Δ becomes periodic."""
        if self._model != Model.BURSTS:
            self._model = Model.PERIODIC
        self._dropouts, self._quota = dropouts, min(self._quota, dropouts)

    def lost(self, count: int) -> bool:
        """Whether the `count`-th beacon is lost. Ask for each in turn, from 1."""
        if self._model == Model.PATTERN:
            return self._pattern[(count - 1) % len(self._pattern)] == _LOST
        if self._model == Model.INDEPENDENT:
            return self._loss_dice.uniform(count) < self._loss
        if self._model == Model.GILBERT_ELLIOTT:
            flip = self._state_dice.uniform(count)
            self._bad = flip >= self._to_good if self._bad else flip < self._to_bad
            return self._loss_dice.uniform(count) < (self._bad_loss if self._bad else self._loss)
        # Lose a quota of beacons, then pass one. A burst draws its quota from 0 to Δ.
        if self._model == Model.PERIODIC:
            self._quota = self._dropouts
        elif self._lost_in_a_row == 0:
            self._quota = int(self._loss_dice.uniform(count) * (self._dropouts + 1))
        lost = self._lost_in_a_row < self._quota
        self._lost_in_a_row = self._lost_in_a_row + 1 if lost else 0
        return lost


_LOST = ord("0")


class Spans:
    """Windows of time, or stretches of road."""

    _starts: list[float]
    _ends: list[float]

    def __init__(self, spans: Sequence[Window | Zone]) -> None:
        self._starts = [span.start for span in spans]
        self._ends = [math.inf if span.end is None else span.end for span in spans]

    def cover(self, place: float) -> bool:
        for span in range(len(self._starts)):
            if self._starts[span] <= place < self._ends[span]:
                return True
        return False


class Jammers:
    """What strikes on top of the loss model: by the clock, by the road, or when a car brakes."""

    _blackouts: Spans
    _zones: Spans
    _ambush: float
    _threshold: float
    _was_braking: bool
    _ambush_ends: float

    def __init__(self, link: LinkSettings) -> None:
        self._was_braking, self._ambush_ends = False, -math.inf
        self.change(link)

    def change(self, link: LinkSettings) -> None:
        self._blackouts, self._zones = Spans(link.blackouts), Spans(link.zones)
        self._ambush, self._threshold = link.braking_jam, link.braking_threshold

    def strike(self, time: float, command: float, position: float) -> bool:
        braking = command <= -self._threshold
        if braking and not self._was_braking:
            self._ambush_ends = time + self._ambush - _INSTANT
        self._was_braking = braking
        if time < self._ambush_ends:
            return True
        return self._blackouts.cover(time) or self._zones.cover(position)


class Link:
    """The link into one vehicle. `key` is its (seed, receiver)."""

    losses: Losses
    jammers: Jammers
    _control_period: float
    _count: int
    _delay: float
    _ticks: int
    _jitter: float
    _jitter_dice: Dice
    _forgers: list[Forger]

    def __init__(
        self,
        link: LinkSettings,
        key: tuple[int, int],
        control_period: float,
        beacon_period: float = Loop.beacon_period,
    ) -> None:
        self._key, self._beacon_period = key, beacon_period
        self.losses, self.jammers = Losses(link, key), Jammers(link)
        self._control_period, self._count = control_period, 0
        self._jitter_dice = Dice(key, Purpose.JITTER)
        self.change(link)

    def change(self, link: LinkSettings) -> None:
        """Take other settings from the next beacon on. An outage that is under way counts."""
        self.losses.change(link)
        self.jammers.change(link)
        self._delay, self._ticks = link.delay, link_ticks(link.delay, self._control_period)
        self._jitter = link.jitter
        self._forgers = [Forger(lie, self._key, self._beacon_period) for lie in link.lies]

    def transmit(self, time: float, command: float, position: float) -> Transmission:
        """Send the next beacon. `position` is where the receiver is."""
        self._count += 1
        jammed = self.jammers.strike(time + _INSTANT, command, position)
        lost = self.losses.lost(self._count)
        delay, ticks = self._delay, self._ticks
        if self._jitter > 0:
            delay += self._jitter * self._jitter_dice.uniform(self._count)
            ticks = link_ticks(delay, self._control_period)
        # A receiver refuses an absurd command, so a forger stays within what is believed.
        if len(self._forgers):
            command = clip(self._forged(time, command, False), -MAX_COMMAND, MAX_COMMAND)
        return Transmission(not (jammed or lost), delay, ticks, command)

    def forged_speed(self, time: float, speed: float) -> float:
        """The speed that arrives with a beacon, for a law that hears it. Ask once for each."""
        return self._forged(time, speed, True)

    def _forged(self, time: float, value: float, is_speed: bool) -> float:
        for index in range(len(self._forgers)):
            if self._forgers[index].on_speed == is_speed:
                value = self._forgers[index].forged(time + _INSTANT, value)
        return value
