"""The settings of the tuner. This module stays light, so that `--help` answers at once."""

from __future__ import annotations

from dataclasses import dataclass

from platoon_cacc.core.control.settings import SensorModel
from platoon_cacc.core.declare import Settings, same_as, setting

MAX_DELAY_TICKS = 200
QUICK_DELAY_TICKS = 25  # up to here the exact method takes a few seconds
MAX_OUTAGE = 5000
PAPER_POLE, PAPER_DAMPING = -0.367, 0.7
LEAST_DAMPING = 0.3
NOISES = ("gap_noise", "gap_rate_noise", "speed_noise", "acceleration_noise")
USUAL_NOISE = {"gap_noise": 0.2, "gap_rate_noise": 0.15}  # of an ordinary radar
PHASE_MARGIN_FLOOR = 30.0  # degrees; this and the next are the defaults when a delay is given
DELAY_MARGIN_FLOOR = 0.1


@dataclass(frozen=True)
class ProofSettings(Settings):
    """How given gains are judged."""

    method: str = setting(
        "auto",
        "",
        "`exact` treats each outage of identical cars exactly; `robust` also takes ranges, any "
        "sensor period and long delays; `paper` uses the paper's matrix inequalities. `auto` is "
        "`exact` where that is quick, and else `robust`.",
        choices=("auto", "paper", "exact", "robust"),
    )
    solver: str = setting(
        "clarabel",
        "",
        "Solver for the paper's method, and the exact one's rare programs.",
        choices=("clarabel", "scs"),
    )
    effort: str = setting(
        "full",
        "",
        "`quick` leaves out the slowest proofs, which may cost a dropout or two.",
        choices=("quick", "full"),
    )
    search_limit: int = setting(500, "", "Longest outage to try, in beacons.", 0, MAX_OUTAGE)
    min_phase_margin: float | None = setting(
        None,
        "°",
        f"Floor on the phase margin. Left out, {PHASE_MARGIN_FLOOR:g} with a delay, else none.",
        0.0,
        90.0,
    )
    min_delay_margin: float | None = setting(
        None,
        "s",
        f"Floor on the delay margin. Left out, {DELAY_MARGIN_FLOOR:g} with a delay, else none.",
        0.0,
        10.0,
    )
    gap_noise: float | None = setting(
        None,
        "m",
        "Noise on each sample of the gap. With no noise given, the command noise is that of "
        f"{USUAL_NOISE['gap_noise']:g} m here and "
        f"{USUAL_NOISE['gap_rate_noise']:g} m/s on the next.",
        0.0,
        5.0,
    )
    gap_rate_noise: float | None = same_as(SensorModel, "gap_rate_noise", default=None)
    speed_noise: float | None = same_as(SensorModel, "speed_noise", default=None)
    acceleration_noise: float | None = same_as(SensorModel, "acceleration_noise", default=None)
    max_command_noise: float | None = setting(
        None, "m/s²", "Ceiling on the standard deviation that they give the command.", 1e-6, 100.0
    )

    def given_noise(self) -> dict[str, float]:
        return {name: size for name in NOISES if (size := getattr(self, name)) is not None}

    def noise(self) -> SensorModel:
        return SensorModel(**self.given_noise() or USUAL_NOISE)


@dataclass(frozen=True)
class SearchSettings(Settings):
    """Which gains are tried. The defaults are the paper's."""

    slowest_pole: float | None = setting(
        None,
        "1/s",
        f"λ_M, the real part of the spacing error's slowest pole. Left out, {PAPER_POLE:g}; for "
        "a vehicle with delay, up to three times slower where that certifies a tenth more.",
        -33.0,
        -0.002,
    )
    min_damping: float | None = setting(
        None,
        "",
        f"ζ_m, the least damping ratio of any pole. Left out, {PAPER_DAMPING:g}; for a vehicle "
        f"with delay, down to {LEAST_DAMPING:g} for poles that die out long before the slowest.",
        0.1,
        1.0,
    )
    c1_points: int = setting(162, "", "Gains tried whose slowest pole is real (C1).", 2, 5000)
    c2_points: int = setting(13, "", "Gains tried whose slowest poles are a pair (C2).", 0, 5000)
    max_kd: float | None = setting(
        None, "1/s", "Ceiling on kd, which amplifies sensor noise.", 0.001, 1000.0
    )
