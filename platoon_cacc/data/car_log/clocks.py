"""Puts signals on one clock: by their stamps where those can be believed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from platoon_cacc.data.car_log.channels import Series

OLDEST = 2.0  # s; a stamp further behind the time of logging is on another clock
_EARLIEST = -0.005  # s


def on_one_clock(signals: Mapping[str, Series]) -> dict[str, Series]:
    """Each with strictly rising times, and with its age where its stamps show one."""
    ages = {key: _age(each) for key, each in signals.items()}
    known = [age for age in ages.values() if age is not None]
    # Under a simulator all stamps may share a clock that is not the recorder's.
    shared = len(known) == len(ages) and max(known) - min(known) < OLDEST
    timed = {}
    for key, each in signals.items():
        age = ages[key]
        plausible = age is not None and _EARLIEST <= age <= OLDEST
        time = each.stamp if each.stamp is not None and (plausible or shared) else each.time
        time, rows = np.unique(time, return_index=True)
        shown = max(age, 0.0) if age is not None and plausible else None
        timed[key] = replace(each, time=time, value=each.value[rows], stamp=None, age=shown)
    return timed


def _age(series: Series) -> float | None:
    """None if there are no stamps, or if they stand still or jump."""
    if series.stamp is None or len(series.stamp) < 2:
        return None
    steps = np.diff(series.stamp)
    jumps = np.abs(steps - np.diff(series.time)).max() > 5 * OLDEST
    if jumps or np.mean(steps > 0) < 0.1:
        return None
    return float(np.median(series.time - series.stamp))
