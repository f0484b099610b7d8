"""The question turned round: how short may the time gap be, for a given outage?"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.limits import MAX_DROPOUTS
from platoon_cacc.core.loop import Loop, ticks
from platoon_cacc.tuning.result import Progress, Result
from platoon_cacc.tuning.settings import MAX_OUTAGE, ProofSettings

STEPS_PER_SECOND = 100


def smallest_time_gap(
    solve: Callable[[Loop, ProofSettings], Result],
    dropouts: int,
    loop: Loop,
    settings: ProofSettings,
    progress: Progress | None = None,
    promising: Callable[[Loop], bool] = lambda _: True,
    fully: bool = True,
) -> Result:
    """The result of `solve` (`tune`, or `certify` with its gains) at the smallest time gap.

    The gap is found to 0.01 s: it is proved to survive `dropouts` losses in a row, or with
    MAX_DROPOUTS any outage, and one step below it no proof was found, or the cheap test
    `promising` failed. If none does, `max_dropouts` is None. Unless `fully`, no more than
    `dropouts` are tried for at that gap.
    """
    if not 0 <= dropouts <= MAX_OUTAGE and dropouts != MAX_DROPOUTS:
        raise InputError(f"the outage must be from 0 to {MAX_OUTAGE} beacons, not {dropouts}")
    declared = declarations(Loop)["time_gap"]
    lowest, highest = (
        round(STEPS_PER_SECOND * (end or 0)) for end in (declared.low, declared.high)
    )
    lowest = max(lowest, ticks(loop.control_period, 1 / STEPS_PER_SECOND))
    # A proof for any outage is tried whatever the limit, so no time goes on finite ones.
    brief = replace(settings, search_limit=0 if dropouts == MAX_DROPOUTS else dropouts)
    results: dict[int, Result] = {}

    def at(steps: int) -> Loop:
        return replace(loop, time_gap=steps / STEPS_PER_SECOND)

    def survives(steps: int) -> bool:
        results[steps] = solve(at(steps), brief)
        if progress:
            progress(len(results), max(6, len(results) + 1))
        return (most := results[steps].max_dropouts) is not None and most >= dropouts

    start = _first(lambda steps: promising(at(steps)), lowest, highest, STEPS_PER_SECOND)
    stride = STEPS_PER_SECOND if start == lowest else 1
    if (steps := _first(survives, start or highest, highest, stride)) is None:
        result = results[highest]
        detail = result.reason or f"even there only {result.max_dropouts} are certified"
        what = "any outage" if dropouts == MAX_DROPOUTS else f"{dropouts} dropouts"
        reason = f"no time gap up to {declared.high:g} s survives {what}: {detail}"
        return replace(result, max_dropouts=None, proof={}, reason=reason, warnings=())
    best = results[steps]
    if fully and dropouts < MAX_DROPOUTS:
        whole = solve(
            at(steps), replace(settings, search_limit=max(dropouts, settings.search_limit))
        )
        best = whole if whole.max_dropouts is not None and whole.max_dropouts >= dropouts else best
    return replace(best, smallest_time_gap=best.loop.time_gap)


def _first(holds: Callable[[int], bool], lowest: int, highest: int, stride: int) -> int | None:
    """The least count at which `holds`: up from `lowest` in growing strides, then by bisection."""
    failed = lowest - 1
    while not holds(count := min(failed + stride, highest)):
        if count == highest:
            return None
        failed, stride = count, 2 * stride
    while count > failed + 1:
        middle = (failed + count) // 2
        failed, count = (failed, middle) if holds(middle) else (middle, count)
    return count
