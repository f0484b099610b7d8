import doctest
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from platoon_cacc.core.control import controller as controller_module
from platoon_cacc.core.control.controller import Controller
from platoon_cacc.core.control.estimate.readings import NO_READING
from platoon_cacc.core.control.law import Reading, delay_margin
from platoon_cacc.core.control.modes import Mode, Reason
from platoon_cacc.core.control.settings import (
    ControllerSettings,
    SupervisorSettings,
    VehicleSettings,
)
from platoon_cacc.core.control.setup import Setup
from platoon_cacc.core.world.plant import Plant

SETUP = Setup(ControllerSettings(kp=0.82, kd=2.6), VehicleSettings(actuator_delay=0.1))


def test_the_example_in_the_docstring():
    assert doctest.testmod(controller_module) == (0, 4)


def test_engaging_starts_from_what_the_driver_was_doing():
    controller = Controller(SETUP, engaged=False)
    reading = Reading(20.0, -1.5, 40.0, 3.0, True, 0.0)
    for _ in range(200):
        off = controller.step(reading, 0.0, 0.0)
    assert (off.mode, off.announced) == (Mode.OFF, -1.5)
    controller.engaged = True
    first = controller.step(reading, 0.0, 0.0)
    assert first.mode == Mode.REJOIN
    assert 0 < first.command + 1.5 < 0.06


@pytest.mark.parametrize(
    ("before", "speed", "mode"), [(0, 20, Mode.CRUISE), (30, 10, Mode.CRUISE), (30, 0, Mode.HOLD)]
)
def test_engaged_on_an_open_road_it_keeps_the_speed_of_that_moment(before, speed, mode):
    controller = Controller(SETUP, engaged=False)
    for driven in np.linspace(before, speed, 50):
        controller.step(Reading(driven, 0.0, 0.0, 0.0, False, 0.0), 0.0, 0.0)
    controller.engaged = True
    for _ in range(100):
        output = controller.step(Reading(speed, 0.0, 0.0, 0.0, False, 0.0), 0.0, 0.0)
    assert (output.mode, output.announced) == (mode, 0)


def test_the_time_gap_and_the_set_speed_change_smoothly_while_driving():
    controller, plant, ahead = Controller(SETUP), Plant(SETUP.vehicle, 0.0, 20.0, 0.01), 16.0

    def drive(seconds):
        nonlocal ahead
        commands = []
        for _ in range(100 * seconds):
            gap, rate = ahead - plant.position, 20 - plant.speed
            output = controller.step(
                Reading(plant.speed, plant.acceleration, gap, rate, True, 0), 0, 0
            )
            plant.advance(output.command)
            commands.append(output.command)
            ahead += 0.2
        assert abs(np.diff(commands)).max() < 0.04
        return output, gap, max(map(abs, commands))

    controller.retarget(wider := replace(SETUP, controller=replace(SETUP.controller, time_gap=1.2)))
    output, gap, hardest = drive(50)
    assert (output.mode, output.time_gap, gap) == (
        Mode.COOPERATIVE,
        1.2,
        pytest.approx(26, abs=0.05),
    )
    assert hardest < 0.3
    controller.retarget(replace(wider, supervisor=SupervisorSettings(set_speed=15)))
    output, _, hardest = drive(15)
    assert (output.mode, plant.speed) == (Mode.CRUISE, pytest.approx(15, abs=0.05))
    assert hardest <= 2


def behind(ahead, seconds, speed, gap, setup=SETUP, grade=0.0, **how):
    """Follows a vehicle whose acceleration is `ahead(t)`. Returns the outputs, speeds and gaps.

    `held`, `link_age`, `age` and `seen` are functions of the time.
    """
    how = {"held": ahead, "link_age": lambda _: 0, "age": lambda _: 0, "seen": bool} | how
    controller, plant = Controller(setup), Plant(setup.vehicle, 0.0, speed, 0.01, grade=grade)
    dice, rows = random.Random(1), []
    for time in np.arange(1, 100 * seconds) / 100:
        rate = speed - plant.speed + dice.gauss(0, 0.02)
        sensed = (gap - plant.position, rate, True) if how["seen"](time) else (0.0, 0.0, False)
        reading = Reading(plant.speed, plant.acceleration, *sensed, how["age"](time))
        output = controller.step(reading, how["held"](time), how["link_age"](time))
        rows.append((output, plant.speed, gap - plant.position))
        plant.advance(output.command)
        speed = max(speed + ahead(time) / 100, 0.0)
        gap += speed / 100
    return zip(*rows, strict=True)


def steady(_):
    return 0.0


CRUISING = replace(SETUP, supervisor=SupervisorSettings(set_speed=30))


