"""Ranges of cars that are alike, jitter, a fresher own speed and the first link. The attacks are a
sample of `benchmarks/certificates.py`."""

import math
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from platoon_cacc.core.loop import Loop
from platoon_cacc.jobs.certify import certify
from platoon_cacc.scenario.gains import read_gains
from platoon_cacc.tuning.check import check
from platoon_cacc.tuning.proofs import unpack
from platoon_cacc.tuning.robust.envelope import Envelope
from platoon_cacc.tuning.robust.pair import Pair, Sampled
from platoon_cacc.tuning.search import tune
from platoon_cacc.tuning.settings import ProofSettings, SearchSettings

ROOT = Path(__file__).parents[2]
FROZEN = ROOT / "test" / "formats" / "v3" / "gains.yaml"
ATTACK = runpy.run_path(str(ROOT / "benchmarks" / "certificates.py"))


@pytest.mark.parametrize("seed", [2])
def test_the_worst_attack_on_the_real_controller_stays_within_each_bound(seed):
    loop = ATTACK["random_loop"](seed)
    for name in ("slowest_pole", "c1_points", "c2_points"):
        del loop[name]
    result = replace(certify(0.15, 0.7, effort="quick", **loop), slowest_pole=-0.3)
    assert result.loop.alike and result.loop.link_jitter and result.loop.speed_latency == 0
    cars = [ATTACK["Cars"](result, np.array([1, 1, 1, 1, 1, 0]), np.zeros(6))]
    most, bound, worst = result.max_dropouts, math.sqrt(1.01), ATTACK["worst_gain"]
    assert worst(cars, most, "command") <= bound < worst(cars, result.broken_at + 1, "command")
    assert bound < worst(cars, most, "follower") <= result.first_link_gain


def test_a_claim_that_is_widened_fails():
    file = read_gains(FROZEN)
    claim = replace(file.certificate, broken_at=None)
    alone = replace(claim, first_link_gain=None)
    edits = [{"alike": False}, {"sensor_wait": 0.3}, {"speed_latency": 0.6}, {"link_delay": 0.3}]
    assert [edit for edit in edits if not check(replace(alone, **edit), file.proof)] == []
    assert check(replace(claim, first_link_gain=1.1), file.proof) == [
        "the stored matrices do not prove first_link_gain = 1.1"
    ]
    assert check(claim, {key: x for key, x in file.proof.items() if key != "first_link_storage"})


def test_the_links_half_of_a_proof_holds_for_late_beacons_played_tick_by_tick():
    file, ticks, rng = read_gains(FROZEN), 4, np.random.default_rng(0)
    most, jitter, proof = file.certificate.max_dropouts, file.certificate.jitter_ticks, file.proof
    envelope, weights = Envelope(proof["poles"], 0.025), np.array(proof["weights"])
    (step, terms), storage = envelope.tick(), unpack(proof["storage"], envelope.states)
    supply = np.tensordot(weights, terms, 1)

    def most_gained(outages, lates):
        """The envelope's sum plus what is stored at the end, for the worst w of unit norm."""
        sent = np.cumsum([0, *(ticks * (outages + 1))])
        arrivals = dict(zip(sent[:-1] + lates, sent, strict=False))
        state, held = np.zeros((envelope.states, sent[-1])), np.zeros(sent[-1])
        total, commands = np.zeros((sent[-1], sent[-1])), []
        for tick, w in enumerate(np.eye(sent[-1])):
            commands.append(state[0])
            held = commands[arrivals[tick]] if tick in arrivals else held
            both = np.vstack([state[:-1], held - state[0], w])
            total, state = total + both.T @ supply @ both, step @ both
        return max(np.linalg.eigvalsh(total + state.T @ x @ state)[-1] for x in storage)

    longest, latest = np.full(8, most), np.full(8, jitter)
    mixed = [(rng.choice([0, 1, most], 8), rng.integers(jitter + 1, size=8)) for _ in range(6)]
    assert all(most_gained(*each) < 0 for each in ((longest, latest), *mixed))
    assert most_gained(longest, latest + ticks) > 0
    assert envelope.outlasts(weights, storage, ticks, most, jitter)
    assert not envelope.outlasts(weights, storage, ticks, most, jitter + 1)


@pytest.mark.parametrize("every", [(2,), (5,), (6, 2), (6, 3)])
def test_the_priced_bound_on_sampling_holds_for_every_signal(every):
    """Over 60 ticks that repeat, with the second sampler on another phase."""
    pair = Pair.of(0.2, 0.7, Loop(control_period=0.01, sensor_period=0.01 * every[0]))
    tick = np.arange(60)
    angle = 2 * np.pi * (tick + 0.37) / 60
    parts = [Sampled(0, 0, 0, m) for m in every]
    price, worths = pair.priced(abs((angle + np.pi) % (2 * np.pi) - np.pi), parts, (2.0, 50.0))
    waves, delta = np.exp(1j * np.outer(tick, angle)), abs(np.exp(1j * angle) - 1) / 0.01
    blocks = []
    for phase, (m, worth) in enumerate(zip(every, worths, strict=True)):
        held = np.exp(-1j * np.outer((tick + phase) % m, angle))
        rho = np.linalg.solve(waves, waves * (held - held[:m].mean(axis=0)))
        blocks.append(np.sqrt(price)[:, None] * rho / (np.sqrt(worth) * delta))
    assert 0.7 < np.linalg.norm(np.hstack(blocks), 2) <= 1


def test_tune_takes_softer_gains_where_they_certify_much_more():
    ranges = {"tau": 0.45, "tau_min": 0.35, "actuator_delay": 0.35, "actuator_delay_min": 0.25}
    loop = Loop(1.2, link_delay=0.02, sensor_latency=0.1, control_period=0.01, **ranges)
    result = tune(loop, ProofSettings(effort="quick"), SearchSettings(c1_points=5, c2_points=0))
    assert (result.max_dropouts, result.slowest_pole) == (6, -0.122)
    assert (result.quicker[0].slowest_pole, result.quicker[0].max_dropouts) == (-0.367, 2)
