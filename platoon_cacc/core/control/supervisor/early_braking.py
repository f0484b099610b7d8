"""Brakes sooner and more gently than the guard would, by the predicted motion ahead."""

from __future__ import annotations

import math
from typing import NamedTuple

from platoon_cacc.core.arithmetic import larger, smaller
from platoon_cacc.core.control.estimate.own_motion import Own
from platoon_cacc.core.control.estimate.target import Target
from platoon_cacc.core.control.modes import DWELL
from platoon_cacc.core.control.safety.curves import QUICKEST_STOP
from platoon_cacc.core.control.safety.guard import Outlook
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.supervisor.comfort import comfortable_braking
from platoon_cacc.core.control.time_gaps import GENTLE

SURE = 2.0  # standard deviations that come off the estimated braking ahead
WIDEST = 0.045  # s of clearance with just comfortable braking; more noise widens the ramp instead
EXTRA = 1.02  # times the braking that is just enough, so that the need for it wanes
URGENT = 1.3  # the same behind a vehicle that is too close for the full guarantee
GRACE = 1.2  # times comfortable braking that may be needed for a moment without an emergency
FADE = 8.0  # how steeply the gentle ceiling lifts once little braking is needed
CRAWL = 1e-3  # m/s and m; keeps the divisions below finite


class Ceilings(NamedTuple):
    """On the command. Neither outlasts its cause."""

    gentle: float  # to be met within the limits of comfort
    firm: float  # at once
    comfortable: float  # the command that brakes as hard as comfort allows


def sure_braking(target: Target) -> float:
    noise = SURE * target.acceleration_deviation if target.seen else 0.0
    return larger(-target.acceleration - noise, 0.0)


class EarlyBraking:
    _gain: float
    _lowest: float
    _downhill: float
    _band: float
    _per_ramp: float
    _gap_band: float
    _aim: float
    _min_gap: float
    _notable: float
    _hold_braking: float
    _braking_ahead: float

    def __init__(self, setup: Setup) -> None:
        vehicle, supervisor = setup.vehicle, setup.supervisor
        self._gain, self._lowest = vehicle.gain, -vehicle.max_braking
        self._downhill, self._braking_ahead = setup.assumptions.downhill, setup.predecessor_braking
        self._band, self._gap_band = min(setup.noise_band, WIDEST), setup.sensor.gap_noise / 2
        self._per_ramp = 1 / (setup.noise_band + GENTLE - self._band)
        self._min_gap, self._hold_braking = setup.min_gap, supervisor.hold_braking
        self._aim = (3 * setup.assumptions.allowance + setup.standstill_gap) / 4
        self._notable = min(supervisor.comfort_acceleration, vehicle.max_braking / 2) / 2

    def ceilings(
        self, own: Own, target: Target, outlook: Outlook, settled: bool, emergency: bool
    ) -> Ceilings:
        """`settled` says that the certified law drives, which is then left alone if it can be."""
        per_gain = 1 / self._gain
        comfortable = larger(own.load - comfortable_braking(own.speed) * per_gain, self._lowest)
        if not target.exists:
            return Ceilings(math.inf, math.inf, comfortable)
        speed = larger(outlook.speed, CRAWL)
        quickest = larger(speed * (1 / QUICKEST_STOP), self._hold_braking)
        least = larger(-(quickest + self._downhill) * per_gain, self._lowest)
        # As the guard's clearance shrinks, first up to comfortable braking, and then up to all.
        spare = (outlook.clearance - self._gap_band) * (1 / speed) - self._band
        if spare >= 0:
            firm = comfortable + (own.load - comfortable) * spare * self._per_ramp
        else:
            short = smaller(outlook.clearance / (speed * self._band), 0.0)
            firm = comfortable + (comfortable - self._lowest) * short
        gentle = math.inf
        if not settled:
            too_close = outlook.assumed_braking < self._braking_ahead
            needed = smaller(self._needed(target, outlook), quickest) * per_gain
            gentle = own.load + FADE * larger(self._notable - needed, 0.0) - EXTRA * needed
            if too_close:
                gentle = smaller(gentle, own.load + larger(target.acceleration, 0.0))
            # In the last metres the need is mostly noise, and the ceiling above is enough.
            limit = own.load - comfortable
            telling = too_close or own.speed > limit * DWELL
            if telling and needed > (1.0 if emergency else GRACE) * limit:
                # Whatever is added here, the vehicle behind adds again.
                firm = smaller(firm, own.load - (URGENT if too_close else EXTRA) * needed)
        return Ceilings(gentle, larger(firm, least), comfortable)

    def _needed(self, target: Target, outlook: Outlook) -> float:
        """The steady braking that is just enough if the vehicle ahead carries on as it does."""
        ahead, braking, wait = target.speed, sure_braking(target), outlook.delay
        if braking > 0:
            wait = smaller(wait, larger(ahead, 0.0) / braking)
        later = ahead - braking * wait
        room = target.gap + (ahead + later) / 2 * wait - outlook.travel
        room = max(room - self._aim, (room - self._min_gap / 2) / 4, CRAWL)
        closing = outlook.speed - later
        if closing > 0 and 2 * room * braking <= closing * later:  # before that one stops
            return braking + closing * closing / (2 * room)
        if braking > 0:
            return outlook.speed * outlook.speed / (2 * room + later * later / braking)
        return outlook.speed * outlook.speed / (2 * room) if closing > 0 else 0.0
