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


class Alternative(NamedTuple):
    """The best gains that were proved for another slowest pole than the one that was taken."""

    slowest_pole: float
    kp: float
    kd: float
    max_dropouts: int


class MissConditions(NamedTuple):
    """The steady following for which a tolerated miss holds."""

    speed: float  # m/s
    braking: float  # m/s²
    predecessor_braking: float
    noise: dict[str, float]  # standard deviations, by the name of the sensor's setting
    max_descent: float = 0.0


class OtherReading(NamedTuple):
    """What is certified if `alike` is the other way round: for the same gains, if there are any."""

    alike: bool
    kp: float | None
    kd: float | None
    max_dropouts: int | None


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
    slowest_pole: float | None = None  # 1/s; this and the next two only from `tune`
    slower: tuple[Alternative, ...] = ()
    quicker: tuple[Alternative, ...] = ()
    smallest_time_gap: float | None = None  # s; only if it was looked for
    shortest_time_gap: float | None = None  # s; the least that the supervisor will hold
    fallback_time_gap: float | None = None  # s; what it opens to with no link
    tolerated_miss: float | None = None  # s without a range sample before the guard brakes fully
    miss_conditions: MissConditions | None = None
    first_link_gain: float | None = None  # behind a car that beacons its measured acceleration
    other_reading: OtherReading | None = None

    @property
    def any_outage(self) -> bool:
        return self.max_dropouts == MAX_DROPOUTS

    @property
    def broken_at(self) -> int | None:
        """The shortest outage for which an attack is known."""
        return max(self.attack) if self.attack else None

    @property
    def not_covered(self) -> tuple[str, ...]:
        """What a real platoon may well have, and the certificate leaves out."""
        loop = self.loop
        left_out = {
            "cars that differ from each other": loop.alike
            or not (loop.has_car_ranges or loop.matched_tau_min),
            "jitter on the link": not loop.link_jitter,
            "own speed fresher than the radar": loop.speed_latency is None,
            "a leader that beacons its measured acceleration": not self.first_link_gain,
            "the adapter's closing speed, beyond its lag": loop.closing_speed_lag,
            "a lag that differs in braking": True,
            "an acceleration estimated from speed": True,
            "ticks that are not together": True,
            "irregular samples": True,
            "limits, drag and grade": True,
        }
        return tuple(text for text, applies in left_out.items() if applies)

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
            first_link_gain=self.first_link_gain,
        ).sealed()
