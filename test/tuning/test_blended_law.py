"""The blended law's certificates, against the real controller."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.core.loop import Loop
from platoon_cacc.tuning.certify import certify
from platoon_cacc.tuning.check import check
from platoon_cacc.tuning.settings import ProofSettings

BOUND = math.sqrt(1.01)
PAPER = Loop(time_gap=0.5, law="blend", control_period=0.01)


@functools.cache
def on_the_papers_car():
    return certify(0.82, 2.6, PAPER)


def test_the_papers_car_survives_any_outage_at_half_a_second(worst_gain):
    result = on_the_papers_car()
    assert (result.any_outage, result.broken_at, result.warnings[1:]) == (True, None, ())
    assert check(result.certificate, result.proof) == []
    for pattern in ((0,), (12,)):
        assert 0.95 < worst_gain(0.82, 2.6, PAPER, pattern, 700) <= BOUND
    assert worst_gain(0.82, 2.6, replace(PAPER, law="ploeg"), (12,), 700) > BOUND


def test_a_claim_of_any_outage_needs_its_tail():
    claim, proof = on_the_papers_car().certificate, on_the_papers_car().proof
    edits = [{"law": "ploeg"}, {"time_gap": 0.4}, {"blend_lag": 0.3}, {"blend_decay": 0.1}]
    assert [edit for edit in edits if not check(replace(claim, **edit), proof)] == []
    damaged = [{"tail": tuple(x * y for y in proof["tail"])} for x in (0.9, 3, -1, math.nan)]
    damaged += [{"tail": ()}, {"tail_after": (5.0,)}, {"tail_after": (-1.0,)}, {"storage": ()}]
    assert [each for each in damaged if not check(claim, proof | each)] == []


@pytest.mark.parametrize("seed", range(3))
def test_with_delays_no_input_takes_the_real_controller_past_the_bound(seed, worst_gain):
    rng = np.random.default_rng(seed)
    loop = Loop(
        time_gap=(0.9, 1.0, 2.4)[seed],
        tau=0.3,
        law="blend",
        blend_lag=rng.uniform(0.2, 0.4),
        blend_decay=rng.uniform(1, 3),
        control_period=0.05,
        beacon_period=0.1,
        actuator_delay=0.15,
        link_delay=(0.05, 0.1, 0.2)[seed],
        sensor_latency=0.05 * seed,
        sensor_period=(0.1, 0.0, 0.0)[seed],
        closing_speed_lag=(0.1, 0.0, 0.0)[seed],
    )
    result = certify(0.2, 0.9, loop, ProofSettings(effort="quick", search_limit=60))
    assert check(result.certificate, result.proof) == []
    assert result.any_outage == (seed == 2)
    most = min(result.max_dropouts, 25)
    for pattern in ((most,), (most, most // 3)):
        assert 0.9 < worst_gain(0.2, 0.9, loop, pattern, 500) <= BOUND
    if not result.any_outage:
        assert worst_gain(0.2, 0.9, loop, (result.broken_at + 1,), 500) > BOUND
