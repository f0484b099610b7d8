"""A wrongly wired or failing vehicle, in closed loop behind a target, on a realistic plant."""

import math
import random
from collections import deque
from dataclasses import replace

import pytest

from platoon_cacc.core.adapter.actuation import Actuation, State
from platoon_cacc.core.adapter.motion import Contradiction, MotionCheck
from platoon_cacc.core.adapter.perception import Perception
from platoon_cacc.core.adapter.publishers import Publishers
from platoon_cacc.core.control.controller import Controller
from platoon_cacc.core.control.law import Reading
from platoon_cacc.scenario.driver import load_car
from platoon_cacc.scenario.names import shipped_names

TICK = 0.02
CRUISE = {"car": 15.0, "small_car": 1.5, "turtlebot_humble": 0.2}


class Drive:
    """It has half as much lag again as it is told, and is wired as the node wires it.

    `wiring` multiplies what passes between the vehicle and the adapter, by name.
    """

    def __init__(self, preset, speed=0.0, measures_all=False, **sink):
        car = load_car(preset)
        law = replace(car.setup.controller, control_period=TICK, beacon_period=5 * TICK)
        self.setup, self.driver = replace(car.setup, controller=law), car.driver
        if measures_all:
            self.driver = replace(car.driver, acceleration=car.driver.speed)
            self.driver = replace(self.driver, range_rate=car.driver.speed)
        self.senses = Perception(self.driver, self.setup)
        self.actuation = Actuation(replace(car.driver.command, **sink), self.setup)
        self.controller = Controller(self.setup, engaged=False)
        self.cruise, self.dice = CRUISE[preset], random.Random(1)
        self.speed = self.fastest = self.speed_ahead = speed
        self.gap = self.closest = law.standstill_gap + law.time_gap * speed
        self.now = self.acceleration = 0.0
        self.pending = deque([None] * round(self.setup.vehicle.actuator_delay / TICK))
        self.run(1.0)

    def engage(self):
        self.controller.engaged = True
        return self

    def run(self, duration, ahead=0.0, slope=0.0, hung=False, **wiring):
        """The target accelerates by `ahead` times its cruising speed each second."""
        for _ in range(round(duration / TICK)):
            self.now += TICK
            before = self.speed_ahead
            self.speed_ahead = min(max(before + ahead * self.cruise * TICK, 0), self.cruise)
            reading = self._sense(wiring)
            if reading.age < math.inf and not hung:
                shown = reading._replace(age=99.0) if self.actuation.faulted else reading
                output = self.controller.step(shown, (self.speed_ahead - before) / TICK, 0.0)
                self.actuation.hear(self.now, self.controller.engaged, output.command)
            self.sent = self.actuation.step(self.now, reading, self.senses.speed(self.now), False)
            if self.actuation.state in (State.HALTED, State.TAKEN_OVER) and not hung:
                self.controller.engaged &= not self.actuation.faulted
            self._move(wiring.get("command", 1), slope)
        return self

    def _sense(self, wiring):
        now, senses, noise = self.now, self.senses, self.dice.gauss
        senses.take_speed(now, wiring.get("speed", 1) * self.speed + noise(0, self.cruise / 500))
        senses.take_acceleration(now, wiring.get("acceleration", 1) * self.acceleration)
        if round(now / TICK) % 5 == 0:
            echo = self.gap + noise(0, self.driver.range.noise) + self.driver.range.offset
            senses.take_echo(now - TICK, wiring.get("range", 1) * echo, 0.0)
            rate = self.speed_ahead - self.speed + noise(0, self.cruise / 150)
            senses.take_range_rate(now, wiring.get("range_rate", 1) * rate)
        return senses.reading(now)

    def _move(self, gain, slope):
        vehicle, lag = self.setup.vehicle, 1.5 * self.setup.vehicle.tau
        keeps = self.driver.command.speed_field and self.sent is None  # its last command
        self.pending.append(self.pending[-1] if keeps else self.sent)
        if (drive := self.pending.popleft()) is None:
            self.acceleration = 0.0
        elif self.driver.command.acceleration_field:
            wanted = gain * drive.acceleration + slope
            self.acceleration += (wanted - self.acceleration) * TICK / lag
            self.acceleration = max(self.acceleration, -self.speed / TICK)
        else:
            wanted = (gain * drive.speed - self.speed) / lag
            self.acceleration = min(max(wanted, -vehicle.max_braking), vehicle.max_acceleration)
        self.speed += self.acceleration * TICK
        self.gap += (self.speed_ahead - self.speed) * TICK
        self.fastest, self.closest = max(self.fastest, self.speed), min(self.closest, self.gap)

    def stands(self):
        return abs(self.speed) < self.cruise / 1000


