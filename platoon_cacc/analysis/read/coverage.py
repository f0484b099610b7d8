"""Which parts of a run its record lacks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from platoon_cacc.analysis.record import RunRecord

_WALL_CLOCK_SLACK = 0.5  # s that nodes on the wall clock may take to start or stop


def missing_parts(record: RunRecord) -> Iterator[str]:
    """Each is the end of a sentence that begins with "It"."""
    if absent := [str(i) for i, each in enumerate(record.vehicles) if not each.speed.known()]:
        yield f"has no speed for vehicle {', '.join(absent[:8])}{' and more' * bool(absent[8:])}"
    ticking = [s for each in record.vehicles for s in (each.speed, each.mode) if s]
    if not ticking:
        return
    scenario = record.scenario
    start, end = max(s.time[0] for s in ticking), min(s.time[-1] for s in ticking)
    if not record.lockstep:
        first, last = record.span()
        if scenario and last - first < scenario.run.duration - _WALL_CLOCK_SLACK:
            yield f"covers {last - first:,.2f} s of the planned {scenario.run.duration:g} s"
        longest = max(start - first, last - end, *(np.diff(s.time).max(initial=0) for s in ticking))
        if longest > 2 * _WALL_CLOCK_SLACK:
            yield f"lacks up to {longest:,.1f} s at a time of some vehicle's messages"
        return
    period = scenario.control_period if scenario else ticking[0].period
    if start > period / 2 and (scenario or record.ground_truth):
        yield f"starts late, at {start:,.2f} s"
    if scenario and end < (scenario.steps - 1.5) * period:
        yield f"was cut short at {end:,.2f} s of the planned {scenario.run.duration:g} s"
    if any(np.diff(each.time).max(initial=0) > 1.5 * period for each in ticking):
        yield "lacks messages that the recorder missed"
