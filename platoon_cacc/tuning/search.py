"""Which gains in the pole region tolerate the most loss? (The paper's Algorithm 1.)"""

from __future__ import annotations

from typing import NamedTuple

from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop
from platoon_cacc.tuning.certify import (
    NOTHING,
    Proved,
    conclude,
    longest,
    loop_warnings,
    make_prover,
    modelled,
)
from platoon_cacc.tuning.exact import ExactProver
from platoon_cacc.tuning.margins import margins, shortfall
from platoon_cacc.tuning.region import Gains, pole_locus
from platoon_cacc.tuning.result import Progress, Result
from platoon_cacc.tuning.settings import ProofSettings, SearchSettings

SCOUTS = 12  # gains that are looked at first, so that the rest meet a high bar


class Surveyed(NamedTuple):
    kp: float
    kd: float
    branch: str
    allowed: bool  # by the ceiling on kd and the floors on the margins
    max_dropouts: int | None
    broken_at: int | None


def tune(
    loop: Loop | None = None,
    settings: ProofSettings | None = None,
    search: SearchSettings | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the gains with the largest certified outage; among those, the smallest kd.

    >>> tune(settings=ProofSettings(method="paper")).max_dropouts
    5
    """
    asked, settings = loop or Loop(), settings or ProofSettings()
    loop = modelled(asked, settings)
    candidates, reason = _allowed(loop, settings, search or SearchSettings())
    if candidates and (best := _best(candidates, loop, settings, progress)):
        (kp, kd, _), known = best
        return conclude(kp, kd, asked, settings, make_prover(kp, kd, loop, settings), known)
    reason = reason or "no gains in the pole region could be certified, even with no loss"
    return Result(settings.method, loop, reason=reason, warnings=tuple(loop_warnings(asked, loop)))


def survey(
    loop: Loop, settings: ProofSettings, search: SearchSettings, progress: Progress | None = None
) -> list[Surveyed]:
    """The tolerance all along the locus, for plotting, from quick proofs and periodic attacks."""
    loop, locus = modelled(loop, settings), pole_locus(loop.tau, search)
    if settings.method == "exact":
        locus = _spread(locus, 45)
    found = []
    for done, gains in enumerate(locus, 1):
        prover = make_prover(gains.kp, gains.kd, loop, settings)
        known = longest(prover.prove, NOTHING, prover.at_most(settings.search_limit))
        allowed = not _objection(gains, loop, settings, search)
        broken_at = prover.attack[0] if prover.attack else None
        found.append(Surveyed(*gains, allowed, known.dropouts if known.proof else None, broken_at))
        if progress:
            progress(done, len(locus))
    return found


def _allowed(
    loop: Loop, settings: ProofSettings, search: SearchSettings
) -> tuple[list[Gains], str]:
    """The candidates, or why there are none. The user's own limits leaving none is bad input."""
    locus = pole_locus(loop.tau, search)
    if allowed := [gains for gains in locus if not _objection(gains, loop, settings, search)]:
        return allowed, ""
    gentlest = locus[0]
    why = (
        f"no gains in the pole region are allowed; even for kp = {gentlest.kp:.3g}, "
        f"kd = {gentlest.kd:.3g} {_objection(gentlest, loop, settings, search)}"
    )
    if any(not _objection(gains, loop, ProofSettings(), SearchSettings()) for gains in locus):
        raise InputError(why)
    return [], f"{why}. A slowest_pole nearer to 0 gives gentler gains"


def _objection(gains: Gains, loop: Loop, settings: ProofSettings, search: SearchSettings) -> str:
    if search.max_kd is not None and gains.kd > search.max_kd:
        return f"kd is above the ceiling of {search.max_kd:g}"
    if gains.kp > 1000 or gains.kd > 1000:
        return "a gain is above the controller's limit of 1000"
    return shortfall(margins(gains.kp, gains.kd, loop), loop, settings)


def _best(
    candidates: list[Gains], loop: Loop, settings: ProofSettings, progress: Progress | None
) -> tuple[Gains, Proved] | None:
    """A longer outage is never easier, so each gain is tried only against the best so far."""
    limit = settings.search_limit
    scouts = ((g, make_prover(g.kp, g.kd, loop, settings)) for g in _spread(candidates, SCOUTS))
    best, prover = max(scouts, key=lambda scout: scout[1].at_most(limit))
    known = longest(prover.prove, NOTHING, prover.at_most(limit))
    undecided: list[tuple[Gains, int]] = []
    for done, gains in enumerate(candidates, 1):
        bar = known.dropouts if known.proof and gains.kd < best.kd else known.dropouts + 1
        prover = make_prover(gains.kp, gains.kd, loop, settings)
        if bar <= limit and not prover.rules_out(bar):
            if proof := prover.prove(bar):
                best, known = (
                    gains,
                    longest(prover.prove, Proved(bar, proof), prover.at_most(limit)),
                )
            undecided.append((gains, prover.at_most(limit)))
        if progress:
            progress(done, len(candidates))
    # The slow proofs are spent on one gain only: the middle one of those that might do better.
    hopeful = [gains for gains, at_most in undecided if at_most > known.dropouts]
    if hopeful and settings.method == "exact" and settings.effort == "full":
        gains, bar = hopeful[len(hopeful) // 2], known.dropouts + 1
        if proof := ExactProver(gains.kp, gains.kd, loop).prove_slowly(bar):
            best, known = gains, Proved(bar, proof)
    return (best, known) if known.proof else None


def _spread(gains: list[Gains], count: int) -> list[Gains]:
    return [gains[i] for i in sorted({n * (len(gains) - 1) // (count - 1) for n in range(count)})]
