"""Puts the messages of a platoon's bag on one time axis."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.limits import MAX_DURATION
from platoon_cacc.data.bags import Columns

STAMP = "header.stamp"
SAME_CLOCK = 0.1  # s; a smaller offset is as likely to be the recorder's latency
JUMP = 0.5  # s


class Clock:
    """In lockstep, stamps count control ticks from 0 and are taken as they are.

    Otherwise time starts at the first sample. A vehicle whose clock differs from the first one's
    is shifted by what the recorder saw of both, and one whose clock jumps is timed by the recorder.

    `ticking` holds the topics that come once per control period, by a name for their source.
    With an `origin`, all are on one wall clock already, and time starts there.
    """

    def __init__(
        self, ticking: Mapping[str, Columns], control_period: float | None, origin: int | None
    ) -> None:
        self.notes: list[str] = []
        stamps = [columns[STAMP] for columns in ticking.values()]
        steps = np.diff(stamps[0][:2001])
        tick = (
            round(control_period * 1e9)
            if control_period
            else int(np.median(steps) if len(steps) else 0)
        )
        self._tick, self._period = tick, control_period or tick / 1e9
        self.lockstep = origin is None and tick > 0 and all(map(self._on_ticks, stamps))
        self._shifts: dict[str, int | None] = {}  # from stamps to the recorder's clock
        self._origin = origin or 0
        if origin is None and not self.lockstep:
            self._compare(ticking)
            self._origin = min(int(self._logged(*pair).min()) for pair in ticking.items())

    def ordered(self, source: str, columns: Columns) -> tuple[Array, Array | slice]:
        """The times of a topic's messages, rising strictly, and the rows that have them."""
        if self.lockstep:
            stamps = columns[STAMP][: _first_run(columns)]
            if len(stamps) < len(columns[STAMP]):
                self.notes.append(
                    "simulated time starts again in the bag; only the first run is read"
                )
            time = np.round(stamps / self._tick) * self._period
        else:
            time = (self._logged(source, columns) - self._origin) / 1e9
        if np.all(np.diff(time) > 0):
            return time, slice(len(time))
        time, rows = np.unique(time, return_index=True)
        return time, rows

    def beacons(self, columns: Columns) -> tuple[Columns, Array]:
        """The run's beacons and their times. Off lockstep, these are the recorder's."""
        if not self.lockstep:
            return columns, (columns["log_time"] - self._origin) / 1e9
        columns = {key: values[: _first_run(columns)] for key, values in columns.items()}
        return columns, np.round(columns[STAMP] / self._tick) * self._period

    def _on_ticks(self, stamps: Array) -> bool:
        ticks = stamps / self._tick
        unset = len(stamps) > 1 and not stamps.any()
        in_range = not unset and stamps.max() <= (MAX_DURATION + 1) * 1e9
        return bool(in_range and np.abs(ticks - np.round(ticks)).max() < 0.01)

    def _logged(self, source: str, columns: Columns) -> Array:
        shift = self._shifts.get(source)
        return columns["log_time"] if shift is None else columns[STAMP] + shift

    def _compare(self, ticking: Mapping[str, Columns]) -> None:
        first: tuple[str, int] | None = None
        for source, columns in ticking.items():
            steps, logged = np.diff(columns[STAMP]) / 1e9, np.diff(columns["log_time"]) / 1e9
            jumps = (np.abs(steps) > JUMP) & (np.abs(steps - logged) > JUMP)
            if jumps.any() or np.count_nonzero(steps == 0) > 0.01 * len(steps):
                self._shifts[source] = None
                self.notes.append(f"the clock of {source} jumps or stands; the recorder's is used")
                continue
            delays = columns["log_time"] - columns[STAMP]
            shift = int(np.sort(delays)[len(delays) // 100])
            first = first or (source, shift)
            if abs(ahead := (first[1] - shift) / 1e9) < SAME_CLOCK:
                shift = first[1]
            else:
                self.notes.append(
                    f"the clock of {source} is {abs(ahead):,.2f} s "
                    f"{'ahead of' if ahead > 0 else 'behind'} that of {first[0]}, and was shifted"
                )
            self._shifts[source] = shift


def _first_run(columns: Columns) -> int:
    """How many messages come before simulated time starts again."""
    restarts = np.flatnonzero(np.diff(columns[STAMP]) < -JUMP * 1e9)
    return int(restarts[0]) + 1 if len(restarts) else len(columns[STAMP])
