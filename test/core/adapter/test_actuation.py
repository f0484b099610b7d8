"""What the driver is told, as the controller engages, fails and is overruled."""

import math
from dataclasses import replace

import numpy as np
import pytest

from platoon_cacc.core.adapter.actuation import Actuation, State
from platoon_cacc.core.adapter.pilot import Phase, Pilot
from platoon_cacc.core.control.law import Reading
from platoon_cacc.core.world.leader import commanded
from platoon_cacc.scenario.driver import load_car

PERIOD = 0.02


class Bench:
    """The small car, which follows its speed command at once unless it is stuck."""

    def __init__(self, speed=2.0, **changes):
        car = load_car("small_car")
        self.actuation = Actuation(replace(car.driver.command, **changes), car.setup)
        self.now, self.speed = 0.0, speed

    def run(self, duration, command=None, engaged=True, stuck=False, taken=False, blind=False):
        sent = []
        for _ in range(round(duration / PERIOD)):
            self.now += PERIOD
            if command is not None:
                self.actuation.hear(self.now, engaged, command)
            reading = Reading(self.speed, 0.0, 0.0, 0.0, False, 9.0 if blind else 0.0)
            sent.append(
                self.actuation.step(self.now, reading, None if blind else self.speed, taken)
            )
            if sent[-1] and not stuck:
                self.speed = sent[-1].speed
        return sent


def engaged(**changes):
    bench = Bench(**changes)
    assert bench.run(0.1) + bench.run(0.1, 1.0, engaged=False) == [None] * 10
    assert bench.run(0.1, 0.0)[0].speed == bench.speed
    return bench


def test_the_speed_command_is_the_integral_of_the_acceleration_within_its_limits():
    bench = engaged()
    assert bench.run(1, 0.5)[-1].speed == pytest.approx(2.5)
    assert bench.run(2, 0.5)[-1] == (0.0, 3.0)
    assert bench.run(5, -15.0)[-1] == (-3.0, 0.0)
    assert bench.run(PERIOD, 1.0)[0].speed == pytest.approx(PERIOD)


@pytest.mark.parametrize("unknown_for", [0, 0.1])
def test_an_adapter_restarted_on_the_move_starts_from_the_measured_speed(unknown_for):
    bench = Bench()
    sent = bench.run(unknown_for, -1.0, blind=True) + bench.run(0.1, -1.0)
    assert [drive.speed for drive in sent if drive] == pytest.approx([1.98, 1.96, 1.94, 1.92])


def test_a_stuck_vehicle_winds_nothing_up():
    bench = engaged(speed=0.0)
    assert bench.run(30, 2.0, stuck=True)[-1].speed < 0.6
    assert bench.run(0.12, -1.0, stuck=True)[-1].speed == 0


@pytest.mark.parametrize("silence", [None, math.nan, 1e9])
@pytest.mark.parametrize("blind", [False, True])
def test_a_quiet_controller_gives_a_gentle_stop_that_is_held(silence, blind):
    bench = engaged(stay_stopped=not blind)
    sent = bench.run(4, silence, blind=blind)
    braking = [drive.acceleration for drive in sent]
    assert braking[8] == 0 > braking[11]
    assert min(braking) == -1.0
    assert sent[-1] == (-0.5, 0.0)


def test_a_restarted_controller_does_not_end_the_stop_until_it_is_engaged():
    bench = engaged(stop_on_disengage=False)
    bench.run(0.5)
    assert bench.run(10, 0.0, engaged=False)[-1] == (-0.5, 0.0)
    assert bench.run(1, 0.5)[-1].speed == pytest.approx(0.5)


def test_disengaging_lets_go_at_once_or_after_a_stop():
    assert engaged(stop_on_disengage=False).run(1, 0.0, engaged=False) == [None] * 50
    sent = engaged().run(4, 0.0, engaged=False)
    assert [drive for drive in sent if drive][-1].speed == 0
    assert sent[-50:] == [None] * 50


def test_a_takeover_lets_go_even_of_a_stop_and_needs_a_new_engagement():
    bench = engaged()
    bench.run(0.5)
    assert bench.run(0.1, taken=True) + bench.run(0.1) == [None] * 10
    bench = engaged()
    assert bench.run(0.1, 1.0, taken=True) + bench.run(1) + bench.run(1, 1.0) == [None] * 105
    bench.run(0.1, 0.0, engaged=False)
    assert all(bench.run(0.1, 1.0))


def test_shutting_down_stops_the_vehicle_whatever_the_controller_says():
    bench = engaged(stop_on_disengage=False)
    bench.actuation.leaving = True
    bench.run(4, 1.0)
    assert (bench.speed, bench.actuation.state) == (0, State.RELEASED)


def test_a_leader_reaches_the_first_speed_then_plays_the_profile_then_stops():
    pilot = Pilot(load_car("small_car").setup, commanded(np.full(200, 0.25)), first_speed=1.0)
    speed, phases = 0.0, {}
    assert pilot.step(Reading(1.0, 0.3, 0.0, 0.0, False, 0.0)) == (0.3, 0.3)
    pilot.engage()
    for _ in range(1000):
        command, announced = pilot.step(Reading(speed, 0.0, 0.0, 0.0, False, 0.0))
        phases.setdefault(pilot.phase, speed)
        speed = max(speed + command * 0.01, 0.0)
    assert list(phases) == [Phase.RUN_UP, Phase.PLAYING, Phase.FINISHED]
    assert list(phases.values()) == pytest.approx([0.0, 1.0, 1.5], abs=0.09)
    assert (speed, command, announced) == (0.0, -0.5, 0.0)


@pytest.mark.parametrize(
    ("reading", "least"),
    [(Reading(2.0, 0.0, 0.0, 0.0, False, 5.0), -1.0), (Reading(2.0, 0, 0.8, -2.0, True, 0), -3.0)],
    ids=["stale sensors", "an obstacle"],
)
def test_a_leader_brakes_whatever_its_profile_says(reading, least):
    pilot = Pilot(load_car("small_car").setup, commanded(np.full(200, 1.0)), first_speed=2.0)
    pilot.engage()
    assert [pilot.step(reading) for _ in range(50)][-1] == (least, least)


@pytest.mark.parametrize(("drag", "ending"), [(0.2, Phase.FINISHED), (0.3, Phase.GAVE_UP)])
def test_a_leader_that_drag_keeps_short_of_the_first_speed_does_not_drive_on(drag, ending):
    pilot = Pilot(load_car("car").setup, commanded(np.zeros(100)), first_speed=10.0)
    speed = 0.0
    for _ in range(2):
        pilot.engage()
        fastest = 0.0
        for _ in range(3000):
            command, _ = pilot.step(Reading(speed, 0.0, 0.0, 0.0, False, 0.0))
            speed = max(speed + (command - drag) * 0.01, 0.0)
            fastest = max(fastest, speed)
        assert fastest > 9.5
        assert (pilot.phase, speed) == (ending, 0)
