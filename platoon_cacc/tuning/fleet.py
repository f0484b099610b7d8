"""A platoon of unlike vehicles, certified link by link."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop
from platoon_cacc.tuning.certify import NOTHING, certify, conclude
from platoon_cacc.tuning.result import Progress, Result
from platoon_cacc.tuning.robust.harmonics import longest_hold
from platoon_cacc.tuning.robust.pair import Car, Pair
from platoon_cacc.tuning.robust.prover import RobustProver
from platoon_cacc.tuning.settings import ProofSettings

MOST_LINKS = 100  # that differ from each other; each takes a second or two
MOST_REFERENCES = 6


class Follower(NamedTuple):
    kp: float
    kd: float
    loop: Loop
    car: Car


@dataclass(frozen=True)
class Fleet:
    """`links[0]` is the link into vehicle 1. Every bound is on the same signal, so they multiply.

    That is the acceleration through (h₀s + 1)(τ₀s + 1), with `reference` holding h₀ and τ₀.
    """

    links: tuple[Result, ...]
    reference: tuple[float, float]
    uncovered: tuple[str, ...] = ()  # what the scenario has and the proofs leave out
    warnings: tuple[str, ...] = ()

    @property
    def weakest(self) -> int:
        """The first vehicle whose link tolerates the least."""
        counts = [-1 if link.max_dropouts is None else link.max_dropouts for link in self.links]
        return 1 + counts.index(min(counts))

    @property
    def max_dropouts(self) -> int | None:
        return self.links[self.weakest - 1].max_dropouts


def certify_fleet(
    leader: Car,
    followers: Sequence[Follower],
    settings: ProofSettings,
    progress: Progress | None = None,
) -> Fleet:
    """The reference is that of the follower with which the weakest link promises most."""
    links = list(zip([leader, *(each.car for each in followers)], followers, strict=False))
    distinct = list(dict.fromkeys(links))
    if len(distinct) > MOST_LINKS:
        raise InputError(f"{len(distinct)} different links are past the limit of {MOST_LINKS}")
    references = sorted({(x.loop.time_gap, x.loop.tau) for x in followers}, reverse=True)
    alike = len(references) == 1 and all(
        each.car == leader and not leader.true_tau for each in followers
    )
    if not alike and settings.method not in ("auto", "robust"):
        raise InputError("only the robust method can certify unlike vehicles")

    def promise(reference: tuple[float, float]) -> list[int]:
        pairs = (_pair(*link, reference) for link in distinct)
        return sorted(longest_hold(x, (settings.search_limit + 1) * x.beacon_ticks) for x in pairs)

    choices = references[:: 1 + (len(references) - 1) // MOST_REFERENCES]
    reference = max(choices, key=promise) if len(choices) > 1 else choices[0]
    done = itertools.count(1)

    @functools.cache
    def solve(ahead: Car, own: Follower) -> Result:
        if alike:
            result = certify(own.kp, own.kd, own.loop, settings)
        elif own.loop.law != "ploeg":
            reason = "the blended law is certified only among identical vehicles"
            result = Result("exact", own.loop, own.kp, own.kd, reason=reason)
        else:
            prover, robust = (
                RobustProver(_pair(ahead, own, reference)),
                replace(settings, method="robust"),
            )
            # Its proof is about this pair, not the loop alone, so it must not become a gains file.
            result = replace(conclude(*own[:3], robust, prover, NOTHING), proof={})
        if progress:
            progress(next(done), len(distinct))
        return result

    return Fleet(tuple(solve(*link) for link in links), reference)


def _pair(ahead: Car, own: Follower, reference: tuple[float, float]) -> Pair:
    return Pair(own.kp, own.kd, own.loop, own.car, ahead, reference)
