import doctest
import functools
from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.core.control.law import delay_margin
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop
from platoon_cacc.tuning import certify as certify_module
from platoon_cacc.tuning import search, storage
from platoon_cacc.tuning.certify import certify, largest
from platoon_cacc.tuning.check import check
from platoon_cacc.tuning.exact import ExactProver
from platoon_cacc.tuning.margins import margins
from platoon_cacc.tuning.search import tune
from platoon_cacc.tuning.settings import ProofSettings, SearchSettings
from platoon_cacc.tuning.time_gap import smallest_time_gap

QUICK = ProofSettings(effort="quick")
COARSE = SearchSettings(c1_points=18, c2_points=2)
DELAYED = Loop(actuator_delay=0.2, link_delay=0.02, control_period=0.01)
# Time gap, the paper's gains, then from an independent prototype with one storage matrix: their Δ,
# the outage that breaks them when it repeats, and Δ after retuning.
PROTOTYPE = [
    (0.4, 0.50, 1.73, 4, 5, 8),
    (0.5, 0.50, 1.73, 6, 7, 13),
    (0.6, 1.05, 3.23, 14, 16, 18),
    (0.7, 0.82, 2.60, 16, 18, 25),
    (0.8, 0.69, 2.25, 19, 20, 33),
    (0.9, 0.59, 1.97, 21, 23, 41),
    (1.0, 0.52, 1.78, 23, 26, 51),
    (1.1, 0.46, 1.62, 26, 28, 62),
]


@pytest.mark.exhaustive
@pytest.mark.parametrize(("time_gap", "kp", "kd", "proved", "periodic", "retuned"), PROTOTYPE)
def test_the_table(time_gap, kp, kd, proved, periodic, retuned):
    loop = Loop(time_gap=time_gap)
    assert ExactProver(kp, kd, loop).at_most(100) + 1 == periodic
    given, best = certify(kp, kd, loop), tune(loop)
    assert proved <= given.max_dropouts < given.broken_at <= given.max_dropouts + 2
    assert retuned <= best.max_dropouts == best.broken_at - 1
    assert check(given.certificate, given.proof) == check(best.certificate, best.proof) == []


def test_many_matrices_and_mixed_attacks_close_gaps():
    assert certify(0.82, 2.6).max_dropouts == certify(0.82, 2.6, None, QUICK).max_dropouts + 1 == 17
    mixed = certify(1.74, 5.09)
    assert (mixed.max_dropouts, mixed.broken_at) == (25, 26)
    assert len(set(mixed.attack)) > 1


def test_with_delay():
    assert 7 <= certify(0.82, 2.6, DELAYED, QUICK).max_dropouts < 10
    eager = certify(1.74, 5.09, DELAYED)
    assert (eager.max_dropouts, eager.broken_at) == (0, 1)
    assert "under the floor of 30°" in eager.warnings[0]
    best = tune(DELAYED, QUICK, COARSE)
    assert best.max_dropouts >= 8
    assert best.margins.phase >= 30


@pytest.mark.exhaustive
def test_the_tolerance_moves_smoothly_with_the_gains():
    loop = Loop(actuator_delay=0.2, link_delay=0.025, control_period=0.025)
    results = [certify(kp, 2.725 * kp + 0.35, loop, QUICK) for kp in np.arange(0.3, 0.95, 0.1)]
    assert abs(np.diff([result.max_dropouts for result in results])).max() <= 2
    assert all(result.broken_at - result.max_dropouts <= 3 for result in results)


@pytest.mark.parametrize(
    ("loop", "reason"),
    [
        (Loop(actuator_delay=0.3), "unstable with an actuator delay of 0.3 s"),
        (Loop(time_gap=0.1, link_delay=0.2), "string unstable even with no loss"),
    ],
)
def test_nothing_certified_comes_with_its_reason(loop, reason):
    result = certify(1.74, 5.09, loop)
    assert (result.max_dropouts, result.broken_at, result.certificate) == (None, 0, None)
    assert reason in result.reason


