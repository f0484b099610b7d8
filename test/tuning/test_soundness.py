"""Certificates against evidence that shares no code with the tuner."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from platoon_cacc.core.loop import Loop, filter_weight, link_ticks, ticks
from platoon_cacc.tuning.attacks import breaks
from platoon_cacc.tuning.certify import certify
from platoon_cacc.tuning.check import check
from platoon_cacc.tuning.model import build_model
from platoon_cacc.tuning.settings import ProofSettings
from platoon_cacc.tuning.stretches import Stretches

QUICK = ProofSettings(effort="quick")


def draw(seed, periods):
    """Gains and a loop, with delays if `periods` offers a control period."""
    rng = np.random.default_rng(seed)
    kp, kd, time_gap, tau = rng.uniform([0.1, 0.7, 0.5, 0.05], [1.2, 3.0, 1.2, 0.35])
    period = float(rng.choice(periods))
    loop = Loop(
        time_gap=time_gap,
        tau=tau,
        beacon_period=float(rng.choice([0.05, 0.1])),
        epsilon=float(rng.choice([0.003, 0.01, 0.05])),
        control_period=period,
        actuator_delay=period * rng.choice([0, 1, 2.5]),
        link_delay=period * rng.choice([0, 1.5, 4]),
    )
    return float(kp), float(kd), loop


@pytest.mark.parametrize("seed", range(12))
def test_certified_lies_between_the_papers_and_broken(seed):
    kp, kd, loop = draw(seed, [0] if seed % 2 else [0.01, 0.025])
    result = certify(kp, kd, loop, QUICK)
    assert result.max_dropouts < result.broken_at <= result.max_dropouts + 3
    assert check(result.certificate, result.proof) == []
    assert check(replace(result.certificate, max_dropouts=result.broken_at), result.proof)
    if not loop.control_period:
        assert (certify(kp, kd, loop, ProofSettings("paper")).max_dropouts or 0) <= (
            result.max_dropouts
        )
    stretches, rng = Stretches(build_model(kp, kd, loop)), np.random.default_rng(seed)
    for length in range(2, 12):
        pattern = (result.max_dropouts, *rng.integers(result.max_dropouts + 1, size=length))
        assert not breaks(stretches, pattern)


def peak_gain(kp, kd, loop):
    """The largest |ω / ω₋| over frequency, when every tick sends a beacon and none is lost."""
    period, h = loop.control_period, loop.time_gap
    flow = np.array([[0, 1, 0], [0, 0, 1], [0, 0, -1 / loop.tau]])
    plant = (flow, np.array([[0], [0], [1 / loop.tau]]), np.eye(3), np.zeros((3, 1)))
    A, B, *_ = signal.cont2discrete(plant, period)
    z = np.exp(1j * period * np.geomspace(1e-2, np.pi / period, 4000))
    q, v, a = np.linalg.solve(z[:, None, None] * np.eye(3) - A, B[None])[:, :, 0].T
    weight = filter_weight(h, period)
    command = weight / (1 - (1 - weight) / z)
    motion = command * z ** -ticks(loop.actuator_delay, period)
    forward = motion * (kp * q + kd * v) + command * z ** -link_ticks(loop.link_delay, period)
    return abs(forward / (1 + motion * (kp * (q + h * v) + kd * (v + h * a)))).max()


@pytest.mark.parametrize("seed", range(10))
def test_with_no_loss_it_agrees_with_the_frequency_response(seed):
    kp, kd, loop = draw(seed, [0.025, 0.05])
    loop = replace(
        loop, time_gap=0.2, beacon_period=loop.control_period, link_delay=loop.link_delay + 0.05
    )
    needed = peak_gain(kp, kd, loop) ** 2 - 1
    assert 0.001 < needed < 2
    just_enough = ProofSettings(search_limit=0)
    if needed < 0.99:
        above = certify(kp, kd, replace(loop, epsilon=1.005 * needed), just_enough)
        assert (above.max_dropouts, above.broken_at) == (0, None)
    below = certify(kp, kd, replace(loop, epsilon=min(1, 0.995 * needed)), just_enough)
    assert (below.max_dropouts, below.broken_at) == (None, 0)


@pytest.mark.parametrize("seed", range(3))
def test_the_continuous_loop_is_the_limit_of_the_sampled_one(seed):
    kp, kd, loop = draw(seed, [0])
    fine = certify(kp, kd, replace(loop, control_period=1e-4), QUICK)
    assert certify(kp, kd, loop, QUICK).broken_at == fine.broken_at


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(5))
def test_no_input_takes_the_real_controller_past_the_bound(seed, worst_gain):
    kp, kd, loop = draw(seed, [0.05])
    result = certify(kp, kd, loop)
    most, bound = result.max_dropouts, math.sqrt(1 + loop.epsilon)
    patterns = {
        (most,),
        (most, most, 0),
        (most, most // 3),
        tuple(min(losses, most) for losses in result.attack[:4]),
        tuple(np.random.default_rng(seed).integers(most + 1, size=4)),
    }
    assert all(0.9 < worst_gain(kp, kd, loop, pattern, 400) <= bound for pattern in patterns)
    assert worst_gain(kp, kd, loop, (result.broken_at + 2,), 400) > bound


def test_a_command_at_time_zero_counts_as_a_lost_beacon(worst_gain):
    loop = Loop(time_gap=0.73, beacon_period=0.2, control_period=0.2)
    most, bound = certify(0.26, 2.73, loop).max_dropouts, math.sqrt(1 + loop.epsilon)
    assert worst_gain(0.26, 2.73, loop, (most,), 75) <= bound
    assert worst_gain(0.26, 2.73, loop, (most,), 75, first_tick=0) > bound
    assert worst_gain(0.26, 2.73, loop, (most - 1, *[most] * 20), 75, first_tick=0) <= bound
