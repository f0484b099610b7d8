"""Which gains in the pole region tolerate the most loss? (The paper's Algorithm 1.)"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from platoon_cacc.core.errors import InputError
from platoon_cacc.core.limits import MAX_DROPOUTS
from platoon_cacc.core.loop import Loop
from platoon_cacc.tuning.certify import (
    NOTHING,
    Proved,
    Prover,
    conclude,
    decided,
    longest,
    loop_warnings,
    make_prover,
    modelled,
    quickly,
    ruled_out,
    sampled,
)
from platoon_cacc.tuning.exact import ExactProver
from platoon_cacc.tuning.margins import margins, shortfall
from platoon_cacc.tuning.noise import command_noise, too_noisy
from platoon_cacc.tuning.proofs import Proof
from platoon_cacc.tuning.region import Gains, dead_time, pole_locus, slowest_poles
from platoon_cacc.tuning.result import Alternative, Progress, Result
from platoon_cacc.tuning.robust.harmonics import longest_hold
from platoon_cacc.tuning.robust.pair import Pair
from platoon_cacc.tuning.settings import ProofSettings, SearchSettings

SCOUTS = 12  # gains that are looked at first, so that the rest meet a high bar
RANKED = 32  # gains that are estimated where each proof is slow
SHOWN_SLOWER_BY = (2, 4)  # than a pole that was asked for
WORTH_SLOWER = (
    1.1  # times as long as a beacon may then be held: less does not justify slower settling
)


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
    asked, search = loop or Loop(), search or SearchSettings()
    loop = modelled(asked, settings := decided(asked, settings or ProofSettings()))
    poles, rank = slowest_poles(loop, search), functools.cache(_Ranking)
    tried = _alternatives(poles, loop, settings, search, rank) if poles[1:] else []
    search = replace(
        search, slowest_pole=(pole := _worthwhile(tried, settings.search_limit) or poles[-1])
    )
    candidates, reason = _allowed(loop, settings, search)
    if _is_slow(loop, settings) and candidates:
        ranking = rank(tuple(candidates), loop, settings)
        best = ranking.best(progress)
        prover = best and ranking.prover(best[0])
    else:
        best = _best(candidates, loop, settings, progress) if candidates else None
        prover = best and make_prover(best[0].kp, best[0].kd, loop, settings)
    if best and prover:
        result = conclude(best[0].kp, best[0].kd, asked, settings, prover, best[1])
    else:
        reason = reason or "no gains in the pole region could be certified, even with no loss"
        warnings = tuple(loop_warnings(asked, loop))
        result = Result(settings.method, loop, reason=reason, warnings=warnings)
    return replace(
        result,
        slowest_pole=pole,
        slower=tuple(each for each in tried if each.slowest_pole > pole),
        quicker=tuple(each for each in tried if each.slowest_pole < pole),
    )


def slower_settling(result: Result, settings: ProofSettings, search: SearchSettings) -> Result:
    """`result` with what slower poles than the one asked for would buy, if there are delays."""
    if not dead_time(result.loop) or result.any_outage or search.slowest_pole is None:
        return result
    poles = [min(round(search.slowest_pole / x, 3), -0.002) for x in SHOWN_SLOWER_BY]
    return replace(
        result, slower=tuple(_alternatives(poles, result.loop, settings, search, _Ranking))
    )


def _alternatives(
    poles: list[float],
    loop: Loop,
    settings: ProofSettings,
    search: SearchSettings,
    rank: Callable[[tuple[Gains, ...], Loop, ProofSettings], _Ranking],
) -> list[Alternative]:
    """One quick proof for each pole in turn, until one reaches the search's limit."""
    found, how = [], replace(settings, method="exact" if loop.law == "blend" else "robust")
    for pole in poles:
        allowed = _candidates(loop, settings, replace(search, slowest_pole=pole))
        if allowed and (best := rank(tuple(allowed), loop, how).first()):
            found.append(Alternative(pole, best[0].kp, best[0].kd, best[1].dropouts))
            if best[1].dropouts >= settings.search_limit:
                break
    return found


def _worthwhile(tried: list[Alternative], limit: int) -> float | None:
    """The quickest pole, unless a slower one certifies clearly more, or all that is asked for."""
    most = max((each.max_dropouts for each in tried), default=0)
    enough = limit if most >= limit else (most + 1) / WORTH_SLOWER - 1
    return next((each.slowest_pole for each in tried if each.max_dropouts >= enough), None)


def promise(loop: Loop, settings: ProofSettings) -> int | None:
    """The longest periodic outage that one of a few soft gains seems to withstand; no proof."""
    search = SearchSettings(c1_points=5, c2_points=1)
    search = replace(search, slowest_pole=slowest_poles(loop, search)[-1])
    most = _Ranking(_candidates(loop, settings, search), loop, settings).most
    return int(most) if most >= 0 else None