@pytest.mark.parametrize(
    ("preset", "wiring", "found"),
    [
        *((preset, {"speed": -1}, Contradiction.BACKWARDS) for preset in CRUISE),
        ("small_car", {"command": -1}, Contradiction.BACKWARDS),
        ("car", {"speed": 3.6}, Contradiction.TOO_FAST),
        ("car", {"speed": 0}, Contradiction.STANDS),
        ("car", {"command": 0}, Contradiction.STANDS),
        ("car", {"acceleration": -1}, Contradiction.ACCELERATION),
        ("car", {"range_rate": -1}, Contradiction.RANGE_RATE),
    ],
)
def test_wrong_wiring_is_named_as_it_moves_off_and_it_stays_stopped(preset, wiring, found):
    drive = Drive(preset, measures_all=preset == "car", stay_stopped=False).engage()
    drive.run(14, ahead=0.15, **wiring)
    assert drive.actuation.contradiction is found
    assert drive.stands() and not drive.controller.engaged
    assert drive.fastest < drive.cruise and drive.closest > drive.setup.min_gap
    assert not drive.run(1).engage().run(1).actuation.contradiction


def test_a_speed_that_reads_too_little_is_caught_by_the_range():
    drive = Drive("small_car", speed=1.5)
    drive.gap, drive.speed_ahead = 6.0, 0.0
    drive.run(0.5, speed=0.3).engage().run(5, speed=0.3, command=1 / 0.3)
    assert drive.actuation.contradiction is Contradiction.CLOSING
    assert drive.stands() and drive.closest > drive.setup.min_gap


def test_brakes_that_do_nothing_are_named_and_stay_on():
    drive = Drive("car", speed=15.0).engage().run(4.5, ahead=-0.3, command=0)
    assert drive.actuation.contradiction is Contradiction.TOO_FAST
    assert drive.sent.acceleration == -drive.setup.vehicle.max_braking


def test_a_command_with_the_wrong_sign_is_not_answered_with_more_braking():
    drive = Drive("car").engage().run(6, command=-1)
    assert drive.actuation.contradiction is Contradiction.BRAKING_DRIVES
    assert drive.sent == (0, 0) and drive.fastest < 6


def test_a_vehicle_that_seems_to_reverse_is_left_to_whoever_drives_it():
    drive = Drive("car", speed=15.0).run(1, speed=-1).engage().run(1, speed=-1)
    assert (drive.speed, drive.sent, drive.controller.engaged) == (15, None, False)
    assert drive.actuation.contradiction is Contradiction.BACKWARDS


@pytest.mark.parametrize(
    ("preset", "flaws"),
    [
        ("car", {"slope": 0.8, "command": 1.2}),
        ("car", {"slope": -0.8, "command": 0.8, "speed": 0.9}),
        ("small_car", {"command": 1.1}),
        ("turtlebot_humble", {"command": 0.9}),
    ],
)
def test_a_slope_a_wrong_model_and_a_cut_in_are_no_contradiction(preset, flaws):
    drive = Drive(preset).engage().run(12, ahead=0.12, **flaws)
    drive.gap *= 0.6
    drive.run(4, **flaws).run(8, ahead=-0.25, **flaws).run(8, ahead=0.1, **flaws)
    assert drive.actuation.state is State.FOLLOWING and drive.speed > drive.cruise / 5


