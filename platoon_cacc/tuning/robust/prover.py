"""The robust method for one pair of gains."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.tuning.proofs import Proof, pack, unpack
from platoon_cacc.tuning.robust.cover import UnprovedError, is_stable, require_cover
from platoon_cacc.tuning.robust.envelope import Envelope
from platoon_cacc.tuning.robust.fit import fit, margins
from platoon_cacc.tuning.robust.harmonics import (
    Witness,
    breaks,
    estimated_breaks,
    is_quick,
    longest_hold,
)
from platoon_cacc.tuning.robust.pair import Form, Pair, Point

ROUNDS = 8
LEAST_MARGIN = 0.01  # of ε; with less, the boxes of the proof are too many
# Every run and node checks its proof as it starts, so one that needs more boxes than this is not
# used. They take 0.4 s, and count double or treble with one or two sampled sensors.
MOST_WORK, MOST_FIRST_LINK_WORK = 90_000, 25_000
BANDS, PER_BAND = 96, 4  # frequencies at which a fit is tested
MOST_POLES = 12
POLES = (0.7, 1.7, 4.5)  # of the envelope's filters, over the loop's crossover


class RobustProver:
    """`attack` is the periodic one with the shortest outage, once `at_most` has found it."""

    def __init__(self, pair: Pair) -> None:
        self.pair = pair
        self.attack: tuple[int, ...] | None = None
        self.evidence: Proof = {}  # what `shows` needs beside the attack
        self.too_slow = False  # whether a proof was given up for the time that its check takes
        self._points: Array | None = None
        self._margins: dict[int, float] = {}
        self.prove = functools.cache(self._prove)

    @functools.cached_property
    def stable(self) -> bool:
        return is_stable(self.pair)

    def at_most(self, limit: int) -> int:
        """The longest outage that is worth an attempt at a proof; -1 if there is none."""
        if not self.stable:
            return -1
        pair, beacon = self.pair, self.pair.beacon_ticks
        most = longest_hold(pair, (limit + 1) * beacon) // beacon - 1
        for losses in range(most + 1, min(most + 3, limit) + 1):
            for witness in estimated_breaks(pair, (losses + 1) * beacon)[-4:]:
                if not self.attack and is_quick(pair, losses) and breaks(pair, losses, witness):
                    self.attack, self.evidence = (losses,), {"witness": tuple(map(float, witness))}
        return most

    def rules_out(self, dropouts: int) -> bool:
        """The cheapest test, and only an estimate."""
        return bool(estimated_breaks(self.pair, (dropouts + 1) * self.pair.beacon_ticks))

    def prove_slowly(self, dropouts: int) -> Proof | None:
        """Try two storage matrices, unless one fell short by more than a second can make up."""
        if dropouts < 1 or self._margins.get(dropouts, 0.0) < -0.15 * self.pair.loop.epsilon:
            return None
        return self._prove(dropouts, halves=True)

    def _prove(self, dropouts: int, halves: bool = False) -> Proof | None:
        """Fit an envelope to a few points, and add those that it misses until it covers all."""
        pair, envelope, prices = self.pair, self._envelope, self._prices
        if not self.stable or self._excess is None:
            return None
        points = self._first_points(dropouts) if self._points is None else self._points
        middle = dropouts // 2
        spans = [(0, middle), (middle + 1, dropouts)] if halves else [(0, dropouts)]
        samples, jitter = 3 if halves else 4, pair.loop.jitter_ticks
        for _ in range(ROUNDS):
            self._points = points
            groups = [sorted({*np.linspace(*ends, samples, dtype=int).tolist()}) for ends in spans]
            lates = sorted({*np.linspace(0, jitter, 2 + (samples > 4), dtype=int).tolist()})
            found = fit(
                pair, envelope, prices, points, groups, lates, LEAST_MARGIN * pair.loop.epsilon
            )
            self._margins[dropouts] = found.margin if found else -math.inf
            if found is None or found.margin < LEAST_MARGIN * pair.loop.epsilon:
                break
            spare = margins(pair, envelope, found.weights, self._excess, self._angles[:, None])
            if spare.min() < found.margin / 3:
                points = np.hstack([points, self._worst(spare, below=found.margin * 0.8)])
                continue
            if not envelope.outlasts(
                found.weights, found.storage, pair.beacon_ticks, dropouts, jitter
            ):
                if samples > 4:
                    break
                samples = 2 * samples - 1
                continue
            try:
                require_cover(pair, envelope, found.weights, prices, self._most_boxes)
            except UnprovedError as error:
                if not (count := error.points.shape[1]):
                    self.too_slow = True
                    break
                points = np.hstack([points, error.points[:, :: 1 + count // 40]])
                continue
            return {
                "poles": tuple(envelope.poles),
                "weights": tuple(found.weights.tolist()),
                "price": prices,
                "storage": pack(found.storage),
            }
        return None

    @property
    def _most_boxes(self) -> int:
        pair = self.pair
        parts = len(pair.response(1.0, Point(*pair.box[:, 0])).sampled)
        return (MOST_FIRST_LINK_WORK if pair.first_link_gain else MOST_WORK) // (1 + parts)

    @functools.cached_property
    def _envelope(self) -> Envelope:
        """Filters about the frequencies at which the follower's own loop acts."""
        pair = self.pair
        fast = max(pair.kd, math.sqrt(pair.kp))
        slow = min(pair.kp / pair.kd * 1.3, fast / 3)
        poles = (slow, *(fast * x for x in POLES))
        return Envelope([min(float(f"{x:.3g}"), 0.5 / pair.period) for x in poles], pair.period)

    @functools.cached_property
    def _prices(self) -> tuple[float, ...]:
        """They balance what ρ adds to y against what the bounds on ρ take."""
        pair = self.pair
        if pair.sample_ticks == 1:
            return (1.0,)
        more = 10 / ((pair.sample_ticks - 1) * pair.period * pair.kd)
        angles = self._angles[:, None]
        (*_, sample), parts, _ = pair.response(angles, Point(*pair.corners))
        priced = list(zip(pair.priced(angles, parts, (1.0, more))[1], parts, strict=True))
        needed = abs(sample) ** 2 + sum(worth * abs(part.sample) ** 2 for worth, part in priced)
        least = needed[self._angles >= pair.baseband].max()
        # In a steady acceleration the first price takes its share of ε, which is all that there is.
        steady = np.max(sum(worth[0] * abs(part.u[0]) ** 2 for worth, part in priced))
        price = min(max(0.3 * (pair.bound - 1) / steady, 1.2 * least), 2.5 * least)
        return float(f"{price:.3g}"), float(f"{more:.3g}")

    @functools.cached_property
    def _angles(self) -> Array:
        slowest = min(self._envelope.poles[0], 1 / self.pair.reference[0]) * self.pair.period / 10
        return np.geomspace(slowest, math.pi, BANDS * PER_BAND)

    @functools.cached_property
    def _excess(self) -> Form | None:
        excess, room = self.pair.excess(
            self._angles[:, None], Point(*self.pair.corners), self._prices
        )
        return excess if np.all(room > 0) else None

    def _first_points(self, dropouts: int) -> Array:
        """One corner in each band: by turns the worst with no loss, and with the longest outage."""
        assert self._excess is not None
        angle, (uu, held, cross) = self._angles[:, None], self._excess
        late = np.exp(-0.5j * angle * (dropouts + 1) * self.pair.beacon_ticks) - 1
        eta = np.where(np.arange(len(angle))[:, None] // PER_BAND % 2, late, 0)
        worth = uu + held * abs(eta) ** 2 + 2 * (cross * eta.conjugate()).real
        rows = np.arange(0, len(angle), PER_BAND)
        return self._columns(rows, worth[rows].argmax(axis=1))

    def _worst(self, spare: Array, below: float) -> Array:
        bands = spare.reshape(BANDS, -1)
        (band,) = np.nonzero(bands.min(axis=1) < below)
        index = band * bands.shape[1] + bands[band].argmin(axis=1)
        return self._columns(*np.unravel_index(index, spare.shape))

    def _columns(self, angles: Array, corners: Array) -> Array:
        return np.vstack([self._angles[angles], self.pair.corners[:, corners]])


def holds(pair: Pair, dropouts: int, proof: Mapping[str, Sequence[float]]) -> bool:
    """The whole proof, from the stored numbers alone."""
    poles, weights, prices, storage = (
        np.array(proof.get(name, ()), float) for name in ("poles", "weights", "price", "storage")
    )
    envelope = Envelope(poles.tolist(), pair.period)
    size = envelope.stored_states(jitter := pair.loop.jitter_ticks)
    if (len(weights), len(storage) % (size * (size + 1) // 2)) != (envelope.size, 0):
        return False
    if len(prices) not in (1, 2) or not (prices > 0).all():
        return False
    if (
        not len(storage)
        or len(poles) > MOST_POLES
        or not ((poles > 0) & (poles * pair.period < 1)).all()
    ):
        return False
    with np.errstate(all="ignore"):
        outlasts = envelope.outlasts(
            weights, unpack(storage, size), pair.beacon_ticks, dropouts, jitter
        )
    if not (outlasts and is_stable(pair)):
        return False
    try:
        require_cover(pair, envelope, weights, prices.tolist())
    except UnprovedError:
        return False
    return True


def shows(pair: Pair, broken_at: int, proof: Mapping[str, Sequence[float]]) -> bool:
    """Whether the stored attack breaks the bound."""
    if tuple(proof.get("attack", ())) != (broken_at,) or len(proof.get("witness", ())) != 2:
        return False
    corner, angle = proof["witness"]
    if corner not in range(pair.attacked.corners.shape[1]) or not 0 < angle < math.pi:
        return False
    return breaks(pair, broken_at, Witness(int(corner), angle))
