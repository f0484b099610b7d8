"""Perception, the controller and actuation in closed loop, on each shipped preset's own numbers."""

import math
import random
from collections import deque
from dataclasses import replace

import pytest

from platoon_cacc.core.adapter.actuation import Actuation
from platoon_cacc.core.adapter.perception import Perception
from platoon_cacc.core.control.controller import Controller
from platoon_cacc.core.control.modes import Mode
from platoon_cacc.scenario.driver import load_car

pytestmark = pytest.mark.exhaustive
TICK = 0.01
# Cruising speed, and ticks between two speeds and between two ranges.
PRESETS = {
    "car": (25.0, 2, 5),
    "autoware": (24.0, 2, 5),
    "dataspeed": (25.0, 2, 5),
    "small_car": (1.5, 2, 10),
    "f1tenth": (2.5, 2, 3),
    "turtlebot_humble": (0.2, 5, 20),
}


class Vehicle:
    """A lag and a delay, before either an acceleration or a speed loop."""

    def __init__(self, car, position, speed):
        self.car, self.position, self.speed, self.acceleration = car, position, speed, 0.0
        self.perception = Perception(car.driver, car.setup)
        self.actuation = Actuation(car.driver.command, car.setup)
        self.controller = Controller(car.setup, engaged=False)
        # Autoware's gate limits the jerk, for which its preset has a longer delay.
        gated = car.path.stem == "autoware"
        delay = 0.15 if gated else car.setup.vehicle.actuator_delay
        self.jerk, self.passed = 4.5 if gated else math.inf, 0.0
        self.pending = deque([None] * round(delay / TICK))
        self.drive, self.announced, self.modes, self.speeds = None, 0.0, [], []
        self.top_speed = math.inf

    def move(self):
        limits = self.car.setup.vehicle
        self.pending.append(self.drive)
        if (drive := self.pending.popleft()) is None:
            self.acceleration = 0.0
        elif self.car.driver.command.acceleration_field:
            step = self.jerk * TICK
            self.passed += min(max(drive.acceleration - self.passed, -step), step)
            self.acceleration += (self.passed - self.acceleration) * TICK / limits.tau
        else:
            wanted = (drive.speed - self.speed) / limits.tau
            self.acceleration = min(max(wanted, -limits.max_braking), limits.max_acceleration)
        self.speed += self.acceleration * TICK
        if self.speed <= 0:
            self.speed = self.acceleration = 0.0
        elif self.speed > self.top_speed:
            self.speed, self.acceleration = self.top_speed, 0.0
        self.position += self.speed * TICK
        self.speeds.append(self.speed)


def drive(preset, leader, duration, link_until=math.inf, killed=None, speed=None, flat_out=False):
    """A leader whose command is `leader(time)`, and three followers. Returns them and the gaps.

    With `flat_out` they take speed commands, and the first follower can go no faster than it does.
    """
    car, dice = load_car(preset), random.Random(1)
    if flat_out:
        sink = replace(car.driver.command, speed_field="speed", acceleration_field=None)
        car = replace(car, driver=replace(car.driver, command=sink))
    cruise, speed_every, range_every = PRESETS[preset]
    speed = cruise if speed is None else speed
    law, sensor = car.setup.controller, car.driver.range
    spacing = law.standstill_gap + law.time_gap * speed
    string = [Vehicle(car, -number * spacing, speed) for number in range(4)]
    if flat_out:
        string[1].top_speed = speed
    heard, gaps = [(0.0, 0.0)] * 4, []
    for tick in range(round(duration / TICK)):
        now = tick * TICK
        gaps.append([string[n - 1].position - string[n].position for n in (1, 2, 3)])
        for number, vehicle in enumerate(string):
            senses = vehicle.perception
            if tick % speed_every == 0:
                senses.take_speed(now, vehicle.speed + dice.gauss(0, cruise / 1000))
                senses.take_acceleration(now, vehicle.acceleration)
            if tick % range_every == 0:
                gap = gaps[-1][number - 1] + dice.gauss(0, sensor.noise) if number else math.inf
                senses.take_echo(now, gap + sensor.offset, sensor.min_range)
            reading = senses.reading(now)
            dead = killed and number == 1 and now >= killed
            if number == 0:
                vehicle.announced = leader(now) if vehicle.speed else max(leader(now), 0.0)
                vehicle.actuation.hear(now, now >= 1.5, leader(now))
            elif reading.age < math.inf and not dead:
                vehicle.controller.engaged = now >= 1.5
                output = vehicle.controller.step(reading, heard[number][0], now - heard[number][1])
                vehicle.actuation.hear(now, vehicle.controller.engaged, output.command)
                vehicle.announced = output.announced
                vehicle.modes.append(Mode(output.mode))
            if tick % 5 == 0 and number < 3 and now < link_until and not dead:
                heard[number + 1] = (vehicle.announced, now)
            if tick % 2 == 0:
                vehicle.drive = vehicle.actuation.step(now, reading, senses.speed(now), False)
                assert not vehicle.actuation.faulted or dead
            vehicle.move()
    return string, gaps


def smallest(gaps):
    return min(map(min, gaps))


@pytest.mark.parametrize("preset", PRESETS)
def test_a_dip_in_speed_shrinks_along_the_string_under_the_plain_law(preset):
    rate = PRESETS[preset][0] / 20
    string, _ = drive(preset, lambda t: -rate * (8 <= t < 12) + rate * (14 <= t < 18), 30)
    cruise = PRESETS[preset][0]
    assert min(string[0].speeds) == pytest.approx(0.8 * cruise, rel=0.02)
    dips = [sum((speed - cruise) ** 2 for speed in vehicle.speeds) for vehicle in string]
    assert dips == sorted(dips, reverse=True)
    for vehicle in string[1:]:
        assert set(vehicle.modes[700:]) == {Mode.COOPERATIVE}


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("killed", [None, 5.0], ids=["link lost", "controller killed"])
def test_the_hardest_braking_ahead_ends_at_rest_without_a_collision(preset, killed):
    setup = load_car(preset).setup
    braking = setup.vehicle.max_braking
    link_until = math.inf if killed else 5.0
    string, gaps = drive(preset, lambda t: -braking * (t >= 5), 25, link_until, killed)
    assert smallest(gaps) > 0.8 * setup.min_gap
    assert max(max(vehicle.speeds[-200:]) for vehicle in string) < setup.supervisor.stop_speed


@pytest.mark.parametrize("preset", PRESETS)
def test_noise_does_not_make_a_waiting_car_creep_and_it_moves_off_with_the_leader(preset):
    cruise = PRESETS[preset][0]
    string, gaps = drive(preset, lambda t: cruise / 20 * (20 <= t < 30), 45, speed=0.0)
    assert gaps[1990] == pytest.approx(gaps[0], rel=0.1)
    assert [vehicle.speed for vehicle in string] == pytest.approx([cruise / 2] * 4, rel=0.1)


def test_a_car_that_could_not_follow_its_speed_command_still_brakes_in_time():
    _, gaps = drive(
        "car", lambda t: 0.3 * (3 <= t < 4) - 6 * (t >= 15), 24, 14.95, speed=30.0, flat_out=True
    )
    assert smallest(gaps) > 1