def test_the_first_beacon_is_trusted_at_once_and_so_is_the_first_after_an_outage():
    ages = {"link_age": lambda t: math.inf if t < 0.2 else 9 * (5 <= t < 6)}
    outputs, _, _ = behind(steady, 12, 20, 16, **ages)
    lost = np.flatnonzero([each.reason == Reason.LINK_LOST for each in outputs]) / 100
    assert lost[lost < 4].max() < 0.2
    assert lost.max() == pytest.approx(6, abs=0.05)


def test_beacons_are_checked_although_the_first_came_late():
    late = {"link_age": lambda t: math.inf if t < 0.3 else 0, "held": lambda t: 2.0 * (t > 8)}
    outputs, _, gaps = behind(steady, 12, 20, 16, **late)
    assert outputs[-1].reason == Reason.BEACON_CONTRADICTS_SENSORS and min(gaps) > 15


def test_losing_sight_of_a_stopped_vehicle_does_not_release_the_brakes():
    outputs, speeds, _ = behind(steady, 6, 0, 2, CRUISING, seen=lambda t: t < 1)
    assert outputs[-1].mode == Mode.HOLD and max(speeds) == 0


def test_losing_sight_of_a_braking_vehicle_does_not_end_the_braking():
    lost = {"link_age": lambda _: 9, "seen": lambda t: not 2 < t < 3}
    outputs, _, gaps = behind(lambda t: -8 * (t > 1), 8, 25, 19.5, CRUISING, **lost)
    assert max(each.command for each in outputs[200:300]) < -5 and min(gaps) > 0.5


def test_it_holds_on_a_steep_hill():
    _, speeds, gaps = behind(steady, 10, 0, 2, grade=-0.2)
    assert speeds[-1] == 0 and min(gaps) > 1


def test_a_beacon_does_not_drive_it_at_a_stranger_that_is_too_close():
    _, speeds, gaps = behind(steady, 5, 25, 5, held=lambda _: 4.0)
    assert max(speeds) < 25.1 and min(gaps) > 4.9


def test_blind_with_a_weak_driveline_it_tells_of_its_braking_until_it_stands():
    weak = replace(SETUP, vehicle=replace(SETUP.vehicle, gain=0.5))
    outputs, speeds, _ = behind(steady, 18, 20, 200, weak, age=lambda t: max(t - 1, 0))
    silent = [v for each, v in zip(outputs[200:], speeds[200:], strict=True) if not each.announced]
    assert silent and max(silent) < 1.5


def test_no_measurement_yet_means_stop():
    output = Controller(SETUP).step(NO_READING, 0.0, math.inf)
    assert output.mode == Mode.STOP
    assert output.command < 0


def test_any_believable_input_gives_a_command_within_the_limits():
    rng = random.Random(1)
    controller = Controller(SETUP)
    seen = set()
    for _ in range(300):
        speed = rng.choice([0.0, -0.3, rng.uniform(0, 150), rng.uniform(0, 30)])
        reading = Reading(
            speed,
            rng.uniform(-50, 50),
            rng.choice([-5.0, 0.0, 2 + 0.7 * speed, rng.uniform(0, 1e4)]),
            rng.choice([0.0, rng.uniform(-200, 200)]),
            rng.random() < 0.8,
            rng.choice([0.0] * 8 + [0.3, math.inf]),
        )
        held, link_age = rng.uniform(-20, 20), rng.choice([0.0] * 8 + [math.inf])
        for _ in range(rng.choice([1, 120])):
            output = controller.step(reading, held, link_age)
            assert -9 <= output.command <= 4
            assert -9 <= output.announced <= 4
            seen.add(output.mode)
    assert seen >= set(Mode) - {Mode.OFF, Mode.COOPERATIVE}


@pytest.mark.parametrize(("kp", "kd", "tau"), [(0.82, 2.6, 0.1), (0.2, 0.7, 0.4)])
def test_at_the_delay_margin_a_pole_lies_on_the_imaginary_axis(kp, kd, tau):
    s = 1j * np.linspace(0.01, 10, 200_000)
    delay = delay_margin(kp, kd, tau)
    assert abs(s**2 * (tau * s + 1) + (kp + kd * s) * np.exp(-delay * s)).min() < 1e-3


def test_the_plant_solves_its_differential_equation():
    plant = Plant(VehicleSettings(tau=0.3), 0.0, 5.0, period=0.25)
    state = [0.0, 5.0, 0.0]
    for command in (2.0, -1.0, 3.5):
        plant.advance(command)
        state = solve_ivp(
            lambda _, x, u: [x[1], x[2], (u - x[2]) / 0.3],
            (0, 0.25),
            state,
            args=(command,),
            rtol=1e-11,
            atol=1e-11,
        ).y[:, -1]
    assert np.r_[plant.position, plant.speed, plant.acceleration] == pytest.approx(state, abs=1e-8)
