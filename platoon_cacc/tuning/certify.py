"""How many beacons in a row may given gains lose?"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop, link_ticks, ticks
from platoon_cacc.tuning.exact import ExactProver
from platoon_cacc.tuning.margins import Margins, margin_warnings, margins
from platoon_cacc.tuning.paper import PaperProver
from platoon_cacc.tuning.proofs import Proof
from platoon_cacc.tuning.region import require_stable
from platoon_cacc.tuning.result import Result
from platoon_cacc.tuning.settings import ProofSettings

Prover: TypeAlias = ExactProver | PaperProver


class Proved(NamedTuple):
    dropouts: int
    proof: Proof


NOTHING = Proved(-1, {})


def certify(
    kp: float, kd: float, loop: Loop | None = None, settings: ProofSettings | None = None
) -> Result:
    """Prove the longest outage that the gains tolerate, and find the shortest that breaks them.

    Gains that are unstable even without delay raise InputError.

    >>> result = certify(0.2, 0.7)
    >>> result.max_dropouts, result.broken_at
    (5, 6)
    """
    settings = settings or ProofSettings()
    asked = loop or Loop()
    require_stable(kp, kd, asked.tau)
    prover = make_prover(kp, kd, modelled(asked, settings), settings)
    return conclude(float(kp), float(kd), asked, settings, prover, NOTHING)


def modelled(loop: Loop, settings: ProofSettings) -> Loop:
    """The loop that the method will speak of, or InputError if it cannot."""
    if settings.method == "paper":
        for name in ("actuator_delay", "link_delay", "control_period"):
            if value := getattr(loop, name):
                raise InputError(
                    f"the paper's method cannot model {name} ({value:g} s): it assumes a "
                    "continuous controller and no delay. Use the exact method"
                )
    elif loop.actuator_delay or loop.link_delay:
        return sampled(loop)
    return loop


def sampled(loop: Loop) -> Loop:
    """`loop` with a control period: its own, or the node's default made to fit the beacons."""
    if loop.control_period:
        return loop
    usual = declarations(ControllerSettings)["control_period"].default
    count = ticks(loop.beacon_period, usual)
    return replace(loop, control_period=float(f"{loop.beacon_period / count:.12g}"))


def make_prover(kp: float, kd: float, loop: Loop, settings: ProofSettings) -> Prover:
    if settings.method == "paper":
        return PaperProver(kp, kd, loop, settings.solver)
    return ExactProver(kp, kd, loop)


def largest(holds: Callable[[int], object], lowest: int, highest: int) -> int:
    """The last count for which `holds` is true: down from `highest` in growing strides."""
    stride = 1
    while lowest < highest:
        count = max(highest + 1 - stride, (lowest + highest + 1) // 2)
        if holds(count):
            lowest = count
        else:
            highest, stride = count - 1, 2 * stride
    return lowest


def longest(prove: Callable[[int], Proof | None], known: Proved, highest: int) -> Proved:
    """Improve on `known` if `prove` can."""
    prove = functools.cache(prove)
    dropouts = largest(prove, known.dropouts, highest)
    return Proved(dropouts, prove(dropouts) or {}) if dropouts > known.dropouts else known


def conclude(
    kp: float, kd: float, asked: Loop, settings: ProofSettings, prover: Prover, known: Proved
) -> Result:
    """Take the proof and the attack as near to each other as they will go."""
    loop, limit = modelled(asked, settings), settings.search_limit
    highest = prover.at_most(limit)
    known = longest(prover.prove, known, highest)
    if isinstance(prover, ExactProver):
        known = _narrowed(prover, known, highest, settings)
        # Near the least ε, with large gains, the margin of one stretch can sink into rounding.
        if not loop.control_period:
            rival = PaperProver(kp, kd, loop, settings.solver)
            if (more := longest(rival.prove, known, rival.at_most(limit))) is not known:
                return conclude(kp, kd, asked, replace(settings, method="paper"), rival, more)
    found = margins(kp, kd, loop)
    result = Result(settings.method, loop, kp, kd, attack=prover.attack, margins=found)
    warnings = loop_warnings(asked, loop)
    if known is NOTHING:
        return replace(result, reason=_reason(prover, loop, found), warnings=tuple(warnings))
    if not prover.attack and (highest == limit or settings.method == "exact"):
        warnings.append(f"the search ended at {highest} dropouts; the true limit may be higher")
    attack = {"attack": tuple(map(float, prover.attack))} if prover.attack else {}
    return replace(
        result,
        max_dropouts=known.dropouts,
        proof=known.proof | attack,
        warnings=(*warnings, *margin_warnings(found, loop, settings)),
    )


def _narrowed(prover: ExactProver, known: Proved, highest: int, settings: ProofSettings) -> Proved:
    """Work on the gap that the quick proofs and the periodic attacks have left."""
    unbroken = largest(prover.withstands, known.dropouts, highest)
    if unbroken - known.dropouts > 2 + unbroken // 50:
        solve = functools.partial(prover.prove_by_solver, solver=settings.solver)
        known = longest(solve, known, unbroken)
    for count in range(known.dropouts + 1, min(unbroken, known.dropouts + 3) + 1):
        if settings.effort == "quick" or not (proof := prover.prove_slowly(count)):
            break
        known = Proved(count, proof)
    return known


def loop_warnings(asked: Loop, loop: Loop) -> list[str]:
    """Where the loop that is certified is not quite the one that was asked about."""
    period, found = loop.control_period, []
    if period != asked.control_period:
        found.append(
            f"delays are counted in control periods and none was given, so this is for {period:g} s"
        )
    for name, count in (("actuator_delay", ticks), ("link_delay", link_ticks)):
        if (delay := getattr(loop, name)) and abs(count(delay, period) - delay / period) > 1e-6:
            whole = count(delay, period) * period
            found.append(f"{name} is rounded up to whole control periods: {whole:g} s")
    return found


def _reason(prover: Prover, loop: Loop, found: Margins) -> str:
    if isinstance(prover, PaperProver):
        return "no solution to the paper's inequalities was found, even with no loss"
    if not prover.stable:
        cause = (
            f"an actuator delay of {loop.actuator_delay:g} s"
            if loop.actuator_delay
            else f"a control period of {loop.control_period:g} s"
        )
        return f"the vehicle itself is unstable with {cause} (phase margin {found.phase:.0f}°)"
    if prover.attack == (0,):
        return "the platoon is string unstable even with no loss"
    return "no proof was found even with no loss: any margin is too thin to tell from rounding"
