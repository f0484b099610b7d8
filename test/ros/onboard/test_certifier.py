"""What a follower trusts while its time gap is changed. None of this needs ROS."""

import time
from dataclasses import replace

import pytest

from platoon_cacc.core.control.law import Reading
from platoon_cacc.jobs.prepare import with_certificate
from platoon_cacc.ros.onboard.certifier import Certifier
from platoon_cacc.ros.onboard.follower import Follower
from platoon_cacc.ros.settings import CaccSettings
from platoon_cacc.scenario.load import load_scenario


class Node:
    """Disengaged, behind a steady car. Time passes only in `drive`."""

    def __init__(self, **options):
        setup = load_scenario(**options).setups[1]
        self.first = replace(setup, supervisor=replace(setup.supervisor, time_gap_rate=0.5))
        self.follower, self.now = Follower(self.first, CaccSettings(), 0), 0.0
        self.log, self.proofs = [], []
        self.certifier = Certifier(self.follower, lambda *x: self.log.append(x), self.proofs.append)
        self.certifier.begin(prove=True)
        self.drive()

    @property
    def state(self):
        return self.follower.setup.time_gap, self.follower.setup.trusted_dropouts

    def ask(self, time_gap):
        law = replace(self.first.controller, time_gap=time_gap)
        self.certifier.ask(replace(self.first, controller=law))
        return self.state

    def await_proof(self):
        deadline = time.monotonic() + 90
        while "being proved" in self.certifier.status:
            assert time.monotonic() < deadline
            time.sleep(0.01)
            self.certifier.poll()
        return self.state

    def drive(self):
        while (self.follower.output and self.follower.output.time_gap) != self.state[0]:
            self.now = now = self.now + 0.01
            assert now < 300
            self.follower.measure(now, Reading(20.0, 0.0, 30.0, 0.0, True, 0.0))
            self.follower.hear(now, 0, round(now / 0.05), now, 0.0)
            self.follower.step(now)
            self.certifier.poll()
        return self.state


def delta(time_gap):
    return with_certificate(
        load_scenario(gains="retuned", time_gap=time_gap)
    ).certificate.max_dropouts


def test_trust_rises_only_once_a_gap_is_proved_and_reached():
    node, more, less = Node(gains="retuned"), delta(0.8), delta(0.6)
    assert 5 < less < 25 < more
    assert [node.ask(0.8), node.await_proof(), node.drive()] == [(0.8, 25), (0.8, 25), (0.8, more)]
    # Back to a gap that is known, at once and with its own Δ.
    assert [node.ask(0.7), node.drive()] == [(0.7, 25), (0.7, 25)]
    # A shorter one waits for its proof, and one that is replaced by another is never taken.
    assert [node.ask(0.5), node.ask(0.6)] == [(0.7, 25), (0.7, 25)]
    assert node.follower.setup.certificate_problems == []
    assert [node.await_proof(), node.drive()] == [(0.6, less), (0.6, less)]
    assert [node.ask(0.8), node.drive()] == [(0.8, less), (0.8, more)]
    assert len(node.proofs) == 2 and not any(warning for _, warning in node.log)


def test_a_first_time_gap_gets_its_own_delta_too():
    node = Node(gains="retuned", time_gap=0.8)
    assert node.await_proof() == (0.8, delta(0.8))


def test_if_the_proof_fails_the_gap_is_taken_but_not_certified():
    node = Node(gains="realistic")
    _, certified = node.state
    assert node.ask(1.3) == (1.3, certified)
    node.certifier._proving._child.kill()
    assert node.await_proof() == (1.3, 5)
    text, warning = node.log[-1]
    assert warning and "1.3 s cannot be proved: the prover ended with status -9" in text
    assert [node.drive(), node.ask(1.2), node.drive()] == [(1.3, 5), (1.2, 5), (1.2, certified)]


@pytest.mark.parametrize("options", [{"tau": 0.2}, {"law": "acc"}])
def test_a_loop_that_is_not_certified_stays_so(options):
    node = Node(**options)
    assert node.ask(2.0) == (2.0, 5) and "is not certified" in node.certifier.status
