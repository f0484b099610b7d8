"""How many beacons in a row may given gains lose?"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from platoon_cacc.core.control.settings import ControllerSettings
from platoon_cacc.core.declare import declarations
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.limits import MAX_DROPOUTS
from platoon_cacc.core.loop import Loop, link_ticks, ticks
from platoon_cacc.tuning.exact import ExactProver
from platoon_cacc.tuning.margins import Margins, margin_warnings, margins
from platoon_cacc.tuning.model import beyond_model, longest_delay
from platoon_cacc.tuning.noise import command_noise, too_noisy
from platoon_cacc.tuning.paper import PaperProver
from platoon_cacc.tuning.proofs import Proof
from platoon_cacc.tuning.region import require_stable
from platoon_cacc.tuning.result import Result
from platoon_cacc.tuning.robust.pair import Pair
from platoon_cacc.tuning.robust.prover import RobustProver
from platoon_cacc.tuning.settings import QUICK_DELAY_TICKS, ProofSettings

Prover: TypeAlias = ExactProver | PaperProver | RobustProver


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
    asked = loop or Loop()
    settings = decided(asked, settings or ProofSettings())
    require_stable(kp, kd, asked.tau)
    prover = make_prover(kp, kd, modelled(asked, settings), settings)
    return conclude(float(kp), float(kd), asked, settings, prover, NOTHING)


def decided(loop: Loop, settings: ProofSettings) -> ProofSettings:
    """`settings` with the method that `auto` stands for in this loop."""
    if settings.method != "auto":
        return settings
    exact = not loop.beyond_paper() or loop.law == "blend"
    if not exact and not beyond_model(loop := sampled(loop)):
        exact = longest_delay(loop) <= QUICK_DELAY_TICKS
    return replace(settings, method="exact" if exact else "robust")


def modelled(loop: Loop, settings: ProofSettings) -> Loop:
    """The loop that the method will speak of, or InputError if it cannot."""
    extra = loop.beyond_paper()
    if settings.method == "paper" and extra:
        raise InputError(
            f"the paper's method cannot model {extra[0]} ({getattr(loop, extra[0])}): it assumes "
            "identical cars, a continuous controller and no delay. Leave the method out"
        )
    if extra or settings.method == "robust":
        loop = sampled(loop)
    obstacle = beyond_model(loop)
    if loop.law == "blend" and (obstacle or settings.method == "robust"):
        raise InputError(
            f"only the exact method can certify the blended law; {obstacle}".strip("; ")
        )
    if obstacle and settings.method == "exact":
        raise InputError(f"{obstacle}. Leave the method out")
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
    if settings.method == "robust":
        return RobustProver(Pair.of(kp, kd, loop))
    return ExactProver(kp, kd, loop)


def ruled_out(kp: float, kd: float, dropouts: int, loop: Loop, settings: ProofSettings) -> bool:
    """Whether this outage, repeated, seems to break the bound. It costs little."""
    loop = modelled(loop, settings := decided(loop, settings))
    if loop.law == "ploeg" and loop.actuator_delay:
        settings = replace(settings, method="robust")
    prover = make_prover(kp, kd, loop, settings)
    if dropouts == MAX_DROPOUTS:
        return prover.at_most(settings.search_limit) < settings.search_limit
    return prover.rules_out(dropouts)


def largest(holds: Callable[[int], object], lowest: int, highest: int, coarse: bool = False) -> int:
    """The last count for which `holds` is true: down from `highest` in growing strides.

    If `coarse`, a large one may be a few percent short.
    """
    stride = 1 + coarse * highest // 10
    while highest - lowest > coarse * max(lowest, 0) // 25:
        count = max(highest + 1 - stride, (lowest + highest + 1) // 2)
        if holds(count):
            lowest = count
        else:
            highest, stride = count - 1, 2 * stride
    return lowest


def longest(
    prove: Callable[[int], Proof | None], known: Proved, highest: int, coarse: bool = False
) -> Proved:
    """Improve on `known` if `prove` can."""
    prove = functools.cache(prove)
    dropouts = largest(prove, known.dropouts, highest, coarse)
    return Proved(dropouts, prove(dropouts) or {}) if dropouts > known.dropouts else known


def quickly(prover: Prover, known: Proved, limit: int) -> Proved:
    """The most that the quick proofs give. If no attack is known, that may be any outage."""
    highest = prover.at_most(limit)
    hopeful = not prover.attack and known.dropouts <= highest
    if hopeful and isinstance(prover, ExactProver) and (proof := prover.prove_any_outage()):
        return Proved(MAX_DROPOUTS, proof)
    return longest(prover.prove, known, highest, coarse=isinstance(prover, RobustProver))


def conclude(
    kp: float, kd: float, asked: Loop, settings: ProofSettings, prover: Prover, known: Proved
) -> Result:
    """Take the proof and the attack as near to each other as they will go."""
    loop, limit = modelled(asked, settings), settings.search_limit
    known, highest = quickly(prover, known, limit), prover.at_most(limit)
    if isinstance(prover, ExactProver) and known.dropouts < MAX_DROPOUTS:
        known = _narrowed(prover, known, highest, settings)
        # Near the least ε, with large gains, the margin of one stretch can sink into rounding.
        if not loop.control_period:
            rival = PaperProver(kp, kd, loop, settings.solver)
            if (more := longest(rival.prove, known, rival.at_most(limit))) is not known:
                return conclude(kp, kd, asked, replace(settings, method="paper"), rival, more)
    if isinstance(prover, RobustProver) and settings.effort == "full":
        further = known.dropouts + 1
        if further <= highest and (better := prover.prove_slowly(further)):
            known = Proved(further, better)
    found = margins(kp, kd, loop)
    noise = command_noise(kp, kd, sampled(loop), settings) if found.phase > 0 else None
    attack = prover.attack or ((0,) if known is NOTHING and found.phase <= 0 else None)
    result = Result(settings.method, loop, kp, kd, None, attack, margins=found, command_noise=noise)
    warnings = loop_warnings(asked, loop)
    if known is NOTHING:
        return replace(result, reason=_reason(prover, loop, found), warnings=tuple(warnings))
    ended = highest == limit or settings.method == "exact"
    if ended and not attack and known.dropouts < MAX_DROPOUTS:
        warnings.append(f"the search ended at {highest} dropouts; the true limit may be higher")
    warnings += margin_warnings(found, loop, settings)
    if noise and (excess := too_noisy(noise, settings)):
        warnings.append(excess)
    proof = known.proof | ({"attack": tuple(map(float, attack))} if attack else {})
    if isinstance(prover, RobustProver):
        proof |= prover.evidence
    return replace(result, max_dropouts=known.dropouts, proof=proof, warnings=tuple(warnings))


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
            f"this loop needs a control period and none was given, so this is for {period:g} s"
        )
    for name in ("actuator_delay", "link_delay", "sensor_latency", "sensor_period"):
        count = link_ticks if name == "link_delay" else ticks
        if (delay := getattr(loop, name)) and abs(count(delay, period) - delay / period) > 1e-6:
            whole = count(delay, period) * period
            found.append(f"{name} is rounded up to whole control periods: {whole:g} s")
    return found


def _reason(prover: Prover, loop: Loop, found: Margins) -> str:
    if isinstance(prover, PaperProver):
        return "no solution to the paper's inequalities was found, even with no loss"
    if not prover.stable and (prover.attack or found.phase <= 0):
        cause = (
            f"an actuator delay of {loop.actuator_delay:g} s"
            if loop.actuator_delay
            else f"a control period of {loop.control_period:g} s"
        )
        if loop.sensor_latency or loop.sensor_period:
            cause += " and these sensors"
        return f"the vehicle itself is unstable with {cause} (phase margin {found.phase:.0f}°)"
    if prover.attack == (0,):
        return "the platoon is string unstable even with no loss"
    if isinstance(prover, RobustProver) and prover.too_slow:
        return "with these ranges the margin is too thin for a proof that is quick to check"
    if isinstance(prover, RobustProver):
        return "no proof was found even with no loss, and no attack either"
    return "no proof was found even with no loss: any margin is too thin to tell from rounding"
