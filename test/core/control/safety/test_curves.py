import math
import random

import numpy as np
import pytest

from platoon_cacc.core.control.safety.assumptions import Response
from platoon_cacc.core.control.safety.curves import InFlight, clearance
from platoon_cacc.core.control.safety.speed_bound import SpeedBound
from platoon_cacc.core.control.settings import VehicleSettings
from platoon_cacc.core.world.plant import Plant


def braking_from(speed, braking, time):
    time = np.minimum(time, speed / braking)
    return speed * time - braking * time**2 / 2


def test_the_clearance_is_the_least_distance_between_the_curves():
    dice, time = random.Random(0), np.linspace(0, 20, 20_001)
    for _ in range(200):
        ahead, own, elapsed = dice.uniform(0, 35), dice.uniform(2, 35), dice.uniform(0, 2)
        theirs, ours = dice.uniform(2, 10), dice.uniform(2, 10)
        least = (braking_from(ahead, theirs, time + elapsed) - braking_from(own, ours, time)).min()
        found = clearance(0.0, ahead, elapsed, theirs, own, ours)
        assert found == pytest.approx(least - ours * 0.15**2 / 2, abs=1e-4)


def test_the_commands_in_flight_lead_to_where_an_ideal_vehicle_would_be():
    plant, dice = Plant(VehicleSettings(0.3, 0.2), 0.0, 20.0, 0.01), random.Random(0)
    flight, speed, position = InFlight(Response(0.3, 0.2), 0.01, 0.0), 20.0, 20 * 0.5
    for _ in range(500):
        command = dice.uniform(-5, 4)
        plant.advance(command)
        flight.push(command)
        position, speed = position + speed * 0.01 + command * 0.01**2 / 2, speed + command * 0.01
    assert plant.speed + flight.speed() == pytest.approx(speed)
    assert plant.position + 0.5 * plant.speed + flight.travel() == pytest.approx(position)


@pytest.mark.parametrize("wild", [0, 50, -50])
def test_ranges_bound_the_speed_tightly_in_a_full_stop_whatever_one_of_them_says(wild):
    ranges, losses = SpeedBound(0.5, 0.0, 9.0, 1, 0.01), []
    for step in range(40):
        time = step / 20
        bound = ranges.bound(time, 30 * time - 4.5 * time**2 + wild * (step == 20))
        if step != 20 and not math.isnan(bound):
            losses.append(30 - 9 * time - bound)
    assert losses == pytest.approx([0] * 29, abs=1e-9)
