"""The radio link and the attacks on it. The relay node and the offline simulator both run this."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.loop import TIME_TOLERANCE
from platoon_cacc.core.world.chance import Dice
from platoon_cacc.core.world.settings import LinkSettings, Window, Zone

_LOSS, _STATE, _JITTER = range(3)  # what each `Dice` is for
_INSTANT = 1e-9  # s; a beacon on the edge of a window belongs to what follows


class Transmission(NamedTuple):
    """The fate of one beacon on each link."""

    delivered: Array
    delay: Array  # s
    ticks: Array  # that delay as `core.loop.link_ticks` counts it
    command: Array  # as it arrives, which a forger may have changed


class Channel:
    """Any number of links side by side. `keys` holds each one's (seed, receiver)."""

    def __init__(
        self, links: Sequence[LinkSettings], keys: Sequence[tuple[int, int]], control_period: float
    ) -> None:
        def each(name: str) -> Array:
            return np.array([getattr(link, name) for link in links])

        self._control_period = control_period
        self._dice = [Dice(keys, purpose) for purpose in (_LOSS, _STATE, _JITTER)]
        self._count = 0
        self._model, self._dropouts = each("model").astype(object), each("dropouts")
        self._choose_models()
        self._lost_in_a_row = np.zeros(len(links), dtype=int)
        self._quota = self._dropouts
        self._bad = np.zeros(len(links), dtype=bool)
        self._loss, self._bad_loss = each("loss_probability"), each("bad_loss_probability")
        self._to_bad, self._to_good = each("good_to_bad"), each("bad_to_good")
        self._patterns = _Patterns([link.pattern or "1" for link in links])
        self._blackouts = _spans([link.blackouts for link in links])
        self._zones = _spans([link.zones for link in links])
        self._braking_jam, self._threshold = each("braking_jam"), each("braking_threshold")
        self._was_braking = np.zeros(len(links), dtype=bool)
        self._jammed_until = np.full(len(links), -math.inf)
        self._delay, self._jitter = each("delay"), each("jitter")
        self._false_command = np.array([link.false_command or 0.0 for link in links])
        self._false_from = np.array(
            [math.inf if link.false_command is None else link.false_from for link in links]
        )
        self._ambushed, self._jittery = self._braking_jam.any(), self._jitter.any()
        self._forged = np.isfinite(self._false_from).any()
        self._ticks = self._in_ticks(self._delay)

    def set_dropouts(self, dropouts: int) -> None:
        """Change Δ from the next beacon on. A link whose model has no Δ becomes periodic."""
        self._model[self._model != "bursts"] = "periodic"
        self._choose_models()
        self._dropouts = np.full_like(self._dropouts, dropouts)
        self._quota = np.minimum(self._quota, dropouts)

    def transmit(self, time: float, command: Array, position: Array) -> Transmission:
        """Send the next beacon on every link. `position` is where each receiver is."""
        self._count += 1
        lost = self._jammed(time + _INSTANT, command, position)
        for members, model in self._models:
            lost = lost | (members & model())
        delay, ticks = self._delay, self._ticks
        if self._jittery:
            delay = delay + self._jitter * self._dice[_JITTER].uniform(self._count)
            ticks = self._in_ticks(delay)
        if self._forged:
            command = np.where(time + _INSTANT >= self._false_from, self._false_command, command)
        return Transmission(~lost, delay, ticks, command)

    def _in_ticks(self, delay: Array) -> Array:
        return np.maximum(1, np.ceil(delay / self._control_period - TIME_TOLERANCE)).astype(int)

    def _choose_models(self) -> None:
        self._bursty = self._model == "bursts"
        self._two_state = self._model == "gilbert_elliott"
        models = (
            ((self._model == "periodic") | self._bursty, self._counted_losses),
            ((self._model == "independent") | self._two_state, self._random_losses),
            (self._model == "pattern", lambda: self._patterns.lost(self._count)),
        )
        self._models = [(members, model) for members, model in models if members.any()]

    def _counted_losses(self) -> Array:
        """Lose a quota of beacons, then pass one. A burst draws its quota from 0 to Δ."""
        quota = self._dropouts
        if self._bursty.any():
            drawn = (self._dice[_LOSS].uniform(self._count) * (self._dropouts + 1)).astype(int)
            self._quota = np.where(self._lost_in_a_row == 0, drawn, self._quota)
            quota = np.where(self._bursty, self._quota, quota)
        lost = self._lost_in_a_row < quota
        self._lost_in_a_row = (self._lost_in_a_row + 1) * lost
        return lost

    def _random_losses(self) -> Array:
        """Gilbert-Elliott; independent loss is the case that never leaves the good state."""
        flip = self._dice[_STATE].uniform(self._count)
        self._bad = self._two_state & np.where(
            self._bad, flip >= self._to_good, flip < self._to_bad
        )
        chance = np.where(self._bad, self._bad_loss, self._loss)
        return self._dice[_LOSS].uniform(self._count) < chance

    def _jammed(self, time: float, command: Array, position: Array) -> Array:
        if self._ambushed:
            braking = command <= -self._threshold
            strikes = braking & ~self._was_braking
            self._was_braking = braking
            until = time + self._braking_jam - _INSTANT
            self._jammed_until = np.where(strikes, until, self._jammed_until)
        jammed = time < self._jammed_until
        for (starts, ends), place in ((self._blackouts, time), (self._zones, position)):
            if starts.size:
                jammed = jammed | ((starts <= place) & (place < ends)).any(axis=0)
        return jammed


class _Patterns:
    def __init__(self, patterns: Sequence[str]) -> None:
        starts, total = {}, 0
        for pattern in dict.fromkeys(patterns):
            starts[pattern] = total
            total += len(pattern)
        self._lost = np.frombuffer("".join(starts).encode(), dtype="S1") == b"0"
        self._start = np.array([starts[pattern] for pattern in patterns])
        self._length = np.array([len(pattern) for pattern in patterns])

    def lost(self, count: int) -> Array:
        return self._lost[self._start + (count - 1) % self._length]


def _spans(per_link: Sequence[Sequence[Window | Zone]]) -> tuple[Array, Array]:
    """Starts and ends with one column per link, padded with spans that never come."""
    starts, ends = np.full((2, max(map(len, per_link)), len(per_link)), math.inf)
    for column, spans in enumerate(per_link):
        for row, span in enumerate(spans):
            starts[row, column] = span.start
            ends[row, column] = math.inf if span.end is None else span.end
    return starts, ends