def test_a_delay_is_counted_in_ticks_and_says_so():
    result = certify(0.2, 0.7, Loop(actuator_delay=0.012, beacon_period=0.025), QUICK)
    assert result.certificate.control_period == pytest.approx(0.025 / 3)
    assert "none was given" in result.warnings[0]
    assert "rounded up to whole control periods: 0.0166667 s" in result.warnings[1]


def test_the_search_limit_is_not_passed_off_as_the_answer():
    result = certify(0.82, 2.6, settings=ProofSettings(search_limit=3))
    assert (result.max_dropouts, result.broken_at) == (3, None)
    assert "may be higher" in result.warnings[0]


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
def test_a_solver_takes_over_where_iteration_fails(monkeypatch, solver):
    monkeypatch.setattr(storage, "ROUNDS", 0)
    result = certify(0.2, 0.7, settings=ProofSettings(solver=solver))
    assert result.max_dropouts == 5
    assert check(result.certificate, result.proof) == []


def test_a_search_that_goes_wrong_is_neither_proof_nor_attack(monkeypatch):
    for name in ("by_length", "by_likeness", "by_solver"):
        monkeypatch.setattr(storage.StorageSearch, name, lambda *_: np.eye(4)[None])
    result = certify(0.2, 0.7, Loop(time_gap=0.4))
    assert result.max_dropouts is None
    assert result.broken_at > 0
    rescued = certify(0.2, 0.7)
    assert (rescued.method, rescued.max_dropouts) == ("paper", 1)


def test_limits_on_the_gains():
    free = tune(None, QUICK, COARSE)
    assert "delay margin is under 0.3 s" in free.warnings[0]
    capped = tune(None, QUICK, replace(COARSE, max_kd=2))
    assert capped.kd <= 2
    assert capped.warnings == ()
    floored = tune(None, replace(QUICK, min_delay_margin=0.4), COARSE)
    assert floored.margins.delay >= 0.4
    assert capped.max_dropouts < floored.max_dropouts < free.max_dropouts
    with pytest.raises(InputError, match="under the floor of 89°"):
        tune(None, ProofSettings(min_phase_margin=89))
    with pytest.raises(InputError, match="with this lag and these delays the slowest must be"):
        tune(Loop(actuator_delay=1.8), QUICK, SearchSettings(slowest_pole=-0.367))


@pytest.mark.parametrize(("kp", "kd"), [(0.2, 0.7), (1.74, 5.09)])
def test_the_delay_margin_is_where_the_vehicle_turns_unstable(kp, kd):
    assert margins(kp, kd, Loop()).delay == pytest.approx(delay_margin(kp, kd, 0.1), rel=1e-4)
    spare = margins(kp, kd, Loop(control_period=0.025, actuator_delay=0.1)).delay
    last = (0.1 + spare) // 0.025 * 0.025
    for delay, stable in ((last, True), (last + 0.025, False)):
        assert (
            ExactProver(kp, kd, Loop(control_period=0.025, actuator_delay=delay)).stable == stable
        )


def test_the_smallest_time_gap():
    solve = functools.partial(certify, 0.2, 0.7)
    found = smallest_time_gap(solve, 10, Loop(), QUICK)
    assert found.max_dropouts >= 10
    assert solve(Loop(time_gap=found.loop.time_gap - 0.01), QUICK).max_dropouts < 10
    never = smallest_time_gap(functools.partial(certify, 1, 9), 1, Loop(actuator_delay=0.2), QUICK)
    assert never.certificate is None
    assert "no time gap up to 10 s" in never.reason


@pytest.mark.parametrize("answer", range(-1, 41, 5))
def test_the_stride_search(answer):
    assert largest(lambda count: count <= answer, -1, 39) == answer


@pytest.mark.parametrize("module", [certify_module, search])
def test_the_examples_in_docstrings(module):
    failed, tried = doctest.testmod(module)
    assert tried
    assert not failed
