"""What the guard's proof assumes, as numbers. `bounds.py` makes them from the settings."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class Response(NamedTuple):
    """From a command to the measured acceleration, in s."""

    lag: float
    dead_time: float


@dataclass(frozen=True)
class Assumptions:
    min_gap: float
    period: float  # of the control step
    # The vehicle ahead.
    braking_ahead: float
    cut_in_braking: float  # the least that is assumed of one that begins too close
    # This vehicle. A command u accelerates it by at most gain·u + downhill.
    gain: float  # the least, which is for braking
    throttle_gain: float  # the most, for a u above 0
    downhill: float
    braking: float  # what full braking achieves there
    full_command: float  # the command for that
    quickest: Response
    slowest: Response
    response_time: float  # the most that its lag and its dead time add up to
    own_latency: float  # the least age of its measured speed
    # The samples.
    sample_period: float
    latency: float
    wrong_samples: int  # k: at most so many of any 2k + 1 are outside these bounds
    gap_error: float
    speed_error: float  # of the vehicle ahead; with ranges only, what `SpeedBound` loses
    own_speed_error: float
    gap_drift: float  # with ranges only: by how much the gap's error changes over the baseline
    baseline: float  # s; 0 if the sensor has a range rate

    @property
    def allowance(self) -> float:
        """What comes off a gap. The last term is for between ticks, and for a newer own speed."""
        between = self.latency - self.own_latency + self.period / 2
        return self.min_gap + self.gap_error + self.braking * between * between / 2

    @property
    def quickest_time(self) -> float:
        return self.quickest.lag + self.quickest.dead_time - self.own_latency

    @property
    def oldest(self) -> float:
        """The age that the oldest of k + 1 samples has reached when the next one arrives."""
        return self.latency + (self.wrong_samples + 1) * self.sample_period
