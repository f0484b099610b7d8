import cvxpy
import numpy as np
import pytest

from platoon_cacc.core.errors import InputError
from platoon_cacc.core.loop import Loop
from platoon_cacc.tuning import paper, sdp
from platoon_cacc.tuning.certify import certify
from platoon_cacc.tuning.check import check
from platoon_cacc.tuning.region import pole_locus
from platoon_cacc.tuning.search import tune
from platoon_cacc.tuning.settings import ProofSettings, SearchSettings

PAPER = ProofSettings(method="paper")
# Merco, Ferrante and Pisu: time gap, Δ, kp, kd.
PUBLISHED = [
    (0.4, 1, 0.50, 1.73),
    (0.5, 2, 0.50, 1.73),
    (0.6, 4, 1.05, 3.23),
    (0.7, 5, 0.82, 2.60),
    (0.8, 6, 0.69, 2.25),
    (0.9, 7, 0.59, 1.97),
    (1.0, 8, 0.52, 1.78),
    (1.1, 9, 0.46, 1.62),
]


@pytest.mark.exhaustive
@pytest.mark.parametrize("solver", ["clarabel", "scs"])
@pytest.mark.parametrize(("time_gap", "dropouts", "kp", "kd"), PUBLISHED)
def test_the_published_table(solver, time_gap, dropouts, kp, kd):
    result = tune(Loop(time_gap=time_gap), ProofSettings(method="paper", solver=solver))
    assert result.max_dropouts == dropouts
    assert result.kp == pytest.approx(kp, abs=0.02)
    assert result.kd == pytest.approx(kd, abs=0.06)
    assert check(result.certificate, result.proof) == []


@pytest.mark.parametrize(("time_gap", "dropouts"), [(0.7, 1), (0.5, 0), (0.4, None)])
def test_ploegs_gains_and_no_loss_is_not_the_same_as_nothing(time_gap, dropouts):
    result = certify(0.2, 0.7, Loop(time_gap=time_gap), PAPER)
    assert result.max_dropouts == dropouts
    assert bool(result.reason) == (dropouts is None) == (result.certificate is None)


@pytest.mark.parametrize("seed", range(6))
def test_the_estimate_is_where_the_solver_stops(seed):
    kp, kd, time_gap, tau, epsilon = np.random.default_rng(seed).uniform(
        [0.1, 1, 0.3, 0.05, 0.002], [1.5, 4, 2.5, 0.4, 0.1]
    )
    loop = {"time_gap": time_gap, "tau": tau, "epsilon": epsilon}
    longest, delta = paper.longest_stretch(kp, kd, Loop(**loop))

    def feasible(share, factor):
        one_stretch = Loop(**loop, beacon_period=share * longest)
        return paper.prove_with(kp, kd, one_stretch, 0, factor * delta, "clarabel")

    assert feasible(0.997, 1)
    assert not any(feasible(paper.ESTIMATE_SLACK, f) for f in (0.3, 0.7, 0.9, 1, 1.1, 1.4, 3))


@pytest.mark.parametrize(("tau", "pole", "damping"), [(0.1, -0.367, 0.7), (0.5, -0.6, 0.4)])
def test_every_candidate_has_its_poles_in_the_region(tau, pole, damping):
    locus = pole_locus(Loop(tau=tau), SearchSettings(slowest_pole=pole, min_damping=damping))
    assert [gains.branch for gains in locus].count("C2") == 13
    least_damping = {"C1": 1.0, "C2": 1.0}
    for kp, kd, branch in locus[1:]:  # the first has a double pole, which rounding splits
        poles = np.roots([tau, 1, kd, kp])
        assert poles.real.max() == pytest.approx(pole, abs=5e-3)
        least_damping[branch] = min(least_damping[branch], *(-poles.real / abs(poles)))
    assert least_damping == pytest.approx({"C1": damping, "C2": damping}, abs=1e-4)


@pytest.mark.parametrize("name", ["actuator_delay", "link_delay", "control_period"])
def test_it_refuses_what_it_cannot_model(name):
    with pytest.raises(InputError, match=f"cannot model {name}"):
        certify(0.2, 0.7, Loop(**{name: 0.01}), PAPER)


def test_a_solver_that_lies_proves_nothing(monkeypatch):
    monkeypatch.setattr(sdp, "most_positive", lambda *_: np.array([1, 0, 0, 0] * 2 + [1.0] * 3))
    assert certify(0.82, 2.6, settings=PAPER).max_dropouts is None


def test_a_solver_that_fails_is_neither_proof_nor_attack(monkeypatch):
    def fail(*_, **__):
        raise cvxpy.SolverError

    monkeypatch.setattr(cvxpy.Problem, "unpack_results", fail)
    result = certify(0.82, 2.6, settings=PAPER)
    assert (result.max_dropouts, result.broken_at) == (None, None)
