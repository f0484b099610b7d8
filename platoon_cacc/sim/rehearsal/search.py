"""Searches the leader's motion and an outage for the smallest gap."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from platoon_cacc.core.arrays import Array
from platoon_cacc.core.errors import InputError
from platoon_cacc.core.world.settings import Window
from platoon_cacc.sim.rehearsal.cases import SAFE, Case, case
from platoon_cacc.sim.rehearsal.checks import smallest_gap
from platoon_cacc.sim.rehearsal.driving import drive
from platoon_cacc.sim.rehearsal.stage import Stage

COARSE = 0.05  # s
FINALISTS = 3
SEARCH_STEPS = 10_000  # control steps, after which no further generation is begun
# Shares of their ranges: speed, the first acceleration and its length, the second's, the braking,
# the outage's start and its length. The search starts from the moments that are known to be bad.
_FIRST = (
    (1.0, 1.0, 0.5, 0.5, 0.0, 1.0, 0.9, 1.0),
    (1.0, 0.5, 0.0, 0.5, 0.0, 1.0, 0.9, 1.0),
    (0.2, 1.0, 0.6, 1.0, 0.3, 1.0, 0.9, 1.0),
    (0.0, 1.0, 0.4, 0.5, 0.0, 1.0, 0.8, 0.5),
    (0.8, 0.0, 0.4, 1.0, 0.8, 1.0, 0.5, 1.0),
    (0.5, 0.1, 0.7, 1.0, 1.0, 0.7, 0.1, 0.3),
    (0.6, 1.0, 1.0, 0.0, 0.2, 0.4, 0.7, 0.8),
    (0.3, 0.7, 0.8, 0.8, 0.6, 0.8, 0.0, 1.0),
    (0.9, 0.3, 0.2, 0.9, 0.5, 0.9, 0.95, 0.15),
    (0.1, 0.9, 0.9, 0.3, 0.4, 0.55, 0.3, 0.6),
)
_LONGEST_STEP, _LONGEST_OUTAGE, _START = 2.5, 10.0, 0.5  # s


def worst_case(stage: Stage) -> Case:
    """Differential evolution on coarse ticks finds the finalists; the car's own ticks decide."""
    from scipy.optimize import differential_evolution

    rough, steps = _coarse(stage), []
    tried: dict[tuple[float, ...], float] = {}

    def rough_gap(shares: Array) -> float:
        scenario = _attack(rough, shares).scenario
        steps.append(scenario.steps)
        tried[tuple(shares)] = gap = smallest_gap(drive(scenario, rough.driver))
        return gap

    differential_evolution(
        rough_gap,
        [(-0.2, 1.2)] * len(_FIRST[0]),  # past the ends, where the worst often lies
        init=np.array(_FIRST),
        callback=lambda shares, convergence: sum(steps) > SEARCH_STEPS,
        tol=0.0,
        polish=False,
        seed=stage.base.run.seed,
    )
    worst = sorted(tried, key=tried.__getitem__)[:FINALISTS]
    finalists = [_attack(stage, np.array(shares)) for shares in worst]
    return min(finalists, key=lambda each: smallest_gap(drive(each.scenario, stage.driver)))


def _coarse(stage: Stage) -> Stage:
    """The same car with longer ticks, if it can take them."""
    car, setup = stage.car, stage.setup
    period = car.controller.beacon_period / math.ceil(car.controller.beacon_period / COARSE - 1e-9)
    trust = replace(car.supervisor, trusted_dropouts=setup.trusted_dropouts)
    with suppress(InputError):
        law = replace(car.controller, control_period=max(period, car.controller.control_period))
        rough = replace(stage.base, common=replace(car, controller=law, supervisor=trust))
        return replace(stage, base=replace(rough, overrides={}))
    return stage


def _attack(stage: Stage, shares: Array) -> Case:
    """Two steps of acceleration and a stop, on a car at the slow end of its certified ranges."""
    share = np.clip(shares, 0.0, 1.0).tolist()
    car, setup, hardest = stage.car, stage.setup, stage.hardest_ahead
    first = speed = round(share[0] * stage.speed, 3)
    time, commands = _START, []
    for level, length in (share[1:3], share[3:5]):
        rate = (2 * level - 1) * (car.vehicle.max_acceleration if level > 0.5 else hardest)
        if (span := round(length * _LONGEST_STEP, 2)) > 0:
            rate = round(min(max(rate, -speed / span), (stage.speed - speed) / span), 3)
            commands.append((time, round(time + span, 2), rate))
            time, speed = round(time + span, 2), speed + rate * span
    braking = round(hardest * (0.4 + 0.6 * share[5]), 3)
    jam = round(share[6] * (time + 0.5), 2)
    outage = Window(jam, round(jam + 0.05 + share[7] * _LONGEST_OUTAGE, 2))
    told = replace(car.assumed, tau=car.told.tau, actuator_delay=car.told.actuator_delay)
    slow = {
        key: max(getattr(car.vehicle, key), setup.worst(key)) for key in ("tau", "actuator_delay")
    }
    scenario = stage.scenario(
        time + speed / min(braking, setup.braking) + 2 * setup.time_gap + 1.5,
        first,
        *commands,
        (time, None, -braking),
        link={"blackouts": (outage,), "dropouts": setup.trusted_dropouts},
        vehicle=replace(car.vehicle, **slow),
        assumed=told,
    )
    steps = "".join(f"{rate:+.2g} m/s² for {end - at:.2g} s, " for at, end, rate in commands)
    text = (
        f"The worst that a search found: from {first:.3g} m/s, {steps}then a stop at "
        f"{braking:.2g} m/s², jammed from {outage.start:g} to {outage.end:g} s"
    )
    return case("search", text, scenario, *SAFE)