def test_the_noise_of_raw_ranges_is_no_contradiction():
    setup, noise = load_car("car").setup, random.Random(0).gauss
    check = MotionCheck(replace(setup, sensor=replace(setup.sensor, gap_noise=0.5)))
    for now in (tick / 20 for tick in range(12_000)):  # ten minutes in which the gap opens slowly
        reading = Reading(20.0, 0.0, 30 + 0.4 * now + noise(0, 0.5), 0.4, True, 0.0)
        assert check.step(now, reading, 0.0) is None


@pytest.mark.parametrize("preset", ["car", "small_car"])
@pytest.mark.parametrize("fault", [{"range": math.nan}, {"speed": math.nan}, {"hung": True}])
def test_after_a_fault_it_stays_stopped_until_it_is_engaged_again(preset, fault):
    duration = 8 if "hung" in fault else 1.2
    drive = Drive(preset, CRUISE[preset]).engage().run(1).run(duration, **fault).run(8)
    assert drive.stands() and not drive.controller.engaged
    assert drive.sent is None if preset == "small_car" else drive.sent.acceleration < 0
    assert drive.engage().run(3).speed > drive.cruise / 10

    drive = Drive(preset, CRUISE[preset], stay_stopped=False).engage().run(1)
    assert drive.run(duration, **fault).run(4).speed > drive.cruise / 10


def test_a_person_can_take_the_vehicle_during_that_stop_by_disengaging():
    drive = Drive("car", 15.0).engage().run(1).run(1, range=math.nan)
    assert drive.actuation.state is State.HALTING
    drive.controller.engaged = False
    assert drive.run(0.1, range=math.nan).sent is None


@pytest.mark.parametrize("preset", shipped_names("drivers"))
def test_every_preset_stays_stopped(preset):
    assert load_car(preset).driver.command.stay_stopped


@pytest.mark.parametrize(
    ("preset", "topic", "field", "value"),
    [
        ("autoware", "control/current_gate_mode", "data", "1"),
        ("autoware", "control/command/emergency_cmd", "emergency", "true"),
        ("carla", "vehicle_control_manual_override", "data", "true"),
        ("dataspeed", "ulc/report", "preempted", "true"),
        ("dataspeed", "ulc/report", "timeout", "true"),
    ],
)
def test_a_preset_knows_how_its_stack_takes_over(preset, topic, field, value):
    signs = {(each.topic, each.field): each for each in load_car(preset).driver.takeover}
    assert value in signs[topic, field].values
    assert (signs[topic, field].after is not None) == (field == "timeout")


def test_the_presets_keep_to_their_stacks():
    autoware = load_car("autoware")
    assert autoware.driver.command.max_speed <= 25
    assert max(autoware.setup.vehicle.max_braking, autoware.setup.supervisor.max_jerk) <= 4.5
    assert load_car("f1tenth").driver.speed.scale == -1
    assert load_car("turtlebot_jazzy").driver.command.dead_man


@pytest.mark.parametrize("numbered", [True, False], ids=["Jazzy", "Humble"])
@pytest.mark.parametrize(
    ("old_ends", "old_is_back", "several"),
    [(9, math.inf, [False, False]), (math.inf, 0, [True, True]), (9, 14, [False, True])],
    ids=["a restart", "a second car", "the old one was only out of reach"],
)
def test_only_live_publishers_count(numbered, old_ends, old_is_back, several):
    publishers, verdicts = Publishers(), []
    for tick in range(450):
        now, listed = tick / 10, 1 + (tick >= 100)
        listed -= now > 29 and old_is_back == math.inf
        if tick % 10 == 5:
            publishers.count(now, listed)
        old = [tick] * (now < old_ends or now > old_is_back)
        for number in old + [tick - 100] * (tick >= 100):
            publishers.heard(now)
            if listed > 1 and tick >= 105:
                publishers.numbered(now, number if numbered else None)
        verdicts.append(publishers.are_several(now))
    assert [any(verdicts[:140]), verdicts[-1]] == several
