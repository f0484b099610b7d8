"""Scores runs by what means the same for every law, and ranks the laws by those scores."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from platoon_cacc.core.amplification import NEGLIGIBLE_ENERGY
from platoon_cacc.core.control.modes import Reason, outside_plain_law
from platoon_cacc.core.world.trace import Trace
from platoon_cacc.scenario.model import Scenario

RULE = (
    "Laws rank by the fewest attacks with a collision or a failure, then by the fewest under which "
    "the last car accelerates more than the leader (RMS), then by the shortest mean gap, and "
    "last by the largest least gap."
)


class Score(NamedTuple):
    """Of one run, or the worst of several. After a collision or a failure there are no figures."""

    collided: bool
    law_failed: bool
    gap_min: float | None = None
    gap_mean: float | None = None
    growth: float | None = None  # RMS acceleration, last over leader; None behind a steady one
    braking_peak: float | None = None
    supervised: float | None = None  # the share of the followers' time outside the plain law
    flow: float | None = None  # vehicles an hour
    mean_time_gap: float | None = None

    @property
    def broken(self) -> bool:
        return self.collided or self.law_failed

    @property
    def grew(self) -> bool:
        return self.broken or round(self.growth or 0.0, 2) > 1


FIGURES = Score._fields[2:]


def score(trace: Trace, scenario: Scenario) -> Score:
    gap, acceleration = trace.gap[:, 1:], trace.acceleration
    touching = ~(gap > 0).all(axis=1)
    # A run that diverges past a collision ends in numbers that no law can use.
    before = int(np.argmax(touching)) if touching.any() else len(gap)
    failed = bool((trace.reason[:before] == Reason.LAW_FAILED).any())
    if touching.any() or failed:
        return Score(bool(touching.any()), failed)
    first, last = np.square(acceleration[:, [0, -1]]).mean(axis=0)
    return Score(
        False,
        False,
        float(gap.min()),
        float(gap.mean()),
        math.sqrt(last / first) if first * trace.time[-1] > NEGLIGIBLE_ENERGY else None,
        max(0.0, -float(acceleration[:, 1:].min())),
        float(outside_plain_law(trace.mode[:, 1:], trace.limited[:, 1:]).mean()),
        *scenario.throughput(trace.speed.mean(axis=0).tolist(), trace.gap.mean(axis=0).tolist()),
    )


def worst(scores: Sequence[Score]) -> Score:
    """The means are averaged, and the rest is the worst."""
    if any(each.broken for each in scores):
        return Score(any(x.collided for x in scores), any(x.law_failed for x in scores))
    figures = []
    picks: tuple[Callable[[list[float]], float], ...] = (min, fmean, max, max, *[fmean] * 3)
    for name, pick in zip(FIGURES, picks, strict=True):
        known = [value for each in scores if (value := getattr(each, name)) is not None]
        figures.append(pick(known) if known else None)
    return Score(False, False, *figures)


@dataclass(frozen=True)
class Entrant:
    """One law's results. `runs` holds each attack's scores, by seed."""

    law: str
    certificate: str | None  # what is certified, in words
    gap_needed: float  # m that it keeps in steady driving, as a mean over the followers
    runs: dict[str, dict[int, Score]]

    @property
    def scores(self) -> dict[str, Score]:
        return {attack: worst([*seeds.values()]) for attack, seeds in self.runs.items()}

    @property
    def broken(self) -> int:
        return sum(each.broken for each in self.scores.values())

    @property
    def grew(self) -> int:
        return sum(each.grew for each in self.scores.values())

    @property
    def overall(self) -> Score:
        """Over the attacks that it came through."""
        return worst([each for each in self.scores.values() if not each.broken])

    @property
    def merit(self) -> tuple[float, ...]:
        """`RULE`; less is better. Gaps count as they are printed."""
        mean, least = self.overall.gap_mean or math.inf, self.overall.gap_min or 0.0
        return self.broken, self.grew, round(mean, 1), -round(least, 1)


@dataclass(frozen=True)
class Ranking:
    entrants: Sequence[Entrant]
    scenario: str
    plain: bool
    speed: float  # m/s at which `gap_needed` holds
    attack_time: float | None  # s; when the blackout and the lies begin

    @property
    def attacks(self) -> list[str]:
        return list(self.entrants[0].runs)

    @property
    def seeds(self) -> list[int]:
        return list(self.entrants[0].runs[self.attacks[0]])

    @property
    def places(self) -> list[tuple[int, Entrant]]:
        """Best first. Equals share a rank."""
        merits = [each.merit for each in self.entrants]
        ranks = [1 + sum(other < merit for other in merits) for merit in merits]
        return sorted(zip(ranks, self.entrants, strict=True), key=lambda place: place[0])

    @property
    def conditions(self) -> str:
        how = "the laws alone" if self.plain else "under the supervisor"
        counts = (("attack", len(self.attacks)), ("seed", len(self.seeds)))
        sizes = ", ".join(f"{count} {noun}{'s' * (count > 1)}" for noun, count in counts)
        return f"Scenario {self.scenario}, {how}; {sizes}"
