"""The controller that both the ROS node and the offline simulator run."""

from __future__ import annotations

import math

from platoon_cacc.core.arithmetic import clip
from platoon_cacc.core.control.caution import Caution
from platoon_cacc.core.control.cruise import Cruise
from platoon_cacc.core.control.estimator import Estimator
from platoon_cacc.core.control.following import Following
from platoon_cacc.core.control.law import Output, Reading, filtered, spacing_errors, unfiltered
from platoon_cacc.core.control.laws.choice import BuiltIn, law_of
from platoon_cacc.core.control.laws.interface import Inputs
from platoon_cacc.core.control.lies import LieDetector
from platoon_cacc.core.control.limits import Limits
from platoon_cacc.core.control.load import Load
from platoon_cacc.core.control.matching import Matching
from platoon_cacc.core.control.modes import Mode, Reason, Situation, transition
from platoon_cacc.core.control.peers import Peers
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.control.spacing import Spacing
from platoon_cacc.core.control.standing import Standing
from platoon_cacc.core.control.trust import LinkTrust
from platoon_cacc.core.loop import filter_weight

BENCH = 60.0  # s for which the supervisor follows in place of a law that swings


class Controller:
    """One vehicle's law, under its supervisor. `place` is its number in the platoon.

    >>> from platoon_cacc.core.control.settings import ControllerSettings
    >>> controller = Controller(Setup(ControllerSettings(kp=0.2, kd=0.7)))
    >>> steady = Reading(20.0, 0.0, 16.0, 0.0, has_target=True, age=0.0)
    >>> round(controller.step(steady, held=0.705, link_age=0.0).command, 6)
    0.01
    """

    engaged: bool
    peers: Peers
    tells_motion: bool  # it keeps `peers` up, which it must if it or one behind hears motion
    _law: BuiltIn
    _listens: bool
    _hears_motion: bool
    _plain: bool
    _period: float
    _per_gain: float
    _ticks: int
    _filtered: float  # the state of the law's command filter
    _sent: float  # the last command, as the vehicle got it
    _benched_until: float
    _trusted: bool
    _mode: Mode
    _reason: Reason
    _ahead: Estimator
    _load: Load
    _lies: LieDetector
    _trust: LinkTrust
    _spacing: Spacing
    _following: Following
    _cruise: Cruise
    _standing: Standing
    _caution: Caution
    _limits: Limits
    _matching: Matching

    def __init__(self, setup: Setup, engaged: bool = True, place: int = 1) -> None:
        self.engaged, self._plain = engaged, setup.plain
        self._period = setup.controller.control_period
        self._law, self.peers = law_of(setup, place), Peers(setup, place)
        self._listens = self._law.hears != "nothing"
        self.tells_motion = self._hears_motion = self._law.hears == "motion"
        self._per_gain = 1 / setup.vehicle.gain
        self._ticks, self._filtered, self._trusted = 0, 0.0, True
        self._mode, self._reason, self._sent = Mode.COOPERATIVE, Reason.AT_NORMAL_GAP, 0.0
        self._ahead, self._lies, self._trust = (
            Estimator(setup),
            LieDetector(setup),
            LinkTrust(setup),
        )
        self._spacing, self._following = Spacing(setup, place), Following(setup)
        self._cruise, self._standing = Cruise(setup), Standing(setup)
        self._caution, self._limits = Caution(setup), Limits(setup)
        self._load, self._benched_until = Load(setup), 0.0
        self._matching = Matching(setup.controller, setup.vehicle)

    def retarget(self, setup: Setup) -> None:
        """Move smoothly to the time gap and the set speed of `setup`."""
        self._spacing.retarget(setup)
        self._cruise.retarget(setup)
        self._trust.retarget(setup)

    def step(self, reading: Reading, held: float, link_age: float) -> Output:
        """Advance one control period.

        `held` is the command in the last accepted beacon and `link_age` the time since it came.
        Before the first one they are 0 and either the time since a common start, or infinity.
        """
        now = self._ticks * self._period
        self._ticks += 1
        if self._plain:
            return self._unsupervised(reading, self._propose(reading, held, link_age))

        seen = self._estimate(now, reading)
        trusted = self._judge_link(now, seen, held, link_age)
        proposed = self._propose(reading, held, link_age)
        self._assess(now, reading, seen, trusted, held)
        self._mode, self._reason = transition(self._situation(now, reading))
        if not self.engaged:
            return self._disengaged(reading, seen)

        omega, wanted = self._command(now, reading, held, proposed)
        allowed = self._limit(reading, wanted)
        matched = self._matching.matched(allowed)
        ceiling = self._ceiling()
        command, allowed = min(matched, ceiling), min(allowed, ceiling)

        at_rest = self._standing.at_rest
        self._sent = command
        self._limits.record(allowed)
        self._caution.guard.record(0.0 if at_rest else command - self._load.command)
        limited = (allowed != wanted or command != matched) and self._mode != Mode.HOLD
        if at_rest:
            allowed = omega = 0.0
        return self._output(command, allowed, omega, seen, limited)

    def _estimate(self, now: float, reading: Reading) -> bool:
        """Take in the sensors, and return whether they see a vehicle ahead."""
        seen = self._standing.sees(now, reading, self._load.net())
        self._ahead.update(now, reading, seen)
        self._load.update(reading, self._limits.previous, self.engaged and not self._standing.blind)
        return seen

    def _judge_link(self, now: float, seen: bool, held: float, link_age: float) -> bool:
        if self._hears_motion:
            link_age = max(link_age, self.peers.leader.age)
            if self.peers.ahead.fresh:
                self._lies.check_speed(now, self._ahead, self.peers.ahead.speed)
        checkable = seen and self.engaged
        lying = self._lies.update(now, self._ahead, checkable, held, link_age, self._load.expected)
        return self._trust.update(now, link_age, lying) and self._listens

    def _propose(self, reading: Reading, held: float, link_age: float) -> float:
        """The law's own command. It is asked on every tick, so that its state keeps up."""
        peers, spacing = self.peers, self._spacing
        if self.tells_motion:
            peers.update(reading)
        proposed = self._law.command(
            Inputs(
                reading.speed,
                reading.acceleration,
                reading.gap,
                reading.gap_rate,
                spacing.standstill_gap,
                spacing.time_gap,
                self._filtered,
                peers.heard(peers.ahead, held, link_age),
                peers.heard(peers.leader, peers.leader.command, peers.leader.age),
            )
        )
        failed = self._standing.lawless or not math.isfinite(proposed)
        self._standing.lawless = failed and self.engaged
        return proposed

    def _assess(self, now: float, reading: Reading, seen: bool, trusted: bool, held: float) -> None:
        """Bring every part up to date with the estimate and the link."""
        ahead, spacing, settled = self._ahead, self._spacing, self._mode == Mode.COOPERATIVE
        following = settled or self._mode == Mode.FALLBACK or self._mode == Mode.REJOIN
        disturbed = ahead.is_new or trusted != self._trusted or not following
        self._trusted = trusted
        lost = self._listens and not trusted
        spacing.update(reading, ahead, trusted or (settled and not lost), lost, settled)
        self._cruise.update(now, reading)
        self._standing.update(now, reading, ahead, spacing, self._cruise.speed)
        if self._standing.released:
            # The brakes let go at once. The wait for the sensors has used up the filter's lag.
            self._limits.previous = max(self._limits.previous, 0.0)
            self._filtered = clip(held, 0.0, self._limits.highest) * trusted
            self._following.hold_back(now)
        if settled and self._limits.strained():
            self._benched_until = now + BENCH
        self._following.watch(now, spacing, disturbed)
        if ahead.is_new or not self.engaged:
            self._caution.forgive()
        if self._standing.at_rest:
            self._caution.relax(now)
        elif seen:
            self._caution.assess(now, reading, ahead, self._filtered, settled)
        elif self._caution.remember(now, min(self._sent, self._limits.previous)):
            self._cruise.driven_at(reading.speed)

    def _situation(self, now: float, reading: Reading) -> Situation:
        lost = self._listens and not self._trusted
        return Situation(
            disengaged=not self.engaged,
            blind=self._standing.blind,
            law_failed=self._standing.lawless,
            holding=self._standing.holding,
            emergency=self._caution.emergency,
            no_target=not reading.has_target,
            at_sight_speed=self._cruise.capped and self._cruise.by_range,
            at_set_speed=self._cruise.capped,
            contradicted=lost and self._trust.contradicted,
            link_lost=lost,
            law_swings=now < self._benched_until,
            new_time_gap=self._spacing.retargeted,
            gap_not_normal=not self._spacing.is_normal(),
            far=self._following.adjusting,
            weaker_brakes=self._spacing.for_brakes,
        )

    def _command(
        self, now: float, reading: Reading, held: float, proposed: float
    ) -> tuple[float, float]:
        """ω, and the command that is wanted: the law's if all is well, or else the supervisor's."""
        spacing, limits, previous = self._spacing, self._limits, self._filtered
        if self._mode == Mode.HOLD or self._mode == Mode.STOP:
            # The throttle shuts at once.
            self._filtered = limits.previous = min(limits.previous, 0.0)
            wanted = self._standing.command(limits.previous, held if self._trusted else 0.0)
            return wanted, wanted
        weight = filter_weight(spacing.filter, self._period)
        load = self._load.command
        wanted = proposed
        if self._mode != Mode.COOPERATIVE:
            ahead = held if self._trusted else self._ahead.acceleration * self._per_gain + load
            wanted = filtered(previous, self._following.step(spacing, ahead, load), weight)
        wanted = self._cruise.limit(now, reading, previous, wanted, spacing.filter, load)
        self._filtered = clip(wanted, limits.lowest, limits.highest)
        return unfiltered(previous, wanted, weight), wanted

    def _limit(self, reading: Reading, wanted: float) -> float:
        """A law that hears the vehicle ahead may be as brisk as that one. All else is gentle."""
        mode, early = self._mode, self._caution.early
        hears = mode == Mode.REJOIN and self._trusted and wanted <= early
        if mode == Mode.COOPERATIVE or hears or mode == Mode.EMERGENCY or self._standing.blind:
            return self._limits.brisk(min(wanted, early))
        return self._limits.gentle(min(wanted, early), reading.speed)

    def _ceiling(self) -> float:
        """The guard's braking goes past the matching, which is only there to be gentle."""
        ceiling = max(self._caution.ceiling, self._limits.lowest)
        return min(ceiling, self._sent) if self._mode == Mode.STOP else ceiling

    def _unsupervised(self, reading: Reading, proposed: float) -> Output:
        spacing, previous = self._spacing, self._filtered
        spacing.error, spacing.error_rate = spacing_errors(
            reading, spacing.standstill_gap, spacing.time_gap
        )
        if not self.engaged:
            self._mode, self._reason = Mode.OFF, Reason.DISENGAGED
            return self._disengaged(reading, True)
        self._mode, self._reason = Mode.COOPERATIVE, Reason.AT_NORMAL_GAP
        if self._standing.lawless:
            self._mode, self._reason = Mode.STOP, Reason.LAW_FAILED
            proposed = self._standing.ease_to_rest(reading.speed)
        self._filtered = proposed
        omega = unfiltered(previous, proposed, filter_weight(spacing.filter, self._period))
        return self._output(self._matching.matched(proposed), proposed, omega, True, False)

    def _disengaged(self, reading: Reading, seen: bool) -> Output:
        """Track what the driver does, so that engaging starts from it without a bump."""
        limits = self._limits
        actual = clip(reading.acceleration * self._per_gain, limits.lowest, limits.highest)
        self._filtered = self._sent = actual
        self._standing.let_go()
        self._cruise.driven_at(reading.speed)
        self._matching.matched(actual)
        self._caution.guard.record(actual)
        limits.record(actual)
        return self._output(actual, actual, actual, seen, False)

    def _output(
        self, command: float, announced: float, omega: float, seen: bool, limited: bool
    ) -> Output:
        spacing, law, own = self._spacing, self._law, self._following.law
        in_charge = self._mode == Mode.COOPERATIVE or self._mode == Mode.OFF
        return Output(
            command,
            announced,
            omega,
            spacing.error if seen else math.nan,
            spacing.error_rate if seen else math.nan,
            law.proportional if in_charge else own.proportional,
            law.derivative if in_charge else own.derivative,
            law.feedforward if in_charge else own.feedforward,
            spacing.time_gap,
            self._mode,
            self._reason,
            limited,
            Lapse.NONE,
            0.0,
        )