def might_survive(
    dropouts: int, loop: Loop, settings: ProofSettings, search: SearchSettings
) -> bool:
    """Whether some gains withstand this outage when it repeats. It is cheap, and proves nothing."""
    loop = modelled(loop, settings := decided(loop, settings))
    for pole in reversed(slowest_poles(loop, search)):
        gains = _candidates(loop, settings, replace(search, slowest_pole=pole))
        if _is_slow(loop, settings):
            gains = _spread(gains, RANKED // 2)
        if any(not ruled_out(kp, kd, dropouts, loop, settings) for kp, kd, _ in gains):
            return True
    return False


def survey(
    loop: Loop, settings: ProofSettings, search: SearchSettings, progress: Progress | None = None
) -> list[Surveyed]:
    """The tolerance all along the locus, for plotting, from quick proofs and periodic attacks."""
    settings = decided(loop, settings)
    locus = pole_locus(loop := modelled(loop, settings), search)
    if settings.method != "paper":
        locus = _spread(locus, 14 if _is_slow(loop, settings) else 45)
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


def _candidates(loop: Loop, settings: ProofSettings, search: SearchSettings) -> list[Gains]:
    locus = pole_locus(loop, search)
    if _is_slow(loop, settings):
        locus = _spread(locus, 2 * RANKED)
    return [gains for gains in locus if not _objection(gains, loop, settings, search)]


def _allowed(
    loop: Loop, settings: ProofSettings, search: SearchSettings
) -> tuple[list[Gains], str]:
    """The candidates, or why there are none. The user's own limits leaving none is bad input."""
    if allowed := _candidates(loop, settings, search):
        return allowed, ""
    locus = pole_locus(loop, search)
    gentlest = locus[0]
    why = (
        f"no gains in the pole region are allowed; even for kp = {gentlest.kp:.3g}, "
        f"kd = {gentlest.kd:.3g} {_objection(gentlest, loop, settings, search)}. "
        "A slowest_pole nearer to 0 gives gentler gains"
    )
    if any(not _objection(gains, loop, ProofSettings(), SearchSettings()) for gains in locus):
        raise InputError(why)
    return [], why


def _objection(gains: Gains, loop: Loop, settings: ProofSettings, search: SearchSettings) -> str:
    if search.max_kd is not None and gains.kd > search.max_kd:
        return f"kd is above the ceiling of {search.max_kd:g}"
    if gains.kp > 1000 or gains.kd > 1000:
        return "a gain is above the controller's limit of 1000"
    under = shortfall(margins(gains.kp, gains.kd, loop), loop, settings)
    if under or settings.max_command_noise is None:
        return under
    return too_noisy(command_noise(gains.kp, gains.kd, sampled(loop), settings), settings)


def _is_slow(loop: Loop, settings: ProofSettings) -> bool:
    return bool(dead_time(loop)) or settings.method == "robust" or loop.law == "blend"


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


class _Ranking:
    """For loops whose proofs are slow: periodic attacks rank the gains, and a few are proved."""

    def __init__(self, candidates: Sequence[Gains], loop: Loop, settings: ProofSettings) -> None:
        self._limit = settings.search_limit
        self.prover = functools.cache(lambda g: make_prover(g.kp, g.kd, loop, settings))
        self._ceilings: dict[Gains, float] = {}
        suspects: list[int] = []
        for gains in _spread(candidates, RANKED // 2 if loop.law == "blend" else RANKED):
            if loop.law == "blend":
                self._ceilings[gains] = self.prover(gains).at_most(self._limit)
            else:  # to the tick, which tells apart gains that tolerate as many beacons
                pair = Pair.of(gains.kp, gains.kd, loop)
                hold = longest_hold(pair, (self._limit + 1) * pair.beacon_ticks, suspects)
                self._ceilings[gains] = hold / pair.beacon_ticks - 1
        self.most = max(self._ceilings.values(), default=-1)

    def first(self) -> tuple[Gains, Proved] | None:
        """The gains that promise most, or failing that, gentler ones."""
        top = self._reaching(max(0, self.most))
        for gains in dict.fromkeys([*_middle(top), *_middle(self._reaching(0)), *top[:1]]):
            if (known := quickly(self.prover(gains), NOTHING, self._limit)).proof:
                return gains, known
        return None

    def best(self, progress: Progress | None) -> tuple[Gains, Proved] | None:
        """Attacks that mix outages hit high gains hardest, so the rivals are the gentler ones."""
        report = progress or (lambda *_: None)
        report(1, 5)
        if (found := self.first()) is None:
            return None
        best, known = found
        rivals = [gains for gains in self._reaching(known.dropouts + 1) if gains.kd < best.kd]
        for gains in _middle(rivals):
            if proof := self.prover(gains).prove(known.dropouts + 1):
                best, known = gains, Proved(known.dropouts + 1, proof)
        rivals = self._reaching(min(known.dropouts, self._limit))
        rivals = [gains for gains in rivals if gains.kd < best.kd]
        for done in range(3, 6):
            for gains in _middle(rivals):
                if proof := _prove(self.prover(gains), known.dropouts):
                    best, known = gains, Proved(known.dropouts, proof)
                    rivals = rivals[: rivals.index(gains)]
                else:
                    rivals = rivals[rivals.index(gains) + 1 :]
            report(done, 5)
        return best, known

    def _reaching(self, dropouts: float) -> list[Gains]:
        return [gains for gains, ceiling in self._ceilings.items() if ceiling >= dropouts]


def _prove(prover: Prover, dropouts: int) -> Proof | None:
    if dropouts == MAX_DROPOUTS and isinstance(prover, ExactProver):
        return prover.prove_any_outage()
    return prover.prove(dropouts)


def _middle(gains: list[Gains]) -> list[Gains]:
    """The middle one, if there are any."""
    return gains[(len(gains) - 1) // 2 :][:1]


def _spread(gains: Sequence[Gains], count: int) -> list[Gains]:
    chosen = {n * (len(gains) - 1) // (count - 1) for n in range(count)}
    return [each for index, each in enumerate(gains) if index in chosen]
