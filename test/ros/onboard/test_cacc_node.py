"""The CACC node by itself, as it runs in a car."""

import math
import os
import time
from dataclasses import replace
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from std_srvs.srv import Trigger

from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.control.safety.lapse import Lapse
from platoon_cacc.core.errors import InputError
from platoon_cacc.msg import (
    Beacon,
    Command,
    ControllerStatus,
    Guarantee,
    Measurement,
    Motion,
    Reception,
)
from platoon_cacc.ros.onboard.controller import CaccNode
from platoon_cacc.ros.settings import setup_parameters
from platoon_cacc.ros.support import qos
from platoon_cacc.ros.support.stamps import to_stamp
from platoon_cacc.scenario.claims import parse_claim
from platoon_cacc.scenario.gains import gains_text, read_gains
from platoon_cacc.scenario.load import load_scenario
from platoon_cacc.scenario.names import shipped_file, shipped_names
from platoon_cacc.tuning.check import check

GAINS = shipped_file("paper", "gains")
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Car:
    """Plays the sensors of vehicle 2 and the beacons of the one ahead, whose clock is years off."""

    def __init__(self, probe):
        self.probe = probe
        self.measurement = Measurement(speed=20.0, acceleration=0.5, has_target=True, gap=16.0)
        self.beacon = Beacon(sender=1, command=0.25)
        self.clock_offset = 10**17
        self.commands = probe.listen(Command, "/vehicle_2/command")
        self.statuses = probe.listen(ControllerStatus, "/vehicle_2/status")
        self.beacons = probe.listen(Beacon, "/vehicle_2/beacon")
        self.diagnostics = probe.listen(DiagnosticArray, "/diagnostics")
        self._sensor = probe.node.create_publisher(Measurement, "/vehicle_2/measurement", 1)
        self._radio = probe.node.create_publisher(Beacon, "/vehicle_2/beacon_in", 1)
        self._began = time.monotonic()

    def switch_on(self):
        self.probe.node.create_timer(0.05, self._publish)

    def _publish(self):
        self._sensor.publish(self.measurement)
        self.beacon.sequence = round((time.monotonic() - self._began) / 0.05)
        self.beacon.header.stamp = to_stamp(time.monotonic_ns() + self.clock_offset)
        self._radio.publish(self.beacon)

    def ask(self, service):
        return self.probe.call(Trigger, f"/vehicle_2/{service}")

    def until_status(self, **wanted):
        def fits():
            return self.statuses and all(getattr(self.statuses[-1], k) == wanted[k] for k in wanted)

        self.probe.until(fits)
        return self.statuses[-1]

    def until_health(self, part, level, words):
        def said():
            newest = self.diagnostics[-1].status if self.diagnostics else []
            wanted = (f"/vehicle_2/cacc: {part}", level)
            return any((s.name, s.level) == wanted and words in s.message for s in newest)

        self.probe.until(said)


def test_a_drive_with_faults(start_node, probe):
    car = Car(probe)
    node = start_node(
        "onboard.controller", "-r", "__ns:=/vehicle_2", "--params-file", GAINS, time_gap=1
    )
    refusal = car.ask("engage")
    assert not refusal.success and "/vehicle_2/measurement" in refusal.message
    assert "time_gap is 1, but the certificate is for 0.7" in node.err

    car.measurement.gap = 22.0
    heard = probe.listen(Reception, "/vehicle_2/heard")
    car.switch_on()
    car.until_status(mode=Mode.OFF, command=0.5)
    probe.until(lambda: len(car.beacons) > 2)
    assert not any(command.engaged for command in car.commands)
    assert {(beacon.sender, beacon.command) for beacon in car.beacons} == {(2, 0.5)}
    probe.until(lambda: sum(each.accepted for each in heard) > 2)
    assert "it hears vehicle 1" in node.err

    assert car.ask("engage").success
    first = probe.until(lambda: next((each for each in car.commands if each.engaged), None))
    assert first.acceleration == pytest.approx(0.5, abs=0.3)  # it takes over from the driver
    status = car.until_status(mode=Mode.COOPERATIVE, feedforward=0.25)
    assert status.omega == pytest.approx(status.proportional + status.derivative + 0.25)

    car.clock_offset, car.beacon.command = 10**15, 0.125
    car.until_status(feedforward=0.125)
    car.beacon.sender = 7
    car.until_status(mode=Mode.FALLBACK)
    car.until_health("link", ERROR, "from the wrong sender")
    car.until_health("sensor", OK, "arrive")

    car.measurement.speed = math.nan
    car.until_status(mode=Mode.STOP, command=-3.0)
    car.until_health("sensor", ERROR, "speed is nan")
    assert all(math.isfinite(command.acceleration) for command in car.commands)

    assert car.ask("disengage").success
    probe.until(lambda: not car.commands[-1].engaged)
    assert not car.ask("engage").success
    node.ctrl_c()
    node.ctrl_c()
    assert node.finish() == 0


