"""Proofs over ranges, against the real controller and an independent prototype's ceilings."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.core.loop import RANGED, Loop
from platoon_cacc.tuning.certify import certify
from platoon_cacc.tuning.check import check
from platoon_cacc.tuning.exact import ExactProver
from platoon_cacc.tuning.robust.affine import Affine
from platoon_cacc.tuning.robust.cover import is_stable
from platoon_cacc.tuning.robust.harmonics import Witness, breaks
from platoon_cacc.tuning.robust.pair import Pair, Point
from platoon_cacc.tuning.robust.prover import RobustProver
from platoon_cacc.tuning.settings import ProofSettings

LATE = {"link_delay": 0.02, "control_period": 0.01, "sensor_latency": 0.1}
EXACT_VALUES = {f"{name}_min": None for name in RANGED}


@functools.cache
def certified_range(seed):
    rng = np.random.default_rng(seed)
    tau, time_gap, kp, kd = rng.uniform([0.2, 1.3, 0.1, 0.7], [0.45, 1.8, 0.25, 1.0]).tolist()
    loop = Loop(
        time_gap=time_gap,
        tau=tau,
        tau_min=tau - 0.1,
        actuator_delay=0.25,
        actuator_delay_min=0.15,
        link_delay=0.1,
        link_delay_min=0.05 if seed == 0 else None,
        sensor_latency=0.1,
        sensor_latency_min=0.05 if seed == 1 else None,
        sensor_period=(0.0, 0.1, 0.15)[seed],
        driveline_gain_min=0.9 if seed == 2 else None,
        closing_speed_lag=0.1 if seed == 0 else 0.0,
        beacon_period=0.1,
        control_period=0.05,
    )
    return certify(kp, kd, loop, ProofSettings(effort="quick"))


@pytest.mark.parametrize("seed", range(3))
def test_no_pair_of_a_range_takes_the_real_controller_past_the_bound(seed, worst_gain):
    result, rng = certified_range(seed), np.random.default_rng(seed)
    loop, most = result.loop, result.max_dropouts
    assert check(result.certificate, result.proof) == []

    def car(shares):
        spans = zip(RANGED, map(loop.span, RANGED), np.broadcast_to(shares, 5), strict=True)
        return replace(loop, **EXACT_VALUES, **{x: a + t * (b - a) for x, (a, b), t in spans})

    def gain(own, ahead, pattern):
        how = {"ahead": car(ahead), "reference": (loop.time_gap, loop.tau)}
        return worst_gain(result.kp, result.kd, car(own), pattern, 400, **how)

    trials = [(1, 0, (most,)), (1, 0, (most, most // 3))]
    trials.append((*rng.random((2, 5)), (most, rng.integers(most + 1))))
    assert all(0.9 < gain(*trial) <= math.sqrt(1.01) for trial in trials)
    assert 0 < result.broken_at - most <= max(2, 0.4 * result.broken_at)
    assert gain(1, 0, (result.broken_at + 1,)) > math.sqrt(1.01)


def test_quick_cars_that_match_a_slow_one_keep_to_its_certificate(worst_gain):
    slow = Loop(1.2, 0.6, 0.1, actuator_delay=0.3, sensor_latency=0.1, control_period=0.05)
    result = certify(0.1, 0.7, replace(slow, matched_tau_min=0.05))
    quick, most = replace(slow, tau=0.05, actuator_delay=0.1), result.max_dropouts
    for own, ahead in ((slow, quick), (quick, slow)):
        gain = functools.partial(worst_gain, 0.1, 0.7, own, ahead=ahead, reference=(1.2, 0.6))
        assert gain((most,), 400, like=slow) <= math.sqrt(1.01) < gain((most + 3,), 400, like=slow)


def test_an_edited_range_or_a_damaged_proof_fails():
    result = certified_range(0)
    claim, proof = result.certificate, result.proof
    edits = [
        {"max_dropouts": claim.broken_at},
        {"broken_at": claim.max_dropouts},
        {"tau_min": claim.tau_min - 0.1},
        {"actuator_delay_min": 0.0},
        {"sensor_latency": 0.4},
        {"sensor_period": 0.5},
        {"closing_speed_lag": 0.5},
        {"driveline_gain_min": 0.6},
        {"kp": 30.0},
        {"epsilon": 1e-5},
        {"law": "blend"},
        {"method": "exact"},
        {"any_outage": True},
    ]
    assert [edit for edit in edits if not check(replace(claim, **edit), proof)] == []
    for key in ("poles", "weights", "storage", "attack", "witness"):
        damaged = [
            (),
            proof[key][1:],
            *([x * y for y in proof[key]] for x in (math.nan, -1, 1e200)),
        ]
        assert all(check(claim, {**proof, key: wrong}) for wrong in damaged), key


@pytest.mark.parametrize(
    ("more", "first_link_gain"),
    [
        ({"matched_tau_min": 0.05}, None),
        ({"alike": True, "speed_latency": 0.0, "speed_period": 0.02}, None),
        ({"alike": True}, 1.3),
    ],
)
def test_the_enclosures_hold_every_point_of_their_boxes(more, first_link_gain):
    loop = Loop(tau=0.5, tau_min=0.2, sensor_period=0.04, closing_speed_lag=0.2, **LATE)
    loop = replace(loop, actuator_delay=0.3, actuator_delay_min=0.1, sensor_latency_min=0.0)
    pair = Pair.of(0.2, 0.9, replace(loop, driveline_gain_min=0.8, **more))
    pair, prices = replace(pair, first_link_gain=first_link_gain), (100.0, 300.0)
    rng, shape = np.random.default_rng(0), (1 + len(pair.box), 500)
    angle = np.geomspace(1e-4, 3, 500)
    centre = np.vstack([angle, rng.uniform(*pair.box.T, size=(500, len(pair.box))).T])
    half = np.vstack([angle, np.diff(pair.box) * np.ones(500)]) * rng.uniform(0, 0.08, shape)
    half[0] = np.minimum(half[0], 0.99 * abs(angle - pair.baseband))
    variable, *at = Affine.variables(centre - half, centre + half)
    enclosures, defined = pair.excess(variable, Point(*at), prices)[0], variable.undefined < 0
    assert defined.mean() > 0.9
    for t in (*rng.choice([-1.0, 1.0], (10, *shape)), *rng.uniform(-1, 1, (5, *shape))):
        point = centre + t * half
        values = pair.excess(point[0], Point(*point[1:]), prices)[0]
        for value, enclosure in zip(values, enclosures, strict=True):
            line = enclosure.centre + sum(t[i] * x for i, x in enclosure.slopes.items())
            assert (abs(value - line) <= enclosure.error + 1e-12)[defined].all()


@pytest.mark.parametrize("seed", range(4))
def test_both_methods_find_the_same_periodic_attack(seed):
    """They share no model: one steps states through time, and the other sums aliases."""
    rng = np.random.default_rng(seed)
    loop = Loop(
        time_gap=1.2,
        tau=rng.uniform(0.1, 0.4),
        control_period=0.025,
        beacon_period=0.1,
        actuator_delay=0.025 * rng.integers(8),
        link_delay=0.025 * rng.integers(5),
        sensor_latency=0.025 * rng.integers(4),
        sensor_period=0.025 * rng.choice([1, 2, 4]),
        closing_speed_lag=rng.choice([0, 0.15]),
        driveline_gain=rng.uniform(0.8, 1.2),
    )
    robust = RobustProver(Pair.of(0.2, 0.9, loop))
    robust.at_most(100)
    (losses,), witness = robust.attack, Witness(0, robust.evidence["witness"][1])
    low, high = 0.01, 1.0  # the ε at which that outage stops being an attack
    for _ in range(12):
        middle = math.sqrt(low * high)
        broken = ExactProver(0.2, 0.9, replace(loop, epsilon=middle)).rules_out(losses)
        low, high = (middle, high) if broken else (low, middle)
    nearby = [witness._replace(angle=witness.angle * x) for x in np.linspace(0.6, 1.5, 25)]
    for epsilon, broken in ((low - 0.0005, True), (high, False)):
        pair = Pair.of(0.2, 0.9, replace(loop, epsilon=epsilon))
        assert any(breaks(pair, losses, each) for each in nearby) == broken


@pytest.mark.parametrize("delay", [0.0, 0.3, 0.35, 1.0, 2.0])
def test_both_methods_agree_on_stability(delay):
    loop = Loop(control_period=0.025, actuator_delay=delay)
    assert (
        is_stable(Pair.of(1.2, 4.0, loop)) == ExactProver(1.2, 4.0, loop).stable == (delay <= 0.3)
    )


def test_a_range_is_within_one_of_the_prototypes_ceiling():
    ranges = {"tau": 0.45, "tau_min": 0.35, "actuator_delay": 0.35, "actuator_delay_min": 0.25}
    result = certify(0.1, 0.9, Loop(time_gap=1.2, **ranges, **LATE))
    assert (result.method, result.max_dropouts, result.broken_at) == ("robust", 6, 7)
