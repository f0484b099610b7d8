"""The question turned round: how short may the time gap be, for a given outage?"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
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
) -> Result:
    """The result of `solve` (`tune`, or `certify` with its gains) at the smallest time gap.

    The gap is found by bisection to 0.01 s: it is proved to survive `dropouts` losses in a row,
    and no proof was found one step below it. If none does, `max_dropouts` is None.
    """
    if not 0 <= dropouts <= MAX_OUTAGE:
        raise InputError(f"the outage must be from 0 to {MAX_OUTAGE} beacons, not {dropouts}")
    declared = declarations(Loop)["time_gap"]
    lowest, highest = (
        round(STEPS_PER_SECOND * (end or 0)) for end in (declared.low, declared.high)
    )
    lowest = max(lowest, ticks(loop.control_period, 1 / STEPS_PER_SECOND))
    failed, best = lowest - 1, None
    steps, total = STEPS_PER_SECOND, 9
    for done in range(1, highest):
        result = solve(
            replace(loop, time_gap=steps / STEPS_PER_SECOND),
            replace(settings, search_limit=dropouts),
        )
        if result.max_dropouts == dropouts:
            best, survived = result, steps
        else:
            failed = steps
        if best is None and steps == highest:
            detail = result.reason or f"even there only {result.max_dropouts} are certified"
            reason = f"no time gap up to {declared.high:g} s survives {dropouts} dropouts: {detail}"
            return replace(result, max_dropouts=None, proof={}, reason=reason, warnings=())
        if best and survived == failed + 1:
            break
        steps = (failed + survived) // 2 if best else min(2 * steps, highest)
        if progress:
            progress(done, max(total, done + 2))
    assert best is not None
    whole = solve(best.loop, replace(settings, search_limit=max(dropouts, settings.search_limit)))
    return whole if whole.max_dropouts is not None and whole.max_dropouts >= dropouts else best
