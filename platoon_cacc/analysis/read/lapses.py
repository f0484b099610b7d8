"""Spreads `Guarantee` messages, which come on a change and once a second, over every tick."""

from __future__ import annotations

import numpy as np

from platoon_cacc.analysis.read.clocks import STAMP
from platoon_cacc.core.arrays import Array
from platoon_cacc.data.bags import Columns

LONGEST_SILENCE = 1.5  # s; after more, a message is missing and the lapse is not known


def add_to_status(topics: dict[str, Columns]) -> None:
    """Turn a vehicle's `guarantee` topic into the column `lapse` of its `status`."""
    reports, status = topics.pop("guarantee", None), topics.get("status")
    if reports and status:
        status["lapse"] = _on_ticks(status[STAMP], reports[STAMP], reports["lapse"])


def add_to_state(topics: dict[str, Columns]) -> None:
    """The same for the simulator's `guarantee` and `state`, with a column for each vehicle."""
    reports, state = topics.pop("guarantee", None), topics.get("state")
    if reports and state:
        whose = (reports["vehicle"] == number for number in range(state["speed"].shape[1]))
        found = [_on_ticks(state[STAMP], reports[STAMP][x], reports["lapse"][x]) for x in whose]
        state["lapse"] = np.array(found).reshape(-1, len(state[STAMP])).T


def _on_ticks(ticks: Array, stamps: Array, lapses: Array) -> Array:
    """The lapse on each tick, or NaN. A message has its tick's stamp, so no clock is compared."""
    order = np.argsort(ticks, kind="stable")
    places = np.searchsorted(ticks[order], stamps)
    inside = places < len(ticks)
    rows, stamps, lapses = order[places[inside]], stamps[inside], lapses[inside].astype(np.float32)
    said = np.full(len(ticks), np.nan, np.float32)
    said[rows] = lapses
    every = np.arange(len(ticks))
    newest = np.maximum.accumulate(np.where(np.isnan(said), 0, every))
    period = np.median(np.diff(ticks[:2001])) / 1e9 if len(ticks) > 1 else 0.0
    found = np.where((every - newest) * period > LONGEST_SILENCE, np.nan, said[newest])
    # A lapse still shows if it began and ended among ticks that were not recorded.
    during = stamps >= ticks[order[0]]
    np.fmax.at(found, rows[during], lapses[during])
    return found
