"""The noise that a signal really has."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import smaller

MEMORY = 10.0  # s
OUTLIER = 4.0  # standard deviations; a new target or a wild sample counts as no more
_MEAN_TO_DEVIATION = math.sqrt(math.pi / 2) / math.sqrt(6)  # for a second difference


class Noise:
    """The white part of it, from second differences, in which smooth motion hardly shows."""

    deviation: float
    _least: float
    _last: float
    _change: float

    def __init__(self, guess: float, least: float) -> None:
        """It starts from `guess`, and can learn its way up from below `least`."""
        self.deviation, self._least, self._last, self._change = guess, least, math.nan, math.nan

    def update(self, sample: float, elapsed: float) -> None:
        change = sample - self._last
        jolt = abs(change - self._change) * _MEAN_TO_DEVIATION
        self._last, self._change = sample, change
        if not math.isnan(jolt):
            jolt = smaller(jolt, OUTLIER * (self.deviation + self._least))
            self.deviation += elapsed * (1 / MEMORY) * (jolt - self.deviation)