def test_the_time_gap_and_the_set_speed_change_while_it_drives(start_node, probe):
    def change(name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return probe.call(SetParameters, "/vehicle_2/cacc/set_parameters", parameters=parameters)

    def link(key):
        pairs = (pair for each in car.diagnostics for pair in each.status[0].values)
        return [pair.value for pair in pairs if pair.key == key]

    gains = shipped_file("default", "gains")
    car, where = Car(probe), ("-r", "__ns:=/vehicle_2", "--params-file", gains)
    car.measurement.acceleration = car.beacon.command = 0.0
    node = start_node("onboard.controller", *where, start_engaged=True)
    proofs = probe.listen(String, "/vehicle_2/certificate", qos.CHANGES)

    def move():
        """Behind a vehicle that keeps its 20 m/s."""
        m = car.measurement
        m.acceleration = car.commands[-1].acceleration if car.commands else 0.0
        m.speed += 0.05 * m.acceleration
        m.gap, m.gap_rate = m.gap + 0.05 * (20 - m.speed), 20 - m.speed

    probe.node.create_timer(0.05, move)
    car.switch_on()
    car.until_status(mode=Mode.COOPERATIVE, time_gap=0.7)
    assert not change("kp", 1.0).results[0].successful
    assert all(change("time_gap", each).results[0].successful for each in (0.9, 0.72))
    car.until_status(time_gap=0.72)
    assert len({status.time_gap for status in car.statuses}) > 5
    probe.until(lambda: proofs)
    claim, _, warning = parse_claim(proofs[-1].data, "the topic")
    assert (claim.time_gap, warning) == (0.72, "") and claim.max_dropouts >= 17
    delta = claim.max_dropouts
    said = f"0.72 s is certified for Δ = {delta}; it trusts the link for {delta} lost"
    probe.until(lambda: said in link("trust")[-1] and said in node.err)
    assert "0.72 s is being proved; meanwhile it is not certified" in node.err
    assert min(map(int, link("trusted dropouts"))) >= 17
    assert change("supervisor.set_speed", 15).results[0].successful
    probe.until(lambda: car.statuses[-1].mode == Mode.CRUISE and car.statuses[-1].command < 0)

    assert change("time_gap", 9.0).results[0].successful  # a proof of many seconds
    (prover,) = Path(f"/proc/{node.pid}/task/{node.pid}/children").read_text().split()
    assert os.getpriority(os.PRIO_PROCESS, int(prover)) > 0
    node.kill()
    probe.until(lambda: has_ended(prover))


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except OSError:
        return True


def test_a_node_checks_the_proof_and_shows_it(probe, tmp_path):
    true = read_gains("ploeg")
    raised = replace(true.certificate, max_dropouts=40, broken_at=41).sealed()
    for claim, proof in ((raised, true.proof), (true.certificate, {})):
        (tmp_path / "gains.yaml").write_text(gains_text(claim, proof))
        node = make(probe, "--params-file", str(tmp_path / "gains.yaml"))
        assert node._follower.setup.trusted_dropouts == true.certificate.max_dropouts
        assert node._follower.setup.certificate_problems == []
        assert node.get_parameter("certificate.max_dropouts").value == true.certificate.max_dropouts
        shown = {key: each.value for key, each in node.get_parameters_by_prefix("proof").items()}
        assert check(true.certificate, shown) == []
        node.destroy_node()


OWN_LAW = """
from platoon_cacc.laws import Law

class Echo(Law):
    def command(self, now):
        self.proportional, self.derivative = now.ahead.speed, now.leader.speed
        return 1 / (now.leader.acceleration - 1) + 1
"""


def test_an_own_law_hears_motion_and_comes_only_from_the_command_line(start_node, probe, tmp_path):
    (tmp_path / "echo.py").write_text(OWN_LAW)
    (tmp_path / "bad.py").write_text("open('ran', 'w')")
    (tmp_path / "gains.yaml").write_text("/**: {ros__parameters: {kp: 1, kd: 2, law_file: bad.py}}")
    refused = start_node("onboard.controller", "--params-file", "gains.yaml")
    car, where = Car(probe), ("-r", "__ns:=/vehicle_2", "--params-file", GAINS)
    car.measurement.acceleration = car.beacon.command = 0.0
    node = start_node("onboard.controller", *where, law_file="echo.py", start_engaged=True)
    said = {"motion": Motion(sender=1, speed=20.125), "leader": Motion(sender=0, speed=20.25)}
    radios = {key: probe.node.create_publisher(Motion, f"/vehicle_2/{key}_in", 1) for key in said}

    def tell():
        for key, motion in said.items():
            motion.header, motion.sequence = car.beacon.header, car.beacon.sequence
            radios[key].publish(motion)

    car.switch_on()
    probe.node.create_timer(0.05, tell)
    told = probe.listen(Motion, "/vehicle_2/motion")
    car.until_status(mode=Mode.COOPERATIVE, proportional=20.125, derivative=20.25)
    probe.until(lambda: told and abs(told[-1].position + 16) < 3)
    assert (told[-1].sender, told[-1].speed) == (2, 20)
    said["motion"].speed = math.nan
    car.until_status(mode=Mode.FALLBACK)
    said["leader"].acceleration = 1.0
    car.until_status(mode=Mode.STOP, reason=Reason.LAW_FAILED)
    assert "ZeroDivisionError" in node.err
    assert refused.finish() == 2 and "cannot name Python code" in refused.err
    assert not (tmp_path / "ran").exists()


def test_it_follows_a_simulated_clock_through_jumps_and_a_pause(start_node, probe):
    car, now = Car(probe), [1000 * 10**9]
    clock = probe.node.create_publisher(Clock, "/clock", 1)

    def advance():
        now[0] += 10**7
        clock.publish(Clock(clock=to_stamp(now[0])))

    ticking = probe.node.create_timer(0.01, advance)
    car.switch_on()
    start_node("onboard.controller", "-r", "__ns:=/vehicle_2", kp=1, kd="3e0", use_sim_time=True)
    for second in (1000, 5000, 10):
        now[0] = second * 10**9
        car.statuses.clear()
        probe.until(
            lambda s=second: sum(0 <= m.header.stamp.sec - s < 900 for m in car.statuses) > 30
        )
    assert car.statuses[-1].link_age < 1
    sequences = [beacon.sequence for beacon in car.beacons]
    assert sequences == sorted(set(sequences)) and sequences[-1] < 2000
    ticking.cancel()
    car.until_health("mode", ERROR, "/clock stands still")
    assert not car.ask("engage").success


def make(probe, *arguments, **values):
    overrides = [Parameter(name, value=value) for name, value in values.items()]
    return CaccNode(
        context=probe.context, cli_args=["--ros-args", *arguments], parameter_overrides=overrides
    )


def test_a_lapse_is_published_and_diagnosed(probe, monkeypatch):
    car, says = Car(probe), {"lapse": Lapse.NONE, "assumed_braking": 9.0}
    node = make(probe, "-r", "__ns:=/vehicle_2", "--params-file", str(GAINS), start_engaged=True)
    controller, step = node._follower.controller, node._follower.controller.step
    monkeypatch.setattr(controller, "step", lambda *inputs: step(*inputs)._replace(**says))
    probe.executor.add_node(node)
    car.switch_on()
    car.until_health("guard", OK, "meets all")
    says.update(lapse=Lapse.TOO_CLOSE, assumed_braking=4.0)
    car.until_health("guard", WARN, "nearer than the guard allows")
    reports = probe.listen(Guarantee, "/vehicle_2/guarantee", qos.CHANGES)  # late, yet it has all
    probe.until(lambda: sum(each.lapse == Guarantee.LAPSE_TOO_CLOSE for each in reports) > 1)
    found = [(each.vehicle, each.lapse, each.assumed_braking) for each in reports]
    assert (found[0], found[-1]) == ((2, Lapse.NONE, 9), (2, Lapse.TOO_CLOSE, 4))
    assert len(reports) < len(car.statuses) / 5
    assert all(getattr(Guarantee, f"LAPSE_{each.name}") == each for each in Lapse)
    node.destroy_node()


def test_a_start_on_a_slope_reaches_the_node(probe):
    setup = replace(load_scenario().setups[1], initial_command=0.75, initial_beacon=-0.5)
    node = make(probe, **setup_parameters(setup))
    told = node._follower.setup
    assert (told.initial_command, told.initial_beacon) == (0.75, -0.5)
    node.destroy_node()


def test_every_shipped_gains_file_loads_as_it_is(probe):
    for name in shipped_names("gains"):
        node = make(probe, "--params-file", str(shipped_file(name, "gains")), standstill_gap=3)
        assert node.get_parameter("kp").value == node.get_parameter("certificate.kp").value
        assert node.get_parameter("standstill_gap").type_ == Parameter.Type.DOUBLE
        assert not node.set_parameters_atomically([Parameter("kp", value=1.0)]).successful
        problems = node._follower.setup.certificate_problems
        assert not any("edited" in problem for problem in problems)
        node.destroy_node()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"time_gapp": 1.0}, "did you mean 'time_gap'"),
        ({"supervisor.set_sped": 1.0}, "did you mean 'supervisor.set_speed'"),
        ({"time_gap": -0.7}, "time_gap must be from"),
        ({"kp": math.nan}, "kp must be a finite number"),
        ({"kp": [1.0]}, "kp must be a single value"),
        ({"kd": 0.01}, "unstable"),
        ({"format_version": 99}, "format_version is 99"),
    ],
)
def test_bad_parameters_are_named(values, message, probe):
    with pytest.raises(InputError, match=message):
        make(probe, "--params-file", str(GAINS), **values)


@pytest.mark.parametrize(
    ("arguments", "message"), [((), "no gains"), (("--params-file", "bad.yaml"), "bad.yaml")]
)
def test_it_refuses_to_start(arguments, message, start_node, tmp_path):
    (tmp_path / "bad.yaml").write_text("kp: [")
    node = start_node("onboard.controller", *arguments)
    assert node.finish() == 2
    assert message in node.err
