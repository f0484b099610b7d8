"""The controller that both the ROS node and the offline simulator run. See docs/supervisor.md."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import larger, smaller
from platoon_cacc.core.control.estimate.own_motion import OwnMotion
from platoon_cacc.core.control.estimate.target import scan_of
from platoon_cacc.core.control.estimate.tracker import Tracker
from platoon_cacc.core.control.evidence import believed, evidence_of, guard_for, lapse_of
from platoon_cacc.core.control.law import Output, Reading
from platoon_cacc.core.control.laws.proposal import LawStage, Proposal
from platoon_cacc.core.control.link.monitor import LinkMonitor
from platoon_cacc.core.control.link.peers import Peers
from platoon_cacc.core.control.modes import Mode
from platoon_cacc.core.control.safety.guard import Guard
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.supervisor.matching import Matching
from platoon_cacc.core.control.supervisor.plain import Plain
from platoon_cacc.core.control.supervisor.supervisor import Decision, Supervisor


class Controller:
    """One vehicle's law, under its supervisor and its guard. `place` is its number in the platoon.

    >>> from platoon_cacc.core.control.settings import ControllerSettings
    >>> controller = Controller(Setup(ControllerSettings(kp=0.2, kd=0.7)))
    >>> steady = Reading(20.0, 0.0, 16.0, 0.0, has_target=True, age=0.0)
    >>> round(controller.step(steady, held=0.705, link_age=0.0).command, 6)
    0.01
    """

    engaged: bool
    peers: Peers
    tells_motion: bool  # it keeps `peers` up, which it must if it or one behind hears motion
    _own: OwnMotion
    _tracker: Tracker
    _link: LinkMonitor
    _law: LawStage
    _supervisor: Supervisor
    _matching: Matching
    _guard: Guard
    _plain: Plain
    _is_plain: bool
    _hears_motion: bool
    _period: float
    _ticks: int
    # All that passes from one tick's later stages to the next tick's earlier ones.
    _was_engaged: bool
    _announced: float  # the acceleration ahead
    _contradicted: bool
    _time_gap: float
    _tolerated_miss: float
    _filtered: float
    _command: float  # before the matching

    def __init__(self, setup: Setup, engaged: bool = True, place: int = 1) -> None:
        self.engaged = self._was_engaged = engaged
        self._law, self.peers = LawStage(setup, place), Peers(setup, place)
        self.tells_motion = self._hears_motion = self._law.hears == "motion"
        self._own, self._tracker = OwnMotion(setup), Tracker(setup)
        self._link = LinkMonitor(setup, listens=self._law.hears != "nothing")
        self._supervisor, self._guard = Supervisor(setup, place), guard_for(setup)
        self._matching = Matching(setup.controller, setup.vehicle, setup.initial_command)
        self._plain, self._is_plain = Plain(setup), setup.plain
        self._period, self._ticks = setup.controller.control_period, 0
        self._announced, self._contradicted = math.nan, False
        self._time_gap, self._tolerated_miss = setup.time_gap, setup.tolerated_miss
        self._filtered = self._command = setup.initial_command

    def retarget(self, setup: Setup) -> None:
        """Move smoothly to the time gap and the set speed of `setup`."""
        self._link.retarget(setup)
        self._supervisor.retarget(setup)

    def step(self, reading: Reading, held: float, link_age: float) -> Output:
        """Advance one control period.

        `held` is the command in the last accepted beacon and `link_age` the time since it came.
        Before the first one they are 0 and either the time since a common start, or infinity.
        """
        if self._is_plain:
            return self._unsupervised(reading, held, link_age)
        now, engaged, peers = self._ticks * self._period, self.engaged, self.peers
        self._ticks += 1
        if self._was_engaged and not engaged:  # whoever takes over can see the road
            self._tracker.forget_unseen()

        own = self._own.update(now, reading, self._command, engaged)
        target = self._tracker.update(scan_of(reading, own), self._announced, self._contradicted)
        evidence = evidence_of(reading, own, target, self._tolerated_miss)
        outlook = self._guard.observe(evidence, engaged)
        age = larger(link_age, peers.leader.age) if self._hears_motion else link_age
        speed = peers.ahead.speed if self._hears_motion and peers.ahead.fresh else math.nan
        link = self._link.update(now, engaged, own, target, held, age, speed)
        seen = believed(reading, own, target)
        law = self._propose(seen, link.command, link_age)
        decision = self._supervisor.decide(
            now, engaged, seen, own, target, link, law, outlook, self._filtered, self._command
        )
        # Braking for what is ahead goes past the matching, which is only there to be gentle.
        matched = self._matching.matched(decision.command)
        wanted = smaller(matched, decision.ceiling) if engaged else decision.command
        command = self._guard.limit(wanted, engaged)

        overruled = engaged and command < matched
        self._command = smaller(command, decision.command) if overruled else decision.command
        self._announced, self._contradicted = link.acceleration, link.contradicted
        self._time_gap, self._tolerated_miss = decision.goal.time_gap, decision.goal.tolerated_miss
        self._was_engaged, self._filtered = engaged, decision.filtered
        lapse = lapse_of(target, outlook) if engaged else Lapse.NONE
        known = target.exists and not own.stale
        return self._output(decision, command, overruled, known, lapse, outlook.assumed_braking)

    def _propose(self, reading: Reading, held: float, link_age: float) -> Proposal:
        peers = self.peers
        if self.tells_motion:
            peers.update(reading)
        ahead = peers.heard(peers.ahead, held, link_age)
        leader = peers.heard(peers.leader, peers.leader.command, peers.leader.age)
        return self._law.propose(
            self.engaged, reading, self._time_gap, self._filtered, ahead, leader
        )

    def _unsupervised(self, reading: Reading, held: float, link_age: float) -> Output:
        law = self._propose(reading, held, link_age)
        decision = self._plain.decide(self.engaged, reading, law, self._filtered)
        self._filtered = self._command = decision.command
        matched = self._matching.matched(decision.command)
        command = matched if self.engaged else decision.command
        return self._output(decision, command, False, True, Lapse.NONE, 0.0)

    def _output(
        self,
        decision: Decision,
        command: float,
        overruled: bool,
        known: bool,
        lapse: Lapse,
        assumed_braking: float,
    ) -> Output:
        terms, goal = decision.terms, decision.goal
        return Output(
            command,
            0.0 if decision.at_rest else self._command,
            0.0 if decision.at_rest else decision.omega,
            goal.error if known else math.nan,
            goal.error_rate if known else math.nan,
            terms.proportional,
            terms.derivative,
            terms.feedforward,
            goal.time_gap,
            decision.mode,
            decision.reason,
            (decision.limited or overruled) and decision.mode != Mode.HOLD,
            lapse,
            assumed_braking,
        )
