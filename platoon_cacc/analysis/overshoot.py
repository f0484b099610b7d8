"""How far followers left the leader's range of speeds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from platoon_cacc.analysis.growth import noisy
from platoon_cacc.analysis.metrics import Metrics
from platoon_cacc.analysis.record import RunRecord
from platoon_cacc.analysis.signals import holes

NOTABLE = 0.05  # m/s
NOTABLE_SHARE = 0.05  # of the leader's range, where speedometers may disagree
NOISE_SHARE = 0.02  # of its top speed, where the followers' sensors are noisy


class Overshoot(NamedTuple):
    excess: float  # m/s, of the worst follower
    sign: int  # 1 above the leader's top speed, -1 below its lowest
    level: float  # that speed
    vehicle: int
    grew: bool  # it is notably more than the first follower's


def overshoots(record: RunRecord, metrics: Metrics) -> list[Overshoot]:
    """Only in a record of one whole string, whose leader was logged as long as its followers."""
    leader, found = metrics.vehicles[0], []
    if leader.speed_max is None or leader.speed_min is None or not _leader_is_known(record):
        return []
    share = 0.0 if record.ground_truth else NOTABLE_SHARE
    notable = max(NOTABLE, share * (leader.speed_max - leader.speed_min))
    if record.scenario and noisy(record):
        notable = max(notable, NOISE_SHARE * leader.speed_max)
    for key, sign, pick in (("speed_max", 1, max), ("speed_min", -1, min)):
        level, worst = getattr(leader, key), metrics.extreme(key, pick, first=1)
        if worst and (excess := sign * (worst[0] - level)) > notable:
            first = metrics.vehicles[1]
            from_leader = first.speed_amplification is not None  # and not from a cut-in, say
            grew = from_leader and sign * (worst[0] - getattr(first, key)) > notable
            found.append(Overshoot(excess, sign, level, worst[1], grew))
    return found


def _leader_is_known(record: RunRecord) -> bool:
    leader, (start, end) = record.vehicles[0].speed.known(), record.span()
    covered = np.diff(leader.time)[~holes(leader)].sum()
    whole = record.has_leader and all(each.behind_previous for each in record.vehicles[1:])
    return bool(whole and covered >= 0.95 * (end - start))
