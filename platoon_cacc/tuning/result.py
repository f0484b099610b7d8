"""What `certify` and `tune` return."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import NamedTuple, TypeAlias

from platoon_cacc.core.control.certificate import Certificate
from platoon_cacc.core.limits import MAX_DROPOUTS
from platoon_cacc.core.loop import Loop
from platoon_cacc.tuning.margins import Margins
from platoon_cacc.tuning.proofs import Proof

Progress: TypeAlias = Callable[[int, int], None]  # steps done, and steps in all


class Slower(NamedTuple):
    """The best gains that were proved for a slower pole than the one asked for."""

    slowest_pole: float
    kp: float
    kd: float
    max_dropouts: int


class MissConditions(NamedTuple):
    """The steady following for which a tolerated miss holds. The road is level."""

    speed: float  # m/s
    braking: float  # m/s²
    predecessor_braking: float
    noise: dict[str, float]  # standard deviations, by the name of the sensor's setting


@dataclass(frozen=True)
class Result:
    """How much loss a pair of gains tolerates in `loop`.

    `max_dropouts` losses in a row are proved safe in every pattern. It is None if not even 0 are,
    and then `reason` says why; `kp`, `kd` and `margins` are None if `tune` found no gains at all.
    `attack` lists the losses before each delivery of a repeating pattern that breaks the bound.
    With `any_outage`, `max_dropouts` is MAX_DROPOUTS, which stands for no limit.
    """

    method: str
    loop: Loop
    kp: float | None = None
    kd: float | None = None
    max_dropouts: int | None = None
    attack: tuple[int, ...] | None = None
    reason: str = ""
    margins: Margins | None = None
    warnings: tuple[str, ...] = ()
    proof: Proof = field(default_factory=dict, repr=False)
    command_noise: float | None = None  # m/s², a standard deviation
    slowest_pole: float | None = None  # 1/s; this and the next only from `tune`
    slower: tuple[Slower, ...] = ()
    smallest_time_gap: float | None = None  # s; only if it was looked for
    shortest_time_gap: float | None = None  # s; the least that the supervisor will hold
    fallback_time_gap: float | None = None  # s; what it opens to with no link
    tolerated_miss: float | None = None  # s without a range sample before the guard brakes fully
    miss_conditions: MissConditions | None = None

    @property
    def any_outage(self) -> bool:
        return self.max_dropouts == MAX_DROPOUTS

    @property
    def broken_at(self) -> int | None:
        """The shortest outage for which an attack is known."""
        return max(self.attack) if self.attack else None

    @property
    def certificate(self) -> Certificate | None:
        if not self.proof or self.max_dropouts is None or self.kp is None or self.kd is None:
            return None
        return Certificate(
            **asdict(self.loop),
            kp=self.kp,
            kd=self.kd,
            method=self.method,
            max_dropouts=self.max_dropouts,
            broken_at=self.broken_at,
            any_outage=self.any_outage,
        ).sealed()
